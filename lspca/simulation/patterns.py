"""Plant the patterns of the ACNS's critical care terminology (Hirsch et al. 2021)."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np

from lspca.common import FloatArray, InputError, RecordingView, listed, one_of
from lspca.recordings import chains
from lspca.simulation.head import CORTEX, potentials, random_directions, unit
from lspca.simulation.noise import coloured_noise
from lspca.simulation.planting import (
    WIDESPREAD,
    Planted,
    Span,
    Topography,
    Truth,
    scalp_field,
    slowing_shape,
)

RADIUS = 0.6  # of a pattern's dipole; a deeper dipole has the broad field of a patch of cortex
FRONT, FRONT_REACH = unit(np.array([0, 0.75, 0.65])), 1.0  # a generalized field's centre and width
CYCLE_JITTER, SIZE_JITTER = 0.08, 0.15  # deviations of the logarithms, from cycle to cycle
# A discharge's phases: seconds from its sharp wave, deviation in seconds, and height.
PHASES = ((-0.06, 0.018, 0.25), (0.0, 0.02, -1.0), (0.085, 0.04, 0.55), (0.27, 0.07, -0.3))
DISCHARGE_RATE = 1.5  # Hz; above this rate discharges shorten, so that an interval remains
# A cycle's harmonics: the height and the phase in radians of each.
DELTA_SHAPE = ((1.0, 0.0), (0.2, 1.0), (0.06, 2.0))
SHARP_SHAPE = ((1.0, 0.0), (0.35, 0.4), (0.15, 0.8))
EVOLVING_SECONDS, SLOWS_TO = 40.0, 0.55  # by default; the second is a share of the first frequency
ONSET_SIZE, BUILD_UP = 0.3, 0.4  # shares of the full amplitude, and of the time taken to reach it
BURST, BURST_SECONDS, BURST_RAMP = 100.0, (0.8, 2.0), 0.1  # µV of slow waves; seconds; seconds
BURST_JITTER, MOST_BURSTS = 0.25, 0.5  # of the logarithm of their intervals; Hz
N_SLOW_DIPOLES, THETA_WIDTH = 24, 1.5  # in each hemisphere; a deviation in Hz


@dataclass(frozen=True, kw_only=True)
class Pattern(Planted):
    """A clinical pattern. A field that does not apply to its kind is None."""

    kind: str
    amplitude: float
    frequency: float | None = None
    drift_to: float | None = None
    place: str | None = None
    move_to: str | None = None

    @classmethod
    def from_dict(cls, given: Any) -> Self:
        """Check a user's dictionary, and fill in the defaults of its kind."""
        if isinstance(given, Mapping):
            kind = one_of("A pattern's kind", given.get("kind"), list(KINDS))
            defaults = {"start": None, "stop": None, **KINDS[kind].defaults}
            given = {key: value for key, value in given.items() if value is not None}
            if unknown := [repr(key) for key in given if key not in ("kind", *defaults)]:
                raise InputError(
                    f"The pattern {kind!r} has no {listed(unknown)}. "
                    f"Choose among {listed(defaults)}."
                )
            given = defaults | given
        return super().from_dict(given)


def add_patterns(
    recording: RecordingView, patterns: Sequence[Pattern], random: np.random.Generator
) -> list[Truth]:
    """Plant patterns in place. Those that lower the voltage act first, so they spare the waves."""
    streams, truths = random.spawn(len(patterns)), {}
    for index, pattern in sorted(enumerate(patterns), key=lambda each: bool(each[1].place)):
        fastest = max(pattern.frequency or 0, pattern.drift_to or 0)
        if fastest >= recording.rate / 2:
            raise InputError(
                f"A pattern at {fastest:g} Hz does not fit below {recording.rate / 2:g} Hz. "
                "Choose another frequency, or a higher sfreq."
            )
        truths[index] = KINDS[pattern.kind].add(recording, pattern, streams[index])
    return [truths[index] for index in range(len(patterns))]


Waveform = Callable[[FloatArray, FloatArray], FloatArray]  # of cycles elapsed, and cycles a second


