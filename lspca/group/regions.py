"""From the tests that passed to a few differences, each with its band and channels.

A test says that there is a difference about here. Its extent is read from its size, because t is
largest where people are most alike, which need not be where the groups differ most.
"""

from typing import NamedTuple

import numpy as np

from lspca.common import FloatArray, IntArray
from lspca.group.design import Design
from lspca.group.levels import Levels, across_channels, band_level
from lspca.group.patterns import LEAST_EXCESS, half_height
from lspca.group.searching import BACKGROUND, EITHER, RHYTHM, Hit

CLEAR_T = 2.0
LEAST_SIZE = 0.05  # in log power: preparing the same data in two ways can change it by less
CHANNEL_SHARE = 0.7  # of the largest difference, from which a channel is listed
_LEADING = 4  # channels, on which the band is found
_HUMP = 0.5  # of its height over the background, by which a rhythm must top both its flanks
_BROAD = 1.75  # the ratio of its edges from which a low hump may be the background's own bend
_PLATEAU = 0.8
_FOOT = 0.2  # of its height: down to here, a difference is still the same one


class Region(NamedTuple):
    """One difference."""

    part: str
    sign: int
    band: slice  # of cells
    top: int
    peak: float  # its frequency, which may lie between cells
    channels: IntArray  # the largest difference first
    size: float  # at its top, in log power
    foot: slice  # the cells that it accounts for
    p_value: float


def measure(levels: Levels, part: str, band: slice) -> FloatArray:
    """Each person's log power in a band (person, channel): of the background, or over it."""
    under = band_level(levels.background, band)
    return under if part == BACKGROUND else band_level(levels.total, band) - under


def on_channels(values: FloatArray, channels: IntArray) -> FloatArray:
    """Each person's mean of `values` (person, channel) over some channels."""
    return across_channels(values, np.isin(np.arange(values.shape[1]), channels).astype(float))


