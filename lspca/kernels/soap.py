"""The compiled sweep: sparse orthogonal iteration (SOAP) from one frequency to the next.

A basis is a complex array (component, channel) that is zero outside the channels in `rows`.
Only the product W = fU touches every channel. It runs on `planes`, arrays whose first axis is
(real, imaginary) and whose last is the channel, so that it compiles to vector instructions.

Several people walk in step: each has a basis of their own, and all share the `rows`. A single fit
is the case of one person. Arrays that hold everybody have the person as their first axis.

All compiled code is in this one file, because Numba's disk cache notices changes to no other.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np

from lspca.common.aliases import BoolArray, ComplexArray, FloatArray, IntArray
from lspca.kernels.compiling import inlined, kernel, subroutine

MAX_STEPS = 20
TOLERANCE = 1e-6  # on d − ‖U†U′‖², half the squared distance that the subspace moved
RIDGE = 1e-12  # of the total power; keeps U†W invertible where f has rank below d
UNUSED = 1e-3  # a channel with a smaller squared loading is all but invisible to the iteration
_DEPENDENT = 1e-26  # a vector that keeps less of its squared length is only rounding error
_ROOM = 1e-6  # of a channel's unit weight: with less left over, it can take no further component
_MAX_JACOBI_PASSES = 30  # convergence is quadratic, so about six are used


class Solution(NamedTuple):
    """Everybody's components at one frequency."""

    bases: ComplexArray  # (person, component, channel)
    rows: IntArray
    values: FloatArray  # (person, component)


class Workspace(NamedTuple):
    """Every array that the kernel writes to between frequencies."""

    # For each person:
    factor: FloatArray  # planes (column, channel) of J, each channel times its gain
    product: FloatArray  # planes (component, channel) of W
    projected: ComplexArray  # (component, column) J†U
    prior_power: ComplexArray  # (component, component) P†fP
    power: FloatArray  # (channel) diagonal of f
    scores: FloatArray  # (channel)
    ridge: FloatArray
    is_moving: BoolArray
    # Shared:
    score: FloatArray  # (channel) of all people together
    kept: BoolArray  # (channel)
    sums: FloatArray  # (2, column and part) J against the real and imaginary parts of u
    pull: ComplexArray  # (2, component) P†u and (P†fP)(P†u)
    last: ComplexArray  # one basis, a step ago


class Walkers(NamedTuple):
    """The people who walk, and where they stand."""

    has: FloatArray  # (person, channel) 1, or 0 for a channel that the person lacks
    per_holder: FloatArray  # (channel) one over the number of people who have it
    best: Solution
    prior: Solution
    rival: Solution  # from another start
    work: Workspace
    tolerance: float


def walkers(has: BoolArray, m: int, d: int, s: int, tolerance: float = TOLERANCE) -> Walkers:
    """Allocate for m columns, d components and s kept channels. `has` is (person, channel)."""
    n, p = has.shape
    best, prior, rival = (
        Solution(np.zeros((n, d, p), dtype=complex), np.zeros(s, dtype=np.intp), np.zeros((n, d)))
        for _ in range(3)
    )
    work = Workspace(
        # The product takes columns in pairs. The spare channels keep rows whose length is a power
        # of two from all competing for the same lines of the processor's cache.
        factor=np.zeros((n, 2, m + m % 2, p + 8)),
        product=np.zeros((n, 2, d, p)),
        projected=np.zeros((n, d, m + m % 2), dtype=complex),
        prior_power=np.zeros((n, d, d), dtype=complex),
        power=np.zeros((n, p)),
        scores=np.zeros((n, p)),
        ridge=np.zeros(n),
        is_moving=np.zeros(n, dtype=bool),
        score=np.zeros(p),
        kept=np.zeros(p, dtype=bool),
        sums=np.zeros((2, 2 * m)),
        pull=np.zeros((2, d), dtype=complex),
        last=np.zeros((d, p), dtype=complex),
    )
    return Walkers(
        has.astype(float, order="C"), 1 / has.sum(axis=0), best, prior, rival, work, tolerance
    )


