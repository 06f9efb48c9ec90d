"""The significant peaks of a spectrum: the windows that pass a test, joined and measured."""

import math
from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from lspca.common.aliases import BoolArray, ComplexArray, FloatArray
from lspca.kernels.outlines import Outline, outline
from lspca.kernels.scanning import FLANK_BLOCKS, Scanner, Window, running_mean, window_widths
from lspca.kernels.significance import (
    Unsteadiness,
    best_filter,
    covariance,
    filter_p_value,
    ratio_for,
    ratio_p_value,
    unsteadiness,
)

ALPHA = 0.05
# However long the recording, less than this over the flanks is the background's own roughness.
LEAST_RISE = 1.5
SAME_CHANNELS = 0.6  # the cosine between two maps of power, from which they are one rhythm's
FILTER_CHANNELS = 16  # more would cost more in chance fits than they gain
_FAINTEST = 0.25  # of a peak's largest rise: a channel with less may have a peak of its own
_ROOM = 1.3  # channels differ a little in a rhythm's frequency, so its shape gets this much room
_CLEAR_Z = 5.0  # standard errors, from which a channel's rise counts in full
_HOPEFUL = 1e-3  # a window's uncorrected p-value, under which it is worth a spatial filter
_MOST_TESTS = 200  # bounds the time that a comb of lines takes
_MOST_FILTERS = 24
_TRIES_PER_WIDTH = 2  # windows overlap, so that each width of the range holds about two tries
_STEADY_CELLS = 8  # on each side, to judge the time course by


@dataclass(frozen=True, eq=False)
class Observed:
    """A spectrum and its background (frequency, channel), with what its noise depends on."""

    power: FloatArray
    background: FloatArray
    cell: int  # frequencies that `power` is smoothed over
    n_columns: float  # independent estimates at each frequency of `power`
    # Unsmoothed (frequency, segment, channel). Without them there is no spatial filter, no
    # narrower window than a cell, and the recording is taken to be steady.
    coefficients: ComplexArray | None = None

    @cached_property
    def fine_power(self) -> FloatArray:
        if self.coefficients is None:
            return self.power
        parts = self.coefficients.view(np.float64)
        squares = np.einsum("fsc,fsc->fc", parts, parts)
        return (squares[:, ::2] + squares[:, 1::2]) / self.n_segments

    @property
    def n_segments(self) -> float:
        if self.coefficients is None:
            return self.n_columns / self.cell
        return self.coefficients.shape[1]

    @cached_property
    def widths(self) -> list[int]:
        return window_widths(self.cell if self.coefficients is None else 1, len(self.power))

    @cached_property
    def scanner(self) -> Scanner:
        return Scanner(self.fine_power / self.background, self.cell, self.n_segments)

    @cached_property
    def least_rise(self) -> dict[int, float]:
        """For each width, the rise from which a window is worth a test."""
        return {
            width: max(
                ratio_for(
                    _HOPEFUL, width * self.n_segments, self.flank_width(width) * self.n_segments
                ),
                # A line has to show in the smoothed spectrum too, where it is spread over a cell.
                1 + (LEAST_RISE - 1) * max(1, self.cell / width),
            )
            for width in self.widths
        }

    def n_tries(self, width: int) -> float:
        """The size of the search on one channel. Every width has the same share of `ALPHA`."""
        return len(self.widths) * min(_TRIES_PER_WIDTH, width) * len(self.power) / width

    def flank_width(self, width: int) -> int:
        return FLANK_BLOCKS * max(width, self.cell)

    def excess(self, window: Window) -> FloatArray:
        """Each channel's density in a window beyond that of its flanks."""
        return np.maximum(window.level - window.base, 0) * self.background[window.centre]


class Peak(NamedTuple):
    """A significant peak. Places are numbers of frequencies."""

    window: Window  # where the evidence is strongest
    outline: Outline
    p_value: float  # corrected for the search over channels, frequencies and widths
    evidence: float  # the log-likelihood ratio, which still ranks peaks whose p-value is zero
    significant: BoolArray  # (channel)
    is_line: bool  # narrower than the smoothing
    level: FloatArray  # (channel) the density in the upper half of the peak
    excess: FloatArray  # (channel) the part of that which is the peak's own
    power: FloatArray  # (channel) its own density, summed over its band


class _Candidate(NamedTuple):
    evidence: float
    window: Window
    channel: int


