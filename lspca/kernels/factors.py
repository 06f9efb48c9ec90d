"""Spectral matrices held as factors: J of shape (frequency, channel, column), with f = JJ†."""

from collections.abc import Iterable

import numpy as np
from scipy.linalg import blas, lapack

from lspca.common import ComplexArray, FloatArray
from lspca.kernels.compiled.stacks import add_columns
from lspca.kernels.compiled.tasks import Tick, chunks, no_tick, part_of

# From this many rows, one call of a specialised routine for each matrix beats NumPy's general ones.
LARGE_MATRIX = 24


def adjoint(stack: ComplexArray) -> ComplexArray:
    """The conjugate transpose of each matrix."""
    return stack.conj().swapaxes(-1, -2)


def squared_norm(stack: ComplexArray) -> FloatArray:
    """The squared length along the last axis; of a factor, each channel's power."""
    parts = np.ascontiguousarray(stack).view(np.float64)
    return np.einsum("...k,...k->...", parts, parts)


def factorise_in_place(matrices: ComplexArray, tick: Tick = no_tick) -> ComplexArray:
    """Overwrite Hermitian matrices with their factors, clipping negative eigenvalues."""
    for part in chunks(len(matrices), matrices[0].size, tick):
        values, vectors = np.linalg.eigh(matrices[part])
        matrices[part] = (vectors * np.sqrt(values.clip(0))[:, None])[..., ::-1]
    return matrices


def join(
    factors: Iterable[ComplexArray], shape: tuple[int, int, int], tick: Tick = no_tick
) -> ComplexArray:
    """The factor of the sum of the factors' matrices, with at most as many columns as channels.

    `shape` is that of all the factors side by side. They are consumed one at a time.
    """
    n_frequencies, p, m = shape
    joined = np.zeros((n_frequencies, p, min(m, p)), dtype=complex)
    done = 0
    for factor in factors:
        start, done = done, done + factor.shape[2]
        if m <= p:
            joined[..., start:done] = factor
            tick(done / m)
        else:
            add_columns(factor, joined, start, m, part_of(tick, start / m, done / m))
    return joined


def _gram(factor: ComplexArray) -> ComplexArray:
    """J†J, or at least its lower triangle."""
    if factor.shape[2] < LARGE_MATRIX:
        return adjoint(factor) @ factor
    return np.array([blas.zherk(1.0, columns.T).T for columns in factor])


def _leading_eigenvectors(matrices: ComplexArray, d: int) -> ComplexArray:
    """(matrix, row, d), the strongest first. A few of a large matrix take half the time."""
    size = matrices.shape[1]
    if size >= max(LARGE_MATRIX, 8 * d):
        found = [
            lapack.zheevr(each, range="I", lower=True, il=size - d + 1, iu=size)
            for each in matrices
        ]
        if all(count == d and not failed for _, _, count, _, failed in found):
            return np.array([vectors[:, ::-1] for _, vectors, *_ in found])
    return np.linalg.eigh(matrices)[1][..., : -d - 1 : -1]


def powers_along(factor: ComplexArray, axes: ComplexArray) -> tuple[ComplexArray, FloatArray]:
    """Rotate orthonormal `axes` (frequency, component, channel) until U†fU is diagonal.

    Gives the rotated axes and that diagonal, largest first.
    """
    scores = axes.conj() @ factor
    values, turns = np.linalg.eigh(scores @ adjoint(scores))
    return turns[..., ::-1].swapaxes(1, 2) @ axes, values[:, ::-1].clip(0)


def principal_axes(
    factor: ComplexArray, d: int, gains: FloatArray | None = None
) -> tuple[ComplexArray, FloatArray]:
    """The top d eigenvectors (frequency, component, channel) of f, and their eigenvalues.

    `gains` (frequency, channel) scale the rows of the factor first.
    """
    n_frequencies, p, m = factor.shape
    scaled = np.zeros((n_frequencies, p, d), dtype=complex)
    for part in chunks(n_frequencies, p * m):
        own = factor[part] if gains is None else factor[part] * gains[part, :, None]
        scaled[part, :, :m] = own @ _leading_eigenvectors(_gram(own), d)
    # QR normalises, and completes the basis where f has rank below d.
    axes = np.ascontiguousarray(np.linalg.qr(scaled)[0].swapaxes(1, 2))
    return axes, np.minimum.accumulate(squared_norm(scaled.swapaxes(1, 2)), axis=1)
