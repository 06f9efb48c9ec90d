"""Apply a BIDS recording's sidecars: channel types, bad channels, events, mains and positions."""

import json
import math
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from lspca.common import INTRACRANIAL, FloatArray, Reading, counted, listed
from lspca.recordings.channel_types import select_channels, stated_kinds
from lspca.recordings.contents import Contents, annotation
from lspca.recordings.electrodes.names import clean_name
from lspca.recordings.electrodes.positions import (
    in_metres,
    orient_by_landmarks,
    orient_by_names,
    orient_by_nose,
)
from lspca.recordings.files import find_sidecars
from lspca.recordings.tables.text import ANY_MARK, cell_type, read_list, text_lines
from lspca.recordings.units import voltage_unit

Sidecars = Mapping[str, list[Path]]
# The axis along which each coordinate system has the nose. EEGLAB used to call its own ARS.
_NOSES = {
    "+X": ("CTF", "4DBTI", "KITYOKOGAWA", "EEGLAB", "ALS", "ARS"),
    "+Y": ("CAPTRAK", "ELEKTANEUROMAG", "NEUROMAGELEKTAMEGIN", "BESA", "RAS", "ACPC", "MNI"),
}
_TIMING = ("onset", "duration", "sample", "response_time", "")
_NO_VALUE = ("blank", "missing")


class _UnusableError(Exception):
    """A sidecar cannot be used. The message is the cause, as a clause for the notice."""


def with_sidecars(contents: Contents, path: Path, companions: Sequence[Path]) -> Contents:
    """Apply each sidecar. An unusable one is skipped with a notice."""
    sidecars = find_sidecars(path, companions)
    steps: dict[str, Callable[[Contents, Sidecars], Contents]] = {
        "channels.tsv": _with_channels,
        "events.tsv": _with_events,
        "json": _with_mains,
        "electrodes.tsv": _with_positions,
    }
    used = []
    for kind, step in steps.items():
        for nearest in sidecars.get(kind, [])[:1]:
            try:
                contents = step(contents, sidecars)
                used.append(nearest.name)
            except (_UnusableError, ValueError, OSError, RecursionError) as error:
                cause = error if isinstance(error, _UnusableError) else "it cannot be read"
                contents = _with_notice(contents, f"{nearest.name} was not used: {cause}.")
    if re.match(r"sub-.*_ieeg\.", path.name) and not any(
        c.kind in INTRACRANIAL for c in contents.channels
    ):
        found = select_channels(contents.channels, True, Reading()).kinds
        pairs = zip(contents.channels, found, strict=True)
        inside = [replace(one, kind="ieeg") if kind == "eeg" else one for one, kind in pairs]
        contents = replace(contents, channels=inside)
    return _with_notice(contents, f"Sidecars were used: {listed(used)}.") if used else contents


def _with_notice(contents: Contents, notice: str) -> Contents:
    return replace(contents, notices=[*contents.notices, notice])


def _rows(path: Path, *needed: str) -> list[dict[str, str]]:
    rows = read_list(path, needed) if path.stat().st_size else None
    if rows is None:
        raise _UnusableError(f"it has no header with {listed(needed)}")
    return rows


def _by_channel(contents: Contents, rows: list[dict[str, str]]) -> list[dict[str, str]]:
    """Each channel's row, found by its name; empty where it has none."""
    found: list[dict[str, str]] = [{} for _ in contents.channels]
    for spell in (str.strip, lambda name: clean_name(name).casefold()):
        names = [spell(channel.label) for channel in contents.channels]
        named = {spell(row["name"]): row for row in rows}
        if names == [spell(row["name"]) for row in rows]:
            return rows
        found = [row or named.get(name, {}) for row, name in zip(found, names, strict=True)]
    if not any(found):
        raise _UnusableError("it names none of the recording's channels")
    return found


