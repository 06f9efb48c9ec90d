"""EDF, EDF+ and BDF.

MNE's reader is not used. It resamples every signal to the fastest rate, takes an unknown unit for
volts and closes the gaps of EDF+D. The header's patient and recording fields are never decoded.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from fractions import Fraction
from functools import cached_property
from itertools import accumulate, groupby
from pathlib import Path

import numpy as np

from lspca.common import Annotation, FloatArray, InputError, listed
from lspca.recordings.channel_types import main_rate, select_channels
from lspca.recordings.contents import Channel, Contents, Event, ReadRequest, annotation, band_below
from lspca.recordings.events import BOUNDARY, code_events, value_changes
from lspca.recordings.files import header_text

_NO_UNIT = ("", "n/a", "na", "none", "unknown", "?", "-")
# `resample_poly` reaches 10 samples of the slower rate to each side.
_FILTER_REACH = 10
# The bits of BioSemi's Status channel that hold triggers, and the bit that rises whenever recording
# starts or resumes.
_TRIGGER_BITS, _START_BIT = 0xFFFF, 1 << 16

_BLOCK, _PROBED_BYTES = 256, 2**24
_CODE_ERROR = 0.06  # the most by which a writer's rounding moves a scaled code
# Onset, optional duration and texts of one time-stamped annotation list.
_ANNOTATION_LIST = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\x00]*)")


@dataclass(frozen=True)
class Header:
    """The layout of an EDF file. `n_records` counts the complete records that it holds."""

    labels: list[str]
    units: list[str]
    filters: list[str]
    samples_per_record: list[int]
    scales: list[tuple[float, float]]  # gain and offset; NaN for a signal without a range
    record_seconds: float
    n_records: int
    n_records_stated: int
    sample_bytes: int

    @property
    def size(self) -> int:
        """The header's size in bytes."""
        return _BLOCK * (len(self.labels) + 1)

    @cached_property
    def edges(self) -> list[int]:
        """The byte of a record at which each signal begins, and then the record's size."""
        return [0, *accumulate(size * self.sample_bytes for size in self.samples_per_record)]

    def is_annotation(self, signal: int) -> bool:
        return self.labels[signal] in ("EDF Annotations", "BDF Annotations")


def open_edf(request: ReadRequest) -> Contents:
    """Describe the file at the rate of the channels that will be read."""
    path = request.path
    header = _read_header(path)
    signals = [i for i in range(len(header.labels)) if not header.is_annotation(i)]
    if not signals or not header.record_seconds:
        raise InputError(
            f"{path.name} holds annotations but no signals. Open the recording that it belongs to."
        )
    channels = [_channel(header, signal) for signal in signals]
    chosen = select_channels(channels, True, request.options)
    sfreq = main_rate([channels[i] for i in chosen.picks] or channels) or 1.0
    per_record = round(sfreq * header.record_seconds)
    starts, annotations = _read_annotations(path, header)
    for signal, kind in zip(signals, chosen.kinds, strict=True):
        if kind == "marker" and _stores_codes(path, header, signal):
            header.scales[signal] = (1.0, 0.0)
    filters = " ".join(header.filters[signals[i]] for i in chosen.picks[:1])

    notices = []
    if header.n_records < header.n_records_stated:
        notices.append(
            f"The file is cut short: it holds {header.n_records * header.record_seconds:g} s "
            f"of the {header.n_records_stated * header.record_seconds:g} s in its header."
        )
    elif header.n_records != header.n_records_stated:
        notices.append("The header does not give the right length, so the file's size was used.")
    if resampled := [channels[i].label for i in chosen.picks if channels[i].sfreq != sfreq]:
        notices.append(f"Resampled to {sfreq:g} Hz, the rate of the others: {listed(resampled)}.")

    def load(picks: Sequence[int], start: int, stop: int) -> np.ndarray:
        def group_key(i: int) -> tuple[int, bool]:
            return header.samples_per_record[signals[i]], chosen.kinds[i] == "marker"

        parts = []
        for (size, is_code), alike in groupby(picks, group_key):
            own = [signals[i] for i in alike]
            if size:
                ratio = Fraction(per_record, size)
                parts.append(_at_rate(path, header, own, range(start, stop), ratio, is_code))
            else:
                parts.append(np.full((len(own), stop - start), np.nan))
        return (parts[0] if len(parts) == 1 else np.concatenate(parts)).T

    contents = Contents(
        channels,
        header.n_records * per_record,
        load,
        sfreq,
        fixed_rate=True,
        eeg_device=True,
        runs=_runs(starts, per_record, sfreq),
        annotations=annotations,
        stated_band=band_below(sfreq, _cut_offs(filters, "HP"), _cut_offs(filters, "LP")),
        notices=notices,
    )
    labels = [channel.label for channel in channels]
    is_biosemi = header.sample_bytes == 3 and "Status" in labels
    return _with_status(contents, labels.index("Status")) if is_biosemi else contents


