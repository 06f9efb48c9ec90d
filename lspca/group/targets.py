"""All that a study tests, measured without the labels, and each kind's share of the error rate."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lspca.common import FloatArray, IntArray
from lspca.group.alignment import Roster
from lspca.group.levels import Levels, mean_of
from lspca.group.measures import SharedRhythm, power_laws
from lspca.group.patterns import find_patterns

RHYTHM, BACKGROUND, EITHER = "rhythm", "background", "either"
FREQUENCY, EXPONENT, COHERENCE = "frequency", "exponent", "coherence"
# A row's `measure` is one of these, or its part.
HEIGHT, POWER, EXCESS = "height", "power", "excess power"
FILTERED = "filtered "  # before a measure that is taken through a spatial filter

# The main rhythm's frequency is one test that many studies are made for, so it gets much.
# A difference in coherence that matters is large, and needs little.
SHARES = {
    "patterns": 0.45,
    "excess": 0.15,
    "background": 0.10,
    "main frequency": 0.23,
    "other frequencies": 0.015,
    "exponent": 0.035,
    "coherence": 0.02,
}
WIDTHS = (1, 4, 12)  # in cells: for EEG 0.5, 2 and 6 Hz
_BACKGROUND_BANDS = 16
_SOME_EXCESS = 0.03  # in log power
# What counts as much as 1 in log power, for the least scatter and the least size.
_FREQUENCY_CELLS, _COHERENCE_SHARE = 4, 0.5


class Target(NamedTuple):
    """What one test compares."""

    band: slice  # of cells
    part: str
    measure: str
    values: FloatArray  # (recording), or for a scan (recording, channel)
    channels: IntArray = np.empty(0, dtype=np.intp)  # of one value a recording
    pattern: FloatArray | None = None  # (channel), if the test is of one spatial pattern
    rhythm: SharedRhythm | None = None
    unit: float = 1.0  # multiplies the values back into their own


class Family(NamedTuple):
    """Tests that together get a share of the false-positive rate; each group has equal weight."""

    share: float
    groups: list[list[Target]]


def families_of(
    levels: Levels, rhythms: list[SharedRhythm] | None, roster: Roster | None, s: int
) -> list[Family]:
    """Without `rhythms` only total power is tested. Without a roster, coherence is not."""
    windows = [_windows(len(levels.cells), width) for width in WIDTHS if width <= len(levels.cells)]
    if rhythms is None:
        return [Family(1.0, [_scan(levels.total, each, EITHER, POWER) for each in windows])]
    # The mean also has humps where blinks or slowing bend it, but few people have a peak there.
    rhythms = [each for each in rhythms if np.isnan(each.frequencies).mean() < 2 / 3]
    unit = _FREQUENCY_CELLS * levels.step
    frequencies = [_of(each, FREQUENCY, each.frequencies, each.channels, unit) for each in rhythms]
    coherences = [
        _of(each, COHERENCE, *each.coherence(roster, s), _COHERENCE_SHARE)
        for each in rhythms
        if roster
    ]
    everything = slice(0, len(levels.cells))
    exponent = Target(
        everything, EXPONENT, EXPONENT, power_laws(levels)[0], np.arange(levels.has.shape[1])
    )
    groups = {
        "patterns": [list(_patterns(levels, roster))],
        "excess": [_scan(levels.excess, each, RHYTHM, HEIGHT) for each in windows],
        "background": [_scan(levels.background, _octaves(levels), BACKGROUND, BACKGROUND)],
        "main frequency": [frequencies[:1]],
        "other frequencies": [frequencies[1:]],
        "exponent": [[exponent]],
        "coherence": [coherences],
    }
    return [
        Family(SHARES[name], list(filter(None, own))) for name, own in groups.items() if any(own)
    ]


def _of(
    rhythm: SharedRhythm, part: str, values: FloatArray, channels: IntArray, unit: float
) -> Target:
    return Target(rhythm.band, part, part, values / unit, channels, rhythm=rhythm, unit=unit)


def _windows(n_cells: int, width: int) -> list[slice]:
    starts = np.linspace(0, n_cells - width, 1 + (n_cells - width) // -(-width // 3)).round()
    return [slice(int(start), int(start) + width) for start in starts]


def _octaves(levels: Levels) -> list[slice]:
    """Bands of equal width in log frequency. The background is smooth, so a few are enough."""
    edges = np.geomspace(levels.cells[0], levels.cells[-1], _BACKGROUND_BANDS, endpoint=False)
    starts = np.unique(np.searchsorted(levels.cells, edges * (1 - 1e-9))).tolist()
    return list(map(slice, starts, [*starts[1:], len(levels.cells)]))


def _scan(values: FloatArray, bands: list[slice], part: str, measure: str) -> list[Target]:
    """A target on all channels for each band. A rhythm can differ only where there is an excess."""
    targets = []
    for band in bands:
        means = values[:, band].mean(axis=1)
        is_open = mean_of(means) >= (_SOME_EXCESS if part == RHYTHM else -np.inf)
        if is_open.any():
            targets.append(Target(band, part, measure, means * is_open))
    return targets


def _patterns(levels: Levels, roster: Roster | None) -> Iterator[Target]:
    for each in find_patterns(levels, roster):
        channels = np.flatnonzero(each.excess >= each.excess.max() / 2)
        for part, measure, columns in ((RHYTHM, HEIGHT, each.above), (EITHER, EXCESS, each.own)):
            for how, values in zip(("", FILTERED), columns.T, strict=False):
                yield Target(each.band, part, how + measure, values, channels, each.excess)
