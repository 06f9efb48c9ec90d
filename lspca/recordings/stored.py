"""Turn a reader's description of a file into a labelled recording, whole or piece by piece."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr

from lspca.common import (
    ASIDE,
    INTRACRANIAL,
    Annotation,
    FloatArray,
    InputError,
    IntArray,
    Progress,
    Reading,
    check_size,
    listed,
)
from lspca.recordings.channel_types import ChannelSelection, select_channels
from lspca.recordings.contents import Channel, Contents, Event, annotation, blocks
from lspca.recordings.electrodes.names import OLD_NAMES, unique_names
from lspca.recordings.electrodes.positions import orient_by_names
from lspca.recordings.events import marker_events, without_repeats
from lspca.recordings.recording import make_recording, position_coords
from lspca.recordings.units import likely_voltage_unit, microvolts_in, split_unit, voltage_unit

NO_RATE = (
    "No sampling rate is known, so frequencies are in cycles per sample. "
    "Give the rate (`sfreq`) to have them in Hz."
)
_GAPS = (
    "The recording is in {:,} separate pieces; nothing is analysed across the gaps between them."
)
# The number and length of the stretches that are loaded to guess the unit.
_UNIT_PROBES, _UNIT_ROWS = 16, 256
# The annotations by which EEGLAB, MNE and BrainVision mark a gap, in any exported format.
_BOUNDARIES = re.compile(
    r"(?:\w+/)?(?:(?:edge )?boundary|new segment)/?|new segment/.*", re.IGNORECASE
)


class StoredRecording:
    """A recording whose samples are loaded on demand.

    `head` is the recording without its samples. `piece(start, stop)` equals the whole recording's
    `[start:stop]`, and `runs` are the slices between its gaps.
    """

    def __init__(self, contents: Contents, options: Reading, *, guess_unit: bool = True) -> None:
        self._contents = contents
        self._chosen = chosen = select_channels(contents.channels, contents.eeg_device, options)
        sfreq, rate_notices = _rate(contents, options.sfreq)
        self._clock, notes = _clock_and_annotations(contents, sfreq or 1.0)
        self._span = span = _sample_range(self._clock, sfreq, options)
        self.n_samples = len(span)
        inner = [int(at) - span.start for at in self._clock.firsts if span.start < at < span.stop]
        self.runs = [slice(*edges) for edges in pairwise([0, *inner, len(span)])]
        check_size(0, len(chosen.picks))

        self._units, unit, unit_notices = self._find_units(options.units, guess_unit)
        markers = {i: chosen.names[i] for i, kind in enumerate(chosen.kinds) if kind == "marker"}
        notes += self._clock.annotations(list(marker_events(contents, markers, span)))
        once = without_repeats(notes, contents.sidecar_events, sfreq or 1.0)

        channels = [contents.channels[i] for i in chosen.picks]
        names = [chosen.names[i] for i in chosen.picks]
        head = make_recording(
            np.empty((0, len(names))), names, sfreq=sfreq, units=unit, is_eeg=chosen.is_eeg
        )
        described, channel_notices = _describe(chosen, channels)
        self.head = head.assign_coords(described).assign_attrs(
            notices=[
                *contents.notices,
                *channel_notices,
                *rate_notices,
                *([_GAPS.format(len(self.runs))] if len(self.runs) > 1 else []),
                *unit_notices,
            ],
            annotations=sorted(once, key=lambda note: note["onset"]),
            left_out=chosen.left_out,
            marked_bad=[name for name, one in zip(names, channels, strict=True) if one.marked_bad],
            **({"mains": contents.mains} if contents.mains else {}),
            **({"stated_band": list(contents.stated_band)} if any(contents.stated_band) else {}),
        )

    def piece(
        self,
        start: int = 0,
        stop: int | None = None,
        *,
        progress: Progress | None = None,
    ) -> xr.DataArray:
        """Load the samples from `start` up to `stop`, in µV if they are EEG."""
        span, chosen = self._span[start:stop], self._chosen
        p, aside = len(chosen.picks), chosen.aside
        check_size(len(span), p)
        picks = [*chosen.picks, *aside]
        factors = np.array([self._units[i][0] for i in picks])[:, None]
        # The samples of each channel are contiguous, because later steps work channel by channel.
        values, sensors = np.empty((p, len(span))), np.empty((len(aside), len(span)), np.float32)
        for first, block in blocks(self._contents, picks, span.start, span.stop):
            if progress:
                progress((first - span.start) / len(span), "Reading samples")
            place = slice(first - span.start, first - span.start + len(block))
            for target, rows in ((values[:, place], slice(p)), (sensors[:, place], slice(p, None))):
                with np.errstate(over="ignore", invalid="ignore"):
                    np.multiply(block.T[rows], factors[rows], out=target)
                    if not np.isfinite(target.sum()):
                        target[np.isinf(target)] = np.nan

        samples = np.arange(span.start, span.stop)
        coords: dict[Any, Any] = dict(self.head.coords.variables)
        coords["time"] = self._clock.seconds(samples)
        if len(self.runs) > 1:
            coords["run"] = ("time", self._clock.run_of(samples))
        # EDF+ puts the type before the name, as in "ECG ECG".
        names = unique_names([" ".join(dict.fromkeys(chosen.names[i].split())) for i in aside])
        for i, name, series in zip(aside, names, sensors, strict=True):
            described = {"kind": chosen.kinds[i], "units": self._units[i][1]}
            coords[ASIDE + name] = ("time", series, described)
        return xr.DataArray(values.T, coords, ("time", "channel"), attrs=self.head.attrs)

    def _find_units(
        self, given: str | None, may_guess: bool
    ) -> tuple[dict[int, tuple[float, str]], str, list[str]]:
        """Return each channel's factor and resulting unit, the recording's unit, and notices."""
        chosen, notices = self._chosen, []
        if chosen.is_eeg and given and not voltage_unit(given):
            raise InputError(f"`units` must be V, mV, µV or nV for EEG, not {given!r}.")
        stated = [one.unit or split_unit(one.label)[1] for one in self._contents.channels]
        units = [given or stated[i] for i in chosen.picks]
        unstated = [i for i, unit in zip(chosen.picks, units, strict=True) if not unit]
        guess = ""
        if chosen.is_eeg and unstated and may_guess and all(map(voltage_unit, filter(None, units))):
            guess = likely_voltage_unit(self._probe(unstated))
            notices.append(
                f"No unit is stated; by their size the values were taken to be in {guess}. "
                "If that is wrong (`units`), only the scale of the powers is affected."
            )
        units = [unit or guess for unit in units]
        is_uniform = len(set(units)) == 1
        if (is_uniform and not chosen.is_eeg) or not any(map(voltage_unit, units)):
            unit = (voltage_unit(units[0]) or units[0]) if is_uniform else ""
            scales = dict.fromkeys(chosen.picks, (1.0, unit))
        else:
            unit = "µV" if chosen.is_eeg or all(map(voltage_unit, units)) else ""
            scales = dict(zip(chosen.picks, map(_in_microvolts, units), strict=True))
        for i in chosen.aside:
            shares_unit = given and (voltage_unit(stated[i]) or not stated[i])
            scales[i] = _in_microvolts((given if shares_unit else stated[i]) or guess)
        return scales, unit, notices

    def _probe(self, picks: list[int]) -> FloatArray:
        span = self._span
        step = max(-(-len(span) // _UNIT_PROBES), _UNIT_ROWS)
        load = self._contents.load
        parts = [load(picks, first, min(first + _UNIT_ROWS, span.stop)) for first in span[::step]]
        return np.concatenate([np.empty((0, len(picks))), *parts])


@dataclass(frozen=True)
class SampleClock:
    """Converts between stored samples and seconds in a recording with gaps.

    Run k begins at the stored sample `firsts[k]`. Its time, counted in samples, is `onsets[k]`.
    """

    firsts: IntArray
    onsets: IntArray
    n_samples: int
    rate: float

    @classmethod
    def of(cls, runs: Mapping[int, int], n_samples: int, rate: float) -> "SampleClock":
        inner = sorted(run for run in runs.items() if 0 < run[0] < n_samples)
        firsts, onsets = np.array([(0, 0), *inner], dtype=np.intp).T
        return cls(firsts, onsets, n_samples, rate)

    def run_of(self, samples: Any) -> IntArray:
        return np.maximum(np.searchsorted(self.firsts, samples, side="right") - 1, 0)

    def seconds(self, samples: Any) -> FloatArray:
        """The time of stored samples."""
        delays = self.onsets - self.firsts
        return (samples + (delays[self.run_of(samples)] if delays.any() else 0)) / self.rate

    def before(self, seconds: float) -> int:
        """How many stored samples lie before a time."""
        tick = np.ceil(np.round(seconds * self.rate, 6))
        run = max(int(np.searchsorted(self.onsets, tick, side="right")) - 1, 0)
        end = self.firsts[run + 1] if run + 1 < len(self.firsts) else self.n_samples
        return int(np.clip(tick - self.onsets[run] + self.firsts[run], 0, end))

    def annotations(self, events: Sequence[Event]) -> list[Annotation]:
        """Convert events to seconds. An event that spans a gap includes the gap's length."""
        firsts, lengths = np.array([event[:2] for event in events], float).reshape(-1, 2).T
        lasts = firsts + np.maximum(lengths - 1, 0)
        onsets = self.seconds(firsts)
        delays = self.onsets - self.firsts
        spans = (lengths + delays[self.run_of(lasts)] - delays[self.run_of(firsts)]) / self.rate
        return [
            annotation(onset, span, event.text, event.channels)
            for onset, span, event in zip(onsets, spans, events, strict=True)
        ]


