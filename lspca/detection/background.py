"""The aperiodic background of each channel: a smooth curve that passes under the peaks."""

import numpy as np

from lspca.common import FloatArray, GridView, IntArray
from lspca.detection.thresholds import BACKGROUND

_LINE_POINTS = 20  # that a power law is fitted to
_FLOOR = 1e-20  # of the largest power, so that a silent channel has a logarithm


def fit_background(
    power: FloatArray,
    frequencies: FloatArray,
    n_columns: float,
    n_tapers: float,
    gain: FloatArray | None = None,
) -> FloatArray:
    """Fit a penalised spline to log power over log frequency, from below.

    `power` (frequency, channel) averages `n_columns` estimates, and is smooth over `n_tapers`
    frequencies. The result has its shape and units, and is positive. An earlier filter's `gain` is
    undone for the fit. Where it is 0, all power counts as background.
    """
    if gain is not None and (gain != 1).any():
        background, used = np.maximum(power, _FLOOR * (power.max() or 1.0)), gain > 0
        if used.any():
            whole = power[used] / gain[used, None]
            fitted = fit_background(whole, frequencies[used], n_columns, n_tapers)
            background[used] = fitted * gain[used, None]
        return background
    at = _log_frequencies(frequencies)
    starts = _bin_starts(at)
    counts = np.diff(starts, append=len(at))
    centres = np.add.reduceat(at, starts) / counts
    binned = np.add.reduceat(power, starts) / counts[:, None]
    estimates = (n_columns * np.maximum(1, counts / n_tapers))[:, None]
    # The logarithm of a mean of n exponentials falls short of the truth by about 1/2n.
    level = np.log(np.maximum(binned, _FLOOR * (power.max() or 1.0))) + 0.5 / estimates
    if len(starts) < 3:
        return np.exp(level.mean(axis=0)) * np.ones_like(power)

    basis = _spline_basis(centres, at[0], at[-1])
    coefficients = _fit_from_below(
        basis, level, np.maximum(estimates**-0.5, BACKGROUND.least_error)
    )
    curve = _spline_basis(at, at[0], at[-1]) @ coefficients
    # A spline cuts the corner of a steep filter, which would leave a peak. So the background never
    # drops below the running minimum of the spectrum.
    minimum = np.minimum.accumulate(level)
    place = np.interp(at, centres, np.arange(len(centres)))
    below = np.minimum(place.astype(np.intp), len(centres) - 2)
    floor = minimum[below] + (place - below)[:, None] * np.diff(minimum, axis=0)[below]
    return np.exp(np.maximum(curve, floor))


def power_law(background: FloatArray, grid: GridView) -> tuple[FloatArray, FloatArray]:
    """Each channel's exponent and offset in background ≈ 10^offset / frequency^exponent.

    They are medians (Theil and Sen's line), which a filter's roll-off at one end hardly moves.
    Earlier filters are undone, and their stop bands left out.
    """
    frequencies, gain = grid.frequencies, grid.gain
    if not (used := grid.passed & (gain > 0)).any():
        return np.full(grid.n_channels, np.nan), np.full(grid.n_channels, np.nan)
    return falling_line(frequencies[used], background[used] / gain[used, None])


def falling_line(frequencies: FloatArray, background: FloatArray) -> tuple[FloatArray, FloatArray]:
    """`power_law` for each column of a `background` (frequency, column) as it is."""
    at = _log_frequencies(frequencies)
    points = np.unique(
        np.searchsorted(at, np.linspace(at[0], at[-1], _LINE_POINTS)).clip(max=len(at) - 1)
    )
    x, y = at[points, None] / np.log(10), np.log10(background[points])
    low, high = np.triu_indices(len(points), 1)
    exponent = np.median((y[low] - y[high]) / (x[high] - x[low]), axis=0) if low.size else 0 * y[0]
    return exponent, np.median(y + exponent * x, axis=0)


def _log_frequencies(frequencies: FloatArray) -> FloatArray:
    return np.log(np.maximum(frequencies, (frequencies[-1] or 1.0) / (4 * len(frequencies)) ** 2))


def _bin_starts(at: FloatArray) -> IntArray:
    edges = np.linspace(at[0], at[-1], BACKGROUND.n_bins, endpoint=False)
    return np.unique(np.searchsorted(at, edges))


def _spline_basis(at: FloatArray, low: float, high: float) -> FloatArray:
    """Cubic B-splines (point, spline) on even knots, which have a closed form."""
    away = np.abs(
        (at[:, None] - low) * (BACKGROUND.n_intervals / (high - low))
        - np.arange(-1, BACKGROUND.n_intervals + 2)
    )
    outer, inner = np.maximum(2 - away, 0), np.maximum(1 - away, 0)
    return (outer * outer * outer - 4 * inner * inner * inner) / 6


def _fit_from_below(basis: FloatArray, level: FloatArray, error: FloatArray) -> FloatArray:
    """Spline coefficients (spline, channel), refitted with less weight on the bins above them."""
    n_bins, size = basis.shape
    bends = np.diff(np.eye(size), 2, axis=0)
    roughness, products = bends.T @ bends, np.einsum("bi,bj->bij", basis, basis).reshape(n_bins, -1)
    # A rhythm has to rise, while the shoulder of a low-pass filter only falls.
    risen = level - np.minimum.accumulate(level + error)
    weights = np.ones_like(level)
    for penalty in BACKGROUND.penalties:
        normal = (weights.T @ products).reshape(-1, size, size) + penalty * roughness
        coefficients = np.linalg.solve(normal, ((weights * level).T @ basis)[..., None])[..., 0].T
        above = np.clip(
            np.minimum(level - basis @ coefficients, risen) / (BACKGROUND.ignored_from * error),
            0,
            1,
        )
        weights = (1 - above**2) ** 2
        weights[: BACKGROUND.anchors] = weights[-BACKGROUND.anchors :] = 1
    return coefficients
