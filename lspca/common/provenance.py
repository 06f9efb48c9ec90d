"""What a result records of its origin: the version, and each stage's settings and notices."""

from collections.abc import Iterable, Mapping
from importlib.metadata import version
from typing import Any

__version__ = version("lspca")

# Header fields and annotations are left out, because they may identify a patient.
INHERITED = ("sfreq", "units", "is_eeg", "source", "notices", "settings")


def inherited(attrs: Mapping[str, Any]) -> dict[str, Any]:
    """Pick the attributes that pass from a recording to everything computed from it."""
    return {name: attrs[name] for name in INHERITED if name in attrs}


def after_stage(
    attrs: Mapping[str, Any], stage: str, settings: Mapping[str, Any], notices: Iterable[str] = ()
) -> dict[str, Any]:
    """Copy `attrs`, adding one stage's notices and the keyword arguments that repeat it.

    `settings` holds JSON values only (lists, not tuples), so that it is saved and loaded unchanged.
    """
    return {
        **attrs,
        "notices": list(dict.fromkeys([*attrs.get("notices", []), *notices])),
        "settings": {**attrs.get("settings", {}), stage: dict(settings)},
    }
