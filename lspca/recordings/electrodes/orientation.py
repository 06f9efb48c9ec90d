"""Which way a file's electrode positions face. What files state about that is often wrong."""

import re
from collections.abc import Sequence

import numpy as np

from lspca.common import FloatArray
from lspca.recordings.electrodes.names import is_lettered_cap
from lspca.recordings.electrodes.positions import (
    HEAD_RADIUS,
    cap_positions,
    look_up,
    positions_in_banks,
    standard_positions,
)

# Caps with numbered electrodes, by their size. Smaller ones share their names with other makers'.
_NETS = {129: "GSN-HydroCel-129", 257: "GSN-HydroCel-257"}
_BANKED = {128: "biosemi128", 256: "biosemi256"}
# The correlation with the usual places above which names and positions are those of one cap.
_AGREEMENT = 0.9


def in_metres(xyz: FloatArray) -> FloatArray:
    """Bring millimetres, centimetres or a unit sphere to a head's size. The origin is nowhere."""
    radii = np.linalg.norm(xyz, axis=1)
    known = np.isfinite(radii) & (radii > 0)
    scale = 10.0 ** np.round(np.log10(HEAD_RADIUS / np.median(radii[known]))) if known.any() else 1
    return np.where(known[:, None], xyz * scale, np.nan)


def facing(xyz: FloatArray, nose: str) -> FloatArray:
    """Turn positions whose nose is along "+X", "-X", "+Y" or "-Y" so that it is along y."""
    x, y = {"+X": (1, 0), "-X": (-1, 0), "+Y": (0, 1), "-Y": (0, -1)}[nose]
    return xyz @ np.array([[y, x, 0], [-x, y, 0], [0, 0, 1]])


def by_landmarks(
    xyz: FloatArray, nose: FloatArray, left: FloatArray, right: FloatArray
) -> FloatArray:
    """Turn positions so that x runs from the left ear to the right one, and y to the nose."""
    up = np.cross(right - left, nose - left)
    axes = np.array([right - left, np.cross(up, right - left), up])
    return xyz @ (axes / np.linalg.norm(axes, axis=1, keepdims=True)).T


def turned_by_names(names: Sequence[str], xyz: FloatArray) -> FloatArray | None:
    """The positions, turned or mirrored so that each lies where its name says.

    None if the names do not tell.
    """
    if not np.isfinite(xyz).any():
        return None
    usual = _usual_positions(names)
    both = np.isfinite(xyz + usual).all(axis=1)
    if both.sum() < 4:
        return None
    quarters = [facing(xyz, nose) for nose in ("+Y", "+X", "-Y", "-X")]
    candidates = [*quarters, *(turned * [-1, 1, 1] for turned in quarters)]
    agreements = np.array([_agreement(one[both], usual[both]) for one in candidates])
    # Electrodes along one line agree with their mirror image too; then the first is taken.
    best = int(np.argmax(agreements > agreements.max() - 0.1))
    return candidates[best] if agreements.max() > _AGREEMENT else None


def _agreement(xyz: FloatArray, usual: FloatArray) -> float:
    first, second = ((each - each.mean(axis=0))[:, :2].ravel() for each in (xyz, usual))
    return float(first @ second / (np.linalg.norm(first) * np.linalg.norm(second) or 1))


def _usual_positions(names: Sequence[str]) -> FloatArray:
    is_net = sum(bool(re.fullmatch(r"E\d+", name)) for name in names) > len(names) / 2
    caps = _NETS if is_net else _BANKED if is_lettered_cap(names) else {}
    cap = next((cap for size, cap in caps.items() if 0.7 * size < len(names) <= size), None)
    if cap is None:
        return standard_positions(names)
    return look_up(names, cap_positions(cap) if is_net else positions_in_banks(cap))
