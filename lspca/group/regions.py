"""Merge significant tests into a few regions, each with its band and channels.

A test gives only the rough location of a difference. The extent comes from the size of the
difference, because t peaks where people vary least and not where the groups differ most.
"""

from typing import NamedTuple

import numpy as np

from lspca.common import FloatArray, IntArray
from lspca.detection import run_above
from lspca.group.levels import Levels, across_channels, band_level, on_channels
from lspca.group.linear_model import Model
from lspca.group.patterns import LEAST_EXCESS
from lspca.group.permutation import Outcome
from lspca.group.targets import BACKGROUND, EITHER, FILTERED, RHYTHM

CLEAR_T = 2.0
LEAST_SIZE = 0.05  # in log power: preparing the same data in two ways can change it by less
CHANNEL_SHARE = 0.7  # of the largest difference; channels that reach it are listed
_LEADING = 4  # the number of channels on which the band is located
_HUMP = 0.5  # of a rhythm's height: how far it must rise above both flanks
_BROAD = 1.75  # fmax / fmin above which a low hump may be only a bend in the background
_PLATEAU = 0.8
_FOOT = 0.2  # of a region's height: the cells above this belong to the region


class Region(NamedTuple):
    """The band and channels of one difference between the groups."""

    part: str
    sign: int
    band: slice  # of cells
    top: int
    peak: float  # its frequency, which may lie between cells
    channels: IntArray  # the largest difference first
    size: float  # the difference at `top`, in log power
    foot: slice  # the cells that it explains; no later region of its part and sign starts there
    test: Outcome


def measure(levels: Levels, part: str, band: slice) -> FloatArray:
    """Each person's log background in a band (person, channel), or their log height over it."""
    under = band_level(levels.background, band)
    return under if part == BACKGROUND else band_level(levels.total, band) - under