def _clock_and_annotations(contents: Contents, rate: float) -> tuple[SampleClock, list[Annotation]]:
    """Split the recording at each boundary annotation. Return the other annotations too."""
    plain = SampleClock.of(contents.runs, contents.n_samples, rate)
    notes = [*contents.annotations, *plain.annotations(contents.events), *contents.sidecar_events]
    notes = [note for note in notes if np.isfinite([note["onset"], note["duration"]]).all()]
    runs, others = dict(contents.runs), []
    for note in notes:
        if _BOUNDARIES.fullmatch(note["description"].strip()):
            # EEGLAB puts a boundary half-way between two samples.
            first = plain.before(note["onset"] - 0.25 / rate)
            runs[first] = round(float(plain.seconds(first)) * rate)
        else:
            others.append(note)
    return SampleClock.of(runs, contents.n_samples, rate), others


def _in_microvolts(unit: str) -> tuple[float, str]:
    return microvolts_in(unit), "µV" if voltage_unit(unit) else unit


def _rate(contents: Contents, given: float | None) -> tuple[float | None, list[str]]:
    own = contents.sfreq
    if own is not None and not 1e-12 < own < 1e12:
        raise InputError(f"The file gives its sampling rate as {own:g} Hz. Export it again.")
    if own is None and given is None:
        return None, [NO_RATE]
    if own is None or given is None or math.isclose(own, given, rel_tol=1e-3):
        return (own if contents.fixed_rate else given or own), []
    if contents.fixed_rate:
        return own, [f"The recording's own rate, {own:g} Hz, is used, not the {given:g} Hz given."]
    return given, [f"The rate given, {given:g} Hz, is used although the file indicates {own:g} Hz."]