def edf_start(path: Path) -> datetime | None:
    """When an EDF or BDF file's first sample was taken; None for any other file.

    A date helps to identify a patient, so it is never put into a recording or a result.
    """
    try:
        header = _read_header(path)
        signals = [i for i in range(len(header.labels)) if header.is_annotation(i)]
        with path.open("rb") as file:
            fields = re.findall(rb"\d\d", file.read(_BLOCK)[168:184])
            file.seek(header.size + header.edges[signals[0] if signals else 0])
            first = _ANNOTATION_LIST.match(file.read(_BLOCK)) if signals else None
        day, month, year, hour, minute, second = map(int, fields)
        start = datetime(1985 + (year - 85) % 100, month, day, hour, minute, second)
    except (OSError, ValueError):
        return None
    return start + timedelta(seconds=float(first[1]) % 1 if first else 0)


def _channel(header: Header, signal: int) -> Channel:
    size, unit = header.samples_per_record[signal], header.units[signal]
    return Channel(
        header.labels[signal],
        kind="" if size and np.isfinite(header.scales[signal]).all() else "empty",
        unit="" if unit.lower() in _NO_UNIT else unit,
        sfreq=round(size / header.record_seconds, 9),
    )


def _cut_offs(filters: str, name: str) -> list[float]:
    """The frequencies of one filter in a text such as "HP:0.1Hz LP:75Hz N:50Hz"."""
    found = re.findall(rf"(?i){name}F?[ :=]*([\d.,]+) *(k?)(?:Hz|(?![\d., ]*m?s))", filters)
    return [_number(text.encode()) * (1000 if kilo else 1) for text, kilo in found]


