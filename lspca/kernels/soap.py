"""Sparse orthogonal iteration (SOAP) at each frequency, compiled with Numba.

With P the basis at the frequency before, SOAP runs on f^θ = (1 − θ) f + θ PP† f PP†:

1. Start from U = P.
2. Multiply: W = f^θ U.
3. Keep the s rows of W with the largest score wᵢ (U†W)⁻¹ wᵢ†.
4. Orthonormalise them to give the next U. Repeat from step 2 until U stops moving.
5. Rotate U until U†fU is diagonal.
6. If an unused channel is stronger than the weakest component, try again from that channel.

`walk`, `_solve` and `_iterate` are these loops, and the steps follow them in order.
`tests/kernels/twin.py` is the same iteration in a page of NumPy.

A basis is a complex array (component, row) on the kept channels, whose numbers are in `rows`. A row
of W is formed for another channel only if that channel has enough power to be kept. With smoothing
few have, so most of J is never read.

In a group, each person has their own basis and all share the `rows`. A single fit is a group of
one. Arrays that hold everybody have the person as their first axis.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np

from lspca.common import BoolArray, ComplexArray, FloatArray, IntArray
from lspca.kernels.compiled.compiling import IS_KNOWN_RELEASE, inlined, kernel, subroutine

if IS_KNOWN_RELEASE:
    from lspca.kernels.compiled.vectors import blend, inner
else:
    from lspca.kernels.compiled.plain import blend, inner

MAX_STEPS = 20
TOLERANCE = 1e-6  # on d − ‖U†U′‖², half the squared distance that the subspace moved
RIDGE = 1e-12  # of the total power; keeps U†W invertible where f has rank below d
UNUSED = 1e-3  # a channel with a smaller squared loading is all but invisible to the iteration
_DEPENDENT = 1e-26  # a vector that keeps less of its squared length is only rounding error
_FREE_WEIGHT = 1e-6  # a channel with less of its unit weight left can take no further component
_MARGIN = 1 + 1e-6  # raises a bound above rounding error
_UNBOUNDED = np.finfo(float).max  # finite, so that zero times it is zero
_MAX_JACOBI_PASSES = 30  # convergence is quadratic, so about six are used


class Solution(NamedTuple):
    """Everybody's components at one frequency."""

    bases: ComplexArray  # (person, component, row)
    rows: IntArray
    values: FloatArray  # (person, component)


class Prior(NamedTuple):
    """Everybody's basis P at the frequency before."""

    bases: ComplexArray  # (person, component, channel)
    rows: IntArray  # where that is not zero
    kept: ComplexArray  # (person, component, row) on the rows of now
    power: ComplexArray  # (person, component, component) the columns of P†fP, with the f of now


class Product(NamedTuple):
    """Everybody's W = f^θ U. Apart from the ridge, it is J C† + P `pull`."""

    kept: ComplexArray  # (person, component, row)
    beyond: ComplexArray  # (person, component, channel) only where it was needed
    weights: ComplexArray  # (person, component, column) C
    pull: ComplexArray  # (person, component, component of P)
    reach: FloatArray  # (person) the most that a channel outside P scores for each unit of power


class Workspace(NamedTuple):
    """Every other array that the kernel writes to between frequencies."""

    # For each person:
    projected: ComplexArray  # (component, column) U†J
    power: FloatArray  # (channel) diagonal of f
    ridge: FloatArray
    is_moving: BoolArray
    # Shared:
    score: FloatArray  # (row) of all people together
    bound: FloatArray  # (channel) the most that it could score
    last: ComplexArray  # one basis, a step ago
    spare: ComplexArray  # a vector


class State(NamedTuple):
    """All that the iteration keeps. Compiled code allocates nothing, so `allocate` does."""

    has: FloatArray  # (person, channel) 1, or 0 for a channel that the person lacks
    per_holder: FloatArray  # (channel) one over the number of people who have it
    now: Solution
    first: Solution  # put aside while another start is tried
    prior: Prior
    product: Product
    work: Workspace
    tolerance: float


