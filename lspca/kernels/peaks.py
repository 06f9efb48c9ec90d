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
LEAST_RISE_AT_START = 3.0  # a high-pass filter turns the background's slope into a low hump there
SAME_CHANNELS = 0.6  # the cosine between two maps of power, from which they are one rhythm's
# Channels in a filter. For a test, more would cost more in chance fits than they gain.
TEST_CHANNELS, PATTERN_CHANNELS = 16, 32
_NARROW_CELLS = 3
_SHARP, _CERTAIN = 1.8, 12.0  # a narrow window's rise over its nearest flanks, and its evidence
_TALL = 10.0  # times the background: such a peak has many sources, and needs no filter to be seen
_FAINTEST = 0.25  # of a peak's largest rise: a channel with less may have a peak of its own
_ROOM = 1.3  # channels differ a little in a rhythm's frequency, so its shape gets this much room
_LINE_SHARE = 0.6  # of a peak's power, in three frequencies
_HOPEFUL = 0.01  # a window's uncorrected p-value, under which it is worth a test
_MOST_TESTS, _MOST_FILTERS = 60, 12  # they bound the time that a comb of lines takes
_PRECEDENCE = attrgetter("is_sharp", "evidence")


class Peak(NamedTuple):
    """A significant peak. Places are numbers of frequencies."""

    outline: Outline
    p_value: float  # corrected for the search over channels, frequencies and widths
    evidence: float  # the log-likelihood ratio, which still ranks peaks whose p-value is zero
    height: float  # times the background, in the smoothed spectrum
    significant: BoolArray  # (channel)
    is_line: bool  # narrower than the smoothing
    is_sharp: bool  # narrow, and well above its nearest flanks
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
    least = {width: _least_rise(seen, width) for width in seen.widths}
    scanner = Scanner(seen.fine_power / seen.background, seen.cell, seen.per_bin)
    waiting = [_candidate(seen, *each) for w in least for each in scanner.maxima(w, least[w])]
    known = np.ones_like(seen.power)  # the background and the peaks so far, in multiples of it
    peaks: list[Peak] = []
    n_filters = 0
    for _ in range(_MOST_TESTS):
        if not waiting:
            break
        best = max(waiting, key=_PRECEDENCE)
        waiting = [each for each in waiting if not _repeats(each, best)]
        window, n_tries = best.window, seen.n_tries(best.window.width)
        p_value = n_tries * known.shape[1] * seen.p_values(window, [best.channel])[0]
        if seen.coefficients is not None and _is_narrow(seen, window.width):
            is_alone = known[window.centre, best.channel] < LEAST_RISE
            if 2 * p_value >= ALPHA and is_alone and n_filters < _MOST_FILTERS:
                n_filters += 1
                p_value = min(p_value, n_tries * _filtered_p_value(seen, best))
            p_value *= 2  # for having two tests to choose from
        if p_value >= ALPHA:
            continue
        peak = _measured(seen, known, best, float(p_value))
        if _is_visible(seen, peak):
            peaks = _joined(peaks, peak)
        _count_in(seen, peak, window, known)
        rest = (_beyond(seen, known, each, peak.outline.band) for each in waiting)
        waiting = [
            each for each in rest if _rise(each.window, each.channel) >= least[each.window.width]
        ]
    return sorted(peaks, key=lambda peak: peak.outline.top)


def _least_rise(seen: Observed, width: int) -> float:
    # A line has to show in the smoothed spectrum too, where it is spread over a cell.
    visible = 1 + (LEAST_RISE - 1) * max(1, seen.cell / width)
    estimates = (each * seen.per_bin for each in (width, seen.flank_width(width)))
    return max(visible, ratio_for(_HOPEFUL, *estimates))


def _candidate(seen: Observed, window: Window, channel: int) -> _Candidate:
    n, sharpness = window.width * seen.per_bin, window.level[channel] / window.beside[channel]
    is_sharp = sharpness >= _SHARP and _evidence(sharpness, n) >= _CERTAIN
    is_sharp = is_sharp and _is_narrow(seen, window.width)
    return _Candidate(is_sharp, _evidence(_rise(window, channel), n), window, channel)


