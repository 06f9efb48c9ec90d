"""The significant peaks of a spectrum: the windows that pass a test, measured and joined."""

import math
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from lspca.common.aliases import BoolArray, FloatArray
from lspca.kernels.contrasts import Contrast
from lspca.kernels.observed import Observed
from lspca.kernels.outlines import Outline, outline
from lspca.kernels.scanning import Scanner, Window
from lspca.kernels.significance import ratio_for

ALPHA = 0.05
# However long the recording, less than this over the flanks is the background's own roughness.
LEAST_RISE = 1.5
SAME_CHANNELS = 0.6  # the cosine between two maps of power, from which they are one rhythm's
# Channels in a filter. For a test, more would cost more in chance fits than they gain.
TEST_CHANNELS, PATTERN_CHANNELS = 16, 32
_NARROW_CELLS = 3
_SHARP, _CERTAIN = 1.8, 12.0  # a narrow window's rise over its nearest flanks, and its evidence
_PRECEDENCE = attrgetter("is_sharp", "evidence")
_ONE_SOURCE = 0.7  # of a peak's power, from which the best filter shows the peak's whole shape
_ROOM = 1.3  # channels differ a little in a rhythm's frequency, so its shape gets this much room
_HOPEFUL = 0.01  # a window's uncorrected p-value, under which it is worth a test
_MOST_TESTS, _MOST_FILTERS = 60, 12  # they bound the time that a comb of lines takes


class Peak(NamedTuple):
    """A significant peak. Places are numbers of frequencies."""

    outline: Outline
    p_value: float  # corrected for the search over channels, frequencies and widths
    evidence: float  # the log-likelihood ratio, which still ranks peaks whose p-value is zero
    significant: BoolArray  # (channel)
    is_line: bool  # narrower than the smoothing
    own_share: FloatArray  # (channel) of the power at its top, the share that is the peak's own
    power: FloatArray  # (channel) its own density, summed over its band


class _Candidate(NamedTuple):
    # A narrow peak goes first if it is certain, or a broad one around it would swallow it.
    is_sharp: bool
    evidence: float
    window: Window
    channel: int


def find_peaks(seen: Observed) -> list[Peak]:
    """Test the most promising window. Count it as background from then on, and go on."""
    known = seen.background.copy()  # and the peaks found so far
    waiting, n_filters = _candidates(seen, known, slice(0, len(known))), 0
    peaks: list[Peak] = []
    tried: list[_Candidate] = []
    while waiting and len(tried) < _MOST_TESTS:
        best = waiting.pop()
        if any(_repeats(best, other) for other in tried):
            continue
        tried.append(best)
        window, n_tries = best.window, seen.n_tries(best.window.width)
        p_value = n_tries * known.shape[1] * seen.p_values(window, [best.channel])[0]
        if seen.coefficients is not None and _is_narrow(seen, window.width):
            if 2 * p_value >= ALPHA and n_filters < _MOST_FILTERS:
                n_filters += 1
                p_value = min(p_value, n_tries * _filtered_p_value(seen, known, best))
            p_value *= 2  # for having two tests to choose from
        if p_value >= ALPHA:
            continue
        peak = _measured(seen, known, best, float(p_value))
        if not any(_is_part_of(peak, other) for other in peaks):
            peaks.append(peak)
        band, shape = peak.outline.band, peak.outline.shape
        known[band] += np.outer(shape / shape.sum(), _ROOM * peak.power)
        waiting = [each for each in waiting if not _is_near(each.window, band, seen.cell)]
        waiting = sorted(waiting + _candidates(seen, known, band), key=_PRECEDENCE)
    return sorted(peaks, key=lambda peak: peak.outline.top)


def _candidates(seen: Observed, known: FloatArray, near: slice) -> list[_Candidate]:
    """The hopeful windows in or beside some frequencies, the best last."""
    scanner, found = Scanner(seen.fine_power / known, seen.cell, seen.per_bin), []
    for width in seen.widths:
        n = width * seen.per_bin
        # A line has to show in the smoothed spectrum too, where it is spread over a cell.
        visible = 1 + (LEAST_RISE - 1) * max(1, seen.cell / width)
        least = max(visible, ratio_for(_HOPEFUL, n, seen.flank_width(width) * seen.per_bin))
        reach = max(width, seen.cell)
        for window, channel in scanner.maxima(
            width, least, near.start - width - reach, near.stop + reach
        ):
            level = window.level[channel]
            rise, sharpness = level / window.base[channel], level / window.beside[channel]
            is_sharp = (
                _is_narrow(seen, width)
                and sharpness >= _SHARP
                and _evidence(sharpness, n) >= _CERTAIN
            )
            found.append(_Candidate(is_sharp, _evidence(rise, n), window, channel))
    return sorted(found, key=_PRECEDENCE)


