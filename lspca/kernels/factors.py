"""Spectral matrices held as factors: J of shape (frequency, channel, column), with f = JJ†."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from lspca.common.aliases import ComplexArray, FloatArray

# Called with the share of one task that is done.
Tick = Callable[[float], None]

CHUNK_VALUES = 2**18  # 4 MB of complex numbers: bounded temporaries, and frequent progress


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
                joined[part] += factor[part] @ adjoint(factor[part])
        done += width
        tick(adding * done / m)
    return joined if m <= p else factorise_in_place(joined, part_of(tick, adding, 1))


def _gram_eigen(factor: ComplexArray) -> tuple[ComplexArray, FloatArray | None]:
    """J†J, and its diagonal if that already holds its eigenvalues, largest first."""
    gram = adjoint(factor) @ factor
    diagonal = gram.diagonal(axis1=1, axis2=2).real
    rounding = 1e-13 * diagonal[:, :1]
    is_sorted = (np.diff(diagonal) <= rounding).all()
    if is_sorted and (np.abs(np.triu(gram, 1)).max(axis=2) <= rounding).all():
        return gram, diagonal
    return gram, None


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
            scaled[part, :, :m] = own @ np.linalg.eigh(gram)[1][..., : -d - 1 : -1]
        else:
            scaled[part, :, :m] = own[..., :d]
    # QR normalises, and completes the basis where f has rank below d.
    axes = np.ascontiguousarray(np.linalg.qr(scaled)[0].swapaxes(1, 2))
    return axes, np.minimum.accumulate(squared_norm(scaled.swapaxes(1, 2)), axis=1)
