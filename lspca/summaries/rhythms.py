"""The customary names of EEG frequency bands."""

from itertools import pairwise

import numpy as np

from lspca.common.aliases import FloatArray

RHYTHMS = ("delta", "theta", "alpha", "beta", "gamma")
BORDERS_HZ = (4.0, 8.0, 13.0, 30.0)
EXTENT_HZ = (1.0, 45.0)  # where delta and gamma customarily end on the scalp
# A band that only spills over a border, as alpha from 7.7 Hz does, keeps one name. A rhythm
# joins the name when it holds this share of the power, or when the band covers this much of it.
NAMING_SHARE = 0.2
NAMING_COVER = 0.9

MAINS = "mains"
MAINS_HZ = (50.0, 60.0)
# Smoothing widens the line, but its centre stays within the drift of the grid and of a cheap clock.
MAINS_TOLERANCE_HZ = 0.5
MAINS_WIDTH_HZ = 5.0


def rhythm_name(frequencies: FloatArray, power: FloatArray) -> str:
    """Name a band, as "alpha" or "delta–theta", by where its power lies. Frequencies in Hz."""
    weights = power if power.any() else np.ones_like(power)
    if _is_mains(frequencies, weights):
        return MAINS
    by_rhythm = np.bincount(np.digitize(frequencies, BORDERS_HZ), weights)
    named = np.flatnonzero(by_rhythm >= min(NAMING_SHARE * by_rhythm.sum(), by_rhythm.max()))
    covered = [
        index
        for index, (low, high) in enumerate(pairwise((EXTENT_HZ[0], *BORDERS_HZ, EXTENT_HZ[1])))
        if min(high, frequencies[-1]) - max(low, frequencies[0]) >= NAMING_COVER * (high - low)
    ]
    spanned = [*named, *covered]
    return "–".join(dict.fromkeys([RHYTHMS[min(spanned)], RHYTHMS[max(spanned)]]))


def rhythm_at(frequency: float) -> str:
    """Name the rhythm that a frequency in Hz belongs to."""
    return RHYTHMS[np.digitize(frequency, BORDERS_HZ)]


def rhythms_in(name: str) -> tuple[str, ...]:
    """List what a name spans: "delta–alpha" is delta, theta and alpha."""
    ends = name.split("–")
    if ends[0] not in RHYTHMS:
        return (name,)
    return RHYTHMS[RHYTHMS.index(ends[0]) : RHYTHMS.index(ends[-1]) + 1]


def _is_mains(frequencies: FloatArray, weights: FloatArray) -> bool:
    centre = frequencies @ weights / weights.sum()
    is_narrow = frequencies[-1] - frequencies[0] <= MAINS_WIDTH_HZ
    return is_narrow and any(abs(centre - line) <= MAINS_TOLERANCE_HZ for line in MAINS_HZ)
