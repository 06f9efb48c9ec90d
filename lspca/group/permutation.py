"""A permutation test over all that a study measures, corrected by the maximum statistic."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lspca.common import FloatArray, IntArray
from lspca.detection import ALPHA
from lspca.group.levels import on_channels
from lspca.group.linear_model import Float32Array, Model, Relabellings
from lspca.group.targets import Family, Target
from lspca.kernels import Tick, chunks, no_tick, part_of

CHANNEL_COUNTS = (2, 8, 32)
# Maxima follow Gumbel's law. One standard deviation lowers their log tail probability by this much.
_PER_DEVIATION = np.pi / np.sqrt(6)
_VALUES_AT_ONCE = 4  # chunks in one matrix product; smaller products are slow


class Outcome(NamedTuple):
    """The test of one target in one direction."""

    target: Target
    n_channels: int  # the most extreme ones, which a scan averaged; otherwise 0
    sign: int  # 1 where a is higher
    p_value: float  # corrected for the whole search
    own_p_value: float  # corrected within its family only

    def tested(self, model: Model) -> tuple[FloatArray, IntArray]:
        """The one value for each recording that the test was of, and the channels in it."""
        if not self.n_channels:
            return self.target.values, self.target.channels
        t = self.sign * model.t(self.target.values)[0]
        channels = np.argsort(-t, kind="stable")[: min(self.n_channels, max(1, (t > 0).sum()))]
        return on_channels(self.target.values, channels), channels


class _Statistics(NamedTuple):
    """Related tests: their largest statistic under each relabelling, and the observed ones."""

    tests: list[tuple[Target, int]]
    largest: Float32Array  # (relabelling)
    observed: Float32Array  # (sign, test); row 0 tests a > b, and row 1 b > a

    def standardised(self) -> "_Statistics":
        """Rescale the statistics to minus the log of their tail probability, plus a constant."""
        mean, scale = self.largest.mean(), _PER_DEVIATION / (self.largest.std() or 1.0)
        return _Statistics(
            self.tests, (self.largest - mean) * scale, (self.observed - mean) * scale
        )


def permutation_test(
    families: Sequence[Family],
    model: Model,
    rows: Relabellings,
    n_models: int,
    tick: Tick = no_tick,
) -> list[Outcome]:
    """Every significant test and the best of each family, the strongest first.

    The p-values are multiplied by `n_models`, which is Bonferroni's correction for the others.
    """
    groups = [group for each in families for group in each.groups]
    ends = np.cumsum([0, *(sum(each.values.size for each in group) for group in groups)])
    steps = (part_of(tick, *each) for each in pairwise(ends / ends[-1]))
    found = []
    for family in families:
        statistics = _pooled(
            [each for group in family.groups for each in _test(group, model, rows, next(steps))]
        )
        if statistics.largest.any():  # or none of it could be tested
            found.append((statistics.standardised(), np.log(family.share)))
    if not found:
        return []
    overall = np.max([each.largest + shift for each, shift in found], axis=0)

    def p_values(scores: Float32Array, largest: Float32Array) -> FloatArray:
        # Swapping all labels ties with the observed statistic, to within rounding error.
        above = len(largest) - np.searchsorted(np.sort(largest), scores - 1e-3)
        return np.minimum(1, n_models * above / len(largest))

    scored = []
    for each, shift in found:
        corrected, own = (
            p_values(each.observed + shift, overall),
            p_values(each.observed, each.largest),
        )
        for side, at in np.argwhere((corrected < ALPHA) | (each.observed == each.observed.max())):
            target, count = each.tests[at]
            outcome = Outcome(target, count, 1 - 2 * int(side), corrected[side, at], own[side, at])
            scored.append((each.observed[side, at] + shift, outcome))
    return [outcome for _, outcome in sorted(scored, key=lambda each: -each[0])]


def _test(
    targets: list[Target], model: Model, rows: Relabellings, tick: Tick
) -> Iterator[_Statistics]:
    """Each target's t. For a scan, the mean t of the most extreme channels, for several counts."""
    values = np.stack([each.values for each in targets], axis=1)
    if values.ndim == 2:
        t = model.t(values, rows)
        tests = [(each, 0) for each in targets]
        yield _Statistics(tests, np.abs(t).max(axis=1), np.array([t[0], -t[0]]))
        return
    p = values.shape[2]
    counts = sorted({min(count, p // 2) for count in CHANNEL_COUNTS})
    first = np.array([(np.arange(p) < count) / count for count in counts], dtype=np.float32)
    ends = np.vstack([first[:, ::-1], -first]).T
    found = np.empty((rows.size, len(targets), 2, len(counts)), dtype=np.float32)
    for some in chunks(len(targets), rows.size * p // _VALUES_AT_ONCE, tick):
        t = model.t(values[:, some], rows)
        t.sort(axis=2)
        found[:, some] = (t.reshape(-1, p) @ ends).reshape(rows.size, -1, 2, len(counts))
    for count, own in zip(counts, np.moveaxis(found, 3, 0), strict=True):
        yield _Statistics([(each, count) for each in targets], own.max(axis=(1, 2)), own[0].T)


def _pooled(groups: list[_Statistics]) -> _Statistics:
    """Combine groups of tests with equal weight."""
    groups = [each.standardised() for each in groups]
    return _Statistics(
        [test for each in groups for test in each.tests],
        np.array([each.largest for each in groups], float).max(axis=0),
        np.hstack([each.observed for each in groups]),
    )