def _discharges(cycles: FloatArray, rate: FloatArray) -> FloatArray:
    """A sharp wave, negative on the scalp, between two positive phases and before a slow wave."""
    seconds = (cycles % 1 - 0.3) / np.minimum(rate, DISCHARGE_RATE)
    return np.sum([h * np.exp(-0.5 * ((seconds - at) / sd) ** 2) for at, sd, h in PHASES], axis=0)


def _harmonics(
    shape: Sequence[tuple[float, float]], cycles: FloatArray, rate: FloatArray
) -> FloatArray:
    angle = 2 * np.pi * (cycles - 0.3)
    return -np.sum([h * np.cos(k * angle + lag) for k, (h, lag) in enumerate(shape, 1)], axis=0)


def _add_waves(
    waveform: Waveform,
    recording: RecordingView,
    pattern: Pattern,
    random: np.random.Generator,
    onset_size: float = 1.0,
) -> Truth:
    """Repeat a wave, with a new length and size in each cycle."""
    assert pattern.frequency
    assert pattern.place
    span, rates = (
        Span(recording, pattern),
        (pattern.frequency, pattern.drift_to or pattern.frequency),
    )
    rate = np.interp(span.progress, (0, 1), rates)
    regular = np.cumsum(rate) / recording.rate
    count = int(2 * regular[-1]) + 3
    lengths, sizes = random.lognormal(0, (CYCLE_JITTER, SIZE_JITTER), (count, 2)).T
    cycles = np.interp(regular, np.cumsum(lengths) - lengths, np.arange(count))
    series = waveform(cycles, rate) * np.interp(cycles - 0.3, np.arange(count), sizes)
    series *= np.interp(span.progress, (0, BUILD_UP), (onset_size, 1))
    series /= np.ptp(waveform(np.linspace(0, 1, 1000), rate[:1]))
    first = last = _topography(recording, pattern, pattern.place, random)
    if pattern.move_to:
        last = _topography(recording, pattern, pattern.move_to, random)
    span.add(series * pattern.amplitude, first, last)
    times = np.interp(np.arange(0.3, cycles[-1]), cycles, span.times)
    return span.truth(first, last) | {"times": times.round(3).tolist()}


def _add_evolving(recording: RecordingView, pattern: Pattern, random: np.random.Generator) -> Truth:
    """A rhythm that builds up and drifts. By default it follows a stretch of background."""
    assert pattern.frequency
    start = pattern.start
    if start is None:
        stop = min(pattern.stop or np.inf, len(recording.times) / recording.rate)
        start = max(stop - EVOLVING_SECONDS, 0) if pattern.stop else stop / 2
    pattern = replace(
        pattern,
        start=start,
        stop=pattern.stop or start + EVOLVING_SECONDS,
        drift_to=pattern.drift_to or round(SLOWS_TO * pattern.frequency, 2),
    )
    return _add_waves(partial(_harmonics, SHARP_SHAPE), recording, pattern, random, ONSET_SIZE)


def _topography(
    recording: RecordingView, pattern: Pattern, place: str, random: np.random.Generator
) -> Topography:
    """A field whose strongest derivation is 1."""
    if place == WIDESPREAD:
        distance = np.linalg.norm(unit(recording.positions) - FRONT, axis=1)
        field = np.exp(-((distance / FRONT_REACH) ** 2))
    else:
        field = scalp_field(recording, place, "radial", random, RADIUS)
    field = field / np.abs(_derivations(recording, field)).max()
    order = np.argsort(-np.abs(field), kind="stable")
    return Topography(field, recording.channels[order].tolist(), pattern.amplitude)


def _add_slowing(recording: RecordingView, pattern: Pattern, random: np.random.Generator) -> Truth:
    assert pattern.frequency
    span = Span(recording, pattern)
    waves = _slow_waves(span, pattern.frequency, random) * pattern.amplitude
    span.samples += span.faded(np.ones(len(waves)))[:, None] * waves
    return span.truth()


def _lower_voltage(recording: RecordingView, pattern: Pattern, _: np.random.Generator) -> Truth:
    span = Span(recording, pattern)
    _attenuate(span, pattern.amplitude, np.ones(len(span.times)))
    return span.truth()


