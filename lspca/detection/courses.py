"""The time course of one source, which tells artefacts from rhythms where the spectrum cannot."""

from functools import cached_property

import numpy as np
from scipy import fft

from lspca.common import ComplexArray, FloatArray
from lspca.detection.scanning import running_mean
from lspca.detection.significance import covariance, unsteadiness

_MOST_VALUES = 2**19  # a few minutes of 64 channels show a course as well as hours do
_SHRINKAGE = 0.02  # of the mean power, so that an error in the pattern does not cancel the source
_DISTINCT = 10  # times the usual size of the correlation at other periods
_NEARLY = 0.7  # of the best repeat: an earlier one this good is the period, and the best a multiple


class Courses:
    """Follows sources through Fourier `coefficients` (frequency, segment, channel)."""

    def __init__(self, coefficients: ComplexArray, background: FloatArray) -> None:
        slope = np.exp(np.log(background).mean(axis=1))
        self._scale = np.sqrt((background / slope[:, None]).mean(axis=0))
        every = 1 + coefficients.size // _MOST_VALUES
        self._whitened = coefficients[:, ::every] / (np.sqrt(slope)[:, None, None] * self._scale)

    @cached_property
    def _covariance(self) -> FloatArray:
        return covariance(self._whitened)

    @cached_property
    def _inverse(self) -> FloatArray:
        whole = self._covariance
        return np.linalg.inv(whole + _SHRINKAGE * whole.diagonal().mean() * np.eye(len(whole)))

    def source(self, core: slice, channel: int) -> ComplexArray:
        """The whole spectrum (frequency, segment) of what `channel` shows in the band `core`."""
        rows = self._whitened[core].reshape(-1, len(self._scale))
        pattern = (rows[:, channel].conj() @ rows).real
        return self._whitened @ (self._inverse @ pattern)


def burstiness(source: ComplexArray) -> float:
    """1 for steady noise, and about n for a signal that is there an n-th of the time."""
    within, between = unsteadiness(source)
    return float(within * between)


def repetition(
    source: ComplexArray, step: float, periods: tuple[float, float]
) -> tuple[float, float]:
    """The period at which a source's power best repeats itself, and the correlation there.

    `step` is that of the frequencies, and `periods` the shortest and longest to look for.
    """
    signal = fft.ifft(source, fft.next_fast_len(2 * len(source)), axis=0)
    power = signal.real**2 + signal.imag**2
    lag = 1 / (step * len(power))
    first, last = (round(period / lag) for period in periods)
    if not 1 < first < last < len(power) / 2:
        return 0.0, 0.0
    # Only changes quicker than the shortest period count, so that bursts do not pass for beats.
    quick = fft.rfft(power - running_mean(power, 2 * first), axis=0)
    repeats = fft.irfft((np.abs(quick) ** 2).sum(axis=1), len(power))
    repeats = running_mean(repeats[: last + 1] / (repeats[0] or 1.0), first // 4)[first:]
    repeats -= np.median(repeats)
    if repeats.max() < _DISTINCT * np.median(np.abs(repeats)):
        return 0.0, 0.0
    return (first + int(np.argmax(repeats >= _NEARLY * repeats.max()))) * lag, float(repeats.max())
