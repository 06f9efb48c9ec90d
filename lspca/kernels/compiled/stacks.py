"""Compiled algebra on stacks of complex matrices (frequency, row, column).

LAPACK is slow on matrices this small. Here each routine is the textbook's for one matrix, and runs
on `LANES` frequencies at once; past the end of a stack, the lanes repeat its last matrix. Of a
Hermitian matrix only the lower triangle is kept.
"""

from collections.abc import Callable
from math import ceil
from typing import Any, NamedTuple

import numpy as np

from lspca.common import ComplexArray, FloatArray, IntArray
from lspca.kernels.compiled.compiling import (
    IS_KNOWN_RELEASE,
    inlined,
    kernel,
    read_only,
    subroutine,
)
from lspca.kernels.compiled.tasks import Tick, chunks, in_parallel, no_tick

if IS_KNOWN_RELEASE:
    from .lanes import LANES, as_lanes, conj, lane, larger, real, root, scratch, with_lane, zero
else:
    from .plain import LANES, as_lanes, conj, lane, larger, real, root, scratch, with_lane, zero

Lanes = Any  # one value of lanes.py, or an array of them

TAPS = 16  # of an interpolation; each gains a digit
_GRAM_COLUMNS = 48  # are multiplied at once, which keeps them in the cache
_EPSILON = float(np.finfo(float).eps)
_TINY = 1e-150  # keeps a zero from being divided by, and still has a square
_BISECTIONS = 53  # one for each bit


class Tapering(NamedTuple):
    """Segments' untapered transforms, and how their tapered coefficients follow: see sine.py."""

    transforms: ComplexArray  # (segment, channel, bin), with `reach` more bins at each end
    step: int  # bins from one frequency to the next
    reach: int
    turns: ComplexArray  # (frequency, segment, 1) from the phase at its middle to that at its start
    columns: IntArray  # (segment + 1) each one's first
    nearest: IntArray  # (column) the first bin that it draws on, counted from `TAPS` / 2 below
    weights: FloatArray  # (column, tap)


def add_columns(
    factor: ComplexArray, sums: ComplexArray, done: int, total: int, tick: Tick
) -> None:
    """Add JJ† to `sums`, which hold `done` of `total` columns. After the last they are factors."""
    n_frequencies, p, m = factor.shape

    def add(part: slice) -> None:
        own, scratches = read_only(factor[part], complex), _gram_scratch(p, min(m, _GRAM_COLUMNS))
        _add_stack(own, sums[part], done, total, *scratches)

    _at_each_frequency(add, n_frequencies, p * max(p, m), tick)


