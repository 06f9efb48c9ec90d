"""Giving each channel of a recording its position on the head."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from lspca.common.aliases import FloatArray
from lspca.common.errors import InputError
from lspca.common.wording import listed
from lspca.recordings.electrodes.names import is_lettered_cap
from lspca.recordings.electrodes.positions import (
    Positions,
    cap_names,
    cap_positions,
    look_up,
    positions_in_banks,
    standard_positions,
)
from lspca.recordings.positions import read_positions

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


def place(
    recording: xr.DataArray, positions: str | Positions | None
) -> tuple[xr.DataArray, list[str]]:
    """Set the x, y and z coordinates, and say where they came from and who has none."""
    names = recording["channel"].values
    if positions is None:
        xyz, origin = np.full((names.size, 3), np.nan), ""
    elif positions == "auto":
        xyz, origin = _automatic(recording)
    else:
        xyz, origin = _chosen(recording, positions)
    placed = recording.assign_coords({axis: ("channel", xyz[:, i]) for i, axis in enumerate("xyz")})

    unplaced = np.isnan(xyz).any(axis=1)
    if unplaced.all():
        wanted = positions is not None and recording.attrs["is_eeg"]
        return placed, [NO_POSITIONS] if wanted else []
    notices = [f"Electrode positions come from {origin}."] if origin else []
    if unplaced.any():
        notices.append(
            f"Analysed, but without a position on the scalp maps: {listed(names[unplaced])}."
        )
    return placed, notices


def _automatic(recording: xr.DataArray) -> tuple[FloatArray, str]:
    own = np.column_stack([recording[axis].values for axis in "xyz"])
    if np.isfinite(own).any() or not recording.attrs["is_eeg"]:
        return own, "" if "simulate_eeg" in recording.attrs["settings"] else "the recording"
    names = [str(name) for name in recording["channel"].values]
    return standard_positions(names), "the channels' standard names"


def _chosen(recording: xr.DataArray, positions: str | Positions) -> tuple[FloatArray, str]:
    if isinstance(positions, str):
        names = [str(name) for name in recording["channel"].values]
        in_banks = positions.startswith("biosemi") and is_lettered_cap(names)
        known = positions_in_banks(positions) if in_banks else cap_positions(positions)
        origin = f"the {positions} cap"
    else:
        known, origin = positions, "the positions given"
    by_name = look_up(recording["channel"].values, known)
    xyz = np.where(np.isnan(by_name), look_up(recording["label"].values, known), by_name)
    if np.isnan(xyz).all():
        raise InputError(
            f"No channel ({listed(recording['channel'].values[:3])}, …) is named in {origin} "
            f"({listed(list(known)[:3])}, …). Choose positions that use the recording's names."
        )
    return xyz, origin
