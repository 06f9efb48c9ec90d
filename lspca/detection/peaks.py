"""The significant peaks of a spectrum: the windows that pass a test, one for each rhythm."""

from itertools import islice

import numpy as np

from lspca.common import FloatArray
from lspca.detection.candidates import (
    LEAST_RISE,
    TEST_CHANNELS,
    Waiting,
    filtered_p_value,
    is_narrow,
)
from lspca.detection.measuring import FAINTEST, TALL, Peak, measured
from lspca.detection.observed import Observed
from lspca.detection.scanning import Window
from lspca.detection.significance import ALPHA

LEAST_RISE_AT_START = 3.0  # a high-pass filter turns the background's slope into a low hump there
SAME_CHANNELS = 0.6  # the cosine between two maps of power, from which they are one rhythm's
_ROOM = 1.3  # channels differ a little in a rhythm's frequency, so its shape gets this much room
_MOST_TESTS, _MOST_FILTERS = 100, 12  # they bound the time that a comb of lines takes


def find_peaks(seen: Observed) -> list[Peak]:
    """Test the most promising window. Count it as background from then on, and go on."""
    waiting = Waiting(seen)
    known = np.ones_like(seen.power)  # the background and the peaks so far, in multiples of it
    peaks: list[Peak] = []
    n_filters, most_filters = 0, _MOST_FILTERS * max(1, 4 * TEST_CHANNELS // known.shape[1])
    for best in islice(iter(waiting.take, None), _MOST_TESTS):
        window, n_tries = best.window, seen.n_tries(best.window.width)
        n_tests = n_tries * known.shape[1]
        p_value = n_tests * seen.p_values(window, [best.channel], ALPHA / n_tests)[0]
        if seen.coefficients is not None and is_narrow(seen, window.width):
            is_alone = known[window.centre, best.channel] < LEAST_RISE
            if 2 * p_value >= ALPHA and is_alone and n_filters < most_filters:
                n_filters += 1
                p_value = min(p_value, n_tries * filtered_p_value(seen, best))
            p_value *= 2  # for having two tests to choose from
        if p_value >= ALPHA:
            continue
        peak = measured(seen, known, best, float(p_value))
        if _is_visible(seen, peak):
            peaks = _joined(peaks, peak)
        _count_in(seen, peak, window, known)
        waiting.discount(known, peak.outline.band)
    return sorted(peaks, key=lambda peak: peak.outline.top)


def _count_in(seen: Observed, peak: Peak, window: Window, known: FloatArray) -> None:
    """Add a peak's shape to what is `known`. A broad peak is given all that lies under it."""
    band, core, shape = peak.outline.band, peak.outline.core, peak.outline.shape
    power = peak.power
    if not peak.is_sharp or peak.height >= TALL:
        rise = window.rise - 1
        whole = (seen.fine_power[core] - known[core] * seen.background[core]).sum(axis=0)
        whole *= shape.sum() / shape[core.start - band.start : core.stop - band.start].sum()
        power = np.maximum(power, whole * (peak.significant | (rise >= FAINTEST * rise.max())))
    known[band] += np.outer(shape / shape.sum(), _ROOM * power) / seen.background[band]


def _is_visible(seen: Observed, peak: Peak) -> bool:
    is_at_start = peak.outline.band.start < seen.cell and not peak.is_line
    core = peak.outline.core
    is_whole = core.stop - core.start >= seen.cell / 2  # else it is a splinter of a known peak
    return is_whole and peak.height >= (LEAST_RISE_AT_START if is_at_start else LEAST_RISE)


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
