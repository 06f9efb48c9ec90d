"""Zero-phase filters and trend removal, for one channel and one unbroken piece at a time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import signal

from lspca.common.aliases import FloatArray

HAMMING_WIDTH = 3.3  # a Hamming-window filter's length in seconds times its transition in Hz
NOTCH_WIDTH = 0.02  # of the mains frequency, so 1 Hz at 50 Hz
MAX_HARMONICS = 8


@dataclass(frozen=True)
class Filters:
    """What to take out of each piece. Frequencies are in the units of `rate`."""

    rate: float
    highpass: float | None
    notch: float | None
    detrend: bool

    @property
    def _transition(self) -> float:
        """A quarter of the edge, but 2 Hz where that fits below the edge, as is usual for EEG."""
        edge = self.highpass or 0.0
        return min(max(edge / 4, 2.0), edge)

    def can_highpass(self, n_samples: int) -> bool:
        """Say whether a piece is at least as long as the high-pass filter."""
        return self.highpass is not None and n_samples >= self._n_taps

    @property
    def _n_taps(self) -> int:
        return int(HAMMING_WIDTH * self.rate / self._transition) | 1

    @cached_property
    def _lowpass(self) -> FloatArray:
        cutoff = (self.highpass or 0.0) - self._transition / 2
        return signal.firwin(self._n_taps, cutoff, fs=self.rate)

    @cached_property
    def _notches(self) -> FloatArray:
        harmonics = (self.notch or 0.0) * np.arange(1, MAX_HARMONICS + 1)
        sections = [
            np.concatenate(signal.iirnotch(harmonic, 1 / NOTCH_WIDTH, fs=self.rate))
            for harmonic in harmonics[harmonics < self.rate / 2]
        ]
        return np.array(sections)

    def apply(self, piece: FloatArray) -> FloatArray:
        """Filter one piece. One too short for the high-pass loses its straight line instead."""
        if self.detrend or self.highpass:
            piece = remove_line(piece)
        if self.can_highpass(piece.size):
            # Subtracting the slow part removes an offset exactly, however large it is.
            padded = np.pad(piece, self._n_taps // 2, mode="reflect")
            piece = piece - signal.oaconvolve(padded, self._lowpass, mode="valid")
        if self.notch:
            settling = round(self.rate / (self.notch * NOTCH_WIDTH))
            piece = signal.sosfiltfilt(self._notches, piece, padlen=min(settling, piece.size - 1))
        return piece


def remove_line(series: FloatArray) -> FloatArray:
    """Subtract the least-squares line along the first axis; much faster than scipy's `detrend`."""
    ramp = np.arange(len(series)) - (len(series) - 1) / 2
    centred = series - series.mean(axis=0)
    return centred - np.multiply.outer(ramp, ramp @ centred / (ramp @ ramp or 1.0))
