"""Times of blinks and of muscle, which lift a whole range of frequencies and have no peak."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import special

from lspca.common import BoolArray, FloatArray, IntArray
from lspca.detection import EYES, EYES_BELOW_HZ, MUSCLE, MUSCLE_ABOVE_HZ, Ratios, Signs, kind_of
from lspca.timecourse.episode import Episode, Scene

_HIGH = 4.0  # times the background, over the whole range
_LULL = 15.0  # seconds; a list of single blinks would bury the rhythms
_SLOWEST_HZ = 3.5  # blinks have most of their power below it


def artefact_episodes(scene: Scene, rhythms: Sequence[Episode]) -> Iterator[Episode]:
    """The spans in which the eyes or the muscles are busy."""
    frequencies, ratio = scene.frequencies, scene.ratio
    if not scene.view.has_rhythms or scene.view.is_intracranial:
        return
    if (slow := slice(0, int(np.searchsorted(frequencies, _SLOWEST_HZ, side="right")))).stop:
        level = ratio[:, slow].mean(axis=1)
        for rhythm in rhythms:
            level[rhythm.windows][rhythm.low < EYES_BELOW_HZ] = 0
        busy = _over_the_eyes(scene, level, slow)
        yield from _spans(scene, EYES, level, busy, slow, slow)
    if (fast := scene.fast_band) is not None:
        level = np.median(ratio[:, fast], axis=1)
        whole = slice(int(np.searchsorted(frequencies, MUSCLE_ABOVE_HZ)), None)
        yield from _spans(scene, MUSCLE, level, level.max(axis=1) >= _HIGH, fast, whole)


def _over_the_eyes(scene: Scene, level: Ratios, band: slice) -> BoolArray:
    """Mark the windows whose slow waves are high, and lie where those of the eyes do."""
    power = np.maximum(level - 1, 0) * scene.background(slice(0, len(level)))[band].mean(axis=0)
    leads = power.argmax(axis=1)
    busy = level[np.arange(len(level)), leads] >= _HIGH
    for lead in np.unique(leads[busy]):
        own = busy & (leads == lead)
        signs = Signs(scene.frequencies[0], _SLOWEST_HZ, power[own].mean(axis=0), is_peak=False)
        busy[own] = kind_of(signs, scene.view) == EYES
    return busy


def _spans(
    scene: Scene, kind: str, level: Ratios, busy: BoolArray, judged: slice, band: slice
) -> Iterator[Episode]:
    marked, frequencies = np.flatnonzero(busy), scene.frequencies[band]
    lulls = scene.edges[marked[1:], 0] - scene.edges[marked[:-1], 1]
    n = scene.view.n_columns * max(1, len(scene.frequencies[judged]) / 4)
    for own in np.split(marked, np.flatnonzero(lulls > _LULL) + 1) if len(marked) else ():
        p_value = min(1.0, special.gammaincc(n, n * float(level[own].max())) * level.size * 2)
        yield _span(scene, kind, own, band, frequencies, p_value, level[own].mean(axis=0))


def _span(
    scene: Scene,
    kind: str,
    own: IntArray,
    band: slice,
    frequencies: FloatArray,
    p_value: float,
    level: Ratios,
) -> Episode:
    windows = slice(int(own[0]), int(own[-1]) + 1)
    ratio = scene.ratio[own, band].mean(axis=0)
    power = (np.maximum(ratio - 1, 0) * scene.background(windows)[band]).sum(axis=0) * scene.step
    lead, each = int(power.argmax()), np.ones(windows.stop - windows.start)
    peak = float(frequencies[ratio[:, lead].argmax()])
    return Episode(
        windows,
        *scene.span(windows),
        course=peak * each,
        low=frequencies[0] * each,
        high=frequencies[-1] * each,
        signs=Signs(peak, np.ptp(frequencies), power, float(level[lead]), is_peak=False),
        significant=level >= _HIGH,
        p_value=float(p_value),
        kind=kind,
    )
