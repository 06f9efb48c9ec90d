"""The settings of one result that carry over to other recordings."""

import os
from collections.abc import Mapping
from typing import Any

import xarray as xr

from lspca.common import PER_RECORDING, STAGES, View
from lspca.results.encoding import to_json
from lspca.results.files import write_text


def write_settings(result: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Write each stage's keyword arguments, with defaults for those that suit one recording."""
    settings = {key: dict(each) for key, each in View(result).settings.items() if key in STAGES}
    for stage, arguments in settings.items():
        for name in of_one_recording(stage, arguments):
            arguments[name] = STAGES[stage].declared()[name].default
    write_text(path, to_json(settings, indent=2) + "\n")


def of_one_recording(stage: str, arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments of a stage that describe one recording, and do not have their default."""
    names = set(PER_RECORDING)
    if arguments.get("method") == "matrices":  # files hold samples
        names |= {"method", "frequencies"}
    # A track stores the step that it took. The automatic one depends on the recording's length.
    step, window = arguments.get("step"), arguments.get("window")
    if step and window and round(step / window, 1) in (0.5, 1):
        names.add("step")
    return {
        name: arguments[name]
        for name, option in STAGES[stage].declared().items()
        if name in names and arguments.get(name, option.default) != option.default
    }
