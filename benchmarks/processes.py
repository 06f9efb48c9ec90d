"""Simulated processes that are harder than the paper's, each with its population components."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy import fft

from lspca.common.aliases import BoolArray, ComplexArray, FloatArray

P = 64
KNEE = 0.005  # cycles per sample; 1/f noise levels off below it, as after a high-pass filter


@dataclass(frozen=True)
class Source:
    """A flat band on some channels, each `delay` samples later than the one before."""

    band: tuple[float, float]
    channels: range
    power: float  # over all its channels, relative to unit noise in one
    delay: float = 0.0

    def covers(self, frequencies: FloatArray) -> BoolArray:
        """Which frequencies lie in the band."""
        return (frequencies >= self.band[0]) & (frequencies <= self.band[1])

    def response(self, frequencies: FloatArray) -> ComplexArray:
        """The transfer function (frequency, channel)."""
        order = np.arange(len(self.channels))
        gains = np.linspace(1, 0.6, len(order))
        gains *= np.sqrt(self.power) / np.linalg.norm(gains)
        response = np.zeros((len(frequencies), P), dtype=complex)
        late = np.exp(-2j * np.pi * self.delay * np.outer(frequencies, order))
        response[:, self.channels] = gains * late
        return response * self.covers(frequencies)[:, None]


def one_over_f(frequencies: FloatArray) -> FloatArray:
    """Noise power that falls like 1/f and is 1 at 0.15 cycles per sample."""
    return 0.15 / np.maximum(frequencies, KNEE)


@dataclass(frozen=True)
class Process:
    """Sources in noise whose channels i and j have correlation `correlation` ** |i − j|."""

    sources: list[Source] = field(default_factory=list)
    d: int = 1
    noise_power: Callable[[FloatArray], FloatArray] = np.ones_like
    correlation: float = 0.0

    def _covariance(self) -> FloatArray:
        return self.correlation ** np.abs(np.subtract.outer(np.arange(P), np.arange(P)))

    def draw(self, n: int, seed: int) -> FloatArray:
        """One realisation (time, channel), cut from a circular series twice as long."""
        random, grid = np.random.default_rng(seed), fft.rfftfreq(2 * n)
        white = random.standard_normal((2 * n, P)) @ np.linalg.cholesky(self._covariance()).T
        total = fft.rfft(white, axis=0) * np.sqrt(self.noise_power(grid))[:, None]
        for source in self.sources:
            total += source.response(grid) * fft.rfft(random.standard_normal(2 * n))[:, None]
        return fft.irfft(total, axis=0)[:n]

    def truth(self, frequencies: FloatArray) -> tuple[ComplexArray, BoolArray]:
        """The top d eigenvectors (frequency, channel, component) and where a source is active."""
        matrices = (self.noise_power(frequencies)[:, None, None] * self._covariance()) + 0j
        active = np.zeros(len(frequencies), dtype=bool)
        for source in self.sources:
            response = source.response(frequencies)
            matrices += response[:, :, None] * response[:, None].conj()
            active |= source.covers(frequencies)
        return np.linalg.eigh(matrices)[1][..., : -self.d - 1 : -1], active


_BAND = (0.1, 0.2)
HARDER = {
    "two components": Process([Source(_BAND, range(4), 30), Source(_BAND, range(4, 8), 15)], d=2),
    "three separate bands": Process(
        [
            Source((0.04, 0.1), range(5), 30),
            Source((0.16, 0.22), range(20, 25), 15),
            Source((0.3, 0.36), range(40, 45), 10),
        ]
    ),
    "adjacent bands": Process(
        [Source((0.1, 0.15), range(5), 30), Source((0.15, 0.2), range(20, 25), 12)]
    ),
    "delays": Process([Source(_BAND, range(5), 15, delay=3)]),
    "long delays": Process([Source(_BAND, range(5), 15, delay=12)]),
    "1/f background": Process([Source(_BAND, range(5), 30)], noise_power=one_over_f),
    "correlated noise": Process([Source(_BAND, range(5), 30)], correlation=0.7),
    "source on 16 channels": Process([Source(_BAND, range(16), 30)]),
    "source on all channels": Process([Source(_BAND, range(P), 60)]),
}
WITHOUT_RHYTHM = {
    "white": Process(),
    "1/f": Process(noise_power=one_over_f),
    "1/f, correlated": Process(noise_power=one_over_f, correlation=0.7),
}
