"""How unlikely a peak is under noise, on one channel or through the best spatial filter."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, special

from lspca.common import ComplexArray, FloatArray

# Tracy and Widom's law for real matrices, as a shifted gamma distribution (Chiani 2014).
_SHAPE, _SCALE, _SHIFT = 46.446, 0.186054, 9.84801
_SHRINKAGE = 1e-3  # of the mean power; an average reference leaves one direction empty
_ONE_IN_A_HUNDRED = 2.02  # the 99th percentile of that law


class Unsteadiness(NamedTuple):
    """By how much changes of power over time divide the number of independent estimates."""

    within: FloatArray  # segments
    between: FloatArray

    def estimates(self, width: float, n_segments: float) -> FloatArray:
        """The independent estimates in `width` frequencies. A coefficient is at least one."""
        return n_segments / self.between * np.maximum(1, width / self.within)


def unsteadiness(coefficients: ComplexArray) -> Unsteadiness:
    """Measure it on whitened Fourier coefficients (frequency, segment, ...) of a wide band.

    Bursts and blinks put a band's power into a few moments, and its spectrum then scatters as that
    of a much shorter recording does. The fourth moment of the band's signal says how much shorter.
    """
    signal = fft.ifft(coefficients, fft.next_fast_len(2 * len(coefficients)), axis=0)
    power = signal.real**2 + signal.imag**2
    by_segment = power.mean(axis=0)
    squared_mean = np.maximum(by_segment.mean(axis=0) ** 2, np.finfo(float).tiny)
    between = np.maximum((by_segment**2).mean(axis=0) / squared_mean, 1)
    whole = (power**2).mean(axis=(0, 1)) / (2 * squared_mean)
    return Unsteadiness(np.maximum(whole / between, 1), between)


def ratio_p_value(ratio: ArrayLike, n_above: ArrayLike, n_below: ArrayLike) -> FloatArray:
    """The chance that two powers, means of so many complex estimates, have this ratio or more."""
    return special.fdtrc(np.multiply(2, n_above), np.multiply(2, n_below), ratio)


def ratio_for(p_value: float, n_above: float, n_below: float) -> float:
    """The inverse of `ratio_p_value`."""
    return float(special.fdtri(2 * n_above, 2 * n_below, 1 - p_value))


def evidence_of(rise: ArrayLike, n_estimates: ArrayLike) -> FloatArray:
    """The log-likelihood ratio of a rise, which still ranks peaks whose p-value is zero."""
    return np.multiply(n_estimates, np.subtract(rise, 1) - np.log(rise))


def covariance(coefficients: ComplexArray) -> FloatArray:
    """The real covariance of the channels, which lie along the last axis."""
    rows = coefficients.reshape(-1, coefficients.shape[-1])
    parts = np.concatenate([rows.real, rows.imag])
    return parts.T @ parts / len(rows)


def best_filters(
    band: FloatArray, flanks: FloatArray, shrinkage: float = _SHRINKAGE
) -> tuple[FloatArray, FloatArray]:
    """The generalised eigenvalues of two covariances, largest first, and their filters as columns.

    Each filter passes unit power in `flanks`, after `shrinkage` times their mean power is added.
    """
    steadied = flanks + (shrinkage * flanks.diagonal().mean() or 1.0) * np.eye(len(flanks))
    whiten = np.linalg.inv(np.linalg.cholesky(steadied))
    ratios, turns = np.linalg.eigh(whiten @ band @ whiten.T)
    return ratios[::-1], whiten.T @ turns[:, ::-1]


def filter_p_value(ratio: float, n_above: float, n_below: float, n_channels: int) -> float:
    """`ratio_p_value` for the best filter over some channels: Roy's largest root."""
    centre, spread = _largest_root(n_above, n_below, n_channels)
    z = (np.log(ratio) - centre) / spread
    return float(special.gammaincc(_SHAPE, max(0.0, z + _SHIFT) / _SCALE))


def largest_by_chance(n_above: float, n_below: float, n_channels: int) -> float:
    """The ratio that the best filter reaches in about one try in a hundred."""
    centre, spread = _largest_root(n_above, n_below, n_channels)
    return float(np.exp(centre + _ONE_IN_A_HUNDRED * spread))


def _largest_root(n_above: float, n_below: float, n_channels: int) -> tuple[float, float]:
    """The centre and scale of its logarithm (Johnstone 2008); a complex estimate counts twice."""
    if 2 * n_below <= n_channels + 1:
        return np.inf, 1.0
    total = 2 * (n_above + n_below) - 1
    small, large = 2 * np.arcsin(np.sqrt((np.sort([n_channels, 2 * n_above]) - 0.5) / total))
    centre = np.log(np.tan((small + large) / 2) ** 2 * n_below / n_above)
    return centre, np.cbrt(
        16 / (total**2 * np.sin(small + large) ** 2 * np.sin(small) * np.sin(large))
    )