def _sample_range(clock: SampleClock, sfreq: float | None, options: Reading) -> range:
    """The samples from `tmin` up to, but not including, `tmax`."""
    start = 0 if options.tmin is None else clock.before(options.tmin)
    stop = clock.n_samples if options.tmax is None else clock.before(options.tmax)
    if stop <= start and clock.n_samples:
        raise InputError(
            f"No sample lies in the time range asked for. Choose `tmin` and `tmax` between 0 and "
            f"{clock.seconds(clock.n_samples):g} {'s' if sfreq else 'samples'}."
        )
    return range(start, stop)


def _describe(
    chosen: ChannelSelection, channels: Sequence[Channel]
) -> tuple[dict[str, Any], list[str]]:
    """Return the coordinates along `channel`, and notices about names and positions."""
    names, kinds = ([each[i] for i in chosen.picks] for each in (chosen.names, chosen.kinds))
    labels = [channel.label or name for channel, name in zip(channels, names, strict=True)]
    notices = list(_name_notices(names, labels, chosen.left_out))
    positions = np.array([channel.position for channel in channels]).reshape(-1, 3)
    if set(kinds) & set(INTRACRANIAL):
        notices.append("The contacts are intracranial, so no rule for the scalp is applied.")
    elif chosen.is_eeg and (turned := orient_by_names(names, positions)) is not None:
        if not np.allclose(turned, positions, equal_nan=True):
            notices.append("The file's electrode positions were turned to agree with their names.")
        positions = turned
    coords = {"label": ("channel", labels), "kind": ("channel", kinds)}
    return coords | position_coords(positions), notices


def _name_notices(names: list[str], labels: list[str], left_out: dict[str, str]) -> Iterator[str]:
    by_reason = defaultdict(list)
    for name, reason in left_out.items():
        by_reason[reason].append(name)
    if by_reason:
        groups = (f"{listed(names)} ({reason})" for reason, names in by_reason.items())
        yield f"Not read as channels: {'; '.join(groups)}."
    pairs = list(zip(names, labels, strict=True))
    if repeats := [name for name, label in pairs if name.endswith(")") and name not in label]:
        yield f"Names that occur more than once were numbered: {listed(repeats)}."
    renamed = [
        f"{old} is {new}"
        for old, new in OLD_NAMES.items()
        if any(old in label.upper() and new in name.split("-") for name, label in pairs)
    ]
    if renamed:
        yield f"Old electrode names are shown as today's: {', '.join(renamed)}."
