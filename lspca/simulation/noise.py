"""Gaussian noise with a chosen spectrum, and an amplifier's low-pass filter."""

from collections.abc import Callable

import numpy as np
from scipy import fft

from lspca.common import FloatArray

LOWPASS_ORDER = 4  # of a Butterworth filter


def coloured_noise(
    random: np.random.Generator,
    power: Callable[[FloatArray], FloatArray],
    n: int,
    sfreq: float,
    count: int = 1,
) -> FloatArray:
    """Draw (n, count) samples of unit power whose spectrum has the shape `power(frequency)`."""
    length = fft.next_fast_len(n, real=True)
    gain = np.sqrt(power(fft.rfftfreq(length, 1 / sfreq)))
    series = fft.irfft(fft.rfft(random.standard_normal((count, length))) * gain, length).T[:n]
    return series / np.sqrt(np.mean(series**2, axis=0))


def lowpass_gain(frequency: FloatArray, lowpass: float | None) -> FloatArray:
    """The share of the amplitude that passes a filter whose power halves at `lowpass` Hz."""
    return (1 + (frequency / (lowpass or np.inf)) ** (2 * LOWPASS_ORDER)) ** -0.5
