"""Boxes of time and frequency in which a channel stands above its background and its flanks.

The grid has two frequencies to a resolution cell.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from lspca.common.aliases import FloatArray, IntArray
from lspca.kernels.factors import chunks
from lspca.kernels.peaks import ALPHA, LEAST_RISE
from lspca.kernels.significance import ratio_p_value

LONGEST_BOX = 128  # windows; a longer one would add evidence that the background's error outweighs
_WIDEST_SHARE = 0.1  # of the range
_BROAD = np.arange(-12, 13, 2)  # the frequencies around a box that show a passing artefact
_STEADY = 1.5  # times the background; up to here a window's flanks are only noise
_BACKGROUND_ESTIMATES = 400  # the background is good to about 5%
_SLOPE = 1.25  # by which the higher flank may exceed the base


class Boxes(NamedTuple):
    """Several boxes; each field has one value for each."""

    first: IntArray  # window
    length: IntArray
    centre: IntArray  # frequency
    width: IntArray
    channel: IntArray
    p_value: FloatArray  # corrected for the whole search
    evidence: FloatArray  # the log-likelihood ratio, which still ranks where the p-value is zero


@dataclass(frozen=True)
class Scan:
    """Tests `ratio` (window, frequency, channel), the power over the background."""

    ratio: FloatArray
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

    def significant(self) -> Boxes:
        """The boxes that pass, the strongest first."""
        found, blocks = [], self.ratio
        for length in self.lengths:
            if length & (length - 1):
                found += self._among(self.ratio.mean(axis=0)[None], np.zeros(1, np.intp), length)
                continue
            if length > 2:
                blocks = (blocks[:-1:2] + blocks[1::2]) / 2
            firsts = max(1, length // 2) * np.arange(len(blocks) - (length > 1))
            for part in chunks(len(firsts), blocks[0].size // 4):
                own = blocks[part.start : part.stop + (length > 1)]
                found += self._among(
                    (own[:-1] + own[1:]) / 2 if length > 1 else own, firsts[part], length
                )
        boxes = Boxes(*map(np.concatenate, zip(*found, strict=True)))
        order = np.argsort(-boxes.evidence, kind="stable")
        return Boxes(*(field[order] for field in boxes))

    def test(
        self, first: IntArray, length: int, centre: IntArray, width: int, channel: IntArray
    ) -> Boxes:
        """Test boxes of one shape against their flanks."""
        rows = self.ratio[first[:, None] + np.arange(length), :, channel[:, None]]
        at = centre[:, None]
        level, base = (each[:, 0] for each in against_flanks(rows.mean(axis=1), at, width))
        near = against_flanks(rows, at[:, None], width)[1][..., 0]
        around = (at + _BROAD).clip(0, rows.shape[2] - 1)[:, None]
        broad = np.median(np.take_along_axis(rows, around, axis=2), axis=2)
        # A blink or a twitch fills only a moment of its window, so it is one estimate in all.
        raised = np.maximum(near, broad).astype(float)
        passing, steady = np.maximum(raised - _STEADY, 0), self.estimates(1, width)
        raised = np.where(passing > 0, raised, 1)
        variance = (raised**2 / steady + passing**2 * (1 - 1 / steady)).sum(axis=1)
        n_above = (
            raised.sum(axis=1) ** 2 / variance * self.estimates(length, width) / (steady * length)
        )
        base = np.maximum(base, broad.mean(axis=1) / _SLOPE).astype(float)
        # Only what the flanks have beyond the background is as uncertain as they are.
        n_below = 1 / ((1 - 1 / base) ** 2 / (3 * n_above) + 1 / _BACKGROUND_ESTIMATES)
        rise = np.maximum(level / base, 1)
        p_value = ratio_p_value(rise, n_above, n_below) * self.n_tries(length, width)
        p_value[rise < LEAST_RISE] = 1
        evidence = n_above * (rise - 1 - np.log(rise))
        shape = [np.full(len(first), each) for each in (length, width)]
        return Boxes(first, shape[0], centre, shape[1], channel, p_value.clip(max=1), evidence)

    def _among(self, levels: FloatArray, firsts: IntArray, length: int) -> list[Boxes]:
        """Test the most peaked channel wherever one is high enough to have a chance."""
        found, n_frequencies = [], levels.shape[1]
        for width in self.widths:
            n = self.estimates(length, width)
            least = special.gammainccinv(n, ALPHA / self.n_tries(length, width)) / n
            reach = width // 2
            centres = np.arange(reach + 1, n_frequencies - reach - 1, _stride(width))
            means = sum(levels[:, centres + offset] for offset in range(-reach, reach + 1)) / width
            time, place = np.nonzero(means.max(axis=2, initial=0) >= max(least, LEAST_RISE))
            high, centre = means[time, place], centres[place]
            lower, upper = (
                levels[time, (centre + side * (width + 1)).clip(0, n_frequencies - 1)]
                for side in (-1, 1)
            )
            rise = np.where(high >= least, high / np.maximum((lower + upper) / 2, 1), 0)
            hopeful = rise.max(axis=1) >= max(LEAST_RISE, least**0.5)
            first, centre, channel = firsts[time[hopeful]], centre[hopeful], rise[hopeful].argmax(1)
            for part in chunks(max(1, len(first)), length * n_frequencies):
                boxes = self.test(first[part], length, centre[part], width, channel[part])
                found.append(Boxes(*(field[boxes.p_value < ALPHA] for field in boxes)))
        return found


def against_flanks(spectra: FloatArray, at: IntArray, width: int) -> tuple[FloatArray, FloatArray]:
    """The mean of `spectra` (..., frequency) around `at` (..., place), and what to compare it with.

    A flank is the lower of two blocks, since the other may hold a harmonic. The base is at least 1.
    """
    n = spectra.shape[-1]
    sums = np.zeros((*spectra.shape[:-1], n + 1))
    np.cumsum(spectra, axis=-1, out=sums[..., 1:])
    reach, block = width // 2, max(3, width)
    edge = reach + 2

    def mean(start: IntArray, size: int) -> FloatArray:
        first, stop = start.clip(0, n - 1), (start + size).clip(1, n)
        ends = (np.take_along_axis(sums, index, axis=-1) for index in (stop, first))
        return np.subtract(*ends) / (stop - first)

    lower = np.minimum(mean(at - edge - block + 1, block), mean(at - edge - 2 * block + 1, block))
    upper = np.minimum(mean(at + edge, block), mean(at + edge + block, block))
    base = np.maximum(np.sqrt(np.abs(lower * upper)), np.maximum(lower, upper) / _SLOPE)
    return mean(at - reach, width), np.maximum(base, 1)


def _stride(width: int) -> int:
    return max(1, (width + 1) // 4)