def find_peaks(seen: Observed) -> list[Peak]:
    """Test the most promising window. Count it as background from then on, and go on."""
    waiting, n_filters = _candidates(seen), 0
    peaks: list[Peak] = []
    explained = np.ones_like(seen.power)  # in multiples of the background
    for _ in range(_MOST_TESTS):
        if not waiting:
            break
        tried = waiting.pop()
        window, n_tries = tried.window, seen.n_tries(tried.window.width)
        p_value = n_tries * seen.power.shape[1] * channel_p_values(seen, window, [tried.channel])[0]
        if seen.coefficients is not None:
            is_alone = explained[window.centre, tried.channel] < LEAST_RISE
            if 2 * p_value >= ALPHA and is_alone and n_filters < _MOST_FILTERS:
                n_filters += 1
                p_value = min(
                    p_value,
                    n_tries * _filtered_p_value(seen, seen.coefficients, window, tried.channel),
                )
            p_value *= 2  # for having two tests to choose from
        if p_value >= ALPHA:
            waiting = [each for each in waiting if not _repeats(each, tried)]
            continue
        peak = _measured(seen, explained, tried, float(p_value))
        if not any(_is_part_of(seen, peak, other) for other in peaks):
            peaks.append(peak)
        _explain(seen, peak, explained)
        rest = (
            _beyond(seen, explained, each, peak) for each in waiting if not _repeats(each, tried)
        )
        waiting = sorted(filter(None, rest), key=attrgetter("evidence"))
    return sorted(peaks, key=lambda peak: peak.outline.top)


def channel_p_values(seen: Observed, window: Window, channels: list[int] | slice) -> FloatArray:
    """Test some channels' rise in a window, with no correction."""
    steadiness = Unsteadiness(np.ones(1), np.ones(1))
    if seen.coefficients is not None:
        around = _surroundings(seen, window)
        whitened = seen.coefficients[around][..., channels]
        scale = np.maximum(seen.power[around], seen.background[around])[:, None, channels]
        steadiness = unsteadiness(_without(window, around, whitened / np.sqrt(scale)))
    widths = window.width, seen.flank_width(window.width)
    above, below = (steadiness.estimates(width, seen.n_segments) for width in widths)
    return ratio_p_value(window.rise[channels], above, below)


def significant_channels(seen: Observed, window: Window) -> BoolArray:
    """Mark the channels that rise in a window. The window was chosen, so `ALPHA` is halved."""
    return channel_p_values(seen, window, slice(None)) * seen.power.shape[1] < ALPHA / 2


def _candidates(seen: Observed) -> list[_Candidate]:
    """The hopeful windows, the best last."""
    found = [
        _candidate(seen, window, channel)
        for width in seen.widths
        for window, channel in seen.scanner.maxima(width, seen.least_rise[width])
    ]
    return sorted(found, key=attrgetter("evidence"))


def _candidate(seen: Observed, window: Window, channel: int) -> _Candidate:
    rise = window.level[channel] / window.base[channel]
    return _Candidate(window.width * seen.n_segments * (rise - 1 - math.log(rise)), window, channel)


def _repeats(one: _Candidate, other: _Candidate) -> bool:
    """Whether two windows at the same place differ only in their width or in their channel."""
    a, b = one.window, other.window
    is_near = abs(a.centre - b.centre) <= min(a.width, b.width) / 2
    return is_near and (a.width == b.width or one.channel == other.channel)


def _explain(seen: Observed, peak: Peak, explained: FloatArray) -> None:
    """Add a peak's shape to what is `explained`, on the channels that clearly have it."""
    band, shape, rise = peak.outline.band, peak.outline.shape, peak.window.rise - 1
    has_it = peak.significant | (rise >= _FAINTEST * rise.max())
    explained[band] += np.outer(shape / shape.sum(), peak.power * has_it) / seen.background[band]


def _beyond(
    seen: Observed, explained: FloatArray, tried: _Candidate, peak: Peak
) -> _Candidate | None:
    """What is left of a candidate once `peak` counts as background."""
    window, band = tried.window, peak.outline.band
    if window.start >= band.stop or window.span.stop <= band.start:
        return tried
    known = 1 + _ROOM * (explained[window.span].mean(axis=0) - 1)
    window = window._replace(base=np.maximum(window.base, known))
    if window.rise[tried.channel] < seen.least_rise[window.width]:
        return None
    return _candidate(seen, window, tried.channel)