def _rise(window: Window, channel: int) -> float:
    return float(window.level[channel] / window.base[channel])


def _count_in(seen: Observed, peak: Peak, window: Window, known: FloatArray) -> None:
    """Add a peak's shape to what is `known`. A broad peak is given all that lies under it."""
    band, core, shape = peak.outline.band, peak.outline.core, peak.outline.shape
    power = peak.power
    if not peak.is_sharp or peak.height >= _TALL:
        rise = window.rise - 1
        whole = (seen.fine_power[core] - known[core] * seen.background[core]).sum(axis=0)
        whole *= shape.sum() / shape[core.start - band.start : core.stop - band.start].sum()
        power = np.maximum(power, whole * (peak.significant | (rise >= _FAINTEST * rise.max())))
    known[band] += np.outer(shape / shape.sum(), _ROOM * power) / seen.background[band]


def _beyond(seen: Observed, known: FloatArray, tried: _Candidate, band: slice) -> _Candidate:
    """What is left of a candidate, now that more is `known` in a band."""
    window = tried.window
    if window.start >= band.stop or window.span.stop <= band.start:
        return tried
    floor = known[window.span].mean(axis=0)
    left = window._replace(
        base=np.maximum(window.base, floor), beside=np.maximum(window.beside, floor)
    )
    return _candidate(seen, left, tried.channel)


def _evidence(ratio: float, n_estimates: float) -> float:
    return n_estimates * (ratio - 1 - math.log(ratio))


def _is_narrow(seen: Observed, width: int) -> bool:
    """The background's own patterns change too much across a wider window's flanks to filter it."""
    return width <= _NARROW_CELLS * seen.cell


def _repeats(one: _Candidate, other: _Candidate) -> bool:
    """Whether two windows are nearly the same test."""
    narrow, wide = sorted([one.window.width, other.window.width])
    is_near = abs(one.window.centre - other.window.centre) <= narrow / 2
    return is_near and wide <= 2 * narrow and (wide == narrow or one.channel == other.channel)


def _is_visible(seen: Observed, peak: Peak) -> bool:
    is_at_start = peak.outline.band.start < seen.cell and not peak.is_line
    return peak.height >= (LEAST_RISE_AT_START if is_at_start else LEAST_RISE)


def _joined(peaks: list[Peak], new: Peak) -> list[Peak]:
    """Add a peak to those found, unless it is more of one of them."""
    for number, old in enumerate(peaks):
        if _is_same_hump(old, new):
            both = old._replace(
                significant=old.significant | new.significant,
                own_share=np.maximum(old.own_share, new.own_share),
                power=np.maximum(old.power, new.power),
            )
            return [*peaks[:number], both, *peaks[number + 1 :]]
    return peaks if any(_is_part_of(new, old) for old in peaks) else [*peaks, new]


def _is_same_hump(one: Peak, other: Peak) -> bool:
    """Two broad peaks with the same top and width are one, seen on further channels."""
    a, b = one.outline, other.outline
    narrow, wide = sorted(each.core.stop - each.core.start for each in (a, b))
    is_alike = abs(a.top - b.top) <= min(a.margin, b.margin) and wide <= LEAST_RISE * narrow
    return is_alike and not (one.is_sharp or other.is_sharp)


def _is_part_of(peak: Peak, other: Peak) -> bool:
    """Whether a peak lies in or against another, and on the same channels."""
    own, band = peak.outline.core, other.outline.band
    if own.start > band.stop or own.stop < band.start:
        return False
    a, b = peak.power, other.power
    if not (peak.is_sharp or other.is_sharp):  # broad humps have rough maps: compare amplitudes
        a, b = np.sqrt(a), np.sqrt(b)
    # With no channel of its own, it is a part of the other that only a filter could set apart.
    is_shadow = band.start <= peak.outline.top < band.stop and not peak.significant.any()
    return is_shadow or bool(a @ b >= SAME_CHANNELS * np.linalg.norm(a) * np.linalg.norm(b))