def allocate(has: BoolArray, m: int, d: int, s: int, tolerance: float = TOLERANCE) -> State:
    """Allocate for m columns, d components and s kept channels. `has` is (person, channel)."""
    n, p = has.shape

    def vectors(length: int) -> ComplexArray:
        return np.zeros((n, d, length), dtype=complex)

    rows = np.zeros((3, s), dtype=np.intp)
    now, first = (Solution(vectors(s), own, np.zeros((n, d))) for own in rows[:2])
    prior = Prior(vectors(p), rows[2], vectors(s), vectors(d))
    product = Product(vectors(s), vectors(p), vectors(m), vectors(d), np.zeros(n))
    work = Workspace(
        projected=vectors(m),
        power=np.zeros((n, p)),
        ridge=np.zeros(n),
        is_moving=np.zeros(n, dtype=bool),
        score=np.zeros(s),
        bound=np.zeros(p),
        last=np.zeros((d, s), dtype=complex),
        spare=np.zeros(max(m, s), dtype=complex),
    )
    holding = has.astype(float, order="C"), 1 / has.sum(axis=0)
    return State(*holding, now, first, prior, product, work, tolerance)


@kernel
def walk(
    factor: ComplexArray,
    power: FloatArray,
    gains: FloatArray,
    votes: FloatArray,
    route: IntArray,
    smoothing: float,
    weighted: bool,
    loadings: ComplexArray,
    channels: IntArray,
    eigenvalues: FloatArray,
    state: State,
) -> None:
    """Fill `loadings` (frequency, person, component, row), `channels` and `eigenvalues`.

    Each step of the `route` is a frequency, the one whose basis it begins from, and its place in
    `factor`, its diagonal `power`, `gains` and `votes`, which have the person second. If it begins
    from itself, its loadings and channels hold a start value. `gains` may be empty. A person's
    scores count `votes` times.
    """
    _, n, d, s = loadings.shape
    now, work = state.now, state.work
    for step in range(len(route)):
        at, before, place = route[step, 0], route[step, 1], route[step, 2]
        here, theta = factor[place], 0.0 if at == before else smoothing
        scale = gains[place] if len(gains) else state.has
        _set_prior(loadings[before], channels[before], state)
        following = factor[route[min(step + 1, len(route) - 1), 2]]
        for who in range(n):
            work.spare[0] = _read_ahead(following[who], now.rows)
            total = 0.0
            for i in range(power.shape[2]):
                work.power[who, i] = scale[who, i] * scale[who, i] * power[place, who, i]
                total += work.power[who, i]
            work.ridge[who] = RIDGE * total if total > 0 else 1.0
        _solve(here, scale, votes[place], theta, weighted, state)
        for who in range(n):
            basis, values, projected = now.bases[who], now.values[who], work.projected[who]
            if len(gains):
                _project(here[who], state.has[who], basis, now.rows, projected)
                _diagonalise(basis, projected, RIDGE * work.ridge[who], values, work.spare)
            for j in range(d):
                eigenvalues[at, who, j] = values[j]
                blend(loadings[at, who, j], 0, 1, basis[j])
        for r in range(s):
            channels[at, r] = now.rows[r]


@inlined
def _solve(
    factors: ComplexArray,
    gains: FloatArray,
    votes: FloatArray,
    theta: float,
    weighted: bool,
    state: State,
) -> None:
    """Iterate from P, and again from an overlooked channel if there is one. Keep the better."""
    now, projected, to_beat = state.now, state.work.projected, 0.0
    for attempt in range(2):
        _prepare_start(factors, gains, state)
        for who in range(0 if attempt else len(projected)):
            for b in range(projected.shape[1]):
                for a in range(projected.shape[1]):
                    state.prior.power[who, b, a] = inner(projected[who, b], projected[who, a])
        reached = _iterate(factors, gains, votes, theta, weighted, state)
        if attempt:
            if not reached > to_beat:
                _copy(state.first, now)
            break
        channel, to_beat = _overlooked_channel(votes, theta, state), reached * (1 + TOLERANCE)
        if channel < 0:
            break
        _copy(now, state.first)
        _restart_at(channel, now)


