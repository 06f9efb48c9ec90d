"""Plant a rhythm, or slowing, in any recording whose electrodes have positions."""

from collections.abc import Mapping, Sequence
from dataclasses import MISSING, asdict, dataclass, fields
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr
from scipy import fft

from lspca.common import FloatArray, InputError, RecordingView, listed, one_of, positive_number
from lspca.recordings import clean_name, is_bipolar, standard_positions
from lspca.simulation.head import CORTEX, potentials, random_directions, unit
from lspca.simulation.noise import coloured_noise

RADIUS = 0.75  # of a dipole under a named electrode: about 2.4 cm below the scalp
LINE_WIDTH = 1.0  # Hz; a pure line's power is `size` times the background's in this width
DELTA = (1.0, 4.0)  # Hz, where the size of slowing is measured
SLOWING_CORNER = 4.0  # Hz, above which its power falls as the fourth power of frequency
FADE = 0.25  # seconds over which a source starts and stops
MOVE = (0.4, 0.6)  # a source moves between these fractions of its duration
SEGMENT = 4.0  # seconds of each piece over which the local spectrum is averaged


Truth = dict[str, Any]  # JSON values, as docs/simulation.md lists them

RANDOM, WIDESPREAD = "random", "widespread"  # the values of `place` that do not name an electrode
ORIENTATIONS = ("radial", "tangential")


@dataclass(frozen=True, kw_only=True)
class Planted:
    """Anything that a user describes with a dictionary. `simulate_eeg` describes the fields."""

    start: float | None = None
    stop: float | None = None

    @classmethod
    def from_dict(cls, given: Any) -> Self:
        """Check a user's dictionary, and turn its values into plain JSON ones."""
        what, known = cls.__name__.lower(), {field.name: field.default for field in fields(cls)}
        if not isinstance(given, Mapping):
            raise InputError(
                f"Describe each {what} as a dictionary with keys among {listed(known)}, "
                f"but one is {given!r}."
            )
        if unknown := [repr(key) for key in given if key not in known]:
            raise InputError(f"A {what} has no {listed(unknown)}. Choose among {listed(known)}.")
        values = known | dict(given)
        if missing := [key for key, value in values.items() if value is MISSING]:
            raise InputError(f"Give each {what} a {listed(missing)}, which {dict(given)} lacks.")
        checked: dict[str, Any] = {
            key: None if value is None and known[key] is None else _checked(key, value)
            for key, value in values.items()
        }
        return cls(**checked)


@dataclass(frozen=True, kw_only=True)
class PlantedSource(Planted):
    """Activity in one place, whose size is relative to the background."""

    place: str = RANDOM
    orientation: str = "radial"
    size: float = 4.0
    move_to: str | None = None


@dataclass(frozen=True, kw_only=True)
class Slowing(PlantedSource):
    """More power at all slow frequencies, with no peak, as near a lesion."""


@dataclass(frozen=True, kw_only=True)
class Rhythm(PlantedSource):
    """A peak of the spectrum."""

    frequency: float
    width: float = 1.0
    drift_to: float | None = None


class Topography(NamedTuple):
    """A source's field on the scalp, at its start or at its end."""

    pattern: FloatArray  # in the recording's reference, and 1 at the strongest channel
    channels: list[str]  # strongest first
    amplitude: float  # at the strongest channel


class Span:
    """The part of a recording in which something is planted."""

    def __init__(self, recording: RecordingView, planted: Planted) -> None:
        self.recording, self.planted = recording, planted
        begin, end = float(recording.times[0]), float(recording.times[-1] + 1 / recording.rate)
        self.start, self.stop = max(planted.start or begin, begin), min(planted.stop or end, end)
        active = slice(*np.searchsorted(recording.times, [self.start, self.stop]))
        self.times, self.samples = recording.times[active], recording.samples[active]
        if len(self.times) < 2:
            raise InputError(
                f"A source from {self.start:g} to {planted.stop or end:g} s holds no samples. "
                f"Choose start before stop, between {begin:g} and {end:g} s."
            )
        self.elapsed, self.duration = self.times - self.start, self.stop - self.start
        self.progress = self.elapsed / self.duration

    def faded(self, series: FloatArray) -> FloatArray:
        """Let a series rise from 0 at a given start, and fall to 0 at a given stop."""
        if self.planted.start:
            series = series * np.minimum(1, self.elapsed / FADE)
        if self.planted.stop:
            series = series * np.minimum(1, (self.stop - self.times) / FADE)
        return series

    def add(self, series: FloatArray, first: Topography, last: Topography) -> None:
        """Add a series to the recording, with a field that moves from `first` to `last`."""
        moved = np.interp(self.progress, MOVE, (0, 1))
        shares = np.column_stack([1 - moved, moved]) * self.faded(series)[:, None]
        self.samples += shares @ np.array([first.pattern, last.pattern])

    def truth(self, first: Topography | None = None, last: Topography | None = None) -> Truth:
        """What was planted and when, with its field at the start and at the end if it has one."""
        timed = bool(self.planted.start or self.planted.stop)
        truth = asdict(self.planted) | {"start": self.start, "stop": self.stop, "timed": timed}
        if first is None or last is None:
            return truth
        end = None if last is first else _as_truth(self.recording, last)
        return truth | _as_truth(self.recording, first) | {"end": end}


