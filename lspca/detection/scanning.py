"""Where a channel's spectrum stands above both its background and its flanks, at any width."""

from typing import NamedTuple

import numpy as np

from lspca.common import FloatArray, IntArray

FLANK_BLOCKS = 3  # on each side, each as wide as the window and at least one resolution cell
WIDEST_SHARE = 0.2  # of the range; anything wider is background
POSITIONS_PER_WIDTH = 4
_LOWEST_OF_THREE = 0.85  # standard errors by which the lowest of three blocks falls short


class Window(NamedTuple):
    """A run of frequencies, with each channel's power there in multiples of its background."""

    start: int
    width: int
    level: FloatArray  # (channel)
    base: FloatArray  # (channel) what the level has to be compared with; at least 1
    beside: FloatArray  # (channel) the same from the nearest flanks alone

    @property
    def span(self) -> slice:
        return slice(self.start, self.start + self.width)

    @property
    def centre(self) -> int:
        return self.start + self.width // 2

    @property
    def rise(self) -> FloatArray:
        return self.level / self.base


def window_widths(finest: int, n_frequencies: int) -> list[int]:
    """From the narrowest that the estimate resolves, doubling."""
    doublings = int(np.log2(max(1.0, WIDEST_SHARE * n_frequencies / finest)))
    return [finest * 2**step for step in range(doublings + 1)]


def flank_gap(width: int) -> int:
    """The frequencies between a window and its flanks, which the peak's foot may take."""
    return (width + 3) // 4


def running_mean(values: FloatArray, width: int) -> FloatArray:
    """The mean over about `width` neighbours along the first axis; fewer at the ends."""
    at, reach = np.arange(len(values)), width // 2
    return _means(_sums(values), at - reach, at + reach + 1)


class Scanner:
    """Compares windows of `ratio` (frequency, channel), power over background, with their flanks.

    `cell` frequencies are one resolution cell, and each adds `per_bin` independent estimates.
    """

    def __init__(self, ratio: FloatArray, cell: int, per_bin: float) -> None:
        self.sums, self.cell, self.per_bin = _sums(ratio), cell, per_bin

    def maxima(self, width: int, least_rise: float) -> list[tuple[Window, int]]:
        """The windows at which some channel's rise peaks, each with the channel that rises most."""
        margin = max(1, self.cell // 2)  # a peak needs something to fall to on both sides
        stride = max(1, width // POSITIONS_PER_WIDTH)
        starts = np.arange(margin, len(self.sums) - width - margin, stride)
        levels = _means(self.sums, starts, starts + width)
        padded = np.pad(levels, ((1, 1), (0, 0)))
        is_top = (levels >= least_rise) & (levels >= padded[:-2]) & (levels > padded[2:])
        hopeful = is_top.any(axis=1)
        if not hopeful.any():
            return []
        starts = starts[hopeful]
        levels, bases, besides = self._compare(starts, width)
        rises = np.where(is_top[hopeful], levels / bases, 0)
        return [
            (Window(int(starts[i]), width, levels[i], bases[i], besides[i]), int(rises[i].argmax()))
            for i in np.flatnonzero(rises.max(axis=1) >= least_rise)
        ]

    def _compare(self, starts: IntArray, width: int) -> tuple[FloatArray, FloatArray, FloatArray]:
        level = _means(self.sums, starts, starts + width)
        block, gap = max(width, self.cell), flank_gap(width)
        steps = block * np.arange(FLANK_BLOCKS)[:, None]
        firsts = np.stack([starts - gap - block - steps, starts + width + gap + steps], axis=1)
        # A block that lies past an end is replaced by the last frequencies before it.
        n, least = len(self.sums) - 1, max(1, self.cell // 2)
        blocks = _means(self.sums, np.minimum(firsts, n - least), np.maximum(firsts + block, least))
        # Each side's valley is its lowest block before any that is higher than the window itself.
        valleys, is_open = blocks[0].copy(), blocks[0] < level
        for further in blocks[1:]:
            np.minimum(valleys, further, out=valleys, where=is_open)
            is_open &= further < level
        base = valleys.max(axis=0) * (1 + _LOWEST_OF_THREE / np.sqrt(block * self.per_bin))
        return level, np.maximum(base, 1), np.maximum(blocks[0].max(axis=0), 1)


def _sums(values: FloatArray) -> FloatArray:
    sums = np.zeros((len(values) + 1, *values.shape[1:]))
    np.cumsum(values, axis=0, out=sums[1:])
    return sums


def _means(sums: FloatArray, starts: IntArray, stops: IntArray) -> FloatArray:
    starts, stops = np.maximum(starts, 0), np.minimum(stops, len(sums) - 1)
    counts = (stops - starts).reshape(*starts.shape, *[1] * (sums.ndim - 1))
    return (sums[stops] - sums[starts]) / counts
