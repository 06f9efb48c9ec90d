"""Sparse principal subspaces at every frequency, and the choice among frequencies."""

from typing import NamedTuple

import numpy as np

from lspca.common.aliases import BoolArray, ComplexArray, FloatArray, IntArray
from lspca.kernels import soap
from lspca.kernels.factors import principal_axes, squared_norm
from lspca.kernels.fantope import fantope_start

# Below this overlap a component has become another one, and its phase has nothing to follow.
_SAME_COMPONENT = 0.5


class Components(NamedTuple):
    """Orthonormal `loadings` (frequency, component, channel) and the power along each."""

    loadings: ComplexArray
    eigenvalues: FloatArray


class Emphasis(NamedTuple):
    """What the sweep should look at, where that is not simply the most power."""

    gains: FloatArray  # (frequency, channel) factors on the rows of J; powers are still f's own
    stretches: IntArray  # (frequency) labels; nothing is carried over where the label changes


def sweep(
    factor: ComplexArray,
    d: int,
    s: int,
    theta: float,
    *,
    first: int,
    n_samples: int,
    weighted: bool = True,
) -> Components:
    """Start at frequency number `first` and walk outward in both directions.

    `factor` is (frequency, channel, column). `n_samples` sets the start value's penalty.
    `weighted` ranks channels by the power explained, not by the orthonormalised loadings.
    """
    n_frequencies, p, _ = factor.shape
    if s == p and theta == 0:
        return Components(*principal_axes(factor, d))
    start = fantope_start(np.ascontiguousarray(factor[first], dtype=complex), d, n_samples)
    rows = np.argsort(-squared_norm(start.T), kind="stable")[:s]
    route = outward_route(np.full(n_frequencies, first))
    return _walk(factor, np.empty((0, p)), route, start[None], rows[None], theta, weighted)


def sweep_with(
    emphasis: Emphasis,
    factor: ComplexArray,
    power: FloatArray,
    d: int,
    s: int,
    theta: float,
    *,
    weighted: bool = True,
) -> Components:
    """Sweep each stretch outward from its strongest frequency. `power` is the diagonal of f.

    The gains already single out the channels, so the strongest of them serve as the start value.
    """
    emphasised = emphasis.gains**2 * power
    origins = strongest_of_stretch(emphasised.sum(axis=1), emphasis.stretches)
    rows = np.argsort(-emphasised[np.unique(origins)], axis=1, kind="stable")[:, :s]
    starts = rows[:, :d, None] == np.arange(power.shape[1])
    return _walk(factor, emphasis.gains, outward_route(origins), starts, rows, theta, weighted)


def strongest_of_stretch(strength: FloatArray, labels: IntArray) -> IntArray:
    """For each frequency, the number of the strongest one in its run of equal labels."""
    begins = np.append(True, labels[1:] != labels[:-1])
    stretch = np.cumsum(begins) - 1
    return np.lexsort((-strength, stretch))[begins][stretch]


def outward_route(origins: IntArray) -> IntArray:
    """Steps (frequency, the one before it) that lead to each frequency from its own origin."""
    at = np.arange(len(origins))
    away = at - origins
    order = np.lexsort((np.abs(away), away < 0, origins))
    return np.column_stack([at, at - np.sign(away)])[order]


def _walk(
    factor: ComplexArray,
    gains: FloatArray,
    route: IntArray,
    starts: ComplexArray,
    rows: IntArray,
    theta: float,
    weighted: bool,
) -> Components:
    """Run the kernel, from one start value on its own `rows` at each of the route's origins."""
    (n_frequencies, p, m), d, s = factor.shape, starts.shape[1], rows.shape[1]
    found = Components(np.zeros((n_frequencies, d, p), dtype=complex), np.zeros((n_frequencies, d)))
    channels = np.zeros((n_frequencies, s), dtype=np.intp)
    origins = route[route[:, 0] == route[:, 1], 0]
    channels[origins] = rows
    for origin, start, own in zip(origins, starts, rows, strict=True):
        found.loadings[origin][:, own] = start[:, own]
    soap.walk(
        _read_only(factor, complex),
        _read_only(gains, float),
        route,
        float(theta),
        weighted,
        found.loadings,
        channels,
        found.eigenvalues,
        soap.workspace(p, m, d, s),
    )
    return found


def _read_only(array: np.ndarray, dtype: type) -> np.ndarray:
    """Always read-only and contiguous, so that Numba compiles one version."""
    view: np.ndarray = np.ascontiguousarray(array, dtype=dtype).view()
    view.flags.writeable = False
    return view


def select_frequencies(score: FloatArray, eta: int) -> BoolArray:
    """Mark the `eta` frequencies with the highest score; ties go to the lower one."""
    selected = np.zeros(score.shape, dtype=bool)
    selected[np.argsort(-score, kind="stable")[:eta]] = True
    return selected


def align_phases(components: Components) -> None:
    """Fix each loading vector's free phase, in place, so that real and imaginary parts can be read.

    Along a stretch of frequencies over which a component changes gradually, each vector is turned
    to match its neighbour, and the largest loading at the strongest frequency is real and positive.
    """
    loadings, eigenvalues = components
    overlaps = np.vecdot(loadings[:-1], loadings[1:])
    for j, (overlap, power) in enumerate(zip(overlaps.T, eigenvalues.T, strict=True)):
        drift = np.append(0, np.cumsum(np.angle(overlap)))
        begins = np.append(True, np.abs(overlap) < _SAME_COMPONENT)
        stretch = np.cumsum(begins) - 1
        peaks = np.lexsort((-power, stretch))[begins]
        # Rounded, so that rounding error does not decide between equal loadings.
        largest = np.abs(loadings[peaks, j]).round(9).argmax(axis=1)
        offset = drift[peaks] - np.angle(loadings[peaks, j, largest])
        loadings[:, j] *= np.exp(1j * (offset[stretch] - drift))[:, None]


def warm_up() -> None:
    """Compile the kernel, or load it from the disk cache."""
    sweep(np.ones((1, 2, 1), dtype=complex), 1, 1, 0.0, first=0, n_samples=2)


def is_warm() -> bool:
    """Whether the kernel is ready to run in this process."""
    return bool(soap.walk.signatures)
