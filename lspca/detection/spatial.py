"""Spatial filters: the sources that a band has more of than its flanks, and their time courses."""

from functools import cached_property

import numpy as np
from scipy import fft

from lspca.common import BoolArray, ComplexArray, FloatArray, IntArray
from lspca.detection.scan import running_mean
from lspca.detection.significance import (
    Unsteadiness,
    best_filters,
    covariance,
    filter_p_value,
    largest_by_chance,
    ratio_p_value,
    unsteadiness,
)
from lspca.detection.thresholds import KIND, PEAK
from lspca.kernels import squared_norm

_MOST_VALUES = 2**19  # a few minutes of 64 channels show a time course as well as hours do
_SHRINKAGE = 0.02  # of the mean power, so that an error in the pattern does not cancel the source


class Contrast:
    """The generalised eigenvectors of the frequencies `inside` against the `flanks`.

    `coefficients` are (frequency, segment, channel), and `background` (frequency, channel) theirs.
    The filters use at most `size` channels: `channel`, and those that share most with it.
    """

    def __init__(
        self,
        coefficients: ComplexArray,
        background: FloatArray,
        inside: BoolArray,
        flanks: BoolArray,
        channel: int,
        size: int,
    ) -> None:
        self.inside, self.flanks = inside, flanks
        self._units = background[inside].mean(axis=0)
        # One slope for all channels, so that a source has the same pattern at every frequency.
        self.slope = np.exp(np.log(background / self._units).mean(axis=1))
        self._z = coefficients * np.outer(self.slope**-0.5, self._units**-0.5)[:, None]
        self._used = _sharing_most(self._z[flanks], channel, size)
        band, noise = (covariance(self._z[part][..., self._used]) for part in (inside, flanks))
        self._ratios, self._filters = best_filters(band, noise)

    @cached_property
    def source(self) -> ComplexArray:
        """The coefficients (frequency, segment) that pass the best filter."""
        return self._z[..., self._used] @ self._filters[:, 0]

    @cached_property
    def power(self) -> FloatArray:
        """That source's spectrum, in multiples of the flanks'."""
        power = np.mean(self.source.real**2 + self.source.imag**2, axis=1)
        return power / (power[self.flanks].mean() or 1.0)

    @cached_property
    def excesses(self) -> FloatArray:
        """The density (source, channel) that each source beyond chance adds; the best one always.

        A channel's own excess scatters as its whole power does. This scatters far less, so that
        blinks or a neighbouring peak cannot lend a channel a rhythm that it does not have.
        """
        above, below = (float(part.sum() * self._z.shape[1]) for part in (self.inside, self.flanks))
        count = max(
            1, np.count_nonzero(self._ratios > largest_by_chance(above, below, len(self._used)))
        )
        ratios = np.maximum(self._ratios[:count, None], 1)
        rows = self._z[self.inside].reshape(-1, len(self._units))
        patterns = ((rows[:, self._used] @ self._filters[:, :count]).conj().T @ rows).real
        return (patterns / len(rows) / ratios) ** 2 * (ratios - 1) * self._units

    def p_value(self, smoothing: int) -> float:
        """Test the best filter's rise, with no correction but for its having been fitted."""
        steadiness = self._steadiness(smoothing)
        above, below = (
            float(steadiness.estimates(int(part.sum()), self._z.shape[1]))
            for part in (self.inside, self.flanks)
        )
        p_value = filter_p_value(self.power[self.inside].mean(), above, below, len(self._used))
        return p_value * len(self._units) / len(self._used)  # for having chosen the channels

    def locked_p_value(self) -> float:
        """Hotelling's test for a line with one phase in every segment, as a stimulus evokes it."""
        size, n_segments = len(self._used), self._z.shape[1]
        evoked = self._z[self.inside][..., self._used].mean(axis=1) @ self._filters
        below = self.flanks.sum() * n_segments / float(np.prod(self._steadiness(len(self.flanks))))
        if below <= size:
            return 1.0
        ratio = n_segments * (np.abs(evoked) ** 2).mean(axis=1).max() * (below - size / 2) / below
        n_tries = len(evoked) * len(self._units) / size
        return n_tries * float(ratio_p_value(ratio, size, below - size / 2))

    def _steadiness(self, smoothing: int) -> Unsteadiness:
        whitened = self.source / np.sqrt(running_mean(self.power, smoothing).clip(1e-30))[:, None]
        return unsteadiness(whitened * ~self.inside[:, None])


def _sharing_most(flanks: ComplexArray, channel: int, size: int) -> IntArray:
    rows = flanks.reshape(-1, flanks.shape[2])
    lengths = np.sqrt(squared_norm(rows.T)).clip(1e-30)
    shared = np.abs((rows[:, channel].conj() @ rows).real) / lengths
    count = min(size, max(2, len(rows) // PEAK.estimates_per_channel))
    return np.argsort(-shared, kind="stable")[:count]


class Beamformer:
    """Isolates sources in Fourier `coefficients` (frequency, segment, channel)."""

    def __init__(self, coefficients: ComplexArray, background: FloatArray) -> None:
        slope = np.exp(np.log(background).mean(axis=1))
        scale = np.sqrt((background / slope[:, None]).mean(axis=0))
        every = 1 + coefficients.size // _MOST_VALUES
        self._whitened = coefficients[:, ::every] * np.outer(slope**-0.5, 1 / scale)[:, None]
        whole = covariance(self._whitened)
        steadied = whole + _SHRINKAGE * whole.diagonal().mean() * np.eye(len(whole))
        self._inverse = np.linalg.inv(steadied)

    def source(self, band: BoolArray, channel: int) -> ComplexArray:
        """The whole spectrum (frequency, segment) of what `channel` shows in a band."""
        rows = self._whitened[band].reshape(-1, len(self._inverse))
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
    if repeats.max() < KIND.distinct * np.median(np.abs(repeats)):
        return 0.0, 0.0
    earliest = int(np.argmax(repeats >= KIND.first_repeat * repeats.max()))
    return (first + earliest) * lag, float(repeats.max())
