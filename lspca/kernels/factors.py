"""Spectral matrices held as factors: J of shape (frequency, channel, column), with f = JJ†."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np
from scipy.linalg import blas, lapack

from lspca.common.aliases import ComplexArray, FloatArray

# Called with the share of one task that is done.
Tick = Callable[[float], None]

CHUNK_VALUES = 2**18  # 4 MB of complex numbers: bounded temporaries, and frequent progress
# From this many rows, one call of a specialised routine for each matrix beats NumPy's general ones.
LARGE_MATRIX = 24


def no_tick(share: float) -> None:
    """Report progress to nobody."""


def part_of(tick: Tick, start: float, stop: float) -> Tick:
    """Report a task as the stretch from `start` to `stop` of a larger one."""
    return lambda share: tick(start + share * (stop - start))


def chunks(length: int, values_each: int, tick: Tick = no_tick) -> Iterator[slice]:
    """Cut `length` items into slices of about `CHUNK_VALUES` values, ticking after each."""
    size = max(1, CHUNK_VALUES // max(1, values_each))
    for start in range(0, length, size):
        yield slice(start, start + size)
        tick(min(1.0, (start + size) / length))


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
    done, adding = 0, 1.0 if m <= p else 0.6
    for factor in factors:
        width = factor.shape[2]
        if m <= p:
            joined[..., done : done + width] = factor
        else:
            own = part_of(tick, adding * done / m, adding * (done + width) / m)
            for part in chunks(n_frequencies, p * max(p, width), own):
                _add_products(joined[part], factor[part])
        done += width
        tick(adding * done / m)
    factorise = factorise_in_place if p < LARGE_MATRIX else _cholesky_in_place
    return joined if m <= p else factorise(joined, part_of(tick, adding, 1))


def _add_products(sums: ComplexArray, factor: ComplexArray) -> None:
    """Add JJ† to each matrix; of a large one, only to the lower triangle."""
    if sums.shape[1] < LARGE_MATRIX:
        sums += factor @ adjoint(factor)
        return
    for matrix, columns in zip(sums, factor, strict=True):
        # Transposed, both are in Fortran's order, so nothing is copied.
        blas.zherk(1.0, columns.T, beta=1.0, c=matrix.T, trans=2, overwrite_c=True)


def _cholesky_in_place(matrices: ComplexArray, tick: Tick) -> ComplexArray:
    """Factorise from the lower triangles. Pivoting allows the low rank of an average reference."""
    lower = np.tri(matrices.shape[1])
    for part in chunks(len(matrices), matrices[0].size, tick):
        for matrix in matrices[part]:
            triangle, order, rank, _ = lapack.zpstrf(matrix.T)
            matrix[order - 1] = triangle.T * lower
            matrix[:, rank:] = 0
    return matrices


def _gram_eigen(factor: ComplexArray) -> tuple[ComplexArray, FloatArray | None]:
    """J†J's lower triangle, and its diagonal if that holds its eigenvalues, largest first."""
    if factor.shape[2] < LARGE_MATRIX:
        gram = adjoint(factor) @ factor
    else:
        gram = np.array([blas.zherk(1.0, columns.T).T for columns in factor])
    diagonal = gram.diagonal(axis1=1, axis2=2).real
    rounding = 1e-13 * diagonal[:, :1]
    is_sorted = (np.diff(diagonal) <= rounding).all()
    if is_sorted and (np.abs(np.tril(gram, -1)).max(axis=2) <= rounding).all():
        return gram, diagonal
    return gram, None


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


def leading_eigenvalues(factor: ComplexArray, count: int, tick: Tick = no_tick) -> FloatArray:
    """The `count` largest eigenvalues (frequency, rank) of f; zero beyond the factor's rank."""
    values = np.zeros((len(factor), count))
    for part in chunks(len(factor), factor[0].size, tick):
        gram, known = _gram_eigen(factor[part])
        found = np.linalg.eigvalsh(gram)[:, ::-1] if known is None else known
        values[part, : found.shape[1]] = found[:, :count].clip(0)
    return values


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
        gram, known = _gram_eigen(own)
        if known is None:
            scaled[part, :, :m] = own @ _leading_eigenvectors(gram, d)
        else:
            scaled[part, :, :m] = own[..., :d]
    # QR normalises, and completes the basis where f has rank below d.
    axes = np.ascontiguousarray(np.linalg.qr(scaled)[0].swapaxes(1, 2))
    return axes, np.minimum.accumulate(squared_norm(scaled.swapaxes(1, 2)), axis=1)