@inlined
def _iterate(
    factors: ComplexArray,
    gains: FloatArray,
    votes: FloatArray,
    theta: float,
    weighted: bool,
    state: State,
) -> float:
    """Run SOAP on f^θ from `now`, whose U†J is in the workspace. Returns tr(U† f^θ U), summed.

    A person whose basis has converged keeps their last W until the rows change.
    """
    now, work = state.now, state.work
    (n, d, _), rows = now.bases.shape, now.rows
    for who in range(n):
        work.is_moving[who] = True
    for _ in range(MAX_STEPS):
        for who in range(n):
            if work.is_moving[who]:
                _multiply(factors[who], gains[who], who, theta, weighted, state)
        has_changed, is_settled = _keep_best(factors, gains, votes, weighted, state), True
        for who in range(n):
            if not (has_changed or work.is_moving[who]):
                continue
            basis = now.bases[who]
            for j in range(d):
                blend(work.last[j], 0, 1, basis[j])
                blend(basis[j], 0, 1, state.product.kept[who, j])
            _orthonormalise(basis, rows, state.has[who])
            _project(factors[who], gains[who], basis, rows, work.projected[who])
            moved = float(d)
            for j in range(d):
                for a in range(d):
                    moved -= _squared(inner(work.last[a], basis[j]))
            work.is_moving[who] = not moved < state.tolerance
            is_settled = is_settled and moved < state.tolerance
        if is_settled:
            break
    return _finish(votes, theta, state)


@inlined
def _finish(votes: FloatArray, theta: float, state: State) -> float:
    """Rotate U until U†fU is diagonal. Returns tr(U† f^θ U), summed over the people."""
    now, prior, work = state.now, state.prior, state.work
    (n, d, _), objective = now.bases.shape, 0.0
    for who in range(n):
        basis, values, pull = now.bases[who], now.values[who], state.product.pull[who, 0]
        _diagonalise(basis, work.projected[who], RIDGE * work.ridge[who], values, work.spare)
        for j in range(d):
            _apply_prior(prior, who, basis[j], theta, pull)
            total = (1 - theta) * values[j]
            for a in range(d):
                overlap = inner(prior.kept[who, a], basis[j])
                total += overlap.real * pull[a].real + overlap.imag * pull[a].imag
            objective += votes[who] * total
    return objective


# Step 1: start from P.


@inlined
def _set_prior(bases: ComplexArray, rows: IntArray, state: State) -> None:
    """Take these as P, and as the start value."""
    (n, d, s), now, prior = bases.shape, state.now, state.prior
    for who in range(n):
        for j in range(d):
            for i in prior.rows:
                prior.bases[who, j, i] = 0
            for r in range(s):
                prior.bases[who, j, rows[r]] = now.bases[who, j, r] = bases[who, j, r]
    for r in range(s):
        prior.rows[r] = now.rows[r] = rows[r]


@inlined
def _prepare_start(factors: ComplexArray, gains: FloatArray, state: State) -> None:
    """Make start values orthonormal, and put their U†J and their rows of P in place."""
    now, prior, (n, d, s) = state.now, state.prior, state.now.bases.shape
    for who in range(n):
        _orthonormalise(now.bases[who], now.rows, state.has[who])
        _project(factors[who], gains[who], now.bases[who], now.rows, state.work.projected[who])
        for j in range(d):
            for r in range(s):
                prior.kept[who, j, r] = prior.bases[who, j, now.rows[r]]


@inlined
def _project(
    factor: ComplexArray, gains: FloatArray, basis: ComplexArray, rows: IntArray, to: ComplexArray
) -> None:
    """to = U†J, with each channel of J times its gain."""
    for r in range(len(rows)):
        row, gain, keep = factor[rows[r]], gains[rows[r]], 1.0 if r else 0.0
        for j in range(len(basis)):
            blend(to[j], keep, _times(gain, basis[j, r].conjugate()), row)


# Step 2: multiply.


