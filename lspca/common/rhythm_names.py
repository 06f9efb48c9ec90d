"""The customary names of EEG rhythms."""

from bisect import bisect_right

RHYTHMS = ("delta", "theta", "alpha", "beta", "gamma")
BORDERS_HZ = (4.0, 8.0, 13.0, 30.0)


def rhythm_at(frequency: float) -> str:
    """Name the customary band that a frequency in Hz belongs to."""
    return RHYTHMS[bisect_right(BORDERS_HZ, frequency)]
