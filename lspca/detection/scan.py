"""The scan over time, frequency and channel for boxes that rise over their flanks."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from lspca.common import BoolArray, FloatArray, IntArray
from lspca.detection.significance import evidence_of, ratio_p_value
from lspca.detection.thresholds import ALPHA, BACKGROUND, SCAN
from lspca.kernels import chunks

Ratios = NDArray[np.floating[Any]]  # power over background; in single precision for a track

_LOWEST_OF_THREE = 0.85  # standard errors by which the lowest of three blocks falls short


class Levels(NamedTuple):
    """The heights of a box and of its flanks. The flanks count as at least 1."""

    level: FloatArray
    base: FloatArray  # what the level is compared with
    beside: FloatArray  # the higher of the two nearest blocks

    @property
    def rise(self) -> FloatArray:
        return self.level / self.base


class Box(NamedTuple):
    """Some windows and frequencies of one channel, by number."""

    length: int
    width: int
    first: int  # window
    start: int  # frequency
    channel: int
    p_value: float = 1.0  # corrected for the whole search
    evidence: float = 0.0

    @property
    def band(self) -> slice:
        return slice(self.start, self.start + self.width)

    @property
    def centre(self) -> int:
        return self.start + self.width // 2


@dataclass(frozen=True)
class Scan:
    """Boxes of doubling width and length in `ratio` (window, frequency, channel)."""

    ratio: Ratios
    cell: int  # frequencies in one resolution cell
    per_bin: float  # independent estimates that one frequency of one window adds to a box
    narrowest: int  # frequencies that the narrowest box draws on
    blur: int = 0  # of those, the ones that reach it only through the smoothing
    novelty: float = 1.0  # the share of a window that the one before it does not hold
    widest: float = SCAN.widest_whole  # share of the range
    tries: int = SCAN.tries_whole  # per width

    @classmethod
    def of_windows(cls, ratio: Ratios, n_columns: int, novelty: float) -> "Scan":
        """The scan of a track: two frequencies to a cell, with `n_columns` estimates in it."""
        scan = cls(ratio, cell=2, per_bin=n_columns / 2, narrowest=2, blur=1, novelty=novelty)
        return replace(scan, widest=SCAN.widest_sliding, tries=SCAN.positions)

    @cached_property
    def widths(self) -> list[int]:
        most = self.widest * self.ratio.shape[1] + self.blur
        doublings = int(np.log2(max(1.0, most / self.narrowest)))
        return [self.narrowest * 2**step - self.blur for step in range(doublings + 1)]

    @cached_property
    def lengths(self) -> list[int]:
        n = len(self.ratio)
        doubling = [2**step for step in range(int(np.log2(min(n, SCAN.longest))) + 1)]
        return doubling + [n] * (doubling[-1] < n < 2 * SCAN.longest)

    def starts(self, width: int) -> IntArray:
        """The first frequencies of the boxes, which leave room for a flank at both ends."""
        margin, stride = max(1, self.cell // 2), max(1, (width + self.blur) // SCAN.positions)
        return np.arange(margin, self.ratio.shape[1] + 1 - width - margin, stride)

    def estimates(self, length: int, width: int) -> float:
        """The independent estimates in a box of steady noise."""
        return self.per_bin * (width + self.blur) * (1 + (length - 1) * self.novelty)

    def n_tries(self, length: int, width: int) -> float:
        """The size of the search. Every shape of box has the same share of `ALPHA`."""
        (n, n_frequencies, p), span = self.ratio.shape, width + self.blur
        places = max(1, min(n, 2 * n / length - 1)) * n_frequencies * min(self.tries, span) / span
        return places * p * len(self.lengths) * len(self.widths)

    def offsets(self, width: int) -> IntArray:
        """The distances from a box's centre that hold the box and its flanks."""
        return _block_weights(width, self.cell)[0]

    def compare(self, around: Ratios, width: int) -> Levels:
        """Compare boxes with their flanks, given the heights (..., offset) at their `offsets`."""
        means = np.tensordot(_block_weights(width, self.cell)[1], around, (1, -1))
        # A flank is the lower of its two blocks, since the other may hold a harmonic.
        lower, upper = np.minimum(means[1], means[2]), np.minimum(means[3], means[4])
        base = np.maximum(np.sqrt(lower * upper), np.maximum(lower, upper) / SCAN.slope)
        return Levels(means[0], np.maximum(base, 1), np.maximum(means[1], means[3]).clip(1))

    def maxima(self, width: int, least_rise: float) -> tuple[IntArray, IntArray, Levels]:
        """The boxes over all windows that are a local maximum, and rise enough, on some channel.

        Returns their starts, the channel that rises most in each, and their levels (box, channel).
        """
        starts = self.starts(width)
        level = _means(self._sums, starts, starts + width)
        padded = np.pad(level, ((1, 1), (0, 0)))
        is_top = (level >= least_rise) & (level >= padded[:-2]) & (level > padded[2:])
        starts, is_top = starts[is_top.any(axis=1)], is_top[is_top.any(axis=1)]
        levels = self._over_valleys(starts, width)
        rises = np.where(is_top, levels.rise, 0)
        kept = rises.max(axis=1) >= least_rise
        return starts[kept], rises[kept].argmax(axis=1), Levels(*(each[kept] for each in levels))

    def significant(self, searched: BoolArray) -> list[Box]:
        """The boxes of any length that pass at the `searched` frequencies, strongest first."""
        found: list[Box] = []
        for length, firsts, means in self._means_over_time():
            for width in self.widths:
                time, start, channel = self._worth_testing(means, length, width, searched)
                for part in chunks(len(time), length * len(self.offsets(width))):
                    where = firsts[time[part]], start[part], channel[part]
                    p_value, evidence = self.test(length, width, *where)
                    passed = (
                        each[p_value < ALPHA].tolist() for each in (*where, p_value, evidence)
                    )
                    found += map(partial(Box, length, width), *passed)
        return sorted(found, key=lambda box: -box.evidence)

    def test(
        self, length: int, width: int, first: IntArray, start: IntArray, channel: IntArray
    ) -> tuple[FloatArray, FloatArray]:
        """The p-value and the evidence of some boxes of one shape, against their flanks."""
        offsets = self.offsets(width)
        at = (start[:, None] + width // 2 + offsets).clip(0, self.ratio.shape[1] - 1)[:, None]
        windows = (first[:, None] + np.arange(length))[..., None]
        around = self.ratio[windows, at, channel[:, None, None]]
        level, base, _ = self.compare(around.mean(axis=1), width)
        is_broad = (offsets % self.cell == 0) & (np.abs(offsets) <= SCAN.broad_cells * self.cell)
        broad = np.sort(around[..., is_broad])[..., SCAN.broad_cells]
        # A blink or a twitch fills only a moment of its window, so it counts as one estimate.
        raised = np.maximum(self.compare(around, width).base, broad)
        passing, steady = np.maximum(raised - SCAN.steady, 0), self.estimates(1, width)
        raised = np.where(passing > 0, raised, 1)
        variance = (raised**2 + (steady - 1) * passing**2).mean(axis=1)
        n_above = self.estimates(length, width) * raised.mean(axis=1) ** 2 / variance
        base = np.maximum(base, broad.mean(axis=1) / SCAN.slope)
        # Only the flanks' excess over the background is as uncertain as the flanks are.
        error = (1 - 1 / base) ** 2 / (SCAN.flank_boxes * n_above) + 1 / BACKGROUND.n_estimates
        rise = np.maximum(level / base, 1)
        p_value = ratio_p_value(rise, n_above, 1 / error) * self.n_tries(length, width)
        return np.where(rise < SCAN.least_rise, 1, p_value.clip(max=1)), evidence_of(rise, n_above)

    @cached_property
    def _sums(self) -> FloatArray:
        return _running_sums(self.ratio.mean(axis=0))

    def _over_valleys(self, starts: IntArray, width: int) -> Levels:
        """Compare boxes over all windows with the higher of the valleys on their two sides.

        A long mean is smooth enough to follow into its valleys. With the flanks of `compare`, a
        broad hump of muscle would absorb the beta rhythm on its slope.
        """
        sums, block = self._sums, max(width, self.cell)
        level = _means(sums, starts, starts + width)
        away = foot_of(width) + block * np.arange(SCAN.flank_boxes)[:, None]
        firsts = np.stack([starts - block - away, starts + width + away], axis=1)
        # A block that lies past an end is replaced by the last frequencies before that end.
        n, least = len(sums) - 1, max(1, self.cell // 2)
        blocks = _means(sums, np.minimum(firsts, n - least), np.maximum(firsts + block, least))
        # A side's valley is its lowest block before any that is higher than the box.
        is_open = np.logical_and.accumulate(blocks < level)[:-1]
        valleys = np.minimum(blocks[0], blocks[1:].min(axis=0, where=is_open, initial=np.inf))
        base = valleys.max(axis=0) * (1 + _LOWEST_OF_THREE / np.sqrt(block * self.per_bin))
        return Levels(level, np.maximum(base, 1), np.maximum(blocks[0].max(axis=0), 1))

    def _means_over_time(self) -> Iterator[tuple[int, IntArray, Ratios]]:
        """The means over each length, half of it apart, with their first windows; in chunks."""
        blocks = self.ratio
        for length in self.lengths:
            if length.bit_count() > 1:
                yield length, np.zeros(1, np.intp), self.ratio.mean(axis=0)[None]
                continue
            if length > 2:
                blocks = (blocks[:-1:2] + blocks[1::2]) / 2
            is_paired = length > 1
            firsts = max(1, length // 2) * np.arange(len(blocks) - is_paired)
            for part in chunks(len(firsts), blocks[0].size):
                own = blocks[part.start : part.stop + is_paired]
                yield length, firsts[part], (own[:-1] + own[1:]) / 2 if is_paired else own

    def _worth_testing(
        self, means: Ratios, length: int, width: int, searched: BoolArray
    ) -> tuple[IntArray, IntArray, IntArray]:
        """The times and starts of the boxes that are high enough to pass, with their channel."""
        n, (_, n_frequencies, p) = self.estimates(length, width), means.shape
        by_chance = special.gammainccinv(n, ALPHA / self.n_tries(length, width)) / n
        least, centres = max(SCAN.least_rise, by_chance), self.starts(width) + width // 2
        centres = centres[searched[centres]]
        boxes = np.abs(centres[:, None] - np.arange(n_frequencies)) <= width // 2
        levels = (boxes / width).astype(means.dtype) @ means
        time, place = np.divmod(np.unique(np.flatnonzero(levels >= least) // p), len(centres) or 1)
        level, centre = levels[time, place], centres[place]
        lower, upper = (
            means[time, (centre + side * (width + 1)).clip(0, n_frequencies - 1)]
            for side in (-1, 1)
        )
        rise = np.where(level >= least, level / np.maximum((lower + upper) / 2, 1), 0)
        kept = rise.max(axis=1) >= max(SCAN.least_rise, least**0.5)
        return time[kept], centre[kept] - width // 2, rise[kept].argmax(axis=1)


def running_mean(values: FloatArray, width: int) -> FloatArray:
    """The mean over about `width` neighbours along the first axis; fewer at the ends."""
    at = np.arange(len(values))
    return _means(_running_sums(values), at - width // 2, at + width // 2 + 1)


def foot_of(width: int) -> int:
    """The frequencies between a box and its valleys, which the foot of its peak may take."""
    return (width + 3) // 4


def run_above(profile: FloatArray, top: int, share: float = 0.5) -> slice:
    """The run around `top` in which a profile stays above a share of its value there."""
    outside = np.flatnonzero(~(profile >= share * profile[top]))
    first = outside[outside < top].max(initial=-1) + 1
    return slice(int(first), int(outside[outside > top].min(initial=len(profile))))


@cache
def _block_weights(width: int, cell: int) -> tuple[IntArray, FloatArray]:
    """Offsets from a box's centre, and weights (block, offset) for means over five blocks.

    The blocks are the box, then two below it and two above it, each pair with the nearer first.
    """
    size, first = max(width, 3 * cell // 2), width // 2 + cell // 2 + 1
    reach = max(first + 2 * size - 1, SCAN.broad_cells * cell)
    offsets = np.arange(-reach, reach + 1)
    flanks = [(side * offsets - first) // size == block for side in (-1, 1) for block in (0, 1)]
    members = np.array([np.abs(offsets) <= width // 2, *flanks])
    return offsets, members / members.sum(axis=1, keepdims=True)


def _running_sums(values: FloatArray) -> FloatArray:
    sums = np.zeros((len(values) + 1, *values.shape[1:]))
    np.cumsum(values, axis=0, out=sums[1:])
    return sums


def _means(sums: FloatArray, starts: IntArray, stops: IntArray) -> FloatArray:
    starts, stops = np.maximum(starts, 0), np.minimum(stops, len(sums) - 1)
    counts = (stops - starts).reshape(*starts.shape, *[1] * (sums.ndim - 1))
    return (sums[stops] - sums[starts]) / counts
