"""A window against its flanks in space: the sources that it has more of, and their patterns."""

from functools import cached_property

import numpy as np

from lspca.common import BoolArray, ComplexArray, FloatArray, IntArray
from lspca.detection.scanning import running_mean
from lspca.detection.significance import (
    Unsteadiness,
    best_filters,
    covariance,
    filter_p_value,
    largest_by_chance,
    ratio_p_value,
    unsteadiness,
)
from lspca.kernels import squared_norm

_ESTIMATES_PER_CHANNEL = 4  # in the flanks; with fewer, a filter would mostly fit their noise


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
        return (
            len(evoked)
            * len(self._units)
            / size
            * float(ratio_p_value(ratio, size, below - size / 2))
        )

    def _steadiness(self, smoothing: int) -> Unsteadiness:
        whitened = self.source / np.sqrt(running_mean(self.power, smoothing).clip(1e-30))[:, None]
        return unsteadiness(whitened * ~self.inside[:, None])


def _sharing_most(flanks: ComplexArray, channel: int, size: int) -> IntArray:
    rows = flanks.reshape(-1, flanks.shape[2])
    lengths = np.sqrt(squared_norm(rows.T)).clip(1e-30)
    shared = np.abs((rows[:, channel].conj() @ rows).real) / lengths
    return np.argsort(-shared, kind="stable")[
        : min(size, max(2, len(rows) // _ESTIMATES_PER_CHANNEL))
    ]
