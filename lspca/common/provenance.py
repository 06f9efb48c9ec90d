"""How each stage hands on the settings that made it and its notices."""

from collections.abc import Iterable, Mapping
from typing import Any

# What a result keeps of its recording. Header fields and annotations may name a patient: not here.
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
