"""EDF, EDF+ and BDF. MNE decodes the samples."""

import re
import shutil
from collections.abc import Sequence
from fractions import Fraction
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from lspca.common.errors import InputError
from lspca.common.wording import listed
from lspca.recordings.contents import Channel, Contents, Opening
from lspca.recordings.edf_header import Header, read_clock, read_header
from lspca.recordings.files import alias
from lspca.recordings.selection import main_rate, select

_NO_UNIT = ("", "n/a", "na", "none", "unknown", "?", "-")
# `resample_poly` reaches 10 samples of the slower rate to each side.
_FILTER_REACH = 10
# The header's patient, recording, date and time fields.
_IDENTITY = slice(8, 184)
# MNE stops at a word with two equals signs, and at a time of day that does not exist.
_TRIPS_MNE = re.compile(rb"=\S*=|(?:2[4-9]|[3-9]\d).{6}$|[6-9]\d(?:...)?$")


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
    picks = select(channels, True, opening.options).picks
    sfreq = main_rate([channels[i] for i in picks] or channels) or 1.0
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
    if resampled := [channels[i].label for i in picks if channels[i].sfreq != sfreq]:
        notices.append(f"Resampled to {sfreq:g} Hz, the rate of the others: {listed(resampled)}.")

    @cache
    def readable() -> Path:
        return _readable(opening, header)

    @cache
    def opened(size: int) -> tuple[Any, list[int]]:
        return _open_signals(readable(), header, signals, size)

    def load(picks: Sequence[int], start: int, stop: int) -> np.ndarray:
        block = np.empty((len(picks), stop - start))
        sizes = np.array([header.samples_per_record[signals[i]] for i in picks])
        for size in set(sizes.tolist()):
            raw, members = opened(size)
            rows = [members.index(i) for i in np.compress(sizes == size, picks)]
            block[sizes == size] = _samples(raw, rows, start, stop, Fraction(per_record, size))
        return block.T

    return Contents(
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


def _channel(header: Header, signal: int) -> Channel:
    size, unit = header.samples_per_record[signal], header.units[signal]
    return Channel(
        header.labels[signal],
        kind="" if size and header.is_calibrated[signal] else "empty",
        unit="" if unit.lower() in _NO_UNIT else unit,
        sfreq=round(size / header.record_seconds, 9),
    )


def _readable(opening: Opening, header: Header) -> Path:
    """The file as MNE needs it: with the right suffix, and no odd text in fields we do not use."""
    target = opening.scratch / ("samples.bdf" if header.sample_bytes == 3 else "samples.edf")
    size = 256 * (len(header.labels) + 1)
    reserved = slice(size - 32 * len(header.labels), size)
    with opening.path.open("rb") as file:
        written = bytearray(file.read(size))
    if not _TRIPS_MNE.search(written[_IDENTITY]) and written[reserved].isascii():
        return alias(opening.path, target)
    written[_IDENTITY] = b"01.01.8500.00.00".rjust(len(written[_IDENTITY]))
    written[reserved] = b" " * len(written[reserved])
    shutil.copyfile(opening.path, target)
    with target.open("r+b") as file:
        file.write(written)
    return target


def _open_signals(
    path: Path, header: Header, signals: list[int], size: int
) -> tuple[Any, list[int]]:
    """Open only the signals with `size` samples a record; MNE resamples all to the fastest."""
    import mne

    reader = mne.io.read_raw_bdf if header.sample_bytes == 3 else mne.io.read_raw_edf
    options = {"stim_channel": None, "encoding": "latin1", "exclude_after_unique": True}
    raw = reader(path, verbose="error", **options)
    members = [i for i, signal in enumerate(signals) if header.samples_per_record[signal] == size]
    if len(members) < len(signals):
        others = [name for i, name in enumerate(raw.ch_names) if i not in members]
        raw = reader(path, exclude=others, verbose="error", **options)
    return raw, members


def _samples(raw: Any, rows: list[int], start: int, stop: int, ratio: Fraction) -> np.ndarray:
    """Samples in the header's units, at `ratio` times their own rate."""
    # MNE scales the few spellings of µV and mV that it knows, and takes all else for volts.
    gains = raw._raw_extras[0]["units"][rows, np.newaxis]
    if ratio == 1:
        return raw.get_data(rows, start, stop, verbose="error") / gains
    from scipy.signal import resample_poly

    up, down = ratio.as_integer_ratio()
    first = max(start // up - _FILTER_REACH, 0)
    last = min((stop // up + 1 + _FILTER_REACH) * down, raw.n_times)
    own = raw.get_data(rows, first * down, last, verbose="error") / gains
    resampled = resample_poly(own, up, down, axis=1, padtype="edge")
    return resampled[:, start - first * up : stop - first * up]


def _runs(starts: dict[int, float], per_record: int, sfreq: float) -> dict[int, int]:
    """Find the records that begin later than their predecessor ends."""
    runs, delay = {}, 0
    for record, start in starts.items():
        late = start * sfreq - record * per_record
        if record and late - delay >= 1 - 1e-6:
            delay = round(late)
            runs[record * per_record] = record * per_record + delay
    return runs
