"""From a file's described contents to a labelled recording."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr

from lspca.common.aliases import FloatArray, IntArray, Progress
from lspca.common.errors import InputError
from lspca.common.limits import check_size
from lspca.common.wording import listed
from lspca.recordings.contents import Channel, Contents, Options, block_rows
from lspca.recordings.electrodes.names import OLD_NAMES
from lspca.recordings.recording import make_recording
from lspca.recordings.selection import Selection, select
from lspca.recordings.units import likely_unit, microvolts_in, split_unit, voltage_unit

NO_RATE = (
    "No sampling rate is known, so frequencies are in cycles per sample. "
    "Give the rate (`sfreq`) to have them in Hz."
)
# Enough rows to tell volts from microvolts.
_UNIT_ROWS = 4096


def assemble(
    contents: Contents, options: Options, progress: Progress, *, guess_unit: bool = True
) -> xr.DataArray:
    """Load the chosen channels and time range, in µV if they are EEG."""
    chosen = select(contents.channels, contents.eeg_device, options)
    channels = [contents.channels[i] for i in chosen.picks]
    names = [chosen.names[i] for i in chosen.picks]
    sfreq, notices = _rate(contents, options.sfreq)
    firsts = np.array([0, *contents.runs], dtype=np.intp)
    onsets = np.array([0, *contents.runs.values()], dtype=np.intp)
    start, stop = _sample_range(firsts, onsets, contents.n_samples, sfreq, options)
    check_size(stop - start, len(names))

    values = _load(contents, chosen.picks, start, stop, progress)
    units, unit_notices = _convert(values, channels, chosen.is_eeg, options.units, guess_unit)
    recording = make_recording(values, names, sfreq=sfreq, units=units, is_eeg=chosen.is_eeg)
    samples = np.arange(start, stop)
    run = np.searchsorted(firsts, samples, side="right") - 1
    positions = np.array([channel.position for channel in channels]).reshape(-1, 3)
    recording = recording.assign_coords(
        time=(samples + (onsets - firsts)[run]) / (sfreq or 1.0),
        label=(
            "channel",
            [channel.label or name for channel, name in zip(channels, names, strict=True)],
        ),
        kind=("channel", [chosen.kinds[i] for i in chosen.picks]),
    ).assign_coords({axis: ("channel", positions[:, i]) for i, axis in enumerate("xyz")})
    if run.size and run[-1] > run[0]:
        recording = recording.assign_coords(run=("time", run))
        notices.append(
            f"The recording is in {run[-1] - run[0] + 1:,} separate pieces; "
            "nothing is analysed across the gaps between them."
        )
    recording.attrs.update(
        notices=[*contents.notices, *_channel_notices(chosen, channels), *notices, *unit_notices],
        annotations=list(contents.annotations),
        left_out=chosen.left_out,
        marked_bad=[
            name for name, channel in zip(names, channels, strict=True) if channel.marked_bad
        ],
    )
    return recording


def _rate(contents: Contents, given: float | None) -> tuple[float | None, list[str]]:
    own = contents.sfreq
    if own is None and given is None:
        return None, [NO_RATE]
    if own is None or given is None or math.isclose(own, given, rel_tol=1e-3):
        return (own if contents.fixed_rate else given or own), []
    if contents.fixed_rate:
        return own, [f"The recording's own rate, {own:g} Hz, is used, not the {given:g} Hz given."]
    return given, [f"The rate given, {given:g} Hz, is used although the file indicates {own:g} Hz."]


def _sample_range(
    firsts: IntArray, onsets: IntArray, n_samples: int, sfreq: float | None, options: Options
) -> tuple[int, int]:
    """The samples from `tmin` up to, but without, `tmax`."""
    rate = sfreq or 1.0
    lengths = np.diff(firsts, append=n_samples)

    def samples_before(seconds: float) -> int:
        return int(np.clip(np.ceil(np.round(seconds * rate, 6)) - onsets, 0, lengths).sum())

    start = 0 if options.tmin is None else samples_before(options.tmin)
    stop = n_samples if options.tmax is None else samples_before(options.tmax)
    if stop <= start and n_samples:
        raise InputError(
            f"No sample lies in the time range asked for. Choose `tmin` and `tmax` between 0 and "
            f"{(onsets[-1] + lengths[-1]) / rate:g} {'s' if sfreq else 'samples'}."
        )
    return start, stop


def _load(
    contents: Contents, picks: Sequence[int], start: int, stop: int, progress: Progress
) -> FloatArray:
    values = np.empty((stop - start, len(picks)))
    rows = block_rows(contents)
    for first in range(start, stop, rows) if picks else ():
        progress((first - start) / (stop - start), "Reading samples")
        block = values[first - start : first - start + rows]
        block[:] = contents.load(picks, first, first + len(block))
        block[np.isinf(block)] = np.nan
    return values


def _convert(
    values: FloatArray,
    channels: Sequence[Channel],
    is_eeg: bool,
    given: str | None,
    guess_unit: bool,
) -> tuple[str, list[str]]:
    """Scale voltages to µV in place, and name the unit of the result."""
    if is_eeg and given and not voltage_unit(given):
        raise InputError(f"`units` must be V, mV, µV or nV for EEG, not {given!r}.")
    units = [given or channel.unit or split_unit(channel.label)[1] for channel in channels]
    notices = []
    unstated = [i for i, unit in enumerate(units) if not voltage_unit(unit)]
    if is_eeg and len(unstated) == len(units) and (any(units) or not guess_unit):
        return units[0] if len(set(units)) == 1 else "", []
    unstated = [i for i in unstated if not units[i]]
    if is_eeg and unstated and guess_unit:
        guess = likely_unit(values[:: max(len(values) // _UNIT_ROWS, 1), unstated])
        units = [unit or guess for unit in units]
        notices.append(
            f"No unit is stated; by their size the values were taken to be in {guess}. "
            "If that is wrong (`units`), only the scale of the powers is affected."
        )
    if not is_eeg and len(set(units)) == 1:
        return voltage_unit(units[0]) or units[0], []
    factors = np.array([microvolts_in(unit) for unit in units])
    if (factors != 1).any():
        values *= factors
    return "µV" if is_eeg or all(map(voltage_unit, units)) else "", notices


def _channel_notices(chosen: Selection, channels: Sequence[Channel]) -> Iterator[str]:
    by_reason = defaultdict(list)
    for name, reason in chosen.left_out.items():
        by_reason[reason].append(name)
    if by_reason:
        groups = (f"{listed(names)} ({reason})" for reason, names in by_reason.items())
        yield f"Not read as channels: {'; '.join(groups)}."
    pairs = [
        (chosen.names[i], channel.label) for i, channel in zip(chosen.picks, channels, strict=True)
    ]
    if repeats := [name for name, label in pairs if name.endswith(")") and name not in label]:
        yield f"Names that occur more than once were numbered: {listed(repeats)}."
    renamed = [
        f"{old} is {new}"
        for old, new in OLD_NAMES.items()
        if any(old in label.upper() and new in name.split("-") for name, label in pairs)
    ]
    if renamed:
        yield f"Old electrode names are shown as today's: {', '.join(renamed)}."
