"""The settings of a run: those of the settings file, overridden by the flags."""

from argparse import Namespace
from typing import Any

# Three ways to state the smoothing, of which `spectrum` takes one.
SMOOTHING = {"n_tapers", "bandwidth", "max_lag"}


def settings_from(arguments: Namespace) -> dict[str, dict[str, Any]]:
    """Give keyword arguments for each stage of `analyse`."""
    saved = {}
    if arguments.settings:  # imported only here, so that a finished cohort is quick to rerun
        from lspca.results import read_settings

        saved = read_settings(arguments.settings)
    given = vars(arguments)
    # A flag replaces its namesakes in every stage: --tmax, say, in both reading and preparing.
    replaced = set(given) | (SMOOTHING if SMOOTHING & set(given) else set())
    settings = {}
    for stage, flags in arguments.stages.items():
        kept = {
            name: each for name, each in saved.get(stage.key, {}).items() if name not in replaced
        }
        chosen = {name: flag.check(given[name]) for name, flag in flags.items() if name in given}
        settings[stage.key] = kept | chosen
    # Read once here, not once for each recording; and workers need not see a positions file.
    if positions := settings["prepare"].get("positions"):
        from lspca.recordings import resolve_positions

        settings["prepare"]["positions"] = resolve_positions(positions)
    return settings