def regions(hits: list[Hit], levels: Levels, design: Design) -> list[Region]:
    """Take the strongest, set aside what it accounts for, and go on."""
    found: list[Region] = []
    seen: set[tuple[int, int, str, int, int]] = set()
    for hit in hits:
        band = hit.place.band
        key = band.start, band.stop, hit.place.part, hit.sign, id(hit.place.pattern)
        if key in seen:
            continue
        seen.add(key)
        part = _part(hit, levels, design) if hit.place.part == EITHER else hit.place.part
        if part == BACKGROUND and hit.place.pattern is not None:
            continue  # it is only louder with all around it, which the background's own tests judge
        if _is_known(found, part, hit.sign, (band.start + band.stop) // 2):
            continue
        region = _grown(hit, part, levels, design)
        if region and part == RHYTHM and not _is_hump(region, levels, design):
            under = on_channels(measure(levels, BACKGROUND, region.band), region.channels)
            is_under = hit.sign * design.t(under)[0] >= CLEAR_T
            region = _grown(hit, BACKGROUND, levels, design) if is_under else None
        if region and not _is_known(found, region.part, hit.sign, region.top):
            found.append(region)
    backgrounds = [each for each in found if each.part == BACKGROUND]
    rhythms = [
        each
        for each in found
        if each.part == RHYTHM and _is_rhythm(each, backgrounds, levels, design)
    ]
    kept = rhythms + [
        each for each in backgrounds if not any(_is_skirt(each, peak, levels) for peak in rhythms)
    ]
    return [each for each in found if any(each is other for other in kept)]


def _holds(cells: slice, cell: int) -> bool:
    return bool(cells.start <= cell < cells.stop)


def _is_known(found: list[Region], part: str, sign: int, cell: int) -> bool:
    return any((each.part, each.sign) == (part, sign) and _holds(each.foot, cell) for each in found)


def _is_hump(region: Region, levels: Levels, design: Design) -> bool:
    """Whether the difference in whole power falls away on both sides.

    The corner of slowing or of blinks is too sharp for the background, but falls only to one.
    """
    band, channels = region.band, region.channels[:_LEADING]
    whole = region.sign * design.difference(levels.total[..., channels]).mean(axis=1)
    reach = max(2, band.stop - band.start)
    sides = whole[max(0, band.start - reach) : band.start], whole[band.stop : band.stop + reach]
    base = max(side.min() if side.size else np.inf for side in sides)
    return bool(whole[region.top] - base >= _HUMP * region.size)


def _part(hit: Hit, levels: Levels, design: Design) -> str:
    """Which part shows a difference of power more clearly."""
    band, weights = hit.place.band, hit.place.pattern
    if weights is None:
        weights = hit.sign * design.t(band_level(levels.total, band))[0]
    weights = np.where(weights >= weights.max() / 2, 1.0, 0.0)

    def clearness(part: str) -> float:
        return float(hit.sign * design.t(across_channels(measure(levels, part, band), weights))[0])

    return max((RHYTHM, BACKGROUND), key=clearness)


def _grown(hit: Hit, part: str, levels: Levels, design: Design) -> Region | None:
    values = levels.background if part == BACKGROUND else levels.excess
    pattern = hit.place.pattern

    def ranked(band: slice) -> tuple[IntArray, FloatArray]:
        own = measure(levels, part, band)
        t, size = hit.sign * design.t(own)[0], hit.sign * design.difference(own)
        is_open = t > 0
        if pattern is not None:
            is_open &= pattern >= pattern.max() / 2
        clearest = t[is_open].max(initial=0)  # a large difference by chance must not ride on it
        is_open &= t >= np.clip(CLEAR_T, clearest / 2, clearest)
        order = np.argsort(-size, kind="stable")
        return order[is_open[order]], size

    band, top = hit.place.band, 0
    for _ in range(2):
        channels = ranked(band)[0][:_LEADING]
        if not channels.size:
            return None
        profile = hit.sign * design.difference(values[..., channels]).mean(axis=1)
        top = band.start + int(profile[band].argmax())
        band = half_height(profile, top)
    channels, size = ranked(band)
    if not channels.size or size[channels[0]] < LEAST_SIZE:
        return None
    channels = channels[size[channels] >= CHANNEL_SHARE * size[channels[0]]]
    foot = half_height(profile, top, _FOOT)
    foot = slice(foot.start - 1, foot.stop + 1)
    if part == BACKGROUND:  # it has a plateau, not a top: take the end with the most power
        plateau = half_height(profile, top, _PLATEAU)
        top = plateau.start + int(levels.typical_background[plateau, channels[0]].argmax())
    peak = levels.cells[top] + levels.step * _vertex(profile, top)
    return Region(part, hit.sign, band, top, peak, channels, profile[band].max(), foot, hit.p_value)


def _vertex(profile: FloatArray, top: int) -> float:
    """How far from a local maximum the parabola through it and its neighbours peaks."""
    if not 0 < top < len(profile) - 1:
        return 0.0
    rise, fall = profile[top] - profile[[top - 1, top + 1]]
    return float((rise - fall) / (2 * (rise + fall))) if min(rise, fall) > 0 else 0.0


def _is_skirt(background: Region, rhythm: Region, levels: Levels) -> bool:
    """Whether a difference of the background is only the wide foot of a larger rhythm's."""
    band = background.band
    is_hump = band.start > 0 and band.stop < len(levels.cells) and _holds(band, rhythm.top)
    return is_hump and _is_part_of(background, rhythm)


def _is_part_of(small: Region, large: Region) -> bool:
    is_there = small.sign == large.sign and large.channels[0] in small.channels
    return is_there and small.size < large.size / 2


def _is_rhythm(region: Region, backgrounds: list[Region], levels: Levels, design: Design) -> bool:
    """Whether there is a peak to differ in, and it has not just been lifted or drowned."""
    band, channels = region.band, region.channels
    heights = on_channels(measure(levels, RHYTHM, band), channels)
    if np.nanmean(heights[design.a if region.sign > 0 else design.b]) < LEAST_EXCESS:
        return False
    below = [each for each in backgrounds if _holds(each.foot, region.top)]
    fmin, fmax = levels.edges(band)
    if fmax >= _BROAD * fmin and any(_is_part_of(region, each) for each in below):
        return False
    if all(each.sign == region.sign for each in below):
        return True
    under = on_channels(measure(levels, BACKGROUND, band), channels)
    own = np.exp(under) * np.expm1(heights)
    return bool(region.sign * design.t(np.arcsinh(own / np.nanmedian(np.abs(own))))[0] > CLEAR_T)
