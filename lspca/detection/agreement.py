"""Make bands and episodes agree with the patterns that the samples show."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np
import xarray as xr

from lspca.common import FloatArray, View
from lspca.detection.derivations import Traces
from lspca.detection.finding import RHYTHM, Candidate, Finding, likeness
from lspca.detection.kinds import EYES, HEART
from lspca.detection.observation import EVOLVING, PASSING, PERIODIC, Observation
from lspca.detection.patterns import find_patterns
from lspca.detection.thresholds import KIND, PATTERN

C = TypeVar("C", bound=Candidate)


class Pattern(NamedTuple):
    """An observation, with its power on the recording's own channels."""

    seen: Observation
    power: FloatArray


def has_patterns(x: xr.DataArray | xr.Dataset) -> bool:
    """Whether this is scalp EEG at a rate that shows them."""
    view = View(x)
    return bool(view.is_eeg and view.rate >= PATTERN.least_rate and not view.is_intracranial)


def patterns_of(traces: Traces) -> list[Pattern]:
    """The events and patterns that bands and episodes must list."""
    found = (each for each in find_patterns(traces) if each.name != PASSING)
    # These tables have no word for "possibly".
    found = (each for each in found if each.name == EVOLVING or each.strength >= PATTERN.clear)
    return [Pattern(each, traces.derivations.on_channels(each.power)) for each in found]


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
        listed = sum(seen.overlap(each.course.start, each.course.stop) for each in own)
        is_wanted = listed < seen.duration / 2 and order <= KIND.harmonics and at <= frequencies[-1]
        if is_wanted and (added := measure(pattern, at)):
            added = replace(added, harmonic_of=seen.frequency if order > 1 else np.nan)
            found = [each for each in found if seen.name == EVOLVING or each not in own] + [added]
    return found


def _slack(seen: Observation) -> float:
    return max(0.25, 0.2 * seen.frequency)


def _during(finding: Finding, seen: Observation) -> bool:
    start, stop = finding.course.start, finding.course.stop
    return seen.overlap(start, stop) > min(stop - start, seen.duration) / 2


def _claimed(own: C, pattern: Pattern) -> C:
    """A finding as part of a pattern, if it has the pattern's time, place and frequency."""
    seen = pattern.seen
    is_there = likeness(np.sqrt(own.power), np.sqrt(pattern.power)) >= KIND.same_source
    if own.kind == RHYTHM:  # another rhythm may share the pattern's field, but not its centre
        is_there &= pattern.power[own.power.argmax()] >= KIND.within_field * pattern.power.max()
    if not (own.kind in (RHYTHM, EYES, HEART) and is_there and _during(own, seen)):
        return own
    if seen.name == EVOLVING:
        return replace(own, kind=RHYTHM) if seen.band[0] <= own.frequency <= seen.band[1] else own
    order = round(own.frequency / seen.frequency)
    is_multiple = abs(own.frequency - order * seen.frequency) <= _slack(seen)
    # Uneven intervals blur the harmonics of sharp waves into a hump.
    is_blurred = seen.name == PERIODIC and own.frequency <= seen.band[1]
    if not (is_blurred or (is_multiple and 1 <= order <= KIND.delta_harmonics)):
        return own
    return replace(own, kind=RHYTHM, harmonic_of=seen.frequency if order > 1 else np.nan)
