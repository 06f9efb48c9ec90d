"""Settings files: for each stage, the keyword arguments that repeat it, as JSON."""

import inspect
import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import xarray as xr

from lspca.common import STAGES, InputError, View
from lspca.results.atomic import write_text
from lspca.results.attributes import to_json
from lspca.results.schema import is_settings
from lspca.simulation import simulate, simulate_eeg

SIMULATIONS: dict[str, Callable[..., Any]] = {"simulate": simulate, "simulate_eeg": simulate_eeg}


def write_settings(result: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Write the settings that made a fit."""
    write_text(path, to_json(View(result).settings, indent=2) + "\n")


def read_settings(path: str | os.PathLike[str]) -> dict[str, dict[str, Any]]:
    """Read checked settings for `analyse` from a settings file or from a saved analysis.

    A simulator's arguments are left out, since the settings are for use on other recordings.
    """
    from lspca.results.netcdf import is_saved_analysis, load

    file = Path(path).expanduser()
    settings = View(load(file)).settings if is_saved_analysis(file) else _read_json(file)
    check_settings(settings, file.name)
    return {stage: settings[stage] for stage in STAGES if stage in settings}


def check_settings(settings: Any, where: str) -> None:
    """Refuse a stage, an argument or a value that the library does not have."""
    if not is_settings(settings):
        raise InputError(
            f"{where} does not hold settings. They look like this: "
            '{"prepare": {"notch": 50}, "fit": {"d": 2, "s": 8}}.'
        )
    for stage, arguments in settings.items():
        if stage not in STAGES | SIMULATIONS:
            raise InputError(
                f"{where} has settings for {stage!r}, which is not a stage. "
                f"Put each setting under one of {', '.join(STAGES)}."
            )
        declared = STAGES[stage].declared() if stage in STAGES else {}
        names = declared or inspect.signature(SIMULATIONS[stage]).parameters
        for name, value in arguments.items():
            if name not in names:
                raise InputError(
                    f"{where} sets {name!r}, which {stage} does not have. "
                    f"Its settings are {', '.join(names)}."
                )
            try:
                if declared:
                    declared[name].check(value)
            except InputError:
                raise InputError(
                    f"{where} sets {name} of {stage} to {to_json(value)[:40]}, but it must be "
                    f"{declared[name].allowed}."
                ) from None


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