def plant(recording: xr.DataArray, seed: int = 0, **rhythm: Any) -> tuple[xr.DataArray, Truth]:
    """Add one rhythm, described as for `simulate_eeg`, to a copy. Returns the copy and its truth.

    The recording may be prepared or not: the rhythm is added in the reference that it has.
    """
    planted = recording.transpose("time", "channel").astype(np.float64)
    sources = [Rhythm.from_dict(rhythm)]
    (truth,) = add_sources(RecordingView(planted), sources, np.random.default_rng(seed))
    return planted, truth


def add_sources(
    recording: RecordingView, sources: Sequence[PlantedSource], random: np.random.Generator
) -> list[Truth]:
    """Add sources to the samples, in place. Sizes refer to the spectrum before any is added."""
    placed = np.isfinite(recording.positions).all(axis=1)
    if not (recording.sfreq and placed.all()):
        lacking = f"position for {listed(recording.channels[~placed])}"
        raise InputError(
            f"Nothing can be planted in a recording with no {'rate' if placed.all() else lacking}. "
            "Give `sfreq` and `positions` when you read it, or leave those channels out."
        )
    if recording.prepared.get("reference") in ("bipolar", "laplacian") or any(
        map(is_bipolar, recording.channels)
    ):
        raise InputError(
            "Nothing can be planted in differences between electrodes. Plant in the electrodes "
            "themselves, and choose the montage afterwards."
        )
    streams = random.spawn(len(sources))
    topographies = [_topographies(recording, *pair) for pair in zip(sources, streams, strict=True)]
    truths = []
    for source, (first, last), stream in zip(sources, topographies, streams, strict=True):
        span = Span(recording, source)
        series = _time_course(source, stream, span.elapsed, span.duration, recording.rate)
        series *= first.amplitude * (last.amplitude / first.amplitude) ** span.progress
        span.add(series, first, last)
        edges = [edge for band in _bands(source) for edge in band]
        truths.append(span.truth(first, last) | {"fmin": min(edges), "fmax": max(edges)})
    return truths


def pattern(truth: Truth, channels: Sequence[str]) -> FloatArray:
    """A planted source's initial field on `channels`, average-referenced and of unit length."""
    field = np.array([truth["pattern"][name] for name in channels])
    return unit(field - field.mean())


def _bands(source: PlantedSource) -> list[tuple[float, float]]:
    """The frequencies at half height, at the start and at the end."""
    if not isinstance(source, Rhythm):
        return [DELTA, DELTA]
    peaks = source.frequency, source.drift_to or source.frequency
    return [(peak - source.width / 2, peak + source.width / 2) for peak in peaks]


def _topographies(
    recording: RecordingView, source: PlantedSource, random: np.random.Generator
) -> tuple[Topography, Topography]:
    first_band, last_band = _bands(source)
    field = scalp_field(recording, source.place, source.orientation, random)
    first = _scale_field(recording, source, source.place, field, first_band)
    if source.move_to:
        field = scalp_field(recording, source.move_to, source.orientation, random)
    elif first_band == last_band:
        return first, first
    return first, _scale_field(recording, source, source.move_to or source.place, field, last_band)


def scalp_field(
    recording: RecordingView,
    place: str,
    orientation: str,
    random: np.random.Generator,
    radius: float = RADIUS,
) -> FloatArray:
    """The potential at each electrode of a source at `place`, in no particular unit."""
    sites = unit(recording.positions)
    if place == WIDESPREAD:
        return 1 + 0.2 * sites @ unit(np.array([0, 1, 1]))  # a little larger at the front and top
    if place == RANDOM:
        outward, radius = random_directions(random, 1)[0], random.uniform(*CORTEX)
        moment = unit(random.standard_normal(3))
    else:
        outward = _electrode_direction(recording, place)
        # A tangential dipole points to the vertex. Near the vertex, it points to the nose.
        target = np.array([0, 1, 0] if outward[2] > 0.9 else [0, 0, 1])
        moment = outward if orientation == "radial" else target - (target @ outward) * outward
    return potentials(radius * outward[None], moment[None], sites)[0]