def regions(tests: list[Outcome], levels: Levels, model: Model) -> list[Region]:
    """Grow a region from each test, strongest first, unless an earlier region covers it."""
    found: list[Region] = []
    bends: list[Outcome] = []
    seen: set[tuple[int, int, str, int, int]] = set()
    for test in tests:
        band, part = test.target.band, test.target.part
        if (key := (band.start, band.stop, part, test.sign, id(test.target.pattern))) in seen:
            continue
        seen.add(key)
        part = _clearer_part(test, levels, model) if part == EITHER else part
        if part == BACKGROUND and test.target.pattern is not None:
            # The peak only follows the background, of which a spatial filter says nothing.
            bends += [test] * (not test.target.measure.startswith(FILTERED))
            continue
        if _is_known(found, part, test.sign, (band.start + band.stop) // 2):
            continue
        region = _grow_region(test, part, levels, model)
        if region and part == RHYTHM and not _is_hump(region, levels, model):
            under = on_channels(measure(levels, BACKGROUND, region.band), region.channels)
            bends += [test] * bool(test.sign * model.t(under)[0] >= CLEAR_T)
        elif region and not _is_known(found, part, test.sign, region.top):
            found.append(region)
    # A sharp bend of the background is listed by its excess only if its own test missed it.
    for test in bends:
        if not _is_known(
            found, BACKGROUND, test.sign, (test.target.band.start + test.target.band.stop) // 2
        ):
            region = _grow_region(test, BACKGROUND, levels, model)
            if region and not _is_known(found, BACKGROUND, test.sign, region.top):
                found.append(region)
    backgrounds = [each for each in found if each.part == BACKGROUND]
    rhythms = [
        each
        for each in found
        if each.part == RHYTHM and _is_rhythm(each, backgrounds, levels, model)
    ]
    kept = rhythms + [
        each for each in backgrounds if not any(_is_skirt(each, peak, levels) for peak in rhythms)
    ]
    return [each for each in found if any(each is other for other in kept)]


def _holds(cells: slice, cell: int) -> bool:
    return bool(cells.start <= cell < cells.stop)


def _is_known(found: list[Region], part: str, sign: int, cell: int) -> bool:
    return any((each.part, each.sign) == (part, sign) and _holds(each.foot, cell) for each in found)


def _is_hump(region: Region, levels: Levels, model: Model) -> bool:
    """Whether the difference in total power falls off on both sides of a region.

    Slowing and blinks bend the spectrum too sharply for the background, but fall on one side only.
    """
    band, channels = region.band, region.channels[:_LEADING]
    whole = region.sign * model.difference(levels.total[..., channels]).mean(axis=1)
    reach = max(2, band.stop - band.start)
    sides = whole[max(0, band.start - reach) : band.start], whole[band.stop : band.stop + reach]
    base = max(side.min() if side.size else np.inf for side in sides)
    return bool(whole[region.top] - base >= _HUMP * region.size)


def _clearer_part(test: Outcome, levels: Levels, model: Model) -> str:
    """Whether a difference in total power has the larger t as rhythm or as background."""
    band, weights = test.target.band, test.target.pattern
    if weights is None:
        weights = test.sign * model.t(band_level(levels.total, band))[0]
    weights = np.where(weights >= weights.max() / 2, 1.0, 0.0)

    def t_of(part: str) -> float:
        return float(test.sign * model.t(across_channels(measure(levels, part, band), weights))[0])

    return max((RHYTHM, BACKGROUND), key=t_of)


def _grow_region(test: Outcome, part: str, levels: Levels, model: Model) -> Region | None:
    values = levels.background if part == BACKGROUND else levels.excess
    pattern = test.target.pattern

    def ranked(band: slice) -> tuple[IntArray, FloatArray]:
        own = measure(levels, part, band)
        t, size = test.sign * model.t(own)[0], test.sign * model.difference(own)
        is_eligible = t > 0
        if pattern is not None:
            is_eligible &= pattern >= pattern.max() / 2
        clearest = t[is_eligible].max(initial=0)  # excludes large but noisy differences
        is_eligible &= t >= np.clip(CLEAR_T, clearest / 2, clearest)
        order = np.argsort(-size, kind="stable")
        return order[is_eligible[order]], size

    band, top = test.target.band, 0
    for _ in range(2):
        channels = ranked(band)[0][:_LEADING]
        if not channels.size:
            return None
        profile = test.sign * model.difference(values[..., channels]).mean(axis=1)
        top = band.start + int(profile[band].argmax())
        band = run_above(profile, top)
    channels, size = ranked(band)
    if not channels.size or size[channels[0]] < LEAST_SIZE:
        return None
    channels = channels[size[channels] >= CHANNEL_SHARE * size[channels[0]]]
    foot = run_above(profile, top, _FOOT)
    foot = slice(foot.start - 1, foot.stop + 1)
    if part == BACKGROUND:  # a plateau has no clear top, so take its cell with most power
        plateau = run_above(profile, top, _PLATEAU)
        top = plateau.start + int(levels.typical_background[plateau, channels[0]].argmax())
    peak = levels.cells[top] + levels.step * _vertex(profile, top)
    return Region(part, test.sign, band, top, peak, channels, profile[band].max(), foot, test)


def _vertex(profile: FloatArray, top: int) -> float:
    """The offset in cells from `top` to the vertex of the parabola through it and both sides."""
    if not 0 < top < len(profile) - 1:
        return 0.0
    rise, fall = profile[top] - profile[[top - 1, top + 1]]
    return float((rise - fall) / (2 * (rise + fall))) if min(rise, fall) > 0 else 0.0


def _is_skirt(background: Region, rhythm: Region, levels: Levels) -> bool:
    """Whether a background difference is only the wide base of a larger rhythm difference."""
    band = background.band
    is_hump = band.start > 0 and band.stop < len(levels.cells) and _holds(band, rhythm.top)
    return is_hump and _is_part_of(background, rhythm)


def _is_part_of(small: Region, large: Region) -> bool:
    is_there = small.sign == large.sign and large.channels[0] in small.channels
    return is_there and small.size < large.size / 2


def _is_rhythm(region: Region, backgrounds: list[Region], levels: Levels, model: Model) -> bool:
    """Whether the higher group has a peak, and a change of background does not explain it."""
    band, channels = region.band, region.channels
    heights = on_channels(measure(levels, RHYTHM, band), channels)
    if np.nanmean(heights[region.sign * model.sides > 0]) < LEAST_EXCESS:
        return False
    below = [each for each in backgrounds if _holds(each.foot, region.top)]
    fmin, fmax = levels.edges(band)
    if fmax >= _BROAD * fmin and any(_is_part_of(region, each) for each in below):
        return False
    if all(each.sign == region.sign for each in below):
        return True
    under = on_channels(measure(levels, BACKGROUND, band), channels)
    own = np.exp(under) * np.expm1(heights)
    return bool(region.sign * model.t(np.arcsinh(own / np.nanmedian(np.abs(own))))[0] > CLEAR_T)