def _filtered_p_value(seen: Observed, tried: _Candidate) -> float:
    """Test a window through the filter that best cancels what its channel shares with others."""
    window, channel = tried.window, tried.channel
    contrast = seen.contrast(window, channel, TEST_CHANNELS)
    if contrast is None:
        return 1.0
    # What the filter finds has to be a peak, and the one that the channel shows.
    power, inside = contrast.power, contrast.inside
    is_lower = np.arange(len(power)) < inside.argmax()
    sides = [power[at] for side in (is_lower, ~is_lower) if (at := contrast.flanks & side).any()]
    is_peak = power[inside].mean() >= LEAST_RISE * max(side.mean() for side in sides)
    shown = contrast.excesses[0, channel] / seen.background[window.centre, channel]
    is_shown = shown >= (LEAST_RISE - 1) * window.base[channel]
    return contrast.p_value(2 * seen.cell) if is_peak and is_shown else 1.0


def _measured(seen: Observed, known: FloatArray, found: _Candidate, p_value: float) -> Peak:
    window, under = found.window, known * seen.background
    # The window was chosen for its rise, so the channels' tests get half of the error.
    significant = seen.p_values(window, slice(None)) * known.shape[1] < ALPHA / 2
    contrast = seen.contrast(window, found.channel, PATTERN_CHANNELS)
    excess = _excess(seen, found, significant, contrast)
    floor = under[window.span].mean(axis=0)
    weights = excess / np.sqrt(floor)
    weights = (weights / weights.max()) ** 4
    spectra = seen.fine_power @ weights, under @ weights
    is_low = window.level[found.channel] < _TALL
    if contrast and is_low and _is_narrow(seen, window.width):
        spectra = _through_filter(seen, window, contrast)
    shape = outline(*spectra, window, seen.cell, seen.per_bin)

    own = (spectra[0] - spectra[1])[shape.band]
    in_three = np.convolve(own, np.ones(3)).max()
    is_line = window.width <= 2 or (seen.cell > 6 and in_three >= _LINE_SHARE * own.sum() > 0)
    at = np.arange(window.start, window.span.stop) - shape.band.start
    within = shape.shape[at[(at >= 0) & (at < len(own))]].sum() / shape.shape.sum()
    power = excess * window.width / (1.0 if is_line else max(within, _FAINTEST))
    reach = (shape.core.stop - shape.core.start) // 6
    summit = slice(max(0, shape.top - reach), shape.top + reach + 1)
    heights = (seen.power[summit] / seen.background[summit]).mean(axis=0)
    return Peak(
        shape,
        p_value,
        found.evidence,
        float(heights[excess >= _FAINTEST * excess.max()].max()),
        significant,
        bool(is_line),
        found.is_sharp,
        excess / np.maximum(seen.fine_power[window.span].mean(axis=0), floor),
        power,
    )


def _excess(
    seen: Observed, found: _Candidate, significant: BoolArray, contrast: Contrast | None
) -> FloatArray:
    """Each channel's density in a window that is the peak's own.

    Where a channel clearly rises, it is all that stands out there. Elsewhere a rise by chance could
    outweigh the peak, as one in blinks does, so only what the peak's own sources add is counted.
    """
    window, background = found.window, seen.background[found.window.span].mean(axis=0)
    flanks = window.beside if found.is_sharp else window.base
    # Part of what lies in a peak's flanks is its own foot, and part is something else.
    whole = np.maximum(window.level - np.sqrt(flanks), 0) * background
    is_clear = significant & (window.level >= LEAST_RISE * flanks)
    is_clear[found.channel] = True
    if contrast is None:
        return np.maximum(window.level - flanks, 0) * background * np.where(is_clear, 1, _FAINTEST)
    return np.where(is_clear, whole, np.minimum(contrast.excesses.sum(axis=0), whole))


def _through_filter(
    seen: Observed, window: Window, contrast: Contrast
) -> tuple[FloatArray, FloatArray]:
    """The best source's spectrum and its background, over the whole range."""
    filtered, slope = np.ones((2, len(seen.power)))
    slope[seen.around(window)] = contrast.slope
    filtered[seen.around(window)] = contrast.power
    return filtered * slope, slope