def _stores_codes(path: Path, header: Header, signal: int) -> bool:
    """Whether a trigger line holds the codes themselves, under a range that is meant for the EEG.

    BioSemi's does. Any other then rests at a stored 0, and its scaled values are not whole numbers.
    """
    (gain, offset), size = header.scales[signal], header.samples_per_record[signal]
    if header.sample_bytes == 3 and header.labels[signal] == "Status":
        return True
    if not size or header.scales[signal] == (1, 0):
        return False
    n, step = header.n_records * size, size * max(1, _PROBED_BYTES // header.edges[-1])
    parts = (_samples(path, header, [signal], at, min(at + step, n)) for at in range(0, n, step))
    held = np.unique(np.concatenate([np.unique(each) for each in parts]))
    is_whole = (np.abs(held - held.round()) <= min(abs(gain), _CODE_ERROR)).all()
    return math.isnan(gain) or not (is_whole or (np.abs(held - offset) > abs(gain) / 2).all())


def _samples(path: Path, header: Header, signals: list[int], start: int, stop: int) -> FloatArray:
    """Signals of one rate as (channel, time), in the header's units."""
    size, width, edges = header.samples_per_record[signals[0]], header.sample_bytes, header.edges
    first = start // size
    n_records = -(-stop // size) - first
    # Start one byte early, so that each 24-bit sample can be read as the top of 32 bits.
    data = np.fromfile(
        path, np.uint8, n_records * edges[-1] + 1, offset=header.size + first * edges[-1] - 1
    )
    values = np.empty((len(signals), n_records, size))
    for series, signal in zip(values, signals, strict=True):
        dtype, at = ("<i2", edges[signal] + 1) if width == 2 else ("<i4", edges[signal])
        steps = np.ndarray(series.shape, dtype, data, at, (edges[-1], width))
        gain, offset = header.scales[signal]
        np.multiply(steps if width == 2 else steps >> 8, gain, out=series)
        series += offset
    return values.reshape(len(signals), -1)[:, start - first * size : stop - first * size]


def _at_rate(
    path: Path, header: Header, signals: list[int], span: range, ratio: Fraction, is_code: bool
) -> FloatArray:
    """Resample signals to `ratio` times their rate. Trigger codes are held, not filtered."""
    if ratio == 1:
        return _samples(path, header, signals, span.start, span.stop)
    up, down = ratio.as_integer_ratio()
    if is_code:
        at = np.arange(span.start, span.stop) * down // up
        own = _samples(path, header, signals, at[0], -(-span.stop * down // up))
        return np.maximum.reduceat(own, at - at[0], axis=1)
    from scipy.signal import resample_poly

    n_own = header.n_records * header.samples_per_record[signals[0]]
    first = max(span.start // up - _FILTER_REACH, 0)
    last = min((span.stop // up + 1 + _FILTER_REACH) * down, n_own)
    own = _samples(path, header, signals, first * down, last)
    resampled = resample_poly(own, up, down, axis=1, padtype="edge")
    return resampled[:, span.start - first * up : span.stop - first * up]


def _with_status(contents: Contents, status: int) -> Contents:
    """Take triggers and pauses from BioSemi's Status channel, and ignore its other bits."""
    channels = list(contents.channels)
    channels[status] = replace(channels[status], kind="housekeeping")
    events = []
    for firsts, values in value_changes(contents, [status], range(contents.n_samples)).values():
        bits = values.clip(-(2**31), 2**31).astype(np.int64)
        rises = np.flatnonzero(np.diff(bits & _START_BIT) > 0) + 1
        events += [Event(int(first), 0, BOUNDARY) for first in firsts[rises]]
        new = np.flatnonzero(np.diff(bits & _TRIGGER_BITS, prepend=-1))
        codes = (bits[new] & _TRIGGER_BITS).astype(float)
        events += code_events(firsts[new], codes, contents.n_samples)
    return replace(contents, channels=channels, events=events)


def _runs(starts: dict[int, float], per_record: int, sfreq: float) -> dict[int, int]:
    """Find the records that begin later than their predecessor ends."""
    runs, delay = {}, 0
    for record, start in starts.items():
        late = start * sfreq - record * per_record
        if record and late - delay >= 1 - 1e-6:
            delay = round(late)
            runs[record * per_record] = record * per_record + delay
    return runs


def _read_header(path: Path) -> Header:
    """Read and check the header."""
    damaged = InputError(
        f"{path.name} does not have a whole, valid EDF or BDF header. "
        "Check that it is a recording and was copied completely, or export it again."
    )
    with path.open("rb") as file:
        fixed = file.read(_BLOCK)
        count = _number(fixed[252:256])
        if not count >= 1:
            raise damaged
        n = int(count)
        signals = file.read(_BLOCK * n)

    def column(offset: int, width: int) -> list[bytes]:
        return [signals[offset * n + i * width :][:width] for i in range(n)]

    sizes = [_number(field) for field in column(216, 8)]
    seconds, stated = _number(fixed[244:252]), _number(fixed[236:244])
    if len(signals) < _BLOCK * n or not all(
        x >= 0 for x in (*sizes, seconds, stated + 1, sum(sizes) - 1)
    ):
        raise damaged
    ranges = zip(*(map(_number, column(offset, 8)) for offset in (104, 112, 120, 128)), strict=True)
    sample_bytes = 3 if fixed.startswith(b"\xff") else 2
    data_bytes = path.stat().st_size - _BLOCK * (n + 1)
    return Header(
        labels=[_text(field) for field in column(0, 16)],
        units=[_text(field) for field in column(96, 8)],
        filters=[_text(field) for field in column(136, 80)],
        samples_per_record=[int(size) for size in sizes],
        scales=[_scale(*bounds) for bounds in ranges],
        record_seconds=seconds,
        n_records=data_bytes // (int(sum(sizes)) * sample_bytes),
        n_records_stated=int(stated),
        sample_bytes=sample_bytes,
    )


def _read_annotations(path: Path, header: Header) -> tuple[dict[int, float], list[Annotation]]:
    """Each record's start and the annotations, in seconds from the first record."""
    edges = header.edges
    signals = [i for i in range(len(header.labels)) if header.is_annotation(i)]
    starts: dict[int, float] = {}
    notes = []
    with path.open("rb", buffering=0) as file:
        for record in range(header.n_records if signals else 0):
            for signal in signals:
                file.seek(header.size + record * edges[-1] + edges[signal])
                lists = _ANNOTATION_LIST.findall(file.read(edges[signal + 1] - edges[signal]))
                for onset, duration, texts in lists:
                    if texts.startswith(b"\x14"):
                        starts.setdefault(record, float(onset))
                    notes += [(onset, duration, text) for text in texts.split(b"\x14") if text]
    zero = starts.get(0, 0.0)
    return (
        {record: start - zero for record, start in starts.items()},
        [
            _annotation(float(at) - zero, float(span or 0), _text(text), header.labels)
            for at, span, text in notes
        ],
    )


def _annotation(onset: float, duration: float, text: str, labels: list[str]) -> Annotation:
    """MNE writes a span of one channel as "BAD@@T7"."""
    description, _, channel = text.partition("@@")
    if channel and channel in labels:
        return annotation(onset, duration, description, [channel])
    return annotation(onset, duration, text)


def _scale(low: float, high: float, least: float, most: float) -> tuple[float, float]:
    gain = (high - low) / (most - least) if low != high and least != most else math.nan
    return gain, low - gain * least


def _text(field: bytes) -> str:
    return header_text(field.split(b"\x00")[0]).strip()


def _number(field: bytes) -> float:
    try:
        value = float(_text(field).replace(",", "."))
    except ValueError:
        return math.nan
    return value if math.isfinite(value) else math.nan
