"""The customary names of EEG frequency bands, and plain words for what is no rhythm."""

from bisect import bisect_right

RHYTHMS = ("delta", "theta", "alpha", "beta", "gamma")
BORDERS_HZ = (4.0, 8.0, 13.0, 30.0)
EXTENT_HZ = (1.0, 45.0)  # where delta and gamma customarily end on the scalp

ARTEFACTS = {
    "eyes": "blinks or eye movements",
    "muscle": "muscle",
    "mains": "mains hum",
    "heart": "the heartbeat",
}


def rhythm_at(frequency: float) -> str:
    """Name the customary band that a frequency in Hz belongs to."""
    return RHYTHMS[bisect_right(BORDERS_HZ, frequency)]
