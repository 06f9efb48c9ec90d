"""Settings files: for each stage, the keyword arguments that repeat it, as JSON."""

import inspect
import json
import os
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

import xarray as xr

from lspca.common.errors import InputError
from lspca.model.fitting import fit
from lspca.preparing.pipeline import prepare
from lspca.recordings.reading import read
from lspca.results.atomic import write_text
from lspca.results.attributes import to_json
from lspca.results.netcdf import is_saved_analysis, load
from lspca.results.schema import is_settings
from lspca.simulation.eeg import simulate_eeg
from lspca.simulation.paper import simulate
from lspca.spectra.estimating import spectrum

SIMULATIONS: dict[str, Callable[..., Any]] = {"simulate": simulate, "simulate_eeg": simulate_eeg}
FILE_STAGES: dict[str, Callable[..., Any]] = {
    "read": read,
    "prepare": prepare,
    "spectrum": spectrum,
    "fit": fit,
}
STAGES = SIMULATIONS | FILE_STAGES


def write_settings(result: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Write the settings that made a fit."""
    write_text(path, to_json(result.attrs["settings"], indent=2) + "\n")


def read_settings(path: str | os.PathLike[str]) -> dict[str, dict[str, Any]]:
    """Read checked settings for `analyse` from a settings file or from a saved analysis.

    A simulator's arguments are left out, since the settings are for use on other recordings.
    """
    file = Path(path).expanduser()
    settings = load(file).attrs["settings"] if is_saved_analysis(file) else _read_json(file)
    check_settings(settings, file.name)
    return {stage: settings[stage] for stage in FILE_STAGES if stage in settings}


def check_settings(settings: Any, where: str) -> None:
    """Refuse a stage, an argument or a type of value that the library does not have."""
    if not is_settings(settings):
        raise InputError(
            f"{where} does not hold settings. They look like this: "
            '{"prepare": {"notch": 50}, "fit": {"d": 2, "s": 8}}.'
        )
    for stage, arguments in settings.items():
        if stage not in STAGES:
            raise InputError(
                f"{where} has settings for {stage!r}, which is not a stage. "
                f"Put each setting under one of {', '.join(FILE_STAGES)}."
            )
        options = stage_options(stage)
        for name, value in arguments.items():
            if name not in options:
                raise InputError(
                    f"{where} sets {name!r}, which {stage} does not have. "
                    f"Its settings are {', '.join(options)}."
                )
            if not _suits(value, options[name].annotation):
                raise InputError(
                    f"{where} sets {name} of {stage} to {to_json(value)[:40]}, which is the wrong "
                    f"kind of value. See help(lspca.{stage}) for what it takes."
                )


def _read_json(file: Path) -> Any:
    try:
        return json.loads(file.read_bytes())
    except OSError as error:
        raise InputError(
            f"The settings file {file.name} cannot be opened. Check its name and folder."
        ) from error
    except (ValueError, RecursionError) as error:
        place = f" at line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
        raise InputError(
            f"{file.name} is not valid JSON{place}. Give exported settings or a saved analysis."
        ) from error


def stage_options(stage: str) -> dict[str, inspect.Parameter]:
    """The arguments of a stage that a setting may give: all but the data and `progress`."""
    parameters = inspect.signature(STAGES[stage]).parameters.values()
    return {
        parameter.name: parameter
        for parameter in parameters
        if parameter.default is not parameter.empty and parameter.name != "progress"
    }


def _suits(value: Any, hint: Any) -> bool:
    """Compare a JSON value with an annotation. Its range is for the stage itself to judge."""
    kind = get_origin(hint) or hint
    if kind in (Union, UnionType):
        return any(_suits(value, option) for option in get_args(hint))
    if kind is Literal:
        return value in get_args(hint)
    if kind is NoneType:
        return value is None or value is False
    if kind in (int, float):
        return isinstance(value, int | float)
    if kind in (bool, str):
        return isinstance(value, kind)
    if isinstance(kind, type) and issubclass(kind, Collection):
        return isinstance(value, dict if issubclass(kind, Mapping) else list)
    return kind is Any
