"""Make bands and episodes agree with the patterns that the samples show."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np
import xarray as xr

from lspca.common import FloatArray, View
from lspca.detection.derivations import RATE, Traces
from lspca.detection.finding import RHYTHM, Candidate, Finding
from lspca.detection.kinds import EYES, HEART
from lspca.detection.observation import BOTH, EVOLVING, PASSING, PERIODIC, RHYTHMIC, Observation
from lspca.detection.patterns import find_patterns, pages_of
from lspca.detection.thresholds import EVENT, KIND, PATTERN

C = TypeVar("C", bound=Candidate)


class Pattern(NamedTuple):
    """An observation, with its power on the recording's own channels."""

    seen: Observation
    power: FloatArray


def patterns_of(x: xr.DataArray, is_long: bool = False) -> list[Pattern]:
    """The events and patterns that bands and episodes must list. Only scalp EEG has any.

    A full search would double the time of a night's track. So each part of a long recording, or a
    piece of one that `is_long`, is searched only if a page from one of its minutes has a pattern.
    """
    view = View(x)
    if not view.is_eeg or view.rate < PATTERN.least_rate or view.is_intracranial:
        return []
    parts = [x]
    if is_long or len(x) > PATTERN.long * view.rate:
        edges = np.linspace(0, len(x), max(1, round(len(x) / view.rate / EVENT.period)) + 1)
        parts = [x[a:b] for a, b in pairwise(edges.astype(int)) if _shows_pattern(x[a:b])]
    return [
        Pattern(each, traces.derivations.on_channels(each.power))
        for traces in map(Traces.of, parts)
        for each in find_patterns(traces)
        if _is_clear(each)
    ]


def _is_clear(seen: Observation) -> bool:
    """Bands and episodes have no word for "possibly", so they list no faint pattern."""
    if seen.name in (EVOLVING, PASSING):
        return seen.name == EVOLVING
    # After a high-pass filter, noise imitates rhythmic delta on both sides in a window or two.
    is_doubted = seen.name == RHYTHMIC and seen.side == BOTH
    return (seen.certainty if is_doubted else seen.strength) >= PATTERN.clear


def _shows_pattern(x: xr.DataArray) -> bool:
    seconds = np.arange(len(x)) / View(x).rate
    traces = Traces.of(x[seconds % PATTERN.screened < PATTERN.window + 1 / RATE])
    return any(
        each.strength >= PATTERN.clear for each in pages_of(traces, PATTERN.window, PATTERN.window)
    )


def with_patterns(
    findings: Sequence[C],
    patterns: Sequence[Pattern],
    frequencies: FloatArray,
    measure: Callable[[Pattern, float], C | None],
) -> list[C]:
    """Take each pattern's peaks for rhythms, and list its harmonics under it.

    A spectrum may hide a pattern, which has no flank below it and spreads its power. `measure` then
    gives its finding at a frequency: its rate, or the first multiple within the `frequencies`.
    """
    found = list(findings)
    for pattern in patterns:
        seen = pattern.seen
        found = [_claimed(each, pattern) for each in found]
        order = max(1, int(np.ceil(frequencies[0] / seen.frequency - 0.05)))
        at = order * seen.frequency
        low, high = seen.band if seen.name == EVOLVING else at + np.array([-1, 1]) * _slack(seen)
        own = [
            e
            for e in found
            if not e.is_artefact and low <= e.frequency <= high and _during(e, seen)
        ]
        if seen.name == EVOLVING:  # its stages are episodes already, but the first may be missing
            pattern, own = _before(pattern, own), []
            is_missing = pattern.seen.duration >= EVENT.shortest
        else:
            listed = sum(seen.overlap(each.course.start, each.course.stop) for each in own)
            is_missing = listed < seen.duration / 2
        # Only sharp waves are sure to have harmonics.
        is_seen = at <= frequencies[-1] and order <= (
            KIND.harmonics if seen.name == PERIODIC else 1
        )
        if is_missing and is_seen and (added := measure(pattern, at)):
            added = replace(added, harmonic_of=seen.frequency if order > 1 else np.nan)
            found = [*(each for each in found if each not in own), added]
    return found


def _before(event: Pattern, listed: Sequence[Finding]) -> Pattern:
    """The part of an event before the first of its episodes."""
    seen = event.seen
    stop = min([seen.stop, *(each.course.start for each in listed)])
    stages = max(1, round(len(seen.course) * (stop - seen.start) / seen.duration))
    return event._replace(seen=replace(seen, stop=stop, course=seen.course[:stages]))


def _slack(seen: Observation) -> float:
    return max(0.25, 0.2 * seen.frequency)


def _during(finding: Finding, seen: Observation) -> bool:
    start, stop = finding.course.start, finding.course.stop
    return seen.overlap(start, stop) > min(stop - start, seen.duration) / 2


def _claimed(own: C, pattern: Pattern) -> C:
    """A finding as part of a pattern, if it has the pattern's time, place and frequency."""
    seen = pattern.seen
    field = np.average(pattern.power, weights=own.power**2 + 1e-300) / pattern.power.max()
    is_there = field >= KIND.within_field
    if not (own.kind in (RHYTHM, EYES, HEART) and is_there and _during(own, seen)):
        return own
    if seen.name == EVOLVING:
        return replace(own, kind=RHYTHM) if seen.band[0] <= own.frequency <= seen.band[1] else own
    order = round(own.frequency / seen.frequency)
    is_multiple = abs(own.frequency - order * seen.frequency) <= _slack(seen)
    # Uneven intervals blur the harmonics of sharp waves into a hump. Even ones give lines.
    highest = KIND.line_hz[0] if own.is_line else seen.band[1]
    is_blurred = seen.name == PERIODIC and own.frequency <= highest
    if not (is_blurred or (is_multiple and 1 <= order <= KIND.delta_harmonics)):
        return own
    return replace(own, kind=RHYTHM, harmonic_of=seen.frequency if order > 1 else np.nan)
