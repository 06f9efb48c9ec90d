"""The episodes of a track: its ridges, each named, and the spans of artefact beside them."""

import weakref
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from lspca.kernels.peaks import ALPHA
from lspca.kernels.ridges import Ridge, find_ridges
from lspca.kernels.threads import single_threaded_blas
from lspca.model.kinds import RHYTHM, fundamental_of, kind_of, mains_at
from lspca.timecourse.artefacts import artefact_episodes
from lspca.timecourse.episode import Episode, Scene, measured
from lspca.timecourse.view import TrackView

_BRIDGED = 2.0  # window lengths; nothing is claimed of a longer gap
_FEWEST_FREQUENCIES = 5  # a peak and its flanks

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
    peaks = [measured(scene, part) for ridge in ridges for part in _between_gaps(scene, ridge)]
    hum = next(filter(None, (mains_at(each.signs.frequency) for each in peaks)), None)
    peaks = [replace(each, kind=kind_of(each.signs, view, hum)) for each in peaks]
    rhythms = [each for each in peaks if each.kind == RHYTHM]
    spans = [each for each in artefact_episodes(scene, rhythms) if each.p_value < ALPHA]
    kept = [_with_fundamental(each, rhythms, view) for each in peaks if not _is_in(each, spans)]
    return sorted([*kept, *spans], key=lambda each: (each.start, each.signs.frequency))


def _between_gaps(scene: Scene, ridge: Ridge) -> Iterator[Ridge]:
    edges = scene.edges[ridge.span]
    gaps = np.flatnonzero(edges[1:, 0] - edges[:-1, 1] > _BRIDGED * scene.view.window)
    for first, stop in pairwise([ridge.first, *(ridge.first + gaps + 1).tolist(), ridge.stop]):
        yield ridge.cut(first, stop)


def _shared(a: Episode, b: Episode) -> float:
    """The share of the first one's time that lies in the second."""
    return (min(a.stop, b.stop) - max(a.start, b.start)) / (a.stop - a.start)


def _is_in(peak: Episode, spans: Sequence[Episode]) -> bool:
    """Whether a peak is only the top of an artefact that is listed anyway."""
    return any(span.kind == peak.kind and _shared(peak, span) > 0.5 for span in spans)


def _with_fundamental(own: Episode, rhythms: Sequence[Episode], view: TrackView) -> Episode:
    """A harmonic follows its fundamental, so that is taken at the harmonic's own time."""
    for other in rhythms if own.kind == RHYTHM else ():
        if _shared(own, other) > 0.5:
            first = max(0, own.windows.start - other.windows.start)
            then = float(np.median(other.course[first : own.windows.stop - other.windows.start]))
            if fundamental_of(own.signs, [replace(other.signs, frequency=then)], view.bandwidth) > 0:
                return replace(own, harmonic_of=then)
    return own