@inlined
def _multiply(
    factor: ComplexArray,
    gains: FloatArray,
    who: int,
    theta: float,
    weighted: bool,
    state: State,
) -> None:
    """One person's whitened W on the kept rows, and its `reach` beyond them."""
    prior, product, ridge = state.prior, state.product, state.work.ridge[who]
    basis, rows = state.now.bases[who], state.now.rows
    kept, weights, pull = product.kept[who], product.weights[who], product.pull[who]
    for j in range(len(basis)):
        blend(weights[j], 0, 1 - theta, state.work.projected[who, j])
        _apply_prior(prior, who, basis[j], theta, pull[j])
    for r in range(len(rows)):
        row, gain = factor[rows[r]], gains[rows[r]]
        for j in range(len(basis)):
            kept[j, r] = _times(gain, inner(weights[j], row)) + _times(ridge, basis[j, r])
    for j in range(len(basis)):
        for a in range(len(basis)):
            blend(kept[j], 1, pull[j, a], prior.kept[who, a])
    if not weighted:  # W†W needs every channel
        for i in range(len(factor)):
            _form_row(factor[i], gains[i], who, i, True, state)
        for i in rows:
            for j in range(len(basis)):
                product.beyond[who, j, i] = 0
    _whiten(product, who, basis, ridge, weighted)
    product.reach[who] = _MARGIN * _squared_norm_bound(weights)


@inlined
def _apply_prior(prior: Prior, who: int, vector: ComplexArray, by: float, to: ComplexArray) -> None:
    """to = by · (P†fP)(P†u)."""
    for b in range(len(to)):
        overlap = _times(by, inner(prior.kept[who, b], vector))
        blend(to, 1.0 if b else 0.0, overlap, prior.power[who, b])


@inlined
def _form_row(
    row: ComplexArray, gain: float, who: int, i: int, is_prior: bool, state: State
) -> None:
    """Fill in one person's W at channel i, which is not kept, from its `row` of J."""
    product, prior, d = state.product, state.prior, state.prior.bases.shape[1]
    for j in range(d):
        entry = _times(gain, inner(product.weights[who, j], row))
        for a in range(d if is_prior else 0):
            x, y = prior.bases[who, a, i], product.pull[who, j, a]
            entry += _times(x.real, y) + _times(x.imag, complex(-y.imag, y.real))
        product.beyond[who, j, i] = entry


# Step 3: score the rows, and keep the best.


@inlined
def _whiten(product: Product, who: int, basis: ComplexArray, ridge: float, weighted: bool) -> None:
    """Combine W's columns until a row's squared length is its score.

    That is wᵢ (U†W)⁻¹ wᵢ†, or wᵢ (W†W)⁻¹ wᵢ† if unweighted.
    """
    kept, beyond = product.kept[who], product.beyond[who]
    weights, pull = product.weights[who], product.pull[who]
    for j in range(len(basis)):
        for a in range(j + 1):
            along = _overlap(product, who, a, j, basis, weighted)
            keep, by = 1.0, -along
            if a == j:
                keep, by = 1 / sqrt(max(along.real, ridge if weighted else ridge * ridge)), 0j
            blend(kept[j], keep, by, kept[a])
            blend(weights[j], keep, by.conjugate(), weights[a])
            blend(pull[j], keep, by, pull[a])
            if not weighted:
                blend(beyond[j], keep, by, beyond[a])


@inlined
def _overlap(
    product: Product, who: int, a: int, j: int, basis: ComplexArray, weighted: bool
) -> complex:
    """The inner product of column a of W with column j of U, or of W if unweighted."""
    kept, beyond = product.kept[who], product.beyond[who]
    if weighted:
        return complex(inner(kept[a], basis[j]))
    return complex(inner(kept[a], kept[j]) + inner(beyond[a], beyond[j]))


@inlined
def _squared_norm_bound(matrix: ComplexArray) -> float:
    """Gershgorin's bound on the largest eigenvalue of MM†."""
    most = 0.0
    for a in range(len(matrix)):
        total = 0.0
        for b in range(len(matrix)):
            entry = inner(matrix[a], matrix[b])
            total += abs(entry.real) + abs(entry.imag)
        most = max(most, total)
    return most


