"""The events and patterns of a recording: each kind is sought, then one names each time."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

import numpy as np

from lspca.common import Progress
from lspca.detection.derivations import Derivations, Traces
from lspca.detection.evolving import events
from lspca.detection.observation import (
    EVOLVING,
    PERIODIC,
    Observation,
    in_runs,
    merged,
)
from lspca.detection.periodic import periodic_discharges
from lspca.detection.rhythmic import rhythmic_delta
from lspca.detection.thresholds import PATTERN

_BATCH = 120.0  # seconds of windows at a time, which stay in the processor's cache


def find_patterns(traces: Traces, progress: Progress | None = None) -> list[Observation]:
    """Evolving and passing rhythms, periodic discharges and rhythmic delta, by their start."""
    if traces.longest < PATTERN.shortest:
        return []
    appearing = events(traces)
    evolving = [each for each in appearing if each.name == EVOLVING]
    patterns = _steady_patterns(traces, evolving, progress)
    passing = [each for each in appearing if each not in evolving and not _within(each, patterns)]
    return sorted([*evolving, *patterns, *passing], key=lambda each: each.start)


def _within(own: Observation, others: list[Observation]) -> bool:
    return sum(each.overlap(own.start, own.stop) for each in others) > own.duration / 3


def pages_of(
    traces: Traces, seconds: float, hop: float, progress: Progress | None = None
) -> Iterator[Observation]:
    """The windows of this length that show a pattern. A `brief` one is too short for discharges."""
    least = PATTERN.least_microvolts * traces.in_microvolts
    for number, windows in enumerate(traces.windows(seconds, hop, _BATCH)):
        if progress:
            progress(min(1.0, number * _BATCH / traces.duration), "Looking for patterns")
        if seconds > PATTERN.brief:
            yield from periodic_discharges(windows, traces.derivations, least)
        yield from rhythmic_delta(windows, traces.derivations, least)


def _steady_patterns(
    traces: Traces, evolving: list[Observation], progress: Progress | None
) -> list[Observation]:
    page, derivations = min(PATTERN.window, traces.longest), traces.derivations
    pages = [
        *pages_of(traces, page, page / 2, progress),
        *pages_of(traces, PATTERN.brief, PATTERN.brief / 3),
    ]
    pages = [each for each in pages if not _within(each, evolving)]
    needed = PATTERN.lasting * np.log(max(1, traces.duration / PATTERN.window))
    found: list[Observation] = []
    # Discharges come first: they may ride on rhythmic delta, or imitate it with their slow waves.
    for _, kind in groupby(sorted(pages, key=lambda each: each.name != PERIODIC), lambda e: e.name):
        own = [each for each in kind if not _within(each, found)]
        for run in map(_trimmed, in_runs(own, PATTERN.lull)):
            strengths = np.minimum([each.strength for each in run], PATTERN.decisive)
            evidence = np.maximum(strengths - 1, 0) @ [each.duration for each in run] / page
            is_whole = len(merged(run).waves) >= PATTERN.cycles or traces.duration <= page
            found += _by_side(run, derivations) if evidence >= needed and is_whole else []
    return found


def _trimmed(run: list[Observation]) -> list[Observation]:
    """A run without the faint pages at another rate that chance has put at its ends."""
    rate = merged(run).frequency
    own = [
        e.strength >= PATTERN.clear or abs(np.log(e.frequency / rate)) < PATTERN.even for e in run
    ]
    return run[own.index(True) : len(run) - own[::-1].index(True)]


def _by_side(run: list[Observation], derivations: Derivations) -> Iterator[Observation]:
    """One observation for a run, or one for each time that its side changes."""
    first, length = run[0].start, run[-1].stop - run[0].start
    step = length / max(1, length // PATTERN.one_side)
    parts = (merged(list(own)) for _, own in groupby(run, lambda e: (e.start - first) // step))
    for side, own in groupby(parts, lambda e: derivations.side_of(e.power, PATTERN.lateralized)):
        yield replace(merged(list(own)), side=side)
