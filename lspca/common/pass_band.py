"""What earlier filters have left of a recording's frequencies."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from lspca.common.aliases import BoolArray, FloatArray
from lspca.common.wording import listed

DEEPEST_DB = -15.0  # under this gain a spectrum may hold only leakage and rounding noise
_SMOOTHING = np.linspace(-0.4, 0.4, 5)  # in bandwidths; an estimate averages the gain over them


class PassBand(NamedTuple):
    """The stop bands in Hz, and the gain in dB at some frequencies. Empty without a filter.

    A finding must lie outside the stop bands. Their edges still serve as its flanks.
    """

    stop_bands: Sequence[Sequence[float]] = ()
    gain: Sequence[Sequence[float]] = ()

    def passes(self, frequencies: FloatArray | float) -> BoolArray:
        """Mark the frequencies outside the stop bands."""
        at = np.asarray(frequencies)[..., None]
        low, high = np.reshape(self.stop_bands, (-1, 2)).T
        return np.logical_not(((at > low) & (at < high)).any(axis=-1))

    def as_stored(self) -> dict[str, Any]:
        """The entries of a result's `prepared` attribute; none without a filter."""
        return {name: list(each) for name, each in self._asdict().items() if self.stop_bands}

    def stopped_text(self, low: float, high: float) -> str:
        """Write the stop bands within a range, as "below 2 Hz and above 30 Hz"."""
        if any(a < low and b > high for a, b in self.stop_bands):
            return f"anywhere from {low:g} to {high:g} Hz"
        parts = [
            f"below {b:g} Hz"
            if a < low
            else f"above {a:g} Hz"
            if b > high
            else f"at {a:g}–{b:g} Hz"
            for a, b in self.stop_bands
            if b > low and a < high
        ]
        return listed(parts, None) if parts else ""

    def power_gain(self, frequencies: FloatArray, bandwidth: float = 0.0) -> FloatArray:
        """The share of the power that is left; 0 where it is too small to work with."""
        if not self.gain:
            return np.ones(len(frequencies))
        at = frequencies[:, None] + bandwidth * _SMOOTHING
        points, decibels = np.transpose(self.gain)
        gain = (10 ** (np.interp(at, points, decibels) / 10)).mean(axis=1)
        return gain * (gain >= 10 ** (DEEPEST_DB / 10))


def joined_bands(bands: Iterable[Sequence[float]]) -> list[list[float]]:
    """Sort bands, and make one of those that overlap."""
    joined: list[list[float]] = []
    for low, high in sorted(map(tuple, bands)):
        if joined and low <= joined[-1][1]:
            joined[-1][1] = max(joined[-1][1], high)
        else:
            joined.append([low, high])
    return joined