def _is_part_of(seen: Observed, peak: Peak, other: Peak) -> bool:
    """Whether a peak lies in another, and on the same channels."""
    if not other.outline.band.start <= peak.outline.top < other.outline.band.stop:
        return False
    a, b = peak.excess, other.excess
    return bool(a @ b >= SAME_CHANNELS * np.linalg.norm(a) * np.linalg.norm(b))


def _measured(seen: Observed, explained: FloatArray, found: _Candidate, p_value: float) -> Peak:
    window = found.window
    weights = (np.maximum(window.rise - 1, 0) * seen.excess(window)) ** 2
    known = (explained * seen.background) @ weights
    shape = outline(seen.fine_power @ weights, known, window, seen.cell, seen.n_segments)
    band, core = shape.band, shape.core
    level = seen.fine_power[core].mean(axis=0)
    # Part of what lies under a peak's flanks is its own foot, and part is something else.
    floor = np.maximum(explained[core], np.sqrt(window.base)) * seen.background[core]
    # A channel that rises by chance, or not at all, may still have much power: blinks do.
    z = np.maximum(window.rise - 1, 0) * np.sqrt(window.width * seen.n_segments)
    belief = np.minimum(z / min(z.max(), _CLEAR_Z), 1) ** 2
    excess = belief * np.maximum(level - floor.mean(axis=0), 0)
    whole = (seen.fine_power[band] - (explained * seen.background)[band]) @ weights
    power = excess * max(whole.sum(), 0) / (excess @ weights or np.inf)
    is_line = window.width <= max(2, seen.cell // 3)
    significant = significant_channels(seen, window)
    return Peak(window, shape, p_value, found.evidence, significant, is_line, level, excess, power)


def _surroundings(seen: Observed, window: Window) -> slice:
    reach = max(seen.flank_width(window.width), _STEADY_CELLS * seen.cell)
    return slice(max(0, window.start - reach), min(len(seen.power), window.span.stop + reach))


def _without(window: Window, around: slice, coefficients: ComplexArray) -> ComplexArray:
    """Silence the window itself, in place: a rhythm may wax and wane as it likes."""
    coefficients[window.start - around.start : window.span.stop - around.start] = 0
    return coefficients


def _filtered_p_value(
    seen: Observed, coefficients: ComplexArray, window: Window, channel: int
) -> float:
    """Test a window through the filter that best cancels what its channel shares with others."""
    around = _surroundings(seen, window)
    background = seen.background[around] / seen.background[window.centre]
    # One slope for all channels, so that a source has the same pattern at every frequency.
    slope = np.exp(np.log(background).mean(axis=1))
    z = coefficients[around] / np.sqrt(slope[:, None, None] * seen.background[window.centre])
    away = np.abs(np.arange(around.start, around.stop) - (window.start + (window.width - 1) / 2))
    inside, edge = away < window.width / 2, window.width / 2 + (window.width + 3) // 4
    is_flank = (away >= edge) & (away < edge + seen.flank_width(window.width))

    flanks = z[is_flank].reshape(-1, z.shape[2])
    shared = np.abs((flanks[:, channel].conj() @ flanks).real) / np.linalg.norm(
        flanks, axis=0
    ).clip(1e-30)
    nearest = np.argsort(-shared, kind="stable")[: min(FILTER_CHANNELS, max(2, len(flanks) // 4))]
    band, noise = (covariance(z[part][..., nearest]) for part in (inside, is_flank))
    weights = best_filter(band, noise)
    filtered = z[..., nearest] @ weights
    power = np.mean(np.abs(filtered) ** 2, axis=1)
    level, base = power[inside].mean(), power[is_flank].mean()

    # What the filter finds has to be a peak, and the one that the channel shows.
    is_lower = np.arange(len(power)) < window.start - around.start
    sides = [
        power[is_flank & side].mean() for side in (is_lower, ~is_lower) if (is_flank & side).any()
    ]
    on_channel = (band[0] @ weights) ** 2 / level - (noise[0] @ weights) ** 2 / base
    if level < LEAST_RISE * max(sides) or on_channel < (LEAST_RISE - 1) * window.base[channel]:
        return 1.0
    smooth = running_mean(power, 2 * seen.cell).clip(1e-30)
    steadiness = unsteadiness(_without(window, around, filtered / np.sqrt(smooth)[:, None]))
    above, below = (
        float(steadiness.estimates(n, seen.n_segments)) for n in (window.width, is_flank.sum())
    )
    p_value = filter_p_value(level / base, above, below, len(nearest))
    return p_value * z.shape[2] / len(nearest)  # for having chosen the channels