def _with_channels(contents: Contents, sidecars: Sidecars) -> Contents:
    path = sidecars["channels.tsv"][0]
    rows = _by_channel(contents, _rows(path, "name", "type"))
    kinds = stated_kinds(row.get("type") for row in rows)
    channels = [
        replace(
            channel,
            kind=channel.kind if channel.kind == "empty" else kind or channel.kind,
            unit=channel.unit or voltage_unit(row.get("units", "")),
            marked_bad=channel.marked_bad or row.get("status", "").lower() == "bad",
        )
        for channel, row, kind in zip(contents.channels, rows, kinds, strict=True)
    ]
    contents = replace(contents, channels=channels)
    unlisted = [one.label for one, row in zip(channels, rows, strict=True) if not row]
    return (
        _with_notice(contents, f"{path.name} lacks {listed(unlisted)}.") if unlisted else contents
    )


def _with_events(contents: Contents, sidecars: Sidecars) -> Contents:
    path = sidecars["events.tsv"][0]
    notes, n_unread = [], 0
    for row in _rows(path, "onset", "duration"):
        onset, duration = (ANY_MARK.number(row[key]) for key in ("onset", "duration"))
        keys = ["trial_type", "value", *(key for key in row if key not in _TIMING)]
        texts = (row[key] for key in keys if cell_type(row.get(key, "")) not in _NO_VALUE)
        n_unread += math.isnan(onset) or cell_type(row["duration"]) not in ("number", *_NO_VALUE)
        if math.isfinite(onset):
            notes.append(annotation(onset, duration if duration > 0 else 0, next(texts, "event")))
    contents = replace(contents, annotations=[*contents.annotations, *notes])
    notice = f"{path.name} has {counted(n_unread, 'row')} whose times are not numbers."
    return _with_notice(contents, notice) if n_unread else contents


def _settings(paths: Sequence[Path]) -> dict[str, Any]:
    """Merge the entries of JSON files. The first file, which is the nearest, takes priority."""
    entries: dict[str, Any] = {}
    for path in reversed(paths):
        found = json.loads("".join(text_lines(path)))
        entries |= found if isinstance(found, dict) else {}
    return entries


def _with_mains(contents: Contents, sidecars: Sidecars) -> Contents:
    mains = ANY_MARK.number(str(_settings(sidecars["json"]).get("PowerLineFrequency")))
    return replace(contents, mains=mains) if mains in (50, 60) else contents


def _with_positions(contents: Contents, sidecars: Sidecars) -> Contents:
    if any(channel.kind in INTRACRANIAL for channel in contents.channels):
        raise _UnusableError("contacts inside the skull are not drawn on the scalp")
    rows = _by_channel(contents, _rows(sidecars["electrodes.tsv"][0], "name", "x", "y", "z"))
    xyz = in_metres(np.array([[ANY_MARK.number(row.get(a, "")) for a in "xyz"] for row in rows]))
    if np.isnan(xyz).all():
        raise _UnusableError("it holds no positions")
    names = [clean_name(channel.label) for channel in contents.channels]
    turned = orient_by_names(names, xyz)
    if turned is None:
        turned = _as_stated(xyz, _settings(sidecars.get("coordsystem.json", [])[:1]))
    pairs = zip(contents.channels, turned.tolist(), strict=True)
    return replace(contents, channels=[replace(one, position=(*at,)) for one, at in pairs])


def _as_stated(xyz: FloatArray, system: Mapping[str, Any]) -> FloatArray:
    """Orient positions by their landmarks, or else by the name of their coordinate system."""
    name = str(system.get("EEGCoordinateSystem", ""))
    marks = system.get("AnatomicalLandmarkCoordinates")
    is_alike = system.get("AnatomicalLandmarkCoordinateSystem", name) == name
    if isinstance(marks, dict) and is_alike:
        points = [marks.get(key) for key in ("NAS", "LPA", "RPA")]
        with suppress(TypeError, ValueError, OverflowError), np.errstate(all="ignore"):
            turned = orient_by_landmarks(xyz, *np.array(points, float).reshape(3, 3))
            if np.isfinite(turned).any():
                return turned
    for text in (name, str(system.get("EEGCoordinateSystemDescription", ""))):
        words = re.findall(r"MNI|4?[A-Z]+", text.upper())
        for nose, systems in _NOSES.items():
            if set(words) & set(systems):
                return orient_by_nose(xyz, nose)
    raise _UnusableError("neither the names nor a coordsystem.json say where the nose is")
