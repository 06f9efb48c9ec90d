"""The episodes of a track: its ridges, each named, and the spans of artefact beside them."""

import weakref
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from lspca.detection import (
    ALPHA,
    LEAST_RISE,
    MUSCLE,
    MUSCLE_ABOVE_HZ,
    RHYTHM,
    SAME_CHANNELS,
    Ridge,
    find_ridges,
    fundamental_of,
    kind_of,
    mains_at,
)
from lspca.kernels import single_threaded_blas
from lspca.timecourse.artefacts import artefact_episodes
from lspca.timecourse.episode import Episode, Scene, measured
from lspca.timecourse.view import TrackView

_BRIDGED = 2.0  # window lengths; nothing is claimed of a longer gap
_FEWEST_FREQUENCIES = 5  # a peak and its flanks

# Real EEG is never quite steady, so that a few seconds at five times the background are often
# significant. An episode's excess has to equal the background of this many window lengths.
_LEAST_EXCESS = 12.0
_ANOTHER_SOURCE = (
    3.0  # the rise, over a stronger rhythm in the same band, that makes one of its own
)
_TENSE = 2.5  # times the background above the beta band, for most of the time

_found: dict[int, tuple[Hashable, list[Episode]]] = {}


def episodes_of(view: TrackView) -> list[Episode]:
    """The episodes by their start. They are found once for each result."""
    power = view.variables["channel_power"].values
    state = (view.times.tobytes(), view.is_eeg, view.positions.tobytes(), float(power[-1].sum()))
    if (known := _found.get(id(power))) is None:
        weakref.finalize(power, _found.pop, id(power), None)
    if known is None or known[0] != state:
        known = _found[id(power)] = state, _find(view)
    return known[1]


@single_threaded_blas()
def _find(view: TrackView) -> list[Episode]:
    scene = Scene(view)
    if len(scene.frequencies) < _FEWEST_FREQUENCIES:
        return []
    ridges = find_ridges(scene.scan, view.times / view.window)
    notable = (ridge for ridge in ridges if _is_notable(scene, ridge))
    peaks = [measured(scene, part) for ridge in notable for part in _between_gaps(scene, ridge)]
    peaks = [each for each in peaks if each.rise >= LEAST_RISE]
    peaks = [
        each
        for each, others in zip(peaks, _at_the_same_time(peaks, peaks), strict=True)
        if not any(_is_part_of(scene, each, other) for other in others)
    ]
    hum = next(filter(None, (mains_at(each.signs.frequency) for each in peaks)), None)
    peaks = [replace(each, kind=_kind(scene, each, hum)) for each in peaks]
    rhythms = [each for each in peaks if each.kind == RHYTHM]
    spans = [each for each in artefact_episodes(scene, rhythms) if each.p_value < ALPHA]
    kept = [
        _with_fundamental(each, others, view)
        for each, others in zip(peaks, _at_the_same_time(peaks, rhythms + spans), strict=True)
        # The top of an artefact that is listed anyway needs no row.
        if each.kind == RHYTHM or not any(other.kind == each.kind for other in others)
    ]
    return sorted([*kept, *spans], key=lambda each: (each.start, each.signs.frequency))


def _between_gaps(scene: Scene, ridge: Ridge) -> Iterator[Ridge]:
    edges = scene.edges[ridge.span]
    gaps = np.flatnonzero(edges[1:, 0] - edges[:-1, 1] > _BRIDGED * scene.view.window)
    for first, stop in pairwise([ridge.first, *(ridge.first + gaps + 1).tolist(), ridge.stop]):
        yield ridge.cut(first, stop)


def _is_notable(scene: Scene, ridge: Ridge) -> bool:
    level, base = ridge.rise(scene.ratio)
    n = len(ridge.path)
    return 2 * n >= len(scene.ratio) or _is_ample(scene, (level / base).max(), n)


def _is_ample(scene: Scene, rise: float, n_windows: int) -> bool:
    return (rise - 1) * n_windows * scene.scan.novelty >= _LEAST_EXCESS


def _at_the_same_time(
    episodes: Sequence[Episode], others: Sequence[Episode]
) -> Iterator[list[Episode]]:
    """For each episode, the others that hold more than half of its time."""
    starts, stops = np.array([(each.start, each.stop) for each in others]).reshape(-1, 2).T
    for own in episodes:
        shared = np.minimum(stops, own.stop) - np.maximum(starts, own.start)
        yield [others[i] for i in np.flatnonzero(shared > (own.stop - own.start) / 2).tolist()]


def _during(own: Episode, other: Episode) -> slice:
    """The part of another episode's course that runs beside this one."""
    first = other.windows.start
    return slice(max(0, own.windows.start - first), own.windows.stop - first)


def _is_part_of(scene: Scene, own: Episode, other: Episode) -> bool:
    """Whether an episode is only what a stronger one in its band left unexplained."""
    theirs, course = _during(own, other), own.course[_during(other, own)]
    slack = scene.view.bandwidth
    inside = (course >= other.low[theirs] - slack) & (course <= other.high[theirs] + slack)
    if other.own_rise <= own.own_rise or inside.mean() <= 0.5:
        return False
    a, b = own.signs.power, other.signs.power
    is_alike = a @ b >= SAME_CHANNELS * np.linalg.norm(a) * np.linalg.norm(b)
    is_clear = own.own_rise >= _ANOTHER_SOURCE and _is_ample(scene, own.own_rise, len(own.course))
    return bool(is_alike or not is_clear)


def _kind(scene: Scene, peak: Episode, hum: float | None) -> str:
    kind, view, band = kind_of(peak.signs, scene.view, hum), scene.view, scene.fast_band
    if kind != RHYTHM or band is None or view.is_intracranial:
        return kind
    # A tense muscle's motor units fire evenly, which gives narrow peaks on top of its noise.
    usual = np.median(scene.ratio[peak.windows, band], axis=(0, 1))
    is_tense = usual[peak.signs.power.argmax()] >= _TENSE or usual.max() >= _TENSE * peak.rise
    return MUSCLE if is_tense and peak.signs.frequency >= MUSCLE_ABOVE_HZ else kind


def _with_fundamental(own: Episode, others: Sequence[Episode], view: TrackView) -> Episode:
    """A fundamental may drift, so it is taken where it fits best during the harmonic's time."""
    then = []
    for other in (each for each in others if each.kind == own.kind == RHYTHM):
        course = other.course[_during(own, other)]
        wanted = own.signs.frequency / max(1, round(own.signs.frequency / np.median(course)))
        fitting = np.clip(wanted, *np.quantile(course, [0.1, 0.9]))
        then.append(replace(other.signs, frequency=float(fitting)))
    return replace(own, harmonic_of=fundamental_of(own.signs, then, view.bandwidth))
