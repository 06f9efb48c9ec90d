"""The kinds of artefact, and the classifier that names each candidate's kind."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from lspca.common import FloatArray
from lspca.detection.finding import (
    RHYTHM,
    WIDESPREAD_POWER,
    Candidate,
    Course,
    Finding,
    likeness,
    simultaneous,
    spread_of,
)
from lspca.detection.signs import Signs
from lspca.detection.spectrogram import Spectrogram
from lspca.detection.thresholds import KIND, PEAK

C = TypeVar("C", bound=Candidate)

EYES, MUSCLE, MAINS, HEART, LINE = "eyes", "muscle", "mains", "heart", "line"


def _is_mains(signs: Signs) -> bool:
    own, view = signs.candidate, signs.spectrogram.view
    if _mains_at(own.frequency):
        return own.width <= KIND.mains_width_hz
    if not own.is_line:
        return False
    hum = signs.hum or view.prepared.get("notch")
    for mains in [hum] if hum else KIND.mains_hz:
        for order in range(1, KIND.harmonics + 1):
            folded = abs((order * mains + view.rate / 2) % view.rate - view.rate / 2)
            # If no hum is seen, only the strongest aliases count, and only where EEG is weak.
            is_likely = hum or order == 1 or (order == 2 and folded > KIND.fast_hz[0])
            if is_likely and abs(own.frequency - folded) <= KIND.alias_hz:
                return True
    return False


def _is_line(signs: Signs) -> bool:
    own, view = signs.candidate, signs.spectrogram.view
    if "run" in view.variables or not own.is_peak:  # epochs are cut around a stimulus
        return False
    is_tall = own.height >= KIND.line_height and own.frequency > KIND.fast_hz[0]
    is_narrow = own.width <= KIND.line_cells * view.bandwidth and not signs.spectrogram.is_sliding
    least = KIND.line_hz[
        0 if signs.place[1] >= KIND.poles or own.spread == 1 < len(own.power) else 1
    ]
    return own.frequency > least and (own.is_line or (is_tall and is_narrow))


def _is_heart(signs: Signs) -> bool:
    own = signs.candidate
    if signs.beat and signs.beat[0] >= KIND.beat_seconds[0]:
        # A few large bursts also match each other at some delay.
        least = KIND.repeats * max(1, (signs.burstiness or 1) / KIND.bursts / 2)
        if signs.beat[1] >= least:
            return True
    is_even = own.is_peak and (own.is_line or own.width <= KIND.pulse_width_hz)
    return is_even and own.frequency < KIND.pulse_below_hz and own.height < KIND.pulse_height


def _is_eyes(signs: Signs) -> bool:
    own, (x, y), places = signs.candidate, signs.place, signs.spectrogram.places
    if own.frequency >= KIND.eyes_below_hz:
        return False
    # The eyes cannot lift a range behind the temples above its background.
    if not own.is_peak and (own.rise[places[:, 1] < KIND.temples] >= PEAK.least_at_start).any():
        return False
    if y >= KIND.forehead:
        # Roving eyes are slow but irregular. Only the samples resolve that from a delta rhythm.
        is_regular = signs.source is not None and signs.is_tall_and_narrow
        is_roving = own.frequency < KIND.roving_hz and not is_regular
        return signs.is_bursty or signs.burstiness is None or is_roving
    # Slowing under one temple is a finding. Glances to the side show under both.
    across = own.power[(places[:, 0] * x < 0) & (places[:, 1] >= KIND.temples)].max(initial=0)
    is_glance = y >= KIND.temples and np.hypot(x, y) >= KIND.rim and across >= own.power.max() / 3
    return bool(is_glance and (signs.is_bursty or not own.is_peak))


def _is_muscle(signs: Signs) -> bool:
    own, places = signs.candidate, signs.spectrogram.places
    if own.frequency < KIND.muscle_above_hz:
        return False
    # A tense muscle's motor units fire evenly, which gives narrow peaks on top of its noise.
    if (usual := signs.fast_height) is not None and (
        max(usual[signs.lead], usual.max() / own.rise.max()) >= KIND.tense
    ):
        return True
    is_narrow = own.width < KIND.muscle_width_hz
    is_spindle = np.hypot(*signs.place) < KIND.rim and own.frequency < KIND.spindles_below_hz
    if is_narrow and (is_spindle or (own.is_sharp and own.height >= KIND.muscle_height)):
        return False
    if signs.is_bursty or signs.fast_noise >= KIND.noisy[1]:
        return True
    # An electrode whose place is unknown may lie over a muscle.
    is_at_rim = signs.weights @ ~(np.hypot(*places.T) < KIND.rim) >= 0.5
    is_at_back = signs.weights @ (places[:, 1] < KIND.back) >= 0.5
    is_noisy = signs.fast_noise >= KIND.noisy[0] and not is_at_back
    least_hz = KIND.rim_hz[0 if spread_of(own.power) <= KIND.focal else 1]
    is_fast = own.frequency >= least_hz or own.width >= KIND.broad_hz
    return bool(is_at_rim and not is_narrow and (is_noisy or is_fast))


class Artefact(NamedTuple):
    """One kind of artefact."""

    words: str  # as a sentence names it
    test: Callable[[Signs], bool]
    is_scalp_only: bool = True
    is_local: bool = False  # so that a sentence names its channels


# The first test that a candidate passes names it.
ARTEFACTS = {
    MAINS: Artefact("mains hum", _is_mains, is_scalp_only=False),
    LINE: Artefact("a steady narrow line, as equipment gives", _is_line, is_scalp_only=False),
    HEART: Artefact("the heartbeat", _is_heart, is_scalp_only=False),
    EYES: Artefact("blinks or eye movements", _is_eyes),
    MUSCLE: Artefact("muscle", _is_muscle, is_local=True),
}


def artefact_of(kind: str) -> Artefact:
    """A kind's entry. A result from a later release may hold a kind that is not in the table."""
    return ARTEFACTS.get(kind) or Artefact(kind, lambda _: False)


