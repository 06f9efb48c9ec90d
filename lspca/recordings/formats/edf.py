"""EDF, EDF+ and BDF.

MNE would bring every signal to the fastest one's rate, take an unknown unit for volts and close the
gaps of EDF+D. With the header at hand, the samples are whole numbers on a straight scale.
"""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import groupby
from pathlib import Path

import numpy as np

from lspca.common import FloatArray, InputError, listed
from lspca.recordings.contents import Channel, Contents, Event, Opening
from lspca.recordings.formats.edf_header import Header, read_clock, read_header
from lspca.recordings.selection import main_rate, select
from lspca.recordings.timeline import JOIN, value_changes

_NO_UNIT = ("", "n/a", "na", "none", "unknown", "?", "-")
# `resample_poly` reaches 10 samples of the slower rate to each side.
_FILTER_REACH = 10
# BioSemi's Status: the triggers, and a bit that rises whenever recording starts or resumes.
_TRIGGER_BITS, _START_BIT = 0xFFFF, 1 << 16


def open_edf(opening: Opening) -> Contents:
    """Describe the file at the rate of the channels that will be read."""
    path = opening.path
    header = read_header(path)
    signals = [i for i in range(len(header.labels)) if not header.is_annotation(i)]
    if not signals or not header.record_seconds:
        raise InputError(
            f"{path.name} holds annotations but no signals. Open the recording that it belongs to."
        )
    channels = [_channel(header, signal) for signal in signals]
    chosen = select(channels, True, opening.options)
    sfreq = main_rate([channels[i] for i in chosen.picks] or channels) or 1.0
    per_record = round(sfreq * header.record_seconds)
    starts, annotations = read_clock(path, header)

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
        def sort(i: int) -> tuple[int, bool]:
            return header.samples_per_record[signals[i]], chosen.kinds[i] == "marker"

        parts = []
        for (size, is_code), alike in groupby(picks, sort):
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
        notices=notices,
    )
    labels = [channel.label for channel in channels]
    is_biosemi = header.sample_bytes == 3 and "Status" in labels
    return _with_status(contents, labels.index("Status")) if is_biosemi else contents


def _channel(header: Header, signal: int) -> Channel:
    size, unit = header.samples_per_record[signal], header.units[signal]
    return Channel(
        header.labels[signal],
        kind="" if size and np.isfinite(header.scales[signal]).all() else "empty",
        unit="" if unit.lower() in _NO_UNIT else unit,
        sfreq=round(size / header.record_seconds, 9),
    )


def _samples(path: Path, header: Header, signals: list[int], start: int, stop: int) -> FloatArray:
    """Signals of one rate as (channel, time), in the header's units."""
    size, width, edges = header.samples_per_record[signals[0]], header.sample_bytes, header.edges
    first = start // size
    n_records = -(-stop // size) - first
    # One byte early, so that each 24-bit sample can be read as the top of 32 bits.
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
    """Signals at `ratio` times their own rate. Codes are held, as filtering would blur them."""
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
    """Take the triggers and the pauses from BioSemi's Status, whose other bits are the device's."""
    channels = list(contents.channels)
    channels[status] = replace(channels[status], kind="housekeeping")
    events = []
    for firsts, values in value_changes(contents, [status], range(contents.n_samples)).values():
        bits = values.clip(-(2**31), 2**31).astype(np.int64)
        rises = np.flatnonzero(np.diff(bits & _START_BIT) > 0) + 1
        events += [Event(int(first), 0, JOIN) for first in firsts[rises]]
        codes = bits & _TRIGGER_BITS & ~np.bitwise_and.reduce(bits)  # unused lines stay high
        new = np.flatnonzero(np.diff(codes, prepend=-1))
        lengths = np.diff(firsts[new], append=contents.n_samples)
        spans = zip(firsts[new].tolist(), lengths.tolist(), codes[new].tolist(), strict=True)
        events += [Event(first, length, str(code)) for first, length, code in spans if code]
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
