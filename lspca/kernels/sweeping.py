"""Sparse principal subspaces at every frequency, and the choice among frequencies."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from lspca.common import BoolArray, ComplexArray, FloatArray, IntArray
from lspca.kernels import soap
from lspca.kernels.compiled.compiling import read_only
from lspca.kernels.compiled.tasks import Tick, chunks, in_parallel, n_threads, no_tick
from lspca.kernels.factors import principal_axes, squared_norm
from lspca.kernels.fantope import fantope_start
from lspca.kernels.loadings import is_pooled, pool, pull_of

_CHUNKS_A_BLOCK = 8  # gathering costs a call for each person, so its blocks are larger
_SHORTEST_LEG = 100  # steps; fewer are done before another thread has woken


class Components(NamedTuple):
    """Orthonormal `loadings` (frequency, component, channel) and the power along each."""

    loadings: ComplexArray
    eigenvalues: FloatArray


class Emphasis(NamedTuple):
    """What the sweep should look at, where that is not simply the most power."""

    gains: FloatArray  # (frequency, channel) factors on the rows of J; powers are still f's own
    stretches: IntArray  # (frequency) labels; nothing is carried over where the label changes


class Shortcuts(NamedTuple):
    """For a sweep that only stands in for a fit's."""

    stride: float = 1.0  # of its grid, in steps of the grid that θ is meant for
    # From the eigenvalues so far, which are 0 where the sweep has not been, to the frequencies
    # that it has yet to reach. The others may be left without components.
    wanted: Callable[[FloatArray], BoolArray] | None = None
    tolerance: float = soap.TOLERANCE


NO_SHORTCUTS = Shortcuts()


class Person(NamedTuple):
    """One spectrum among several, and where the shared grid and channels lie in it."""

    factor: ComplexArray  # (frequency, channel, column), like the next two on the person's own axes
    power: FloatArray  # the diagonal of f
    gains: FloatArray | None
    n_samples: int
    frequencies: IntArray  # for each shared frequency, the number of the person's nearest
    channels: IntArray  # for each shared channel, its number here, or −1
    weight: FloatArray | float = 1.0  # at each shared frequency, in the choice of channels

    def take(self, own: np.ndarray, at: IntArray | slice = slice(None)) -> np.ndarray:
        """An array's values at some shared frequencies, on all shared channels; 0 where lacking."""
        taken = own[self.frequencies[at]]
        if np.array_equal(self.channels, np.arange(own.shape[1])):
            return taken
        taken = taken[:, self.channels]
        taken[:, self.channels < 0] = 0
        return taken


class Joint(NamedTuple):
    """Everybody's components on the channels that they share, without the zeros."""

    loadings: ComplexArray  # (frequency, person, component, row)
    rows: IntArray  # (frequency, row) the channels kept
    eigenvalues: FloatArray  # (frequency, person, component)

    def of(self, person: int, p: int) -> Components:
        """One person's, on all p channels."""
        n_frequencies, _, d, _ = self.loadings.shape
        loadings = np.zeros((n_frequencies, d, p), dtype=complex)
        (at,) = np.nonzero(self.loadings[:, person, 0].any(axis=1))  # memory costs once written
        loadings[at[:, None], :, self.rows[at]] = self.loadings[at, person].swapaxes(1, 2)
        return Components(loadings, self.eigenvalues[:, person].copy())


class _Start(NamedTuple):
    """Where each frequency is reached from, and the start value at each such origin."""

    origins: IntArray  # (frequency)
    rows: IntArray  # (origin, row)
    values: ComplexArray  # (origin, person, component, row)


def sweep(
    factor: ComplexArray,
    d: int,
    s: int,
    theta: float,
    *,
    first: int,
    n_samples: int,
    power: FloatArray | None = None,
    weighted: bool = True,
    shortcuts: Shortcuts = NO_SHORTCUTS,
) -> Components:
    """Start at frequency number `first` and walk outward in both directions.

    `factor` is (frequency, channel, column). `n_samples` sets the start value's penalty. `power` is
    the diagonal of f, if that is at hand. `weighted` ranks channels by the power explained, not by
    the orthonormalised loadings.
    """
    n_frequencies, p, _ = factor.shape
    if s == p and theta == 0:
        return Components(*principal_axes(factor, d))
    bases = fantope_start(np.ascontiguousarray(factor[first], dtype=complex), d, n_samples)[None]
    start = _start_from(bases, np.ones(p, dtype=np.intp), s, np.full(n_frequencies, first))
    power = squared_norm(factor) if power is None else power
    return _walk_alone(factor, power, None, start, theta, weighted, shortcuts)