def _evidence(ratio: float, n_estimates: float) -> float:
    return n_estimates * (ratio - 1 - math.log(ratio))


def _is_narrow(seen: Observed, width: int) -> bool:
    """The background's own patterns change too much across a wider window's flanks to filter it."""
    return width <= _NARROW_CELLS * seen.cell


def _is_near(window: Window, band: slice, cell: int) -> bool:
    reach = max(window.width, cell)
    return band.start - window.width - reach <= window.start < band.stop + reach


def _repeats(one: _Candidate, other: _Candidate) -> bool:
    """Whether two windows are nearly the same test."""
    narrow, wide = sorted([one.window.width, other.window.width])
    is_near = abs(one.window.centre - other.window.centre) <= narrow / 2
    return is_near and wide <= 2 * narrow and (wide == narrow or one.channel == other.channel)


def _is_part_of(peak: Peak, other: Peak) -> bool:
    """Whether a peak lies in another, and on the same channels."""
    if not other.outline.band.start <= peak.outline.top < other.outline.band.stop:
        return False
    a, b = peak.power, other.power
    return bool(a @ b >= SAME_CHANNELS * np.linalg.norm(a) * np.linalg.norm(b))


def _filtered_p_value(seen: Observed, known: FloatArray, tried: _Candidate) -> float:
    """Test a window through the filter that best cancels what its channel shares with others."""
    contrast = seen.contrast(tried.window, tried.channel, TEST_CHANNELS)
    if contrast is None:
        return 1.0
    # What the filter finds has to be a peak, and the one that the channel shows.
    power, inside = contrast.power, contrast.inside
    is_lower = np.arange(len(power)) < inside.argmax()
    sides = (contrast.flanks & side for side in (is_lower, ~is_lower))
    is_peak = all(
        power[inside].mean() >= LEAST_RISE * power[side].mean() for side in sides if side.any()
    )
    shown = contrast.excesses[0, tried.channel] / known[tried.window.span, tried.channel].mean()
    is_shown = shown >= (LEAST_RISE - 1) * tried.window.base[tried.channel]
    return contrast.p_value(2 * seen.cell) if is_peak and is_shown else 1.0


def _measured(seen: Observed, known: FloatArray, found: _Candidate, p_value: float) -> Peak:
    window = found.window
    contrast = seen.contrast(window, found.channel, PATTERN_CHANNELS)
    level, floor = (each[window.span].mean(axis=0) for each in (seen.fine_power, known))
    if contrast is None:
        excess = np.maximum(window.level - window.base, 0) * floor
    else:
        excess = np.minimum(
            contrast.excesses.sum(axis=0), np.maximum(level - seen.background[window.centre], 0)
        )
    excess[found.channel] = max(excess[found.channel], 1e-3 * level[found.channel])
    weights = (excess / np.sqrt(floor)) ** 4
    weights /= weights @ floor
    spectrum, under = seen.fine_power @ weights, known @ weights
    shape = outline(
        *_clearest(seen, window, contrast, spectrum, under), window, seen.cell, seen.per_bin
    )
    whole = max((spectrum - under)[shape.band].sum(), window.width * excess @ weights / 2)
    # The window was chosen for its rise, so the channels' tests get half of the error.
    significant = seen.p_values(window, slice(None)) * len(level) < ALPHA / 2
    is_line = window.width <= max(2, seen.cell // 3)
    own_share, power = excess / np.maximum(level, floor), excess * whole / (excess @ weights)
    return Peak(shape, p_value, found.evidence, significant, is_line, own_share, power)


def _clearest(
    seen: Observed, window: Window, contrast: Contrast | None, power: FloatArray, under: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The spectrum and background that show a peak best: its one source's, or else those given."""
    if contrast is None or contrast.excesses[0].sum() < _ONE_SOURCE * contrast.excesses.sum():
        return power, under
    filtered, slope = np.ones((2, len(power)))
    slope[seen.around(window)] = contrast.slope
    filtered[seen.around(window)] = contrast.power
    return filtered * slope, slope
