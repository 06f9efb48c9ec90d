"""A permutation test over bands, channels and patterns, corrected by the maximum statistic."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lspca.common import FloatArray
from lspca.detection import ALPHA
from lspca.group.design import Design, Float32Array
from lspca.group.levels import Levels, mean_of
from lspca.group.patterns import Pattern
from lspca.kernels import Tick, chunks, no_tick, part_of

RHYTHM, BACKGROUND, EITHER = "rhythm", "background", "either"
WIDTHS = (1, 4, 12)  # in cells: for EEG 0.5, 2 and 6 Hz
CHANNEL_COUNTS = (2, 8, 32)
_BACKGROUND_BANDS = 16
_SOME_EXCESS = 0.03  # in log power
# Maxima follow Gumbel's law. One standard deviation lowers their log tail probability by this much.
_PER_DEVIATION = np.pi / np.sqrt(6)
_VALUES_AT_ONCE = 8  # chunks in one matrix product; smaller products are slow


class Target(NamedTuple):
    """What one test compares."""

    band: slice  # of cells
    part: str
    pattern: FloatArray | None = None  # (channel), if the test is of one spatial pattern
    pattern_index: int = -1


class SignificantTest(NamedTuple):
    """A test whose corrected p-value is below `ALPHA`."""

    target: Target
    sign: int  # 1 where a is higher
    p_value: float


class _Family(NamedTuple):
    """Related tests: their largest statistic under each relabelling, and the observed ones."""

    targets: list[Target]
    largest: Float32Array  # (relabelling)
    observed: Float32Array  # (sign, target); row 0 tests a > b, and row 1 b > a

    def standardised(self) -> "_Family":
        """Rescale the statistics to minus the log of their tail probability, plus a constant."""
        mean, scale = self.largest.mean(), _PER_DEVIATION / (self.largest.std() or 1.0)
        return _Family(self.targets, (self.largest - mean) * scale, (self.observed - mean) * scale)


def permutation_test(
    levels: Levels,
    patterns: list[Pattern] | None,
    design: Design,
    relabellings: Float32Array,
    tick: Tick = no_tick,
) -> list[SignificantTest]:
    """The significant tests, the strongest first. Without `patterns`, only total power is tested.

    The patterns get half of the false-positive rate. Each of the two scans gets a quarter.
    """

    def scan(values: FloatArray, bands: list[list[slice]], part: str, tick: Tick) -> _Family:
        found: list[_Family] = []
        for n, each in enumerate(bands):
            step = part_of(tick, n / len(bands), (n + 1) / len(bands))
            found += _scan(values, each, part, design, relabellings, step)
        return _pooled(found)

    windows = [_windows(len(levels.cells), width) for width in WIDTHS if width <= len(levels.cells)]
    if patterns is None:
        families = [(scan(levels.total, windows, EITHER, tick), 1.0)]
    else:
        families = [
            (scan(levels.excess, windows, RHYTHM, part_of(tick, 0, 0.9)), 0.25),
            (scan(levels.background, [_octaves(levels)], BACKGROUND, part_of(tick, 0.9, 1)), 0.25),
        ]
    if patterns:
        families.append((_of_patterns(patterns, design, relabellings), 0.5))
    families = [(tests.standardised(), np.log(share)) for tests, share in families]
    largest = np.sort(np.max([tests.largest + shift for tests, shift in families], axis=0))
    scored = []
    for tests, shift in families:
        scores = tests.observed + shift
        # Swapping all labels ties with the observed statistic, to within rounding error.
        p_values = 1 - np.searchsorted(largest, scores - 1e-3) / len(largest)
        for side, at in np.argwhere(p_values < ALPHA):
            test = SignificantTest(tests.targets[at], 1 - 2 * int(side), float(p_values[side, at]))
            scored.append((scores[side, at], test))
    return [test for _, test in sorted(scored, key=lambda each: -each[0])]


def _windows(n_cells: int, width: int) -> list[slice]:
    starts = np.linspace(0, n_cells - width, 1 + (n_cells - width) // -(-width // 3)).round()
    return [slice(int(start), int(start) + width) for start in starts]


def _octaves(levels: Levels) -> list[slice]:
    """Bands of equal width in log frequency. The background is smooth, so a few are enough."""
    edges = np.geomspace(levels.cells[0], levels.cells[-1], _BACKGROUND_BANDS, endpoint=False)
    starts = np.unique(np.searchsorted(levels.cells, edges * (1 - 1e-9))).tolist()
    return list(map(slice, starts, [*starts[1:], len(levels.cells)]))


def _scan(
    values: FloatArray,
    bands: list[slice],
    part: str,
    design: Design,
    rows: Float32Array,
    tick: Tick,
) -> Iterator[_Family]:
    """In each band, the mean t of the most extreme channels, for each of `CHANNEL_COUNTS`."""
    means = np.stack([values[:, band].mean(axis=1) for band in bands], axis=1)
    if part == RHYTHM:  # a rhythm can differ only where the pooled groups have an excess
        means *= mean_of(means) >= _SOME_EXCESS
    p = means.shape[2]
    counts = sorted({min(count, p // 2) for count in CHANNEL_COUNTS})
    first = np.array([(np.arange(p) < count) / count for count in counts], dtype=np.float32)
    ends = np.vstack([first[:, ::-1], -first]).T
    found = np.empty((len(rows), len(bands), 2, len(counts)), dtype=np.float32)
    for some in chunks(len(bands), len(rows) * p // _VALUES_AT_ONCE, tick):
        t = design.t(means[:, some], rows)
        t.sort(axis=2)
        found[:, some] = (t.reshape(-1, p) @ ends).reshape(len(rows), -1, 2, len(counts))
    targets = [Target(band, part) for band in bands]
    for each in np.moveaxis(found, 3, 0):
        yield _Family(targets, each.max(axis=(1, 2)), each[0].T)


def _pooled(families: list[_Family]) -> _Family:
    """Combine families of tests with equal weight."""
    families = [tests.standardised() for tests in families]
    return _Family(
        [target for tests in families for target in tests.targets],
        np.array([tests.largest for tests in families], float).max(axis=0),
        np.hstack([tests.observed for tests in families]),
    )


def _of_patterns(patterns: list[Pattern], design: Design, rows: Float32Array) -> _Family:
    measured = [
        (Target(pattern.band, part, pattern.excess, index), column)
        for index, pattern in enumerate(patterns)
        for part, columns in ((RHYTHM, pattern.above), (EITHER, pattern.own))
        for column in columns.T
    ]
    t = design.t(np.column_stack([column for _, column in measured]), rows)
    return _Family(
        [target for target, _ in measured], np.max(np.abs(t), axis=1), np.array([t[0], -t[0]])
    )
