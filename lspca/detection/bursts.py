"""Boxes of time and frequency in which a channel stands above its background and its flanks.

The grid has two frequencies to a resolution cell.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from lspca.common import BoolArray, FloatArray, IntArray
from lspca.detection.candidates import LEAST_RISE
from lspca.detection.significance import ALPHA, ratio_p_value
from lspca.kernels import chunks

LONGEST_BOX = 128  # windows; a longer one would add evidence that the background's error outweighs
_WIDEST_SHARE = 0.1  # of the range
_BROAD = np.arange(-12, 13, 2)  # the frequencies around a box that show a passing artefact
_NARROWEST_BLOCK = 3  # frequencies in one block of a flank
_STEADY = 1.5  # times the background; up to here a window's flanks are only noise
_BACKGROUND_ESTIMATES = 400  # the background is good to about 5%
_SLOPE = 1.25  # by which the higher flank may exceed the base


Ratios = NDArray[
    np.floating[Any]
]  # of a power to its background; a night's are in single precision


class Box(NamedTuple):
    """Some windows and frequencies of one channel, by number."""

    length: int
    width: int
    first: int  # window
    centre: int  # frequency
    channel: int
    p_value: float  # corrected for the whole search
    evidence: float  # the log-likelihood ratio, which still ranks where the p-value is zero


@dataclass(frozen=True)
class Scan:
    """Tests `ratio` (window, frequency, channel), the power over the background."""

    ratio: Ratios
    n_columns: int  # independent estimates in one cell of one window
    novelty: float  # the share of a window that the one before it does not hold

    @property
    def widths(self) -> list[int]:
        widest = max(1, _WIDEST_SHARE * self.ratio.shape[1])
        return [2**n - 1 for n in range(1, int(np.log2(widest + 1)) + 1)]

    @property
    def lengths(self) -> list[int]:
        n = len(self.ratio)
        doubling = [2**k for k in range(int(np.log2(min(n, LONGEST_BOX))) + 1)]
        return doubling + [n] * (doubling[-1] < n < 2 * LONGEST_BOX)

    def estimates(self, length: int, width: int) -> float:
        """The independent estimates in a box of steady noise."""
        return self.n_columns * (width + 1) / 2 * (1 + (length - 1) * self.novelty)

    def n_tries(self, length: int, width: int) -> float:
        """The size of the search. Every shape of box has the same share of `ALPHA`."""
        n, n_frequencies, p = self.ratio.shape
        places = max(1, min(n, 2 * n / length - 1)) * n_frequencies / _stride(width) * p
        return places * len(self.lengths) * len(self.widths)

    def significant(self, searched: BoolArray) -> list[Box]:
        """The boxes that pass around the `searched` frequencies, the strongest first."""
        found: list[Box] = []
        for length, firsts, levels in self._levels():
            for width in self.widths:
                time, centre, channel = self._hopeful(levels, length, width, searched)
                first = firsts[time]
                for part in chunks(len(first), length * len(offsets_for(width))):
                    where = first[part], centre[part], channel[part]
                    p_value, evidence = self.test(length, width, *where)
                    passed = (
                        each[p_value < ALPHA].tolist() for each in (*where, p_value, evidence)
                    )
                    found += map(partial(Box, length, width), *passed)
        return sorted(found, key=lambda box: -box.evidence)

    def test(
        self, length: int, width: int, first: IntArray, centre: IntArray, channel: IntArray
    ) -> tuple[FloatArray, FloatArray]:
        """The p-value and the evidence of some boxes of one shape, against their flanks."""
        offsets = offsets_for(width)
        at = (centre[:, None] + offsets).clip(0, self.ratio.shape[1] - 1)[:, None]
        windows = (first[:, None] + np.arange(length))[..., None]
        around = self.ratio[windows, at, channel[:, None, None]]
        level, base = against_flanks(around.mean(axis=1), width)
        broad = np.sort(around[..., np.isin(offsets, _BROAD)])[..., len(_BROAD) // 2]
        # A blink or a twitch fills only a moment of its window, so it is one estimate in all.
        raised = np.maximum(against_flanks(around, width)[1], broad)
        passing, steady = np.maximum(raised - _STEADY, 0), self.estimates(1, width)
        raised = np.where(passing > 0, raised, 1)
        variance = (raised**2 + (steady - 1) * passing**2).mean(axis=1)
        n_above = self.estimates(length, width) * raised.mean(axis=1) ** 2 / variance
        base = np.maximum(base, broad.mean(axis=1) / _SLOPE)
        # Only what the flanks have beyond the background is as uncertain as they are.
        n_below = 1 / ((1 - 1 / base) ** 2 / (3 * n_above) + 1 / _BACKGROUND_ESTIMATES)
        rise = np.maximum(level / base, 1)
        p_value = ratio_p_value(rise, n_above, n_below) * self.n_tries(length, width)
        evidence = n_above * (rise - 1 - np.log(rise))
        return np.where(rise < LEAST_RISE, 1, p_value.clip(max=1)), evidence

    def _levels(self) -> Iterator[tuple[int, IntArray, Ratios]]:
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

    def _hopeful(
        self, levels: Ratios, length: int, width: int, searched: BoolArray
    ) -> tuple[IntArray, IntArray, IntArray]:
        """The times and frequencies that are high enough to pass, and their most peaked channel."""
        n, (_, n_frequencies, p) = self.estimates(length, width), levels.shape
        least = max(LEAST_RISE, special.gammainccinv(n, ALPHA / self.n_tries(length, width)) / n)
        centres = np.arange(width // 2 + 1, n_frequencies - width // 2 - 1, _stride(width))
        centres = centres[searched[centres]]
        boxes = np.abs(centres[:, None] - np.arange(n_frequencies)) <= width // 2
        means = (boxes / width).astype(levels.dtype) @ levels
        time, place = np.divmod(np.unique(np.flatnonzero(means >= least) // p), len(centres) or 1)
        high, centre = means[time, place], centres[place]
        lower, upper = (
            levels[time, (centre + side * (width + 1)).clip(0, n_frequencies - 1)]
            for side in (-1, 1)
        )
        rise = np.where(high >= least, high / np.maximum((lower + upper) / 2, 1), 0)
        hopeful = rise.max(axis=1) >= max(LEAST_RISE, least**0.5)
        return time[hopeful], centre[hopeful], rise[hopeful].argmax(axis=1)


def offsets_for(width: int) -> IntArray:
    """The distances from a peak's middle that hold it and its flanks."""
    reach = max(width // 2 + 1 + 2 * max(_NARROWEST_BLOCK, width), _BROAD[-1])
    return np.arange(-reach, reach + 1)


def against_flanks(around: Ratios, width: int) -> tuple[FloatArray, FloatArray]:
    """The level in the middle of `around` (..., offset), and the base to compare it with.

    A flank is the lower of two blocks, since the other may hold a harmonic. The base is at least 1.
    """
    means = np.tensordot(_blocks(width), around, (1, -1))
    lower, upper = np.minimum(means[1], means[2]), np.minimum(means[3], means[4])
    base = np.maximum(np.sqrt(lower * upper), np.maximum(lower, upper) / _SLOPE)
    return means[0], np.maximum(base, 1)


@cache
def _blocks(width: int) -> FloatArray:
    """(block, offset) the weights of the means over the middle, two blocks below and two above."""
    offsets, size = offsets_for(width), max(_NARROWEST_BLOCK, width)
    block = (np.abs(offsets) - width // 2 - 2) // size
    sides = [(block == n) & (side * offsets > 0) for side in (-1, 1) for n in (0, 1)]
    members = np.array([np.abs(offsets) <= width // 2, *sides])
    return members / members.sum(axis=1, keepdims=True)


def _stride(width: int) -> int:
    return max(1, (width + 1) // 4)