@inlined
def _keep_best(
    factors: ComplexArray,
    gains: FloatArray,
    votes: FloatArray,
    weighted: bool,
    state: State,
) -> bool:
    """Swap channels into `rows` until it holds the best, and say whether any was swapped."""
    now, prior, product = state.now, state.prior, state.product
    (n, d, s), rows = now.bases.shape, now.rows
    score, bound, per_holder = state.work.score, state.work.bound, state.per_holder
    for who in range(n):
        reach, keep = product.reach[who] * (votes[who] if weighted else 1.0), 1.0 if who else 0.0
        for i in range(len(bound)):
            bound[i] = keep * bound[i] + reach * per_holder[i] * state.work.power[who, i]
    for i in prior.rows:
        bound[i] = _UNBOUNDED
    for r in range(s):
        score[r] = per_holder[rows[r]] * _score(product.kept, r, votes, weighted)
        bound[rows[r]] = 0.0
    r, has_changed = _lowest(score), False
    least = score[r]
    i = _next_above(least, bound, -1)
    while i < len(bound):
        for who in range(n if weighted else 0):
            _form_row(factors[who, i], gains[who, i], who, i, bound[i] == _UNBOUNDED, state)
        own = per_holder[i] * _score(product.beyond, i, votes, weighted)
        if own > least:
            rows[r], score[r], has_changed = i, own, True
            for who in range(n):
                for j in range(d):
                    now.bases[who, j, r] = 0
                    product.kept[who, j, r] = product.beyond[who, j, i]
                    prior.kept[who, j, r] = prior.bases[who, j, i]
            r = _lowest(score)
            least = score[r]
        i = _next_above(least, bound, i)
    return has_changed


@inlined
def _score(products: ComplexArray, at: int, votes: FloatArray, weighted: bool) -> float:
    """The sum of everybody's scores for one row of `products`."""
    total = 0.0
    for who in range(len(products)):
        total += (votes[who] if weighted else 1.0) * _weight(products[who], at)
    return total


@inlined
def _lowest(score: FloatArray) -> int:
    lowest, least = 0, score[0]
    for r in range(len(score)):
        if score[r] < least:
            lowest, least = r, score[r]
    return lowest


@inlined
def _next_above(least: float, values: FloatArray, after: int) -> int:
    """The place of the next value above `least`, or else the length."""
    for i in range(max(after + 1, 0), len(values)):
        if values[i] > least:
            return i
    return len(values)


# Step 4: orthonormalise.


@subroutine
def _orthonormalise(basis: ComplexArray, rows: IntArray, has: FloatArray) -> None:
    """Gram-Schmidt. A dependent vector is replaced by the channel that the others use least."""
    for r in range(len(rows)):
        if not has[rows[r]]:
            for j in range(len(basis)):
                basis[j, r] = 0
    for j in range(len(basis)):
        vector = basis[j]
        length = original = inner(vector, vector).real
        while True:
            before = length
            for a in range(j):
                blend(vector, 1, -inner(basis[a], vector), basis[a])
                length = inner(vector, vector).real
            if length <= _DEPENDENT * original:
                _scale(vector, 0.0)
                vector[_least_used(basis[:j], rows, has)] = length = original = 1.0
            elif not length < 0.01 * before:  # else cancellation has cost digits: go again
                break
        _scale(vector, 1 / sqrt(length))


@inlined
def _least_used(basis: ComplexArray, rows: IntArray, has: FloatArray) -> int:
    """The row with the smallest loadings; if possible, of a channel that the person has."""
    place, least = 0, np.inf
    for r in range(len(rows)):
        use = _weight(basis, r) + (1 - has[rows[r]]) * (1 - _FREE_WEIGHT)
        if use < least:
            place, least = r, use
    return place


# Step 5: diagonalise.


