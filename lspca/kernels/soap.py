"""The compiled sweep: sparse orthogonal iteration (SOAP) from one frequency to the next.

A basis is a complex array (component, channel) that is zero outside the channels in `rows`.
Only the product W = fU touches every channel. It runs on `planes`, arrays whose first axis is
(real, imaginary) and whose last is the channel, so that it compiles to vector instructions.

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
_MAX_JACOBI_PASSES = 30  # convergence is quadratic, so about six are used


class Workspace(NamedTuple):
    """Every array that the kernel writes to between frequencies."""

    scaled: ComplexArray  # (channel, column) J with each row times its gain
    factor: FloatArray  # planes (column, channel) of J
    product: FloatArray  # planes (component, channel) of W
    power: FloatArray  # (channel) diagonal of f
    score: FloatArray  # (channel)
    kept: BoolArray  # (channel)
    projected: ComplexArray  # (component, column) J†U
    sums: FloatArray  # (2, column and part) J against the real and imaginary parts of u
    prior_power: ComplexArray  # (component, component) P†fP
    overlap: ComplexArray  # (component) P†u
    pull: ComplexArray  # (component) (P†fP)(P†u)
    last: ComplexArray  # the basis one step ago
    rival: ComplexArray  # a second basis, from another start
    rival_rows: IntArray
    rival_values: FloatArray
    prior_rows: IntArray


def workspace(p: int, m: int, d: int, s: int) -> Workspace:
    """Allocate for p channels, m columns, d components and s kept channels."""
    return Workspace(
        scaled=np.zeros((p, m), dtype=complex),
        # The product takes columns in pairs. The spare channels keep rows whose length is a power
        # of two from all competing for the same lines of the processor's cache.
        factor=np.zeros((2, m + m % 2, p + 8)),
        product=np.zeros((2, d, p)),
        power=np.zeros(p),
        score=np.zeros(p),
        kept=np.zeros(p, dtype=bool),
        projected=np.zeros((d, m + m % 2), dtype=complex),
        sums=np.zeros((2, 2 * m)),
        prior_power=np.zeros((d, d), dtype=complex),
        overlap=np.zeros(d, dtype=complex),
        pull=np.zeros(d, dtype=complex),
        last=np.zeros((d, p), dtype=complex),
        rival=np.zeros((d, p), dtype=complex),
        rival_rows=np.zeros(s, dtype=np.intp),
        rival_values=np.zeros(d),
        prior_rows=np.zeros(s, dtype=np.intp),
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


@inlined
def _copy(source: ComplexArray, rows: IntArray, target: ComplexArray) -> None:
    for j in range(len(source)):
        for i in range(source.shape[1]):
            target[j, i] = 0
        for i in rows:
            target[j, i] = source[j, i]


@inlined
def _weight(basis: ComplexArray, i: int) -> float:
    """The squared length of channel i's loadings."""
    total = 0.0
    for j in range(len(basis)):
        total += _squared(basis[j, i])
    return total


@inlined
def _load(factor: ComplexArray, planes: FloatArray, power: FloatArray) -> float:
    """Lay J out as planes, fill in each channel's power, and return the total."""
    total = 0.0
    for i in range(len(factor)):
        own = 0.0
        for k in range(factor.shape[1]):
            planes[0, k, i], planes[1, k, i] = factor[i, k].real, factor[i, k].imag
            own += _squared(factor[i, k])
        power[i] = own
        total += own
    return total


@inlined
def _scale(factor: ComplexArray, gains: FloatArray, scaled: ComplexArray) -> None:
    parts, target = factor.view(np.float64), scaled.view(np.float64)
    for i in range(len(parts)):
        for k in range(parts.shape[1]):
            target[i, k] = gains[i] * parts[i, k]


@subroutine
def _project(factor: ComplexArray, basis: ComplexArray, rows: IntArray, work: Workspace) -> None:
    """Put J†U into the workspace. Taken as real numbers, a row of J needs no shuffling."""
    parts, by_real, by_imag = factor.view(np.float64), work.sums[0], work.sums[1]
    for j in range(len(basis)):
        for k in range(len(by_real)):
            by_real[k] = by_imag[k] = 0.0
        for i in rows:
            row, x, y = parts[i], basis[j, i].real, basis[j, i].imag
            for k in range(len(by_real)):
                by_real[k] += x * row[k]
                by_imag[k] += y * row[k]
        for k in range(factor.shape[1]):
            re, im = 2 * k, 2 * k + 1
            work.projected[j, k] = complex(by_real[re] + by_imag[im], by_imag[re] - by_real[im])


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
def _keep_best(score: FloatArray, rows: IntArray, kept: BoolArray) -> None:
    """Swap channels into `rows` until it holds the best. Few change between steps; ties stay."""
    for i in rows:
        kept[i] = True
    lowest = _lowest(score, rows)
    least = score[rows[lowest]]
    for i in range(len(score)):
        if score[i] > least and not kept[i]:
            kept[rows[lowest]] = False
            rows[lowest] = i
            lowest = _lowest(score, rows)
            least = score[rows[lowest]]
    for i in rows:
        kept[i] = False


@inlined
def _least_used(basis: ComplexArray, rows: IntArray) -> int:
    """The place in `rows` of the channel with the smallest loadings."""
    lowest = 0
    for r in range(len(rows)):
        if _weight(basis, rows[r]) < _weight(basis, rows[lowest]):
            lowest = r
    return lowest


