"""The settings of a run: those of the settings file, overridden by the flags."""

import json
import os
from argparse import Namespace
from pathlib import Path
from typing import Any

from lspca.cli.terminal import complain
from lspca.common import STAGES, InputError, listed

# Three ways to state the smoothing, of which `spectrum` takes one.
SMOOTHING = {"n_tapers", "bandwidth", "max_lag"}
_FORCED = (
    "{} forces on every recording: {}. Such values usually suit only one. "
    "Export the settings again to leave them to each recording."
)


def settings_from(arguments: Namespace) -> dict[str, dict[str, Any]]:
    """Give keyword arguments for each stage of `analyse`."""
    saved = read_settings(arguments.settings) if arguments.settings else {}
    given = vars(arguments)
    # A flag overrides the saved option of that name in every stage, as --tmax does in two.
    replaced = set(given) | (SMOOTHING if SMOOTHING & set(given) else set())
    settings, forced = {}, []
    for stage, flags in arguments.stages.items():
        kept = {
            name: each for name, each in saved.get(stage.key, {}).items() if name not in replaced
        }
        chosen = {name: flag.check(given[name]) for name, flag in flags.items() if name in given}
        settings[stage.key] = kept | chosen
        forced += _forced(stage.key, kept) if kept else []
    if forced:
        complain([_FORCED.format(arguments.settings.name, listed(dict.fromkeys(forced), None))])
    # Read the positions once, here, so that workers need no access to their file.
    if positions := settings["prepare"].get("positions"):
        from lspca.recordings import resolve_positions

        settings["prepare"]["positions"] = resolve_positions(positions)
    return settings


def read_settings(path: str | os.PathLike[str]) -> dict[str, dict[str, Any]]:
    """Read checked settings for `analyse` from a settings file or from a saved analysis.

    A simulator's arguments are left out, since the settings are for use on other recordings.
    """
    # Imported here, so that the rerun of a finished batch stays fast.
    from lspca.common import View
    from lspca.results import check_settings, load, saved_kind

    file = Path(path).expanduser()
    if saved_kind(file):  # a review lists itself as a stage, which has no options
        settings = {key: each for key, each in View(load(file)).settings.items() if key != "review"}
    else:
        settings = _read_json(file)
    check_settings(settings, file.name)
    return {stage: settings[stage] for stage in STAGES if stage in settings}


def _forced(stage: str, arguments: dict[str, Any]) -> list[str]:
    """Spell, as flags, the saved arguments that suit only one recording."""
    from lspca.results import of_one_recording

    declared, found = STAGES[stage].declared(), of_one_recording(stage, arguments)
    spelled = {name: declared[name].spell(declared[name].check(found[name])) for name in found}
    return [f"`{name}` {text.replace(', ', ',')}" for name, text in spelled.items()]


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