@subroutine
def _diagonalise(
    basis: ComplexArray,
    projected: ComplexArray,
    negligible: float,
    values: FloatArray,
    spare: ComplexArray,
) -> None:
    """Rotate U and U†J until U†fU is diagonal, largest first (one-sided Jacobi).

    Powers under `negligible` count as zero.
    """
    for _ in range(_MAX_JACOBI_PASSES):
        settled = True
        for a in range(len(basis)):
            for b in range(a + 1, len(basis)):
                first = inner(projected[a], projected[a]).real
                second = inner(projected[b], projected[b]).real
                cross = inner(projected[b], projected[a])
                rounding = _DEPENDENT * first * first + negligible * negligible
                if first + negligible >= second and _squared(cross) <= rounding:
                    continue
                settled = False
                half = (first - second) / 2
                reach = abs(half) + sqrt(half * half + _squared(cross))
                scale = 1 / sqrt(reach * reach + _squared(cross))
                # (cos, conj(sin)) is the leading eigenvector of the 2 × 2 block.
                cos, sin = reach * scale, _times(scale, cross)
                if half < 0:
                    size = sqrt(_squared(sin))
                    cos, sin = size, (_times(cos / size, sin) if size > 0 else 1 + 0j)
                _rotate(basis[a], basis[b], cos, sin, spare)
                _rotate(projected[a], projected[b], cos, sin.conjugate(), spare)
        if settled:
            break
    for j in range(len(basis)):
        power = inner(projected[j], projected[j]).real
        values[j] = power if power > 2 * negligible else 0.0


@inlined
def _rotate(
    x: ComplexArray, y: ComplexArray, cos: float, sin: complex, spare: ComplexArray
) -> None:
    blend(spare, 0, -sin, x)
    blend(x, cos, sin.conjugate(), y)
    blend(y, cos, 1, spare[: len(y)])


# Step 6: try an overlooked channel.


@inlined
def _overlooked_channel(votes: FloatArray, theta: float, state: State) -> int:
    """The strongest unused channel that alone would beat the weakest component, or −1."""
    (n, d, s), now, work, weakest = state.now.bases.shape, state.now, state.work, 0.0
    bound = work.bound
    for who in range(n):
        weakest += votes[who] * (now.values[who, d - 1] + work.ridge[who]) / n
        vote, keep = votes[who], 1.0 if who else 0.0
        for i in range(len(bound)):
            bound[i] = keep * bound[i] + vote * state.per_holder[i] * work.power[who, i]
    for r in range(s):
        if _mean_weight(now.bases, d, r) >= UNUSED:
            bound[now.rows[r]] = 0.0
    channel, most = -1, weakest / (1 - theta)
    for i in range(len(bound)):
        if bound[i] > most:
            channel, most = i, bound[i]
    return channel


@subroutine
def _restart_at(channel: int, now: Solution) -> None:
    """Put one channel in the place of everybody's weakest component."""
    (n, d, s), rows = now.bases.shape, now.rows
    place, least = 0, np.inf
    for r in range(s):
        use = -1.0 if rows[r] == channel else _mean_weight(now.bases, d - 1, r)
        if use < least:
            place, least = r, use
    for who in range(n):
        _scale(now.bases[who, d - 1], 0.0)
        for j in range(d):
            now.bases[who, j, place] = 1.0 if j == d - 1 else 0.0
    rows[place] = channel


@subroutine
def _copy(source: Solution, target: Solution) -> None:
    for who in range(len(source.bases)):
        for j in range(source.bases.shape[1]):
            target.values[who, j] = source.values[who, j]
            blend(target.bases[who, j], 0, 1, source.bases[who, j])
    for r in range(len(source.rows)):
        target.rows[r] = source.rows[r]


# Helpers.


@inlined
def _read_ahead(factor: ComplexArray, rows: IntArray) -> float:
    """Bring these rows into the processor's cache. Store the result, or the reads are dropped."""
    total = 0.0
    for i in rows:
        for k in range(0, factor.shape[1], 4):  # once in each cache line
            total += factor[i, k].real
    return total


@inlined
def _squared(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@inlined
def _times(x: float, z: complex) -> complex:
    """From Python 3.14 on, Numba's own product looks for infinities, at several times the cost."""
    return complex(x * z.real, x * z.imag)


@inlined
def _scale(vector: ComplexArray, by: float) -> None:
    blend(vector, by, 0, vector)


@inlined
def _weight(basis: ComplexArray, r: int) -> float:
    """The squared length of row r."""
    total = 0.0
    for j in range(len(basis)):
        total += _squared(basis[j, r])
    return total


@inlined
def _mean_weight(bases: ComplexArray, n_components: int, r: int) -> float:
    """The squared length of row r on the first components, on average."""
    total = 0.0
    for who in range(len(bases)):
        total += _weight(bases[who, :n_components], r)
    return total / len(bases)
