"""Giving each channel of a recording its position on the head."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from lspca.common import FloatArray, InputError, RecordingView, listed
from lspca.preparing.draft import Draft
from lspca.recordings import (
    STANDARD_CAP,
    Positions,
    cap_names,
    cap_positions,
    is_bipolar,
    is_ear,
    is_lettered_cap,
    look_up,
    positions_in_banks,
    read_positions,
)

WIDEST_PAIR = np.radians(110)  # what a wider pair sees has no place between its electrodes
NO_POSITIONS = (
    "No channel has a known position, so there are no scalp maps. A named cap or a positions "
    "file can supply them."
)


def resolve_positions(positions: Any) -> str | Positions | None:
    """Spell a cap's name as MNE does, or read a file, so that settings need no other file."""
    if not isinstance(positions, str) or positions == "auto":
        return positions
    caps = {cap.casefold(): cap for cap in cap_names()}
    if positions.casefold() in caps:
        return caps[positions.casefold()]
    if not Path(positions).suffix:
        raise InputError(
            f"There is no cap called {Path(positions).name!r}. Give a positions file, or one of "
            f"{', '.join(caps.values())}."
        )
    return read_positions(positions)


def locate(draft: Draft) -> None:
    """Find each channel's position, or NaN."""
    recording, positions = draft.recording, draft.options.positions
    draft.positions = recording.positions
    if positions is None:
        draft.positions = np.full_like(draft.positions, np.nan)
    elif isinstance(positions, str | Mapping) and positions != "auto":
        draft.positions, draft.positions_from = _chosen(recording, positions)
    elif np.isfinite(draft.positions).any():
        draft.positions_from = "" if "simulate_eeg" in recording.settings else "the recording"
    elif recording.is_eeg and not recording.is_intracranial:
        names = list(map(str, recording.channels))
        if not is_lettered_cap(names):
            draft.positions = _look_up(names, cap_positions(STANDARD_CAP))
            draft.positions_from = "the channels' standard names"


def _chosen(recording: RecordingView, positions: str | Positions) -> tuple[FloatArray, str]:
    names = list(map(str, recording.channels))
    if isinstance(positions, str):
        in_banks = positions.startswith("biosemi") and is_lettered_cap(names)
        known = positions_in_banks(positions) if in_banks else cap_positions(positions)
        origin = f"the {positions} cap"
    else:
        known, origin = positions, "the positions given"
    by_name = _look_up(names, known)
    xyz = np.where(np.isnan(by_name), look_up(recording.labels, known), by_name)
    if np.isnan(xyz).all():
        raise InputError(
            f"No channel ({listed(names[:3])}, …) is named in {origin} "
            f"({listed(list(known)[:3])}, …). Choose positions that use the recording's names."
        )
    return xyz, origin


def _look_up(names: list[str], known: Positions) -> FloatArray:
    """A bipolar channel lies between its electrodes, or at the first if the second is an ear."""
    if all(name in known for name in names):  # as usual, and much quicker
        return np.array([known[name] for name in names], dtype=float)
    xyz = look_up(names, known)
    if rows := [i for i, name in enumerate(names) if is_bipolar(name) and np.isnan(xyz[i, 0])]:
        pairs = [names[i].partition(" ")[0].split("-") for i in rows]
        ends = [end for a, b in pairs for end in (a, a if is_ear(b) else b)]
        xyz[rows] = _midpoints(look_up(ends, known).reshape(-1, 2, 3))
    return xyz


def _midpoints(ends: FloatArray) -> FloatArray:
    """The point on the head halfway between each two `ends` (pair, 2, 3)."""
    middle, radius = ends.mean(axis=1), np.linalg.norm(ends, axis=2).mean(axis=1, keepdims=True)
    depth = np.linalg.norm(middle, axis=1, keepdims=True) / radius
    return middle / np.where(depth > np.cos(WIDEST_PAIR / 2), depth, np.nan)


def montage_positions(draft: Draft) -> FloatArray:
    """The positions of the result's channels."""
    pairs = draft.montage.pairs
    if pairs is None:
        return draft.positions[draft.montage.like]
    return _midpoints(draft.positions[pairs])


def describe_positions(draft: Draft) -> None:
    """Say where the positions came from, and who has none."""
    unplaced = np.isnan(montage_positions(draft)).any(axis=1)
    if unplaced.all():
        on_scalp = draft.recording.is_eeg and not draft.recording.is_intracranial
        draft.notices += [NO_POSITIONS] * (on_scalp and draft.options.positions is not None)
        return
    if draft.positions_from:
        draft.notices.append(f"Electrode positions come from {draft.positions_from}.")
    if names := draft.names(np.compress(unplaced, draft.montage.like).tolist()):
        draft.notices.append(
            f"Analysed, but without a position on the scalp maps: {listed(names)}."
        )