def kind_of(signs: Signs) -> str:
    """Name the likeliest origin of a candidate. Only EEG has artefacts."""
    view = signs.spectrogram.view
    if view.has_rhythms:
        for kind, artefact in ARTEFACTS.items():
            if not (artefact.is_scalp_only and view.is_intracranial) and artefact.test(signs):
                return kind
    return RHYTHM


def classified(candidates: Sequence[C], spectrogram: Spectrogram) -> list[C]:
    """Give each candidate its kind."""
    hum = next(filter(None, (_mains_at(each.frequency) for each in candidates)), None)
    return [replace(each, kind=kind_of(Signs(each, spectrogram, hum))) for each in candidates]


def rhythms_beside(muscle: Finding, others: Sequence[Finding], resolution: float) -> list[Finding]:
    """The rhythms that share a hump of muscle: in its range, but from other channels."""
    low, high = muscle.course.low.min() - resolution, muscle.course.high.max() + resolution
    return [
        each
        for each in others
        if muscle.kind == MUSCLE
        and not each.is_artefact
        and each.frequency >= KIND.muscle_above_hz
        and each.course.low.min() <= high
        and low <= each.course.high.max()
        and each.power[muscle.power.argmax()] < WIDESPREAD_POWER * each.power.max()
    ]


def without_channels_of(rhythms: Sequence[Finding], power: FloatArray) -> FloatArray:
    """A map of muscle, without the channels that have some rhythms."""
    shares = [each.power / each.power.max() for each in rhythms]
    return power * (np.max([0 * power, *shares], axis=0) < WIDESPREAD_POWER)


def classified_range(
    spectrogram: Spectrogram, course: Course, width: float, power: FloatArray, heights: FloatArray
) -> Finding:
    """The finding for a range of frequencies that has much power, but no peak."""
    candidate = Candidate(
        frequency=float(course.top[0]),
        width=width,
        course=course,
        power=power,
        spread=spread_of(power),
        height=float(heights[power.argmax()]),
        significant=np.zeros(len(power), dtype=bool),
        p_value=1.0,
        is_peak=False,
        rise=heights,
        base=np.ones(len(power)),
    )
    return replace(candidate, kind=kind_of(Signs(candidate, spectrogram)))


def with_harmonics(findings: Sequence[C], resolution: float) -> list[C]:
    """Mark each rhythm that is a multiple of a stronger one at the same time and place."""
    rhythms = [each for each in findings if not each.is_artefact]
    return [
        own
        if own.is_artefact
        else replace(own, harmonic_of=_fundamental(own, [rhythms[i] for i in at], resolution))
        for own, at in zip(findings, simultaneous(findings, rhythms), strict=True)
    ]


def _fundamental(own: Finding, others: Sequence[Finding], resolution: float) -> float:
    """The lowest frequency among the others of which `own` is a harmonic, or NaN."""
    found = []
    for other in (each for each in others if each.power.max() > own.power.max()):
        # A fundamental may drift, so it is taken where it fits best while the harmonic lasts.
        tops = other.course.top[other.course.during(own.course)]
        wanted = own.frequency / max(1, round(own.frequency / np.median(tops)))
        frequency = float(np.clip(wanted, *np.quantile(tops, [0.1, 0.9])))
        order = round(own.frequency / frequency)
        slack = max(resolution, min(own.width, order * other.width) / 4)
        if (
            2 <= order <= KIND.harmonics
            and abs(own.frequency - order * frequency) <= slack
            and own.width <= 2 * order * max(other.width, resolution)
            and likeness(np.sqrt(own.power), np.sqrt(other.power)) >= KIND.same_source
        ):
            found.append(frequency)
    return min(found, default=np.nan)


def _mains_at(frequency: float) -> float | None:
    return next((hz for hz in KIND.mains_hz if abs(frequency - hz) <= KIND.mains_drift * hz), None)
