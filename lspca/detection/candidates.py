"""The windows of a spectrum that are worth a test, and which of them goes first."""

import math
from typing import NamedTuple

import numpy as np

from lspca.common import FloatArray
from lspca.detection.observed import Observed
from lspca.detection.scanning import Scanner, Window
from lspca.detection.significance import ratio_for

# However long the recording, less than this over the flanks is the background's own roughness.
LEAST_RISE = 1.5
TEST_CHANNELS = 16  # in a filter; more would cost more in chance fits than they gain
_NARROW_CELLS = 3
_EPOCHS = 4  # segments, from which a line's having the same phase in each is evidence
_SHARP, _CERTAIN = 1.8, 12.0  # a narrow window's rise over its nearest flanks, and its evidence
_HOPEFUL = 0.05  # a window's uncorrected p-value, under which it is worth a test


class Candidate(NamedTuple):
    """A window and the channel that rises most in it."""

    # A narrow peak goes first if it is certain, or a broad one around it would swallow it.
    is_sharp: bool
    evidence: float
    window: Window
    channel: int

    @property
    def rank(self) -> tuple[bool, float]:
        return self.is_sharp, self.evidence

    @property
    def rise(self) -> float:
        return float(self.window.level[self.channel] / self.window.base[self.channel])


class Waiting:
    """The windows that are still to be tested."""

    def __init__(self, seen: Observed) -> None:
        self._seen = seen
        self._least = {width: _least_rise(seen, width) for width in seen.widths}
        scanner = Scanner(seen.fine_power / seen.background, seen.cell, seen.per_bin)
        found = (each for width in self._least.items() for each in scanner.maxima(*width))
        self._all = [_candidate(seen, *each) for each in found]
        places = [(w.start, w.centre, w.width, channel) for *_, w, channel in self._all]
        self._starts, self._centres, self._widths, self._channels = np.reshape(places, (-1, 4)).T
        self._ranks = np.reshape([each.rank for each in self._all], (-1, 2))
        self._is_left = np.ones(len(self._all), dtype=bool)

    def take(self) -> Candidate | None:
        """The most promising one. Those that are nearly the same test go with it."""
        left = np.flatnonzero(self._is_left)
        if not left.size:
            return None
        best = self._all[left[np.lexsort(-self._ranks[left].T[::-1])[0]]]
        width = best.window.width
        narrow, wide = np.minimum(self._widths, width), np.maximum(self._widths, width)
        is_near = (abs(self._centres - best.window.centre) <= narrow / 2) & (wide <= 2 * narrow)
        self._is_left &= ~(is_near & ((wide == narrow) | (self._channels == best.channel)))
        return best

    def discount(self, known: FloatArray, band: slice) -> None:
        """Keep what is left of each, now that more is `known` in a band."""
        overlaps = (self._starts < band.stop) & (self._starts + self._widths > band.start)
        for number in np.flatnonzero(overlaps & self._is_left):
            *_, window, channel = self._all[number]
            floor = known[window.span].mean(axis=0)
            window = window._replace(
                base=np.maximum(window.base, floor), beside=np.maximum(window.beside, floor)
            )
            self._all[number] = left = _candidate(self._seen, window, channel)
            self._ranks[number] = left.rank
            self._is_left[number] = left.rise >= self._least[window.width]


def is_narrow(seen: Observed, width: int) -> bool:
    """The background's own patterns change too much across a wider window's flanks to filter it."""
    return width <= _NARROW_CELLS * seen.cell


def filtered_p_value(seen: Observed, tried: Candidate) -> float:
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
    if not (is_peak and is_shown):
        return 1.0
    p_value = contrast.p_value(2 * seen.cell)
    if window.width <= 2 and seen.per_bin >= _EPOCHS:
        return 2 * min(p_value, contrast.locked_p_value())
    return p_value


def _least_rise(seen: Observed, width: int) -> float:
    """The rise from which a window of this width is worth a test."""
    # A line has to show in the smoothed spectrum too, where it is spread over a cell.
    visible = 1 + (LEAST_RISE - 1) * max(1, seen.cell / width / 2)
    estimates = (each * seen.per_bin for each in (width, seen.flank_width(width)))
    return max(visible, ratio_for(_HOPEFUL, *estimates))


def _candidate(seen: Observed, window: Window, channel: int) -> Candidate:
    """Weigh a window's evidence on one channel."""
    n, level = window.width * seen.per_bin, window.level[channel]
    sharpness = level / window.beside[channel]
    is_sharp = sharpness >= _SHARP and _evidence(sharpness, n) >= _CERTAIN
    is_sharp = is_sharp and is_narrow(seen, window.width)
    return Candidate(is_sharp, _evidence(level / window.base[channel], n), window, channel)


def _evidence(ratio: float, n_estimates: float) -> float:
    return n_estimates * (ratio - 1 - math.log(ratio))
