"""The times of blinks and of muscle, which lift a whole range of frequencies and have no peak."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import special

from lspca.common import BoolArray
from lspca.detection.finding import Course, Finding, spread_of
from lspca.detection.kinds import EYES, MUSCLE, classified_range
from lspca.detection.observation import Observation
from lspca.detection.scan import Ratios
from lspca.detection.spectrogram import Spectrogram
from lspca.detection.thresholds import ALPHA, EPISODE, KIND


def artefact_spans(
    seen: Spectrogram,
    peaks: Sequence[Finding],
    whole: Sequence[Finding],
    patterns: Sequence[Observation],
) -> Iterator[Finding]:
    """The spans in which the eyes or the muscles are busy.

    They leave out the time of slow rhythms among the track's `peaks`, and of `patterns`. Their tops
    avoid the peaks of other kinds in the `whole` recording, such as a line of the mains.
    """
    frequencies, ratio = seen.frequencies, seen.ratio
    if not seen.view.has_rhythms or seen.view.is_intracranial:
        return
    if (slow := slice(0, int(np.searchsorted(frequencies, KIND.blink_hz, side="right")))).stop:
        level = ratio[:, slow].mean(axis=1)
        for course in (each.course for each in peaks if not each.is_artefact):
            level[course.windows][course.low < KIND.eyes_below_hz] = 0
        for each in patterns:
            level[(seen.edges[:, 1] > each.start) & (seen.edges[:, 0] < each.stop)] = 0
        yield from _spans(seen, EYES, level, _over_the_eyes(seen, level, slow), slow, slow, whole)
    if (fast := seen.fast_band) is not None:
        level = np.median(ratio[:, fast], axis=1)
        band = slice(int(np.searchsorted(frequencies, KIND.muscle_above_hz)), None)
        yield from _spans(seen, MUSCLE, level, level.max(axis=1) >= EPISODE.busy, fast, band, whole)


def _over_the_eyes(seen: Spectrogram, level: Ratios, band: slice) -> BoolArray:
    """Mark the windows whose slow waves are high, and lie where those of the eyes do."""
    power = np.maximum(level - 1, 0) * seen.background(slice(0, len(level)))[band].mean(axis=0)
    leads = power.argmax(axis=1)
    busy = level[np.arange(len(level)), leads] >= EPISODE.busy
    course = Course.throughout(seen.view, seen.frequencies[0], seen.frequencies[band])
    flat = np.ones(level.shape[1])  # only the map of power is judged
    for lead in np.unique(leads[busy]):
        own = busy & (leads == lead)
        found = classified_range(seen, course, KIND.blink_hz, power[own].mean(axis=0), flat)
        busy[own] = found.kind == EYES
    return busy


def _spans(
    seen: Spectrogram,
    kind: str,
    level: Ratios,
    busy: BoolArray,
    judged: slice,
    band: slice,
    whole: Sequence[Finding],
) -> Iterator[Finding]:
    """Join the `busy` windows. Their `level` (window, channel) is the height in `judged`."""
    marked, frequencies = np.flatnonzero(busy), seen.frequencies[band]
    others = np.array([each.frequency for each in whole if each.kind != kind])
    is_free = (np.abs(frequencies[:, None] - others) > seen.view.bandwidth).all(axis=1)
    lulls = seen.edges[marked[1:], 0] - seen.edges[marked[:-1], 1]
    n = seen.view.n_columns * max(1, len(seen.frequencies[judged]) / 4)
    for own in np.split(marked, np.flatnonzero(lulls > EPISODE.lull) + 1) if len(marked) else ():
        p_value = float(special.gammaincc(n, n * float(level[own].max())) * level.size * 2)
        if p_value >= ALPHA:
            continue
        windows, ratio = slice(int(own[0]), int(own[-1]) + 1), seen.ratio[own, band].mean(axis=0)
        power = (np.maximum(ratio - 1, 0) * seen.background(windows)[band]).sum(axis=0) * seen.step
        heights, lead = level[own].mean(axis=0), power.argmax()
        top = float(frequencies[np.lexsort([ratio[:, lead], is_free])[-1]])
        tops, low, high = np.outer([top, *frequencies[[0, -1]]], np.ones(own[-1] - own[0] + 1))
        yield Finding(
            frequency=top,
            width=float(np.ptp(frequencies)),
            course=Course(tops, low, high, windows.start, *seen.span(windows)),
            power=power,
            spread=spread_of(power),
            height=float(heights[lead]),
            significant=heights >= EPISODE.busy,
            p_value=p_value,
            is_peak=False,
            kind=kind,
        )
