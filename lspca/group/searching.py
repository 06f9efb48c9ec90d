"""Every place at which two groups might differ, each with a p-value corrected for them all."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lspca.common import FloatArray
from lspca.group.design import Design, Single
from lspca.group.levels import Levels, mean_of
from lspca.group.patterns import Pattern
from lspca.kernels import Tick, chunks, no_tick, part_of

ALPHA = 0.05
RHYTHM, BACKGROUND, EITHER = "rhythm", "background", "either"
WIDTHS = (1, 4, 12)  # in cells: for EEG 0.5, 2 and 6 Hz
CHANNEL_COUNTS = (2, 8, 32)
_BACKGROUND_PLACES = 16
_SOME_EXCESS = 0.03  # in log power
# Where a largest value follows Gumbel's law, this many of its deviations are a factor e in chance.
_PER_DEVIATION = np.pi / np.sqrt(6)
_VALUES_AT_ONCE = 8  # chunks, so that each product has enough rows to be quick


class Place(NamedTuple):
    """Where a test looks."""

    band: slice  # of cells
    part: str
    pattern: FloatArray | None = None  # (channel) if it looks at one source


class Hit(NamedTuple):
    """A test that passed."""

    place: Place
    sign: int  # 1 where a is higher
    p_value: float


class _Tests(NamedTuple):
    """Tests of one sort: the largest value under each relabelling, and the true values."""

    places: list[Place]
    largest: Single  # (relabelling)
    true: Single  # (sign, place) for a higher, and for b

    def standardised(self, by: Single) -> "_Tests":
        """On the scale at which the values `by` fall off as the logarithm of their chance."""
        mean, scale = by.mean(), _PER_DEVIATION / (by.std() or 1.0)
        return _Tests(self.places, (self.largest - mean) * scale, (self.true - mean) * scale)


def search(
    levels: Levels,
    patterns: list[Pattern] | None,
    design: Design,
    relabellings: Single,
    tick: Tick = no_tick,
) -> list[Hit]:
    """The significant tests, the strongest first. Without `patterns`, only total power is tested.

    The patterns get half of the chance of a false finding, and each search a quarter.
    """

    def scan(values: FloatArray, bands: list[list[slice]], part: str, tick: Tick) -> _Tests:
        share = 1 / len(bands)
        return _joined(
            [
                tests
                for n, each in enumerate(bands)
                for tests in _scan(
                    values,
                    each,
                    part,
                    design,
                    relabellings,
                    part_of(tick, n * share, (n + 1) * share),
                )
            ]
        )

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
    families = [(tests.standardised(tests.largest), np.log(share)) for tests, share in families]
    largest = np.sort(np.max([tests.largest + shift for tests, shift in families], axis=0))
    scored = []
    for tests, shift in families:
        scores = tests.true + shift
        # A relabelling that mirrors the true one ties with it, but for rounding.
        p_values = 1 - np.searchsorted(largest, scores - 1e-3) / len(largest)
        for side, at in np.argwhere(p_values < ALPHA):
            hit = Hit(tests.places[at], 1 - 2 * int(side), float(p_values[side, at]))
            scored.append((scores[side, at], hit))
    return [hit for _, hit in sorted(scored, key=lambda each: -each[0])]


def _windows(n_cells: int, width: int) -> list[slice]:
    starts = np.linspace(0, n_cells - width, 1 + (n_cells - width) // -(-width // 3)).round()
    return [slice(int(start), int(start) + width) for start in starts]


def _octaves(levels: Levels) -> list[slice]:
    """Bands of equal width in log frequency. The background is smooth, so a few are enough."""
    edges = np.geomspace(levels.cells[0], levels.cells[-1], _BACKGROUND_PLACES, endpoint=False)
    starts = np.unique(np.searchsorted(levels.cells, edges * (1 - 1e-9))).tolist()
    return list(map(slice, starts, [*starts[1:], len(levels.cells)]))


def _scan(
    values: FloatArray, bands: list[slice], part: str, design: Design, rows: Single, tick: Tick
) -> Iterator[_Tests]:
    """In each band, the mean t of the few, the several and the many most extreme channels."""
    means = np.stack([values[:, band].mean(axis=1) for band in bands], axis=1)
    if part == RHYTHM:  # where the people together have no excess, there is no rhythm to differ in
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
    places = [Place(band, part) for band in bands]
    for each in np.moveaxis(found, 3, 0):
        yield _Tests(places, each.max(axis=(1, 2)), each[0].T)


def _joined(sorts: list[_Tests]) -> _Tests:
    """Give several sorts of test the same say."""
    sorts = [tests.standardised(tests.largest) for tests in sorts]
    return _Tests(
        [place for tests in sorts for place in tests.places],
        np.array([tests.largest for tests in sorts], float).max(axis=0),
        np.hstack([tests.true for tests in sorts]),
    )


def _of_patterns(patterns: list[Pattern], design: Design, rows: Single) -> _Tests:
    measured = [
        (Place(pattern.band, part, pattern.excess), column)
        for pattern in patterns
        for part, columns in ((RHYTHM, pattern.above), (EITHER, pattern.own))
        for column in columns.T
    ]
    t = design.t(np.column_stack([column for _, column in measured]), rows)
    return _Tests(
        [place for place, _ in measured], np.max(np.abs(t), axis=1), np.array([t[0], -t[0]])
    )