def add_tapered(
    tapering: Tapering, factor: ComplexArray, done: int, total: int, tick: Tick
) -> None:
    """As `add_columns`, for tapered coefficients. Up to p columns are kept as they are."""
    n_frequencies, p, _ = factor.shape
    n_tapers = int(np.diff(tapering.columns).max())

    def add(part: slice) -> None:
        folded = scratch(2, tapering.reach + TAPS // 2)
        if total <= p:
            _write_tapered(
                tapering, part.start, factor[part], done, folded, scratch(p, n_tapers | 1)
            )
        else:
            scratches = folded, *_gram_scratch(p, max(n_tapers, _GRAM_COLUMNS))
            _sum_tapered(tapering, part.start, factor[part], done, total, *scratches)

    _at_each_frequency(add, n_frequencies, factor[0].size, tick)


def leading_eigenvalues(factor: ComplexArray, count: int, tick: Tick = no_tick) -> FloatArray:
    """The `count` largest eigenvalues (frequency, rank) of f; zero beyond the factor's rank."""
    n_frequencies, p, m = factor.shape
    size, values = min(p, m), np.zeros((n_frequencies, count))

    def solve(part: slice) -> None:
        own = read_only(factor[part], complex)
        diagonal, squares = np.empty((2, size, len(own)))
        scratches = *_gram_scratch(size, max(p, m)), scratch(2, size + 1)
        _tridiagonalise(own, diagonal, squares, *scratches)
        trace, shares = diagonal.sum(axis=0), np.zeros((min(size, count), len(own)))
        unit = np.where(trace > 0, trace, 1)
        _bisect(diagonal / unit, squares / unit / unit, shares, np.empty((2, len(own))))
        values[part, :size] = (shares * trace).T

    _at_each_frequency(solve, n_frequencies, p * m, tick)
    return values


def _at_each_frequency(
    work: Callable[[slice], object], n_frequencies: int, values_each: int, tick: Tick = no_tick
) -> None:
    """Share the frequencies among the cores, in parts that fill the lanes."""
    groups = chunks(ceil(n_frequencies / LANES), LANES * values_each)
    in_parallel(work, [slice(LANES * each.start, LANES * each.stop) for each in groups], tick)


def _gram_scratch(rows: int, columns: int) -> tuple[FloatArray, FloatArray]:
    """Memory for X and XX†: an even number of rows, of an odd length that spares the cache."""
    rows += rows % 2
    return scratch(rows, columns | 1), scratch(rows, rows + 1)


@inlined
def _within(stack: ComplexArray, f: int) -> np.uintp:
    return np.uintp(min(f, len(stack) - 1))  # unsigned indices are not tested for being negative


@inlined
def _gather(stack: ComplexArray, f: int, i: int, j: int) -> Lanes:
    z = zero()
    for place in range(LANES):
        z = with_lane(z, place, stack[_within(stack, f + place), np.uintp(i), np.uintp(j)])
    return z


@inlined
def _scatter(z: Lanes, stack: ComplexArray, f: int, i: int, j: int) -> None:
    for place in range(LANES):
        stack[_within(stack, f + place), np.uintp(i), np.uintp(j)] = lane(z, place)


@subroutine
def _add_gram(x: Lanes, width: int, is_triangular: bool, gram: Lanes) -> None:
    """Add XX† of the first `width` columns, in blocks of 2 × 2, which fill the registers."""
    for i in range(0, len(x), 2):
        for j in range(0, i + 1, 2):
            a = b = c = d = zero()
            for k in range(min(j + 2, width) if is_triangular else width):
                left, right = conj(x[j, k]), conj(x[j + 1, k])
                a += x[i, k] * left
                b += x[i, k] * right
                c += x[i + 1, k] * left
                d += x[i + 1, k] * right
            gram[i, j] += a
            gram[i, j + 1] += b
            gram[i + 1, j] += c
            gram[i + 1, j + 1] += d


@subroutine
def _clear(gram: Lanes) -> None:
    for i in range(len(gram)):
        for j in range(i + 1):
            gram[i, j] = zero()


@subroutine
def _cholesky(a: Lanes, p: int, m: int) -> None:
    """Overwrite A, a sum of m products, with L, where LL† = A.

    Lanes cannot pivot. A low rank, as of an average reference, is met by raising the diagonal by
    more than the rounding errors of the sum and of this routine, which would otherwise compound.
    """
    for j in range(p):
        ridge = real(a[j, j]) * (_EPSILON * (2 * p + np.sqrt(p * m)))
        for i in range(j, p):
            rest = a[i, j]
            for k in range(j):
                rest -= a[i, k] * conj(a[j, k])
            a[i, j] = rest
        pivot = root(larger(real(a[j, j]), 0.0) + ridge)
        a[j, j], inverse = zero() + pivot, 1.0 / larger(pivot, _TINY)
        for i in range(j + 1, p):
            a[i, j] = a[i, j] * inverse


@subroutine
def _accumulate(gram: Lanes, sums: ComplexArray, f: int, start: int, stop: int, m: int) -> None:
    """Add columns `start` to `stop`, of m, to the sums. The last leave factors in their place."""
    p = sums.shape[1]
    for i in range(p if start else 0):
        for j in range(i + 1):
            gram[i, j] += _gather(sums, f, i, j)
    if stop == m:
        _cholesky(gram, p, m)
    for i in range(p):
        for j in range(i + 1):
            _scatter(gram[i, j], sums, f, i, j)


@kernel
def _add_stack(
    factor: ComplexArray,
    sums: ComplexArray,
    done: int,
    total: int,
    x_scratch: FloatArray,
    gram_scratch: FloatArray,
) -> None:
    """Add JJ† to the sums, which hold `done` of `total` columns, as `_accumulate` does."""
    x, gram = as_lanes(x_scratch), as_lanes(gram_scratch)
    n_frequencies, p, m = factor.shape
    for f in range(0, n_frequencies, LANES):
        _clear(gram)
        for start in range(0, m, x.shape[1]):
            width = min(x.shape[1], m - start)
            for i in range(p):
                for k in range(width):
                    x[i, k] = _gather(factor, f, i, start + k)
            _add_gram(x, width, np.bool_(False), gram)
        _accumulate(gram, sums, f, done, done + m, total)


@subroutine
def _taper(
    tapering: Tapering, segment: int, f: int, folded: Lanes, x: Lanes, first_column: int
) -> None:
    """Put one segment's coefficients at frequency f into `x`, but for their phase.

    Odd tapers are symmetric about the segment's middle, and weigh the sums of the bins that lie
    equally far to each side of the frequency; even ones weigh their differences.
    """
    transforms, step, reach, turns, columns, nearest, weights = tapering
    start, stop, last = columns[segment], columns[segment + 1], len(turns) - 1
    for i in range(transforms.shape[1]):
        z = transforms[segment, i]
        for j in range(nearest[stop - 1] + TAPS // 2):
            above = below = zero()
            for place in range(LANES):
                at = reach + step * min(f + place, last)
                above = with_lane(above, place, z[np.uintp(at + j)])
                below = with_lane(below, place, z[np.uintp(at - j)])
            folded[0, TAPS // 2 + j], folded[1, TAPS // 2 + j] = above + below, above - below
        for j in range(1, TAPS // 2 + 1):
            folded[0, TAPS // 2 - j] = folded[0, TAPS // 2 + j]
            folded[1, TAPS // 2 - j] = zero() - folded[1, TAPS // 2 + j]
        for k in range(stop - start):
            total, first = zero(), np.uintp(nearest[start + k])
            for tap in range(TAPS):
                total += weights[start + k, tap] * folded[k & 1, first + np.uintp(tap)]
            x[i, first_column + k] = total


@kernel
def _write_tapered(
    tapering: Tapering,
    first: int,
    factor: ComplexArray,
    first_column: int,
    folded_scratch: FloatArray,
    x_scratch: FloatArray,
) -> None:
    """Write the tapered coefficients, from frequency `first` on, into the factor's columns."""
    folded, x, columns = as_lanes(folded_scratch), as_lanes(x_scratch), tapering.columns
    quarter_turn = zero()
    for place in range(LANES):
        quarter_turn = with_lane(quarter_turn, place, -1j)
    for f in range(0, len(factor), LANES):
        for segment in range(len(columns) - 1):
            _taper(tapering, segment, first + f, folded, x, np.intp(0))
            first_turn = _gather(tapering.turns, first + f, segment, np.intp(0))
            start = first_column + columns[segment]
            for i in range(factor.shape[1]):
                turn = first_turn
                for k in range(columns[segment + 1] - columns[segment]):
                    _scatter(x[i, k] * turn, factor, f, i, start + k)
                    turn = turn * quarter_turn


@kernel
def _sum_tapered(
    tapering: Tapering,
    first: int,
    sums: ComplexArray,
    done: int,
    total: int,
    folded_scratch: FloatArray,
    x_scratch: FloatArray,
    gram_scratch: FloatArray,
) -> None:
    """Add the tapered coefficients' JJ† to the sums, as `_accumulate` does."""
    folded, x, gram = as_lanes(folded_scratch), as_lanes(x_scratch), as_lanes(gram_scratch)
    columns = tapering.columns
    for f in range(0, len(sums), LANES):
        _clear(gram)
        start = 0
        for segment in range(len(columns) - 1):
            _taper(tapering, segment, first + f, folded, x, columns[segment] - start)
            if segment + 2 == len(columns) or columns[segment + 2] - start > x.shape[1]:
                _add_gram(x, columns[segment + 1] - start, np.bool_(False), gram)
                start = columns[segment + 1]
        _accumulate(gram, sums, f, done, done + columns[-1], total)


@inlined
def _squared(z: Lanes) -> Lanes:
    return real(z * conj(z))


@subroutine
def _reflect(a: Lanes, n: int, v: Lanes, w: Lanes) -> Lanes:
    """Householder's step: turn A[:n, :n] so that row n keeps one entry left of the diagonal.

    Gives that entry's squared modulus. With H = I − vv†, HAH = A − vw† − wv†.
    """
    a[n, n - 1] += _TINY
    square = real(zero())
    for j in range(n):
        square += _squared(a[n, j])
    length, end = root(square), root(_squared(a[n, n - 1]))
    a[n, n - 1] += a[n, n - 1] / end * length
    scale = 1.0 / root(square + length * end)
    for i in range(n):
        v[i] = own = conj(a[n, i]) * scale
        total = real(a[i, i]) * own
        for j in range(i):
            entry = a[i, j]
            total += entry * v[j]
            w[j] += conj(entry) * own
        w[i] = total
    along = real(zero())
    for i in range(n):
        along += real(conj(v[i]) * w[i])
    for i in range(n):
        w[i] -= 0.5 * along * v[i]
        own, other = v[i], w[i]
        for j in range(i + 1):
            a[i, j] -= own * conj(w[j]) + other * conj(v[j])
    return square


@kernel
def _tridiagonalise(
    factor: ComplexArray,
    diagonal: FloatArray,
    squares: FloatArray,
    x_scratch: FloatArray,
    gram_scratch: FloatArray,
    vectors_scratch: FloatArray,
) -> None:
    """Real tridiagonal matrices with the eigenvalues of the smaller of JJ† and J†J.

    Fills their `diagonal` and the `squares` of the entries left of it, both (row, frequency).
    """
    x, gram, vectors = as_lanes(x_scratch), as_lanes(gram_scratch), as_lanes(vectors_scratch)
    n_frequencies, p, m = factor.shape
    for f in range(0, n_frequencies, LANES):
        upper = real(zero())
        for i in range(p):
            for k in range(m):
                x[(k, i) if m < p else (i, k)] = entry = _gather(factor, f, i, k)
                if k > i:
                    upper += _squared(entry)
        is_triangular = m >= p
        for place in range(LANES):
            is_triangular &= lane(upper, place) == 0
        _clear(gram)
        _add_gram(x, max(p, m), is_triangular, gram)
        for n in range(len(diagonal) - 1, -1, -1):
            square = _reflect(gram, n, vectors[0], vectors[1]) if n else real(zero())
            for place in range(min(LANES, n_frequencies - f)):
                diagonal[n, f + place] = lane(real(gram[n, n]), place)
                squares[n, f + place] = lane(square, place)


@kernel
def _bisect(
    diagonal: FloatArray, squares: FloatArray, values: FloatArray, scratch: FloatArray
) -> None:
    """Fill `values` (rank, frequency), all zero, with the largest eigenvalues, which are ≤ 1.

    T − λI has as many positive pivots as T has eigenvalues above λ (Sylvester's law of inertia).
    """
    pivots, above = scratch[0], scratch[1]
    for rank in range(len(values)):
        low, step = values[rank], 1.0
        for _ in range(_BISECTIONS):
            step /= 2
            for f in range(len(low)):
                pivots[f], above[f] = 1.0, 0.0
            for i in range(len(diagonal)):
                for f in range(len(low)):
                    pivot = diagonal[i, f] - (low[f] + step) - squares[i, f] / pivots[f]
                    pivots[f] = pivot if pivot != 0 else _TINY
                    above[f] += 1.0 if pivot >= 0 else 0.0
            for f in range(len(low)):
                low[f] += step if above[f] > rank else 0.0
