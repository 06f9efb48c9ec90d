"""Where electrodes sit: by standard name, or on a named cap.

Positions are in metres, with x to the right, y to the nose and z up.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

from lspca.common import FloatArray
from lspca.recordings.electrodes.names import clean_name, is_lettered_cap

Positions = Mapping[str, Sequence[float]]

STANDARD_CAP = "colin27_1005"
BANK = 32  # electrodes on one BioSemi connector
HEAD_RADIUS = 0.095  # metres, an average adult's
# How strongly a fitted centre is drawn to the origin, as a share of the head's radius. Without it,
# a few electrodes in one plane would leave the centre undetermined.
CENTRE_PULL = 0.1


def cap_names() -> list[str]:
    """List the caps whose positions are built in."""
    import mne

    optical = "artinis"
    return [name for name in mne.channels.get_builtin_montages() if not name.startswith(optical)]


@cache
def cap_positions(cap: str) -> Positions:
    """Give a built-in cap's positions by electrode name, around the centre of the head."""
    import mne

    points = in_head_frame(mne.channels.make_standard_montage(cap))
    xyz = np.array(list(points.values()))
    return dict(zip(points, map(tuple, (xyz - head_centre(xyz)).tolist()), strict=True))


def head_centre(xyz: FloatArray) -> FloatArray:
    """Fit a sphere to points of shape (n, 3) and return its centre."""
    squares = (xyz**2).sum(axis=1)
    spread = xyz - xyz.mean(axis=0)
    pull = CENTRE_PULL**2 * squares.sum() * np.eye(3)
    return np.linalg.lstsq(spread.T @ spread + pull, spread.T @ squares / 2, rcond=None)[0]


def look_up(names: Iterable[str], positions: Positions) -> FloatArray:
    """Find each name in any case. Returns shape (channel, 3), NaN where a name is unknown."""
    known = {_key(clean_name(name)): point for name, point in positions.items()}
    known |= {_key(name): point for name, point in positions.items()}
    found = [known.get(_key(str(name)), (np.nan,) * 3) for name in names]
    return np.array(found, dtype=np.float64).reshape(-1, 3)


def _key(name: str) -> str:
    """Spell a name for comparison. Numbered caps write one electrode as E7, EEG 007 or 7."""
    return re.sub(r"^(?:eeg|e)?\s*0*(?=\d+$)", "", name.casefold())


def standard_positions(names: Sequence[str]) -> FloatArray:
    """Place 10-05 names, as shape (channel, 3); NaN for other names."""
    if is_lettered_cap(names):
        return np.full((len(names), 3), np.nan)
    return look_up(names, cap_positions(STANDARD_CAP))


def positions_in_banks(cap: str) -> Positions:
    """Name a BioSemi cap's electrodes as its amplifier does: A1 to A32, B1 and so on."""
    points = cap_positions(cap).values()
    return {f"{chr(ord('A') + i // BANK)}{i % BANK + 1}": xyz for i, xyz in enumerate(points)}


def in_head_frame(montage: Any) -> dict[str, FloatArray]:
    """Turn a montage so that its nose and ear landmarks, if it has them, lie on the axes."""
    import mne

    found = montage.get_positions()
    if all(found[landmark] is not None for landmark in ("nasion", "lpa", "rpa")):
        found = mne.channels.transform_to_head(montage).get_positions()
    return {str(name): xyz for name, xyz in found["ch_pos"].items()}
