"""The Python script that repeats a fit, and the check of stored settings."""

import inspect
import json
import math
from collections.abc import Callable, Mapping
from typing import Any

import xarray as xr

from lspca.common import STAGES, FitView, InputError, __version__
from lspca.results.encoding import to_json
from lspca.results.schema import is_settings
from lspca.simulation import simulate, simulate_eeg

SIMULATIONS: dict[str, Callable[..., Any]] = {"simulate": simulate, "simulate_eeg": simulate_eeg}
LINE_LENGTH = 88  # of the script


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


def script(fit: xr.Dataset) -> str:
    """Write the calls that made `fit`. The script also prints the fit's bands."""
    view = FitView(fit)
    settings = json.loads(to_json(view.settings))
    # The names become code, and a fit may come from someone else's file.
    check_settings(settings, "This fit")
    if view.estimate == "truth" or view.method == "matrices":
        raise InputError(
            "This result was not computed from a recording, so no script can repeat it. "
            "Save it with lspca.save instead."
        )
    estimator = "classical" if view.estimate == "classical" else "fit"
    lines = _opening(view, settings)
    if "prepare" in settings:
        lines.append(call("x", "prepare", ["x"], changed("prepare", settings)))
    lines += [
        call("spec", "spectrum", ["x"], changed("spectrum", settings)),
        call("fit", estimator, ["spec"], settings["fit"]),
        "print(lspca.bands(fit).to_string())",
    ]
    return "\n".join(lines) + "\n"


def _opening(fit: FitView, settings: Mapping[str, Any]) -> list[str]:
    """The docstring, the imports and the line that makes the recording."""
    title = f"Repeat a fit made with LSPCA {__version__}"
    for simulator in SIMULATIONS.keys() & settings.keys():
        making = call("x", simulator, [], settings[simulator])
        return [f'"""{title}, of simulated data."""', "", "import lspca", "", making]
    if "read" in settings:
        usage = "Run it beside the recording, or give the recording's path as an argument."
        default, options = literal(fit.source), changed("read", settings)
    else:
        usage = "The data were in memory: save them to a file and give its path as an argument."
        default, options = '"recording.npy"', {"sfreq": fit.sfreq}
    return [
        f'"""{title}.\n\n{usage}\n"""',
        "",
        "import sys",
        "",
        "import lspca",
        "",
        f"recording = sys.argv[1:] or {default}",
        call("x", "read", ["recording"], options),
    ]


def changed(stage: str, settings: Mapping[str, Any]) -> dict[str, Any]:
    """Keep the script short: only the arguments that differ from their defaults."""
    given, options = settings.get(stage, {}), STAGES[stage].declared()
    return {key: value for key, value in given.items() if value != options[key].default}


def call(result: str, function: str, data: list[str], options: Mapping[str, Any]) -> str:
    """Spell `result = lspca.function(...)`, with an argument a line if it is long."""
    arguments = spelled(data, options)
    head = f"{result} = lspca.{function}("
    line = f"{head}{', '.join(arguments)})"
    if len(line) <= LINE_LENGTH:
        return line
    return "\n".join([head, *(f"    {argument}," for argument in arguments), ")"])


def spelled(data: list[str], options: Mapping[str, Any]) -> list[str]:
    """A call's arguments: `data`, which is code, and then the `options` by keyword."""
    return [*data, *(f"{name}={literal(value)}" for name, value in options.items())]


def literal(value: Any) -> str:
    """Spell a JSON value in Python. `repr` keeps any text inside its quotes."""
    if isinstance(value, list):
        return f"[{', '.join(map(literal, value))}]"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key!r}: {literal(item)}" for key, item in value.items()) + "}"
    if isinstance(value, float) and not math.isfinite(value):
        return f"float('{value}')"
    return repr(value)
