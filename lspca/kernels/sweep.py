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
    n_frequencies, p, m = factor.shape
    if s == p and theta == 0:
        return Components(*principal_axes(factor, d))
    # Always read-only and contiguous, so that Numba compiles one version.
    factor = np.ascontiguousarray(factor, dtype=complex).view()
    factor.flags.writeable = False
    loadings = np.zeros((n_frequencies, d, p), dtype=complex)
    eigenvalues = np.zeros((n_frequencies, d))
    work = soap.workspace(p, m, d, s)

    def walk(order: IntArray, prior: ComplexArray, rows: IntArray, theta: float) -> None:
        soap.walk(factor, order, prior, rows, theta, weighted, loadings, eigenvalues, work)

    start = fantope_start(factor[first], d, n_samples).copy()
    rows = np.argsort(-squared_norm(start.T), kind="stable")[:s]
    walk(np.array([first]), start, rows, 0.0)
    for order in (np.arange(first + 1, n_frequencies), np.arange(first - 1, -1, -1)):
        walk(order, loadings[first], rows.copy(), float(theta))
    return Components(loadings, eigenvalues)


def select_frequencies(power: FloatArray, eta: int) -> BoolArray:
    """Mark the `eta` frequencies with the most power; ties go to the lower one."""
    selected = np.zeros(power.shape, dtype=bool)
    selected[np.argsort(-power, kind="stable")[:eta]] = True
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
