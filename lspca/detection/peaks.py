"""The significant peaks of a whole recording: the boxes that pass a test, one for each source."""

from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from lspca.common import BoolArray, FloatArray, IntArray
from lspca.detection.finding import Candidate, Course, is_part_of, spread_of
from lspca.detection.outline import Outline, outline
from lspca.detection.periodogram import Periodogram
from lspca.detection.scan import Box, Levels
from lspca.detection.significance import evidence_of, ratio_for
from lspca.detection.spatial import Contrast
from lspca.detection.thresholds import ALPHA, PEAK, SCAN


@dataclass(frozen=True, eq=False, kw_only=True)
class Peak(Candidate):
    """A candidate of a whole recording, with what the sweep and the selection take from it."""

    outline: Outline
    evidence: float
    own_share: FloatArray  # (channel) of the power at its top, the share that is the peak's own


def find_peaks(seen: Periodogram) -> list[Peak]:
    """Test the most promising box, count it as background from then on, and repeat."""
    queue, p = _BoxQueue(seen), seen.power.shape[1]
    known = np.ones_like(seen.power)  # the height of the background and the peaks found so far
    peaks: list[Peak] = []
    filters_left = PEAK.most_filters * max(1, 4 * PEAK.test_channels // p)
    for box, levels, is_sharp in islice(iter(queue.pop, None), PEAK.most_tests):
        n_tries = seen.scan.n_tries(1, box.width)
        p_value = n_tries * seen.p_values(box, levels, np.array([box.channel]), ALPHA / n_tries)[0]
        if seen.coefficients is not None and seen.is_narrow(box):
            is_alone = known[box.centre, box.channel] < SCAN.least_rise
            if 2 * p_value >= ALPHA and is_alone and filters_left:
                filters_left -= 1
                p_value = min(p_value, n_tries / p * seen.filtered_p_value(box, levels))
            p_value *= 2  # for having two tests to choose from
        if p_value < ALPHA:
            peak = _measured(seen, known, box._replace(p_value=float(p_value)), levels, is_sharp)
            if _is_visible(seen, peak):
                peaks = _joined(peaks, peak, seen.grid.bandwidth)
            _explain(seen, peak, known)
            queue.discount(known, peak.outline.band)
    return sorted(peaks, key=lambda peak: peak.frequency)


class _BoxQueue:
    """The boxes that are still to be tested."""

    def __init__(self, seen: Periodogram) -> None:
        self._scan = scan = seen.scan
        least = [_least_rise(seen, width) for width in scan.widths]
        starts, channels, levels = zip(*map(scan.maxima, scan.widths, least), strict=True)
        counts = [len(each) for each in starts]
        self._starts, self._channels = np.concatenate(starts), np.concatenate(channels)
        self._widths, self._least = np.repeat(scan.widths, counts), np.repeat(least, counts)
        self._levels = Levels(*map(np.concatenate, zip(*levels, strict=True)))
        self._is_left = np.ones(len(self._starts), dtype=bool)
        self._is_sharp, self._evidence = self._is_left.copy(), np.zeros(len(self._starts))
        self._weigh(np.arange(len(self._starts)))

    def pop(self) -> tuple[Box, Levels, bool] | None:
        """Take the box with the most evidence, and drop those that are nearly the same test.

        Sharp boxes go first, or a broad one around them would absorb them.
        """
        is_first = self._is_left & self._is_sharp
        left = np.flatnonzero(is_first if is_first.any() else self._is_left)
        if not left.size:
            return None
        best = left[self._evidence[left].argmax()]
        width, start, channel = (
            int(each[best]) for each in (self._widths, self._starts, self._channels)
        )
        box = Box(1, width, 0, start, channel, evidence=float(self._evidence[best]))
        narrow, wide = np.minimum(self._widths, width), np.maximum(self._widths, width)
        apart = np.abs(self._starts + self._widths // 2 - box.centre)
        is_near = (apart <= narrow / 2) & (wide <= 2 * narrow)
        self._is_left &= ~(is_near & ((wide == narrow) | (self._channels == channel)))
        return box, Levels(*(each[best] for each in self._levels)), bool(self._is_sharp[best])

    def discount(self, known: FloatArray, band: slice) -> None:
        """Raise the flanks of the boxes that overlap a band to the height that is `known` there."""
        starts, stops = self._starts, self._starts + self._widths
        at = np.flatnonzero(self._is_left & (starts < band.stop) & (stops > band.start))
        for number in at:
            floor = known[starts[number] : stops[number]].mean(axis=0)
            for flanks in (self._levels.base, self._levels.beside):
                np.maximum(flanks[number], floor, out=flanks[number])
        self._weigh(at)

    def _weigh(self, at: IntArray) -> None:
        level, base, beside = (each[at, self._channels[at]] for each in self._levels)
        n = self._widths[at] * self._scan.per_bin
        self._evidence[at] = evidence_of(level / base, n)
        self._is_left[at] = level / base >= self._least[at]
        self._is_sharp[at] = (
            (level / beside >= PEAK.sharp_rise)
            & (evidence_of(level / beside, n) >= PEAK.sharp_evidence)
            & (self._widths[at] <= PEAK.narrow_cells * self._scan.cell)
        )


def _least_rise(seen: Periodogram, width: int) -> float:
    """The rise from which a box of this width is worth a test."""
    # A line has to show in the smoothed spectrum too, where it is spread over a cell.
    visible = 1 + (SCAN.least_rise - 1) * max(1, seen.scan.cell / width / 2)
    estimates = (seen.scan.estimates(1, each) for each in (width, seen.flank_width(width)))
    return max(visible, ratio_for(PEAK.worth_testing, *estimates))


def _measured(
    seen: Periodogram, known: FloatArray, box: Box, levels: Levels, is_sharp: bool
) -> Peak:
    """Measure a significant box, over the height that is `known` already."""
    grid, scan, under = seen.grid, seen.scan, known * seen.background
    # The box was chosen for its rise, so the channels' tests get half of the error.
    alpha = ALPHA / 2 / known.shape[1]
    significant = seen.p_values(box, levels, np.arange(known.shape[1]), alpha) < alpha
    contrast = seen.contrast(box, PEAK.map_channels)
    excess = _excess(seen, box, levels, is_sharp, significant, contrast)
    floor = under[box.band].mean(axis=0)
    weights = excess / np.sqrt(floor)
    weights = (weights / weights.max()) ** 4
    spectrum, background = seen.fine_power @ weights, under @ weights
    if contrast and levels.level[box.channel] < PEAK.tall and seen.is_narrow(box):
        spectrum, background = np.ones((2, len(seen.power)))
        spectrum[seen.around(box)] = contrast.power * contrast.slope
        background[seen.around(box)] = contrast.slope
    shape = outline(spectrum, background, box, scan.cell, scan.per_bin)

    own = (spectrum - background)[shape.band]
    in_line = np.convolve(own, np.ones(PEAK.line_bins)).max()
    is_line = box.width < PEAK.line_bins or (
        scan.cell > 2 * PEAK.line_bins and in_line >= PEAK.line_share * own.sum() > 0
    )
    at = np.arange(box.start, box.band.stop) - shape.band.start
    within = shape.shape[at[(at >= 0) & (at < len(own))]].sum() / shape.shape.sum()
    power = excess * box.width * grid.step / (1.0 if is_line else max(within, PEAK.faint))
    width = shape.core.stop - shape.core.start
    summit = slice(max(0, shape.top - width // 6), shape.top + width // 6 + 1)
    heights = (seen.power[summit] / seen.background[summit]).mean(axis=0)
    top, band = float(grid.frequencies[shape.top]), grid.frequencies[shape.band]
    margin = shape.margin * grid.step
    return Peak(
        frequency=top,
        width=width * grid.step,
        course=Course.throughout(grid, top, band),
        power=power,
        spread=spread_of(power),
        height=float(heights[excess >= PEAK.faint * excess.max()].max()),
        significant=significant,
        p_value=box.p_value,
        interval=(max(top - margin, band[0]), min(top + margin, band[-1])),
        rise=levels.rise,
        base=levels.base.copy(),
        is_line=bool(is_line),
        is_sharp=is_sharp,
        stands_alone=bool(significant.any()),  # else only a filter could set it apart
        outline=shape,
        evidence=box.evidence,
        own_share=excess / np.maximum(seen.fine_power[box.band].mean(axis=0), floor),
    )


def _excess(
    seen: Periodogram,
    box: Box,
    levels: Levels,
    is_sharp: bool,
    significant: BoolArray,
    contrast: Contrast | None,
) -> FloatArray:
    """Each channel's density in a box that is the peak's own.

    A channel that clearly rises counts with its whole excess. On other channels a chance rise, as
    from blinks, could outweigh the peak, so only what the peak's own sources add is counted.
    """
    background = seen.background[box.band].mean(axis=0)
    flanks = levels.beside if is_sharp else levels.base
    is_clear = significant & (levels.level >= (1 + PEAK.faint) * flanks)
    if not is_sharp and not seen.is_narrow(box):
        rise = levels.rise - 1  # a wide box is measured well enough to trust a smaller rise
        z = rise * np.sqrt(seen.scan.estimates(1, box.width))
        is_clear |= (rise >= PEAK.faint * rise.max()) & (z >= PEAK.clear_z)
    is_clear[box.channel] = True
    if contrast is None:
        return np.maximum(levels.level - flanks, 0) * background * np.where(is_clear, 1, PEAK.faint)
    # Part of what lies in a peak's flanks is its own foot.
    whole = np.maximum(levels.level - (flanks * levels.base) ** 0.25, 0) * background
    return np.where(is_clear, whole, np.minimum(contrast.excesses.sum(axis=0), whole))


def _explain(seen: Periodogram, peak: Peak, known: FloatArray) -> None:
    """Add a peak's shape to what is `known`. A broad or tall peak takes all that lies under it."""
    band, core, shape = peak.outline.band, peak.outline.core, peak.outline.shape
    density = peak.power / seen.grid.step
    if not peak.is_sharp or peak.height >= PEAK.tall:
        whole = (seen.fine_power[core] - known[core] * seen.background[core]).sum(axis=0)
        whole *= shape.sum() / shape[core.start - band.start : core.stop - band.start].sum()
        has_it = peak.significant | (peak.rise - 1 >= PEAK.faint * (peak.rise.max() - 1))
        density = np.maximum(density, whole * has_it)
    known[band] += np.outer(shape / shape.sum(), PEAK.room * density) / seen.background[band]


def _is_visible(seen: Periodogram, peak: Peak) -> bool:
    (band, core, *_), cell = peak.outline, seen.scan.cell
    least = PEAK.least_at_start if band.start < cell and not peak.is_line else SCAN.least_rise
    if not seen.grid.pass_band.passes(peak.frequency):
        return False
    # Anything narrower than half a cell is a splinter of a known peak.
    return core.stop - core.start >= cell / 2 and peak.height >= least


def _joined(peaks: list[Peak], new: Peak, bandwidth: float) -> list[Peak]:
    """Add a peak to those found, unless it is more of one of them."""
    for number, old in enumerate(peaks):
        if _is_same_hump(old, new):
            power = np.maximum(old.power, new.power)
            both = replace(
                old,
                power=power,
                spread=spread_of(power),
                significant=old.significant | new.significant,
                own_share=np.maximum(old.own_share, new.own_share),
            )
            return [*peaks[:number], both, *peaks[number + 1 :]]
    return peaks if any(is_part_of(new, old, bandwidth) for old in peaks) else [*peaks, new]


def _is_same_hump(one: Peak, other: Peak) -> bool:
    """Whether a broad peak has been found again, with its top and width, on further channels."""
    a, b = one.outline, other.outline
    narrow, wide = sorted([one.width, other.width])
    is_alike = abs(a.top - b.top) <= min(a.margin, b.margin) and wide <= SCAN.least_rise * narrow
    return is_alike and not (one.is_sharp or other.is_sharp)