def _electrode_direction(recording: RecordingView, place: str) -> FloatArray:
    """The direction of an electrode, which need not be among those recorded."""
    name, names = clean_name(place), recording.channels.tolist()
    position = recording.positions[names.index(name)] if name in names else None
    position = standard_positions([name])[0] if position is None else position
    if np.isnan(position).any():
        raise InputError(
            f"There is no electrode {place!r} to plant a source under. Give a 10-05 name such as "
            f"'Oz' as its place, or {RANDOM!r} or {WIDESPREAD!r}."
        )
    return unit(position)


def _scale_field(
    recording: RecordingView,
    source: PlantedSource,
    place: str,
    field: FloatArray,
    band: tuple[float, float],
) -> Topography:
    """Scale a field to the local spectrum at its strongest channel."""
    low, high = band
    if low <= 0 or high >= recording.rate / 2:
        raise InputError(
            f"A source at {low:g}–{high:g} Hz does not fit between 0 and {recording.rate / 2:g} "
            "Hz. Choose another frequency or width, or a higher sfreq."
        )
    names, samples = recording.channels, recording.samples
    if reference := recording.prepared.get("reference"):
        against = np.isin(names, reference) | (reference == "average")
        field = field - (field[against].mean() if against.any() else 0)
    # Sizes are measured on the average reference, unless that would erase the source.
    averaged = place != WIDESPREAD and len(names) > 2
    seen = field - averaged * field.mean()
    order = np.argsort(-np.abs(seen), kind="stable")
    trace = samples[:, order[0]] - averaged * samples.mean(axis=1)
    power = source.size * _density(trace, recording.rate, band) * _equivalent_width(source)
    return Topography(field / seen[order[0]], names[order].tolist(), float(np.sqrt(power)))


def _density(trace: FloatArray, sfreq: float, band: tuple[float, float]) -> float:
    """Welch's mean density in a band, which is widened to hold enough frequencies."""
    length = min(round(SEGMENT * sfreq), len(trace))
    pieces = np.lib.stride_tricks.sliding_window_view(trace, length)[:: length // 2]
    window = np.hanning(length)
    power = np.abs(fft.rfft((pieces - pieces.mean(axis=1, keepdims=True)) * window)) ** 2
    reach = max(band[1] - band[0], LINE_WIDTH, sfreq / length) / 2
    inside = np.abs(fft.rfftfreq(length, 1 / sfreq) - np.mean(band)) <= reach
    return float(2 * power[:, inside].mean() / (sfreq * window @ window))


def slowing_shape(frequency: FloatArray) -> FloatArray:
    """The spectrum of slowing, in no particular unit."""
    return 1 / (1 + frequency) / (1 + (frequency / SLOWING_CORNER) ** 4)


def _equivalent_width(source: PlantedSource) -> float:
    """A source's total power divided by the density that `size` refers to, in Hz."""
    if isinstance(source, Rhythm):
        return source.width * np.sqrt(np.pi / np.log(16)) or LINE_WIDTH
    grid = np.linspace(0, 10 * SLOWING_CORNER, 1000)
    return grid[-1] * slowing_shape(grid).mean() / slowing_shape(np.linspace(*DELTA)).mean()


def _time_course(
    source: PlantedSource,
    random: np.random.Generator,
    elapsed: FloatArray,
    duration: float,
    sfreq: float,
) -> FloatArray:
    """A source's waveform, with a mean square of 1."""
    index = np.round((elapsed - elapsed[0]) * sfreq).astype(int)  # the recording may have gaps
    n = index[-1] + 1
    if isinstance(source, Slowing):
        return coloured_noise(random, slowing_shape, n, sfreq)[index, 0]
    assert isinstance(source, Rhythm)
    slope = ((source.drift_to or source.frequency) - source.frequency) / duration
    phase = 2 * np.pi * (source.frequency * elapsed + slope * elapsed**2 / 2 + random.random())
    if not source.width:
        return np.sqrt(2) * np.cos(phase)
    # Two slow noises modulate the carrier, which gives a Gaussian peak that waxes and wanes.
    half = source.width / 2
    slow = coloured_noise(random, lambda f: 0.5 ** ((f / half) ** 2), n, sfreq, 2)[index]
    return slow[:, 0] * np.cos(phase) + slow[:, 1] * np.sin(phase)


def _as_truth(recording: RecordingView, topography: Topography) -> Truth:
    field = dict(zip(recording.channels.tolist(), topography.pattern.tolist(), strict=True))
    return {"channels": topography.channels, "amplitude": topography.amplitude, "pattern": field}


def _checked(key: str, value: Any) -> str | float:
    if key == "orientation":
        return one_of(key, value, ORIENTATIONS)
    if key == "kind":
        return str(value)  # `Pattern` has checked it
    if key not in ("place", "move_to"):
        return positive_number(key, value, or_zero=key in ("width", "start"))
    if not isinstance(value, str):
        raise InputError(
            f"{key} must be an electrode's name, {RANDOM!r} or {WIDESPREAD!r}, but it is {value!r}."
        )
    return str(value)