def _suppress(recording: RecordingView, pattern: Pattern, random: np.random.Generator) -> Truth:
    """Flatten the recording, except in bursts that also hold large slow waves."""
    assert pattern.frequency
    if pattern.frequency > MOST_BURSTS:
        raise InputError(
            f"Suppression has at most {MOST_BURSTS:g} bursts a second, but its frequency is "
            f"{pattern.frequency:g}. Choose a lower one."
        )
    span = Span(recording, pattern)
    count = int(2 * span.duration * pattern.frequency) + 2
    intervals = random.lognormal(0, BURST_JITTER, count) / pattern.frequency
    lengths = np.minimum(random.uniform(*BURST_SECONDS, count), 0.4 * intervals)
    starts = span.start + np.cumsum(intervals) - intervals / 2
    bursts = np.column_stack([starts, starts + lengths])[starts < span.stop].clip(max=span.stop)
    on = np.zeros(len(span.times))
    for start, stop in bursts:
        within = slice(*np.searchsorted(span.times, [start, stop]))
        inside = np.minimum(span.times[within] - start, stop - span.times[within])
        on[within] = np.minimum(1, inside / BURST_RAMP)
    _attenuate(span, pattern.amplitude, 1 - on)
    span.samples += BURST * on[:, None] * _slow_waves(span, 5.0, random)
    return span.truth() | {"bursts": bursts.round(3).tolist()}


def _attenuate(span: Span, amplitude: float, depth: FloatArray) -> None:
    """Scale the samples to `amplitude` where `depth` is 1, and leave them where it is 0."""
    gain = amplitude / _peak_to_trough(span.recording, span.samples)
    span.samples *= 1 - (1 - gain) * span.faded(depth)[:, None]


def _slow_waves(span: Span, theta: float, random: np.random.Generator) -> FloatArray:
    """Irregular theta and delta of amplitude 1, from dipoles that mirror each other."""

    def power(frequency: FloatArray) -> FloatArray:
        hump = np.exp(-0.5 * ((frequency - theta) / THETA_WIDTH) ** 2)
        return slowing_shape(frequency) + 0.25 * hump

    outward = random_directions(random, N_SLOW_DIPOLES)
    outward = np.vstack([outward, outward * [-1, 1, 1]])
    fields = potentials(CORTEX[0] * outward, outward, span.recording.positions)
    waves = np.zeros_like(span.samples)
    for field in fields:  # one at a time, which bounds the memory of a long recording
        waves += coloured_noise(random, power, len(waves), span.recording.rate) * field
    return waves / _peak_to_trough(span.recording, waves)


def _derivations(recording: RecordingView, values: FloatArray) -> FloatArray:
    """The longitudinal bipolar montage along the last axis; without neighbours, the electrodes."""
    names = recording.channels.tolist()
    pairs = [
        list(map(names.index, pair)) for chain in chains("longitudinal", names) for pair in chain
    ]
    return np.diff(values[..., pairs])[..., 0] if pairs else values


def _peak_to_trough(recording: RecordingView, samples: FloatArray) -> float:
    """The range within a second, as the median over seconds, on the strongest derivation."""
    derived = _derivations(recording, samples)
    length = min(round(recording.rate), len(derived))
    seconds = derived[: len(derived) // length * length].reshape(-1, length, derived.shape[1])
    return float(np.median(np.ptp(seconds, axis=1), axis=0).max())


class Kind(NamedTuple):
    """How a kind of pattern is planted, and the keys that it takes besides its times."""

    add: Callable[[RecordingView, Pattern, np.random.Generator], Truth]
    defaults: dict[str, Any]


_CHANGES = {"drift_to": None, "move_to": None}
KINDS = {
    "periodic discharges": Kind(
        partial(_add_waves, _discharges),
        {"frequency": 1, "amplitude": 120, "place": "T7", **_CHANGES},
    ),
    "rhythmic delta": Kind(
        partial(_add_waves, partial(_harmonics, DELTA_SHAPE)),
        {"frequency": 2, "amplitude": 100, "place": WIDESPREAD, **_CHANGES},
    ),
    "evolving rhythm": Kind(
        _add_evolving, {"frequency": 7, "amplitude": 120, "place": "T7", **_CHANGES}
    ),
    "suppression": Kind(_suppress, {"frequency": 0.15, "amplitude": 6}),
    "low voltage": Kind(_lower_voltage, {"amplitude": 15}),
    "diffuse slowing": Kind(_add_slowing, {"frequency": 5.5, "amplitude": 90}),
}
