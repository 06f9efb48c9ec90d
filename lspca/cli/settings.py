"""The settings of a run: those of the settings file, overridden by the flags."""

from argparse import Namespace
from typing import Any

from lspca.cli.flags import STAGE_FLAGS
from lspca.preparing.options import check_option
from lspca.results.settings import read_settings

# Three ways to state the smoothing, of which `spectrum` takes one.
SMOOTHING = {"n_tapers", "bandwidth", "max_lag"}


def settings_from(arguments: Namespace) -> dict[str, dict[str, Any]]:
    """Give keyword arguments for each stage of `analyse`."""
    saved = read_settings(arguments.settings) if arguments.settings else {}
    given = vars(arguments)
    # A flag replaces its namesakes in every stage: --tmax, say, in both reading and preparing.
    replaced = set(given) | (SMOOTHING if SMOOTHING & set(given) else set())
    settings = {
        stage: {name: value for name, value in saved.get(stage, {}).items() if name not in replaced}
        | {name: given[name] for name in flags if name in given}
        for stage, flags in STAGE_FLAGS.items()
    }
    # Checked once here, not once for each recording; and workers need not see a positions file.
    for name in STAGE_FLAGS["prepare"].keys() & settings["prepare"].keys():
        settings["prepare"][name] = check_option(name, settings["prepare"][name])
    return settings
