"""Apply a BIDS recording's sidecars: channel types, bad channels, events, epochs and positions."""

import csv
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
from lspca.recordings.contents import Contents, annotation, band_below, runs_starting_at
from lspca.recordings.electrodes.names import clean_name
from lspca.recordings.electrodes.positions import (
    in_metres,
    orient_by_landmarks,
    orient_by_names,
    orient_by_nose,
)
from lspca.recordings.files import find_sidecars
from lspca.recordings.tables.text import text_lines
from lspca.recordings.units import voltage_unit

Sidecars = Mapping[str, list[Path]]
# The axis along which each coordinate system has the nose. EEGLAB used to call its own ARS.
_NOSES = {
    "+X": ("CTF", "4DBTI", "KITYOKOGAWA", "EEGLAB", "ALS", "ARS"),
    "+Y": ("CAPTRAK", "ELEKTANEUROMAG", "NEUROMAGELEKTAMEGIN", "BESA", "RAS", "ACPC", "MNI"),
}
_TIMING = ("onset", "duration", "sample", "response_time", "channel", "")
_NO_VALUE = "n/a"


class _UnusableError(Exception):
    """A sidecar cannot be used. The message is the cause, as a clause for the notice."""


def with_sidecars(contents: Contents, path: Path, companions: Sequence[Path]) -> Contents:
    """Apply each sidecar. An unusable one is skipped with a notice."""
    sidecars = find_sidecars(path, companions)
    steps: dict[str, Callable[[Contents, Sidecars], Contents]] = {
        "channels.tsv": _with_channels,
        "events.tsv": _with_events,
        "json": _with_settings,
        "electrodes.tsv": _with_positions,
    }
    used = []
    for kind, step in steps.items():
        for nearest in sidecars.get(kind, [])[:1]:
            try:
                contents = step(contents, sidecars)
                used.append(nearest.name)
            except (_UnusableError, ValueError, OSError, RecursionError, csv.Error) as error:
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


def session_cells(path: Path) -> dict[str, str]:
    """The row for a recording's session in its subject's sessions.tsv; empty without one."""
    if not (found := re.match(r"(sub-[^_]+)_(ses-[^_]+)_", path.name)) or len(path.parents) < 3:
        return {}
    with suppress(_UnusableError, ValueError, OSError, csv.Error):
        for row in _rows(path.parents[2] / f"{found[1]}_sessions.tsv", "session_id"):
            if row.pop("session_id") == found[2]:
                return row
    return {}


def _with_notice(contents: Contents, notice: str) -> Contents:
    return replace(contents, notices=[*contents.notices, notice])


def _rows(path: Path, *needed: str) -> list[dict[str, str]]:
    """Read a table by the rules of BIDS: tabs, exact column names, and only n/a is missing."""
    lines = text_lines(path) if path.stat().st_size else []
    table = [[cell.strip() for cell in row] for row in csv.reader(lines, "excel-tab")]
    names, *rows = table or [[]]
    if not set(needed) <= set(names):
        raise _UnusableError(f"it has no header with {listed(needed)} between tabs")
    if any(names.count(name) > 1 for name in names if name):
        raise _UnusableError("two of its columns have the same name")
    if any(any(row[len(names) :]) for row in rows):
        raise _UnusableError("a row has more cells than the header")
    cells = (["" if cell == _NO_VALUE else cell for cell in row] for row in rows if any(row))
    return [dict.fromkeys(names, "") | dict(zip(names, row, strict=False)) for row in cells]


def _number(text: object) -> float:
    try:
        number = float(str(text))
    except ValueError:
        return math.nan
    return number if math.isfinite(number) else math.nan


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
    # Data sets often swap the two columns, so the lower of a pair is taken for the high-pass.
    row = next((row for row in rows if row.get("type", "").upper().endswith(("EEG", "ECOG"))), {})
    low, high = (_number(row.get(f"{end}_cutoff")) for end in ("low", "high"))
    low, high = (high, low) if low > high > 0 else (low, high)
    known = [each or math.nan for each in contents.stated_band]
    band = band_below(contents.sfreq or math.inf, [low, known[0]], [high, known[1]])
    contents = replace(contents, channels=channels, stated_band=band)
    unlisted = [one.label for one, row in zip(channels, rows, strict=True) if not row]
    return (
        _with_notice(contents, f"{path.name} lacks {listed(unlisted)}.") if unlisted else contents
    )


def _with_events(contents: Contents, sidecars: Sidecars) -> Contents:
    path = sidecars["events.tsv"][0]
    notes, n_unread = [], 0
    for row in _rows(path, "onset", "duration"):
        onset, duration = (_number(row[key]) for key in ("onset", "duration"))
        keys = ["trial_type", "value", *(key for key in row if key not in _TIMING)]
        text = next((row[key] for key in keys if row.get(key)), "event")
        n_unread += math.isnan(onset) or bool(row["duration"] and math.isnan(duration))
        if math.isfinite(onset):
            channels = _channels_named(contents, row.get("channel", ""))
            notes.append(annotation(onset, duration if duration > 0 else 0, text, channels))
    contents = replace(contents, sidecar_events=notes)
    notice = f"{path.name} has {counted(n_unread, 'row')} whose times are not numbers."
    return _with_notice(contents, notice) if n_unread else contents


def _channels_named(contents: Contents, cell: str) -> list[str]:
    """The labels that a cell lists. Any other text, such as "all", stands for every channel."""
    labels = {clean_name(one.label): one.label for one in contents.channels} if cell else {}
    for names in (cell.split(","), cell.split()):
        if all(clean_name(name.strip()) in labels for name in names):
            return [labels[clean_name(name.strip())] for name in names]
    return []


def _settings(paths: Sequence[Path]) -> dict[str, Any]:
    """Merge the entries of JSON files. The first file, which is the nearest, takes priority."""
    entries: dict[str, Any] = {}
    for path in reversed(paths):
        found = json.loads("".join(text_lines(path)))
        entries |= found if isinstance(found, dict) else {}
    return entries


def _with_settings(contents: Contents, sidecars: Sidecars) -> Contents:
    settings = _settings(sidecars["json"])
    if (mains := _number(settings.get("PowerLineFrequency"))) in (50, 60):
        contents = replace(contents, mains=mains)
    if settings.get("RecordingType") != "epoched" or contents.runs:
        return contents
    # Some programs count both ends of an epoch.
    length = np.nan_to_num(_number(settings.get("EpochLength")) * (contents.sfreq or 0)).round()
    n = contents.n_samples
    for each in (int(length), int(length) + 1) if 1 < length <= n else ():
        if n % each == 0:
            return replace(contents, runs=runs_starting_at(range(each, n, each)))
    notice = "The sidecar says that the recording is in epochs, but gives no EpochLength that fits."
    return _with_notice(contents, f"{notice} Joins that the file does not mark are analysed.")


def _with_positions(contents: Contents, sidecars: Sidecars) -> Contents:
    if any(channel.kind in INTRACRANIAL for channel in contents.channels):
        raise _UnusableError("contacts inside the skull are not drawn on the scalp")
    rows = _by_channel(contents, _rows(sidecars["electrodes.tsv"][0], "name", "x", "y", "z"))
    xyz = in_metres(np.array([[_number(row.get(a, "")) for a in "xyz"] for row in rows]))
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