def sweep_with(
    emphasis: Emphasis,
    factor: ComplexArray,
    power: FloatArray,
    d: int,
    s: int,
    theta: float,
    *,
    weighted: bool = True,
    shortcuts: Shortcuts = NO_SHORTCUTS,
) -> Components:
    """Sweep each stretch outward from its strongest frequency. `power` is the diagonal of f."""
    start = _start_on(emphasis.gains**2 * power, emphasis.stretches, d, s)
    return _walk_alone(factor, power, emphasis.gains, start, theta, weighted, shortcuts)


def sweep_together(
    people: Sequence[Person],
    d: int,
    s: int,
    theta: float,
    *,
    first: int = 0,
    stretches: IntArray | None = None,
    weighted: bool = True,
    tick: Tick = no_tick,
) -> Joint:
    """Walk everybody in step: as `sweep_with` along `stretches`, or without them as `sweep`.

    At each frequency a channel is kept by its score among those who have it, and each person's
    scores count in multiples of their own mean power there.
    """
    has = np.array([person.channels >= 0 for person in people])
    (n, p), n_frequencies = has.shape, len(people[0].frequencies)
    m = max(person.factor.shape[2] for person in people)
    totals = np.column_stack([each.take(each.power).sum(axis=1) for each in people])
    level = np.log(totals / has.sum(axis=1), out=np.zeros_like(totals), where=totals > 0)
    # Relative to the typical level, so that one person alone keeps their own powers.
    votes = np.exp(level.mean(axis=1, keepdims=True) - level)
    votes *= np.column_stack([np.broadcast_to(each.weight, n_frequencies) for each in people])
    start = _joint_start(people, votes, has, d, s, first, stretches)
    found, route = _begun(start, n), _outward_route(start.origins)
    state = soap.allocate(has, m, d, s)
    # Only a few frequencies of everybody's factors are side by side at a time.
    for part in chunks(n_frequencies, n * p * m // _CHUNKS_A_BLOCK, tick):
        at = route[part, 0]
        factor = np.zeros((len(at), n, p, m), dtype=complex)
        power = np.stack([person.take(person.power, at) for person in people], axis=1)
        gains = np.empty((0 if stretches is None else len(at), n, p))
        for who, person in enumerate(people):
            factor[:, who, :, : person.factor.shape[2]] = person.take(person.factor, at)
            if person.gains is not None:
                gains[:, who] = person.take(person.gains, at)
        steps = np.column_stack([route[part], np.arange(len(at))])
        given = _given(factor, power, gains, votes[at])
        _walk(given, steps, pull_of(theta), weighted, found, state)
    for who, person in enumerate(people if is_pooled(theta) else ()):
        own_gains = None if person.gains is None else person.take(person.gains)
        _pool(found, who, person.take(person.factor), own_gains, start.origins, theta)
        tick(1.0)
    return found


def _joint_start(
    people: Sequence[Person],
    votes: FloatArray,
    has: BoolArray,
    d: int,
    s: int,
    first: int,
    stretches: IntArray | None,
) -> _Start:
    if stretches is None:
        bases = [
            fantope_start(each.take(each.factor, np.array([first]))[0], d, each.n_samples)
            for each in people
        ]
        return _start_from(np.array(bases), has.sum(axis=0), s, np.full(len(votes), first))
    emphasised = np.zeros((len(votes), has.shape[1]))
    for person, vote in zip(people, votes.T, strict=True):
        assert person.gains is not None
        emphasised += vote[:, None] * person.take(person.gains**2 * person.power)
    return _start_on(emphasised / has.sum(axis=0), stretches, d, s)


def _start_from(bases: ComplexArray, holders: IntArray, s: int, origins: IntArray) -> _Start:
    """From each person's nearly sparse basis, on the channels that they use most."""
    use = squared_norm(bases.swapaxes(1, 2)).sum(axis=0) / holders
    rows = np.argsort(-use, kind="stable")[:s]
    return _Start(origins, rows[None], bases[None][..., rows])


def _start_on(emphasised: FloatArray, stretches: IntArray, d: int, s: int) -> _Start:
    """The gains already single out the channels, so the strongest serve as the start value."""
    origins = _strongest_of_stretch(emphasised.sum(axis=1), stretches)
    rows = np.argsort(-emphasised[np.unique(origins)], axis=1, kind="stable")[:, :s]
    return _Start(origins, rows, np.eye(d, s, dtype=complex))


def _begun(start: _Start, n_people: int) -> Joint:
    """Room for the result, with the start values in their places."""
    n_frequencies, (d, s) = len(start.origins), start.values.shape[-2:]
    found = Joint(
        np.zeros((n_frequencies, n_people, d, s), dtype=complex),
        np.zeros((n_frequencies, s), dtype=np.intp),
        np.zeros((n_frequencies, n_people, d)),
    )
    at = np.unique(start.origins)
    found.rows[at], found.loadings[at] = start.rows, start.values
    return found


def _walk_alone(
    factor: ComplexArray,
    power: FloatArray,
    gains: FloatArray | None,
    start: _Start,
    theta: float,
    weighted: bool,
    shortcuts: Shortcuts,
) -> Components:
    (n_frequencies, p, m), (d, s) = factor.shape, start.values.shape[-2:]
    found, route = _begun(start, 1), _outward_route(start.origins)
    scales = np.empty((0, 1, p)) if gains is None else gains[:, None]
    given = _given(factor[:, None], power[:, None], scales, np.ones((n_frequencies, 1)))
    pull = pull_of(theta) ** shortcuts.stride

    def walk(steps: IntArray) -> None:
        state = soap.allocate(np.ones((1, p), dtype=bool), m, d, s, shortcuts.tolerance)
        _walk(given, steps[:, [0, 1, 0]], pull, weighted, found, state)

    if shortcuts.wanted is None or is_pooled(theta):
        origins, *legs = _separate_legs(route, start.origins, n_threads())
        walk(origins)
        in_parallel(walk, legs)
    else:
        while True:
            wanted = shortcuts.wanted(found.eigenvalues[:, 0])
            is_due = _on_the_way(wanted, start.origins)[route[:, 0]]
            if not is_due.any():
                break
            walk(route[is_due])
            route = route[~is_due]
    if is_pooled(theta):
        _pool(found, 0, factor, gains, start.origins, theta**shortcuts.stride)
    return found.of(0, p)


def _pool(
    found: Joint,
    who: int,
    factor: ComplexArray,
    gains: FloatArray | None,
    origins: IntArray,
    decay: float,
) -> None:
    found.loadings[:, who], found.eigenvalues[:, who] = pool(
        factor, gains, found.rows, found.loadings[:, who], origins, decay
    )


def _given(factor: ComplexArray, *reals: FloatArray) -> list[np.ndarray]:
    return [read_only(factor, complex), *(read_only(each, float) for each in reals)]


def _walk(
    given: list[np.ndarray],
    steps: IntArray,
    theta: float,
    weighted: bool,
    found: Joint,
    state: soap.State,
) -> None:
    soap.walk(*given, read_only(steps, np.intp), float(theta), weighted, *found, state)


def _strongest_of_stretch(strength: FloatArray, labels: IntArray) -> IntArray:
    """For each frequency, the number of the strongest one in its run of equal labels."""
    begins = np.append(True, labels[1:] != labels[:-1])
    stretch = np.cumsum(begins) - 1
    return np.lexsort((-strength, stretch))[begins][stretch]


def _outward_route(origins: IntArray) -> IntArray:
    """Steps (frequency, the one before it) that lead to each frequency from its own origin."""
    at = np.arange(len(origins))
    away = at - origins
    order = np.lexsort((np.abs(away), away < 0, origins))
    return np.column_stack([at, at - np.sign(away)])[order]


def _separate_legs(route: IntArray, origins: IntArray, count: int) -> list[IntArray]:
    """The steps to the origins, and then up to `count` runs of steps that need nothing else."""
    is_origin = route[:, 0] == route[:, 1]
    rest = route[~is_origin]
    count = min(count, len(rest) // _SHORTEST_LEG)
    free = np.flatnonzero(rest[:, 1] == origins[rest[:, 0]])
    cuts = {free[np.abs(free - len(rest) * leg / count).argmin()] for leg in range(1, count)}
    return [route[is_origin], *np.split(rest, sorted(cuts - {0}))]


def _on_the_way(wanted: BoolArray, origins: IntArray) -> BoolArray:
    """Mark the `wanted` frequencies, and all that lie between them and their origins."""
    (at,) = np.nonzero(wanted)
    first, last = np.minimum(at, origins[at]), np.maximum(at, origins[at])
    begun, ended = (np.bincount(each, minlength=len(wanted) + 1) for each in (first, last + 1))
    return np.cumsum(begun - ended)[:-1] > 0