@subroutine
def _orthonormalise(basis: ComplexArray, rows: IntArray) -> None:
    """Gram-Schmidt. A dependent vector gives way to the channel that the others use least."""
    for j in range(len(basis)):
        vector = basis[j]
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
                vector[rows[_least_used(basis[:j], rows)]] = length = original = 1.0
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
def _pull(prior: ComplexArray, vector: ComplexArray, work: Workspace) -> float:
    """Put (P†fP)(P†u) into the workspace, and return u† P (P†fP) P† u."""
    for a in range(len(prior)):
        work.overlap[a] = _inner(prior[a], vector, work.prior_rows)
    power = 0.0
    for a in range(len(prior)):
        pull = 0j
        for b in range(len(prior)):
            pull += work.prior_power[a, b] * work.overlap[b]
        work.pull[a] = pull
        power += (work.overlap[a].conjugate() * pull).real
    return power


@subroutine
def _iterate(
    factor: ComplexArray,
    prior: ComplexArray,
    theta: float,
    ridge: float,
    weighted: bool,
    basis: ComplexArray,
    rows: IntArray,
    values: FloatArray,
    work: Workspace,
) -> float:
    """Run SOAP on f^θ from `basis`, whose J†U is in the workspace. Returns tr(U† f^θ U)."""
    d, product, last = len(basis), work.product, work.last
    for _ in range(MAX_STEPS):
        for j in range(d):
            re, im = product[0, j], product[1, j]
            _expand(work.factor, work.projected[j], 1 - theta, re, im)
            _add(basis[j], rows, complex(ridge), re, im)
            _pull(prior, basis[j], work)
            for a in range(d):
                _add(prior[a], work.prior_rows, theta * work.pull[a], re, im)
        _score_rows(product, basis, rows, ridge, weighted, work.score)
        _copy(basis, rows, last)
        for j in range(d):
            for i in rows:
                basis[j, i] = 0
        _keep_best(work.score, rows, work.kept)
        for j in range(d):
            for i in rows:
                basis[j, i] = complex(product[0, j, i], product[1, j, i])
        _orthonormalise(basis, rows)
        _project(factor, basis, rows, work)
        moved = float(d)
        for j in range(d):
            for a in range(d):
                moved -= _squared(_inner(last[a], basis[j], rows))
        if moved < TOLERANCE:
            break
    _diagonalise(basis, rows, work.projected, RIDGE * ridge, values)
    objective = 0.0
    for j in range(d):
        objective += (1 - theta) * values[j] + theta * _pull(prior, basis[j], work)
    return objective


@inlined
def _overlooked(basis: ComplexArray, power: FloatArray, theta: float, weakest: float) -> int:
    """The strongest unused channel that alone would beat the weakest component, or −1."""
    channel, most = -1, weakest / (1 - theta)
    for i in range(len(power)):
        if power[i] > most and _weight(basis, i) < UNUSED:
            channel, most = i, power[i]
    return channel


@subroutine
def _restart_at(channel: int, basis: ComplexArray, rows: IntArray) -> None:
    """Put one channel in the place of the weakest component."""
    place = _least_used(basis[:-1], rows)
    for r in range(len(rows)):
        basis[-1, rows[r]] = 0
        if rows[r] == channel:
            place = r
    for j in range(len(basis)):
        basis[j, rows[place]] = 0
    rows[place] = channel
    basis[-1, channel] = 1
    _orthonormalise(basis, rows)


@kernel
def walk(
    factor: ComplexArray,
    gains: FloatArray,
    route: IntArray,
    smoothing: float,
    weighted: bool,
    loadings: ComplexArray,
    channels: IntArray,
    eigenvalues: FloatArray,
    work: Workspace,
) -> None:
    """Fill `loadings`, the `channels` kept and the `eigenvalues` along a `route`.

    Each step of the route is a frequency and the one whose basis it begins from. If that is itself,
    its loadings and channels hold a start value. `gains` (frequency, channel) may be empty.
    """
    d, s = loadings.shape[1], channels.shape[1]
    for step in range(len(route)):
        at, before = route[step, 0], route[step, 1]
        basis, rows, values, prior = loadings[at], channels[at], eigenvalues[at], loadings[before]
        here, theta = factor[at], 0.0 if at == before else smoothing
        if len(gains):
            _scale(here, gains[at], work.scaled)
            here = work.scaled
        total = _load(here, work.factor, work.power)
        ridge = RIDGE * total if total > 0 else 1.0
        for r in range(s):
            work.prior_rows[r] = rows[r] = channels[before, r]
        if at != before:
            _copy(prior, rows, basis)
        _orthonormalise(basis, rows)
        _project(here, basis, rows, work)
        for a in range(d):
            for b in range(d):
                work.prior_power[a, b] = _column_inner(work.projected, a, b)
        reached = _iterate(here, prior, theta, ridge, weighted, basis, rows, values, work)

        channel = _overlooked(basis, work.power, theta, values[d - 1] + ridge)
        if channel >= 0:
            rival, others, powers = work.rival, work.rival_rows, work.rival_values
            _copy(basis, rows, rival)
            for r in range(s):
                others[r] = rows[r]
            _restart_at(channel, rival, others)
            _project(here, rival, others, work)
            second = _iterate(here, prior, theta, ridge, weighted, rival, others, powers, work)
            if second > reached * (1 + TOLERANCE):
                _copy(rival, others, basis)
                for r in range(s):
                    rows[r] = others[r]
                for j in range(d):
                    values[j] = powers[j]
        if len(gains):
            _project(factor[at], basis, rows, work)
            _diagonalise(basis, rows, work.projected, RIDGE * ridge, values)
