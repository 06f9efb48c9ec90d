"""The customary names of EEG frequency bands."""

import numpy as np

from lspca.aliases import FloatArray

RHYTHMS = ("delta", "theta", "alpha", "beta", "gamma")
BORDERS_HZ = (4.0, 8.0, 13.0, 30.0)
# A band that only spills over a border, as alpha from 7.7 Hz does, keeps one name.
NAMING_SHARE = 0.2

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
    return "–".join(dict.fromkeys([RHYTHMS[named[0]], RHYTHMS[named[-1]]]))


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