@inlined
def _squared(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@inlined
def _inner(a: ComplexArray, b: ComplexArray, rows: IntArray) -> complex:
    total = 0j
    for i in rows:
        total += a[i].conjugate() * b[i]
    return total


@subroutine
def _copy(source: Solution, target: Solution) -> None:
    for who in range(len(source.bases)):
        for j in range(source.bases.shape[1]):
            target.values[who, j] = source.values[who, j]
            for i in range(source.bases.shape[2]):
                target.bases[who, j, i] = source.bases[who, j, i]
    for r in range(len(source.rows)):
        target.rows[r] = source.rows[r]


@inlined
def _weight(basis: ComplexArray, i: int) -> float:
    """The squared length of channel i's loadings."""
    total = 0.0
    for j in range(len(basis)):
        total += _squared(basis[j, i])
    return total


@inlined
def _load(factor: ComplexArray, gains: FloatArray, planes: FloatArray, power: FloatArray) -> float:
    """Lay the scaled J out as planes, fill in each channel's power, and return the total."""
    total = 0.0
    for i in range(len(factor)):
        own, gain = 0.0, gains[i]
        for k in range(factor.shape[1]):
            x, y = gain * factor[i, k].real, gain * factor[i, k].imag
            planes[0, k, i], planes[1, k, i] = x, y
            own += x * x + y * y
        power[i] = own
        total += own
    return total


@subroutine
def _project(
    factor: ComplexArray,
    gains: FloatArray,
    basis: ComplexArray,
    rows: IntArray,
    sums: FloatArray,
    projected: ComplexArray,
) -> None:
    """projected = J†U, for the scaled J. Taken as real numbers, its rows need no shuffling."""
    parts, by_real, by_imag = factor.view(np.float64), sums[0], sums[1]
    for j in range(len(basis)):
        for k in range(len(by_real)):
            by_real[k] = by_imag[k] = 0.0
        for i in rows:
            row, x, y = parts[i], gains[i] * basis[j, i].real, gains[i] * basis[j, i].imag
            for k in range(len(by_real)):
                by_real[k] += x * row[k]
                by_imag[k] += y * row[k]
        for k in range(factor.shape[1]):
            re, im = 2 * k, 2 * k + 1
            projected[j, k] = complex(by_real[re] + by_imag[im], by_imag[re] - by_real[im])


@inlined
def _column_inner(projected: ComplexArray, a: int, b: int) -> complex:
    """Entry (a, b) of U†fU."""
    total = 0j
    for k in range(projected.shape[1]):
        total += projected[a, k].conjugate() * projected[b, k]
    return total


@inlined
def _expand(
    planes: FloatArray, weights: ComplexArray, scale: float, re: FloatArray, im: FloatArray
) -> None:
    """re + i·im = scale · J · weights. Two columns at a time halve the stores."""
    for i in range(len(re)):
        re[i] = im[i] = 0.0
    for pair in range(len(weights) // 2):
        k = 2 * pair
        a, b = scale * weights[k].real, scale * weights[k].imag
        c, e = scale * weights[k + 1].real, scale * weights[k + 1].imag
        re1, im1, re2, im2 = planes[0, k], planes[1, k], planes[0, k + 1], planes[1, k + 1]
        for i in range(len(re)):
            w, x, y, z = re1[i], im1[i], re2[i], im2[i]
            re[i] += a * w - b * x + c * y - e * z
            im[i] += a * x + b * w + c * z + e * y


@inlined
def _add(vector: ComplexArray, rows: IntArray, by: complex, re: FloatArray, im: FloatArray) -> None:
    for i in rows:
        term = vector[i] * by
        re[i] += term.real
        im[i] += term.imag


@inlined
def _against(
    product: FloatArray, a: int, j: int, basis: ComplexArray, rows: IntArray, weighted: bool
) -> complex:
    """The inner product of W's column a with U's column j, or if unweighted with W's own."""
    total = 0j
    if weighted:
        for i in rows:
            total += complex(product[0, a, i], -product[1, a, i]) * basis[j, i]
    else:
        for i in range(product.shape[2]):
            other = complex(product[0, j, i], product[1, j, i])
            total += complex(product[0, a, i], -product[1, a, i]) * other
    return total


@inlined
def _score_rows(
    product: FloatArray,
    basis: ComplexArray,
    rows: IntArray,
    ridge: float,
    weighted: bool,
    score: FloatArray,
) -> None:
    """score = wᵢ (U†W)⁻¹ wᵢ†, or wᵢ (W†W)⁻¹ wᵢ† if unweighted, by whitening W in place."""
    for i in range(len(score)):
        score[i] = 0.0
    for j in range(len(basis)):
        re, im = product[0, j], product[1, j]
        for a in range(j):
            along = _against(product, a, j, basis, rows, weighted)
            re_a, im_a = product[0, a], product[1, a]
            for i in range(len(score)):
                x, y = re_a[i], im_a[i]
                re[i] -= along.real * x - along.imag * y
                im[i] -= along.real * y + along.imag * x
        pivot = _against(product, j, j, basis, rows, weighted).real
        scale = 1 / sqrt(max(pivot, ridge if weighted else ridge * ridge))
        for i in range(len(score)):
            x, y = re[i] * scale, im[i] * scale
            re[i], im[i] = x, y
            score[i] += x * x + y * y


@inlined
def _lowest(score: FloatArray, rows: IntArray) -> int:
    lowest, least = 0, score[rows[0]]
    for r in range(len(rows)):
        if score[rows[r]] < least:
            lowest, least = r, score[rows[r]]
    return lowest


@inlined
def _keep_best(score: FloatArray, rows: IntArray, kept: BoolArray) -> bool:
    """Swap channels into `rows` until it holds the best, and say whether any was. Ties stay."""
    for i in rows:
        kept[i] = True
    lowest, has_changed = _lowest(score, rows), False
    least = score[rows[lowest]]
    for i in range(len(score)):
        if score[i] > least and not kept[i]:
            kept[rows[lowest]] = False
            rows[lowest], has_changed = i, True
            lowest = _lowest(score, rows)
            least = score[rows[lowest]]
    for i in rows:
        kept[i] = False
    return has_changed


@inlined
def _least_used(basis: ComplexArray, rows: IntArray, has: FloatArray) -> int:
    """The channel in `rows` with the smallest loadings; if possible, one that the person has."""
    channel, least = rows[0], np.inf
    for i in rows:
        use = _weight(basis, i) + (1 - has[i]) * (1 - _ROOM)
        if use < least:
            channel, least = i, use
    return channel


@subroutine
def _orthonormalise(basis: ComplexArray, rows: IntArray, has: FloatArray) -> None:
    """Gram-Schmidt. A dependent vector gives way to the channel that the others use least."""
    for j in range(len(basis)):
        vector = basis[j]
        for i in rows:
            if not has[i]:
                vector[i] = 0
        length = original = _inner(vector, vector, rows).real
        while True:
            before = length
            for a in range(j):
                along = _inner(basis[a], vector, rows)
                for i in rows:
                    vector[i] -= along * basis[a, i]
                length = _inner(vector, vector, rows).real
            if length <= _DEPENDENT * original:
                for i in rows:
                    vector[i] = 0
                vector[_least_used(basis[:j], rows, has)] = length = original = 1.0
            elif not length < 0.01 * before:  # else cancellation has cost digits: go again
                break
        scale = 1 / sqrt(length)
        for i in rows:
            vector[i] = complex(vector[i].real * scale, vector[i].imag * scale)


@inlined
def _turn(pair: ComplexArray, a: int, b: int, i: int, cos: float, sin: complex) -> None:
    x, y = pair[a, i], pair[b, i]
    pair[a, i], pair[b, i] = cos * x + sin.conjugate() * y, cos * y - sin * x


@subroutine
def _diagonalise(
    basis: ComplexArray, rows: IntArray, projected: ComplexArray, dust: float, values: FloatArray
) -> None:
    """Rotate U and J†U until U†fU is diagonal, largest first (one-sided Jacobi).

    Powers under `dust` count as zero.
    """
    for _ in range(_MAX_JACOBI_PASSES):
        settled = True
        for a in range(len(basis)):
            for b in range(a + 1, len(basis)):
                first = _column_inner(projected, a, a).real
                second = _column_inner(projected, b, b).real
                cross = _column_inner(projected, a, b)
                rounding = _DEPENDENT * first * first + dust * dust
                if first + dust >= second and _squared(cross) <= rounding:
                    continue
                settled = False
                half = (first - second) / 2
                reach = abs(half) + sqrt(half * half + _squared(cross))
                scale = 1 / sqrt(reach * reach + _squared(cross))
                # (cos, conj(sin)) is the leading eigenvector of the 2 × 2 block.
                cos, sin = reach * scale, cross * scale
                if half < 0:
                    size = sqrt(_squared(sin))
                    cos, sin = size, (sin * (cos / size) if size > 0 else 1 + 0j)
                for i in rows:
                    _turn(basis, a, b, i, cos, sin)
                for k in range(projected.shape[1]):
                    _turn(projected, a, b, k, cos, sin)
        if settled:
            break
    for j in range(len(basis)):
        power = _column_inner(projected, j, j).real
        values[j] = power if power > 2 * dust else 0.0


@inlined
def _pull(
    prior: ComplexArray, rows: IntArray, power: ComplexArray, vector: ComplexArray, to: ComplexArray
) -> float:
    """Put P†u and (P†fP)(P†u) into `to`, and return u† P (P†fP) P† u. `power` is P†fP."""
    for a in range(len(prior)):
        to[0, a] = _inner(prior[a], vector, rows)
    total = 0.0
    for a in range(len(prior)):
        pull = 0j
        for b in range(len(prior)):
            pull += power[a, b] * to[0, b]
        to[1, a] = pull
        total += (to[0, a].conjugate() * pull).real
    return total


@inlined
def _multiply(who: int, theta: float, now: Solution, prior: Solution, work: Workspace) -> None:
    """One person's W = f^θ U."""
    basis, before = now.bases[who], prior.bases[who]
    for j in range(len(basis)):
        re, im = work.product[who, 0, j], work.product[who, 1, j]
        _expand(work.factor[who], work.projected[who, j], 1 - theta, re, im)
        _add(basis[j], now.rows, complex(work.ridge[who]), re, im)
        _pull(before, prior.rows, work.prior_power[who], basis[j], work.pull)
        for a in range(len(basis)):
            _add(before[a], prior.rows, theta * work.pull[1, a], re, im)


@inlined
def _truncate(product: FloatArray, rows: IntArray, basis: ComplexArray, last: ComplexArray) -> None:
    """Put the kept rows of W in the place of the basis, which goes to `last`."""
    for j in range(len(basis)):
        for i in rows:
            last[j, i] = basis[j, i]
        for i in range(basis.shape[1]):
            basis[j, i] = 0
        for i in rows:
            basis[j, i] = complex(product[0, j, i], product[1, j, i])


@subroutine
def _iterate(
    factors: ComplexArray,
    gains: FloatArray,
    votes: FloatArray,
    theta: float,
    weighted: bool,
    now: Solution,
    people: Walkers,
) -> float:
    """Run SOAP on f^θ from `now`, whose J†U is in the workspace. Returns tr(U† f^θ U), summed.

    Whoever has stopped moving waits, with the scores of their last step, until the rows change.
    """
    (n, d, p), rows, prior, work = now.bases.shape, now.rows, people.prior, people.work
    for who in range(n):
        work.is_moving[who] = True
    for _ in range(MAX_STEPS):
        for i in range(p):
            work.score[i] = 0.0
        for who in range(n):
            scores, vote = work.scores[who], votes[who] if weighted else 1.0
            if work.is_moving[who]:
                _multiply(who, theta, now, prior, work)
                ridge = work.ridge[who]
                _score_rows(work.product[who], now.bases[who], rows, ridge, weighted, scores)
            for i in range(p):
                work.score[i] += vote * people.per_holder[i] * scores[i]
        has_changed, is_settled = _keep_best(work.score, rows, work.kept), True
        for who in range(n):
            if not (has_changed or work.is_moving[who]):
                continue
            basis = now.bases[who]
            _truncate(work.product[who], rows, basis, work.last)
            _orthonormalise(basis, rows, people.has[who])
            _project(factors[who], gains[who], basis, rows, work.sums, work.projected[who])
            moved = float(d)
            for j in range(d):
                for a in range(d):
                    moved -= _squared(_inner(work.last[a], basis[j], rows))
            work.is_moving[who] = not moved < people.tolerance
            is_settled = is_settled and moved < people.tolerance
        if is_settled:
            break
    objective = 0.0
    for who in range(n):
        basis, values = now.bases[who], now.values[who]
        _diagonalise(basis, rows, work.projected[who], RIDGE * work.ridge[who], values)
        for j in range(d):
            held = _pull(prior.bases[who], prior.rows, work.prior_power[who], basis[j], work.pull)
            objective += votes[who] * ((1 - theta) * values[j] + theta * held)
    return objective


@subroutine
def _begin(factors: ComplexArray, gains: FloatArray, now: Solution, people: Walkers) -> None:
    """Make start values orthonormal, and put their J†U into the workspace."""
    for who in range(len(factors)):
        basis, work = now.bases[who], people.work
        _orthonormalise(basis, now.rows, people.has[who])
        _project(factors[who], gains[who], basis, now.rows, work.sums, work.projected[who])


@inlined
def _use(bases: ComplexArray, n_components: int, i: int) -> float:
    """The squared length of channel i's loadings on the first components, on average."""
    total = 0.0
    for who in range(len(bases)):
        total += _weight(bases[who, :n_components], i)
    return total / len(bases)


@inlined
def _overlooked(votes: FloatArray, theta: float, people: Walkers) -> int:
    """The strongest unused channel that alone would beat the weakest component, or −1."""
    (n, d, p), work, weakest = people.best.bases.shape, people.work, 0.0
    for i in range(p):
        work.score[i] = 0.0
    for who in range(n):
        weakest += votes[who] * (people.best.values[who, d - 1] + work.ridge[who]) / n
        for i in range(p):
            work.score[i] += votes[who] * people.per_holder[i] * work.power[who, i]
    channel, most = -1, weakest / (1 - theta)
    for i in range(p):
        if work.score[i] > most and _use(people.best.bases, d, i) < UNUSED:
            channel, most = i, work.score[i]
    return channel


@subroutine
def _restart_at(channel: int, now: Solution) -> None:
    """Put one channel in the place of everybody's weakest component."""
    (n, d, _), rows = now.bases.shape, now.rows
    place, least = 0, np.inf
    for r in range(len(rows)):
        use = -1.0 if rows[r] == channel else _use(now.bases, d - 1, rows[r])
        if use < least:
            place, least = r, use
    for who in range(n):
        for i in rows:
            now.bases[who, d - 1, i] = 0
        for j in range(d):
            now.bases[who, j, rows[place]] = 0
        now.bases[who, d - 1, channel] = 1
    rows[place] = channel


@kernel
def walk(
    factor: ComplexArray,
    gains: FloatArray,
    votes: FloatArray,
    route: IntArray,
    smoothing: float,
    weighted: bool,
    loadings: ComplexArray,
    channels: IntArray,
    eigenvalues: FloatArray,
    people: Walkers,
) -> None:
    """Fill `loadings` (frequency, person, component, row), `channels` and `eigenvalues`.

    Each step of the `route` is a frequency, the one whose basis it begins from, and its place in
    `factor`, `gains` and `votes`, which have the person second. If it begins from itself, its
    loadings and channels hold a start value. `gains` may be empty. A person's scores count `votes`
    times.
    """
    _, n, d, s = loadings.shape
    best, prior, work = people.best, people.prior, people.work
    for step in range(len(route)):
        at, before, place = route[step, 0], route[step, 1], route[step, 2]
        here, theta = factor[place], 0.0 if at == before else smoothing
        scale = gains[place] if len(gains) else people.has
        for who in range(n):
            total = _load(here[who], scale[who], work.factor[who], work.power[who])
            work.ridge[who] = RIDGE * total if total > 0 else 1.0
            for j in range(d):
                for i in prior.rows:
                    prior.bases[who, j, i] = 0
                for r in range(s):
                    prior.bases[who, j, channels[before, r]] = loadings[before, who, j, r]
        for r in range(s):
            prior.rows[r] = channels[before, r]
        _copy(prior, best)
        _begin(here, scale, best, people)
        for who in range(n):
            for a in range(d):
                for b in range(d):
                    work.prior_power[who, a, b] = _column_inner(work.projected[who], a, b)
        reached = _iterate(here, scale, votes[place], theta, weighted, best, people)

        channel = _overlooked(votes[place], theta, people)
        if channel >= 0:
            _copy(best, people.rival)
            _restart_at(channel, people.rival)
            _begin(here, scale, people.rival, people)
            second = _iterate(here, scale, votes[place], theta, weighted, people.rival, people)
            if second > reached * (1 + TOLERANCE):
                _copy(people.rival, best)
        for who in range(n):
            basis, values, projected = best.bases[who], best.values[who], work.projected[who]
            if len(gains):
                _project(here[who], people.has[who], basis, best.rows, work.sums, projected)
                _diagonalise(basis, best.rows, projected, RIDGE * work.ridge[who], values)
            for j in range(d):
                eigenvalues[at, who, j] = values[j]
                for r in range(s):
                    loadings[at, who, j, r] = basis[j, best.rows[r]]
        for r in range(s):
            channels[at, r] = best.rows[r]
