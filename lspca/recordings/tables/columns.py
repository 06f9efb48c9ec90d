"""The role of each column of a table, and the timing that its time columns give."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np
import pandas as pd

from lspca.common import FloatArray, InputError, Reading
from lspca.recordings.channel_types import auxiliary_kind, label_words, select_channels
from lspca.recordings.contents import (
    Channel,
    Contents,
    block_rows,
    blocks,
    replace_options,
    runs_after,
)
from lspca.recordings.electrodes.names import clean_name, is_scalp
from lspca.recordings.events import text_events
from lspca.recordings.tables.clock import (
    DAY,
    SampleCounter,
    Timing,
    datetimes_in_seconds,
    likely_time_unit,
    measure_timing,
    named_unit,
    read_counter,
    unix_unit,
)
from lspca.recordings.tables.text import cell_type

_CALENDAR = ("year", "quarter", "month", "week", "day", "hour", "minute")
# The rows to look at to tell whether a column is a counter or a time.
_PROBE_ROWS = 2000
# The blocks to look at to tell whether a column is empty or a label. This avoids a full pass.
_PROBE_BLOCKS = 32


@dataclass(frozen=True)
class _Times:
    label: str
    values: FloatArray
    unit: str


@dataclass(frozen=True)
class _Clock:
    label: str
    timing: Timing
    unit: float | None  # in seconds
    is_guess: bool = False


def frame_contents(frame: pd.DataFrame, options: Reading, sfreq: float | None = None) -> Contents:
    """Describe a DataFrame. Its index counts as a column if it holds times."""
    columns = [(str(name), column) for name, column in frame.items()]
    index = frame.index
    if index.dtype.kind in "mM" or auxiliary_kind(str(index.name)) == "time":
        columns.append((str(index.name or "time"), index.to_series()))
    if any(column.dtype.kind == "c" for _, column in columns):
        raise InputError("The table holds complex numbers. Give the real-valued samples.")
    numbers, datetimes, events = {}, {}, []
    for i, (name, column) in enumerate(columns):
        if column.dtype == object:
            column = column.infer_objects()
        if column.dtype.kind in "fiu":
            numbers[i] = column.to_numpy(dtype=float, na_value=np.nan)
        elif (seconds := in_seconds(column)) is not None:
            datetimes[i] = seconds
        elif auxiliary_kind(name) == "marker":
            events += text_events(column.astype(str).fillna("").to_numpy(str))

    def load(picks: Sequence[int], start: int, stop: int) -> FloatArray:
        block = np.full((stop - start, len(picks)), np.nan)
        for place, i in enumerate(picks):
            if i in numbers:
                block[:, place] = numbers[i][start:stop]
        return block

    channels = [
        Channel(name, kind="" if i in numbers else "text") for i, (name, _) in enumerate(columns)
    ]
    return interpret_columns(
        Contents(channels, len(frame), load, sfreq, events=events), datetimes, options
    )


def in_seconds(column: pd.Series) -> FloatArray | None:
    """A column of dates or durations in seconds; None for any other."""
    if column.dtype.kind in "mM":
        return (column - column.min()).dt.total_seconds().to_numpy()
    if len(column) and cell_type(str(column.iloc[0])) == "datetime":
        return datetimes_in_seconds(column.astype(str).reset_index(drop=True))
    return None


def interpret_columns(
    contents: Contents, datetimes: Mapping[int, FloatArray], options: Reading
) -> Contents:
    """Find the columns that are not signals, and take the rate and the gaps from them.

    `datetimes` holds, by column, the dates or times of day in seconds.
    """
    if contents.n_samples < 3:
        return contents
    pairs = zip(contents.channels, _kinds(contents, datetimes), strict=True)
    contents = replace(contents, channels=[replace(channel, kind=kind) for channel, kind in pairs])
    times = [
        _Times(
            channel.label or f"ch{i + 1}",
            datetimes[i] if i in datetimes else _column(contents, i),
            "s" if i in datetimes else channel.unit,
        )
        for i, channel in enumerate(contents.channels)
        if channel.kind == "time" and label_words(channel.label) not in _CALENDAR
    ]
    return _with_timing(contents, _with_fractions(times), options)


def with_time_vector(
    contents: Contents, label: str, times: FloatArray, options: Reading
) -> Contents:
    """Take the rate and the gaps from times that are kept apart from the samples."""
    return _with_timing(contents, [_Times(label, times, "")], options)


def _with_timing(contents: Contents, times: list[_Times], options: Reading) -> Contents:
    if times and all(
        (np.diff(column.values) < 0).sum() > 0.9 * contents.n_samples for column in times
    ):
        contents = _reverse(contents)
        times = [replace(column, values=column.values[::-1]) for column in times]
    is_eeg = select_channels(
        contents.channels, contents.eeg_device, replace_options(options, channels=None)
    ).is_eeg
    indices = (i for i, channel in enumerate(contents.channels) if channel.kind == "index")
    counts = [count for i in indices if (count := read_counter(_column(contents, i)))]
    # A table may have plain row numbers as well as the device's counter. Prefer the counter.
    count = max(counts, key=lambda one: (one.period > 0, len(one.gaps)), default=SampleCounter({}))
    stated = options.sfreq or contents.sfreq
    clocks = [clock for column in times if (clock := _clock(column, count, stated, is_eeg))]
    clock = min(clocks, key=lambda one: (not one.unit, one.timing.uncertainty), default=None)

    known = sorted(contents.runs)
    lost = np.diff([contents.runs[first] - first for first in known], prepend=0).clip(0).tolist()
    # A clock or a counter knows better than empty rows how many samples are lost.
    gaps = dict(zip(known, [0] * len(known) if clock or counts else lost, strict=True)) | count.gaps
    sfreq, notices = contents.sfreq, []
    if clock and (days := clock.timing.step * (clock.unit or 0) / DAY) > 0.9:
        notices.append(f"The rows are about {days:.3g} days apart, too slow for Hz to be of use.")
    elif clock:
        gaps |= clock.timing.gaps
        sfreq, notices = _rate(clock, contents.sfreq, options.sfreq)
    runs = runs_after(gaps)
    return replace(contents, sfreq=sfreq, runs=runs, notices=[*contents.notices, *notices])


def _with_fractions(times: list[_Times]) -> list[_Times]:
    """Join a column of whole seconds with one of the milliseconds within each."""
    for whole, part in permutations(times, 2):
        is_pair = (named_unit(whole.label), named_unit(part.label)) == (1, 1e-3)
        if (
            is_pair
            and not (whole.values % 1).any()
            and 0 <= part.values.min() <= part.values.max() < 1000
        ):
            return [replace(whole, values=whole.values + part.values / 1000)]
    return times


def _column(contents: Contents, i: int) -> FloatArray:
    parts = blocks(contents, [i], 0, contents.n_samples)
    return np.concatenate([block[:, 0] for _, block in parts])


def _kinds(contents: Contents, datetimes: Mapping[int, FloatArray]) -> list[str]:
    """Classify each column by its name, or else by its values."""
    everything = list(range(len(contents.channels)))
    is_filled, is_whole = np.zeros(len(everything), bool), np.ones(len(everything), bool)
    changes, n_rows = np.zeros(len(everything)), 0
    zeros = np.zeros(len(everything))
    every = max(contents.n_samples // (_PROBE_BLOCKS * block_rows(contents)), 1)
    for _, block in blocks(contents, everything, 0, contents.n_samples, every):
        n_rows += len(block)
        block = np.where(np.isfinite(block), block, np.nan)
        is_filled |= ~np.isnan(block).all(axis=0)
        is_whole &= ~((np.floor(block) < block) | (np.abs(block) > 255)).any(axis=0)
        changes += (np.abs(np.diff(block, axis=0)) > 0).sum(axis=0)
        zeros += (np.nan_to_num(block) == 0).sum(axis=0)
    changes /= n_rows
    # A label column holds small whole numbers or mostly zeros, and changes much less than signals.
    is_label = (
        (is_whole | (zeros > 0.95 * n_rows))
        & (changes > 0)
        & (changes < 0.05)
        & ((changes > 0.5).sum() > 1)
    )
    probe = np.asarray(contents.load(everything, 0, min(contents.n_samples, _PROBE_ROWS)), float)

    def kind(i: int) -> str:
        channel = contents.channels[i]
        if i in datetimes or channel.kind:
            return "time" if i in datetimes else channel.kind
        named = auxiliary_kind(channel.label)
        if not is_filled[i]:
            return "empty"
        if named in ("time", "index") or is_scalp(clean_name(channel.label)):
            is_unnamed = label_words(channel.label) == "unnamed"
            return _index_or_time(probe[:, i], True) if is_unnamed else named
        if named:
            return ""
        is_marker = is_label[i] and not re.match("E[EX]G", channel.label, re.IGNORECASE)
        return _index_or_time(probe[:, i], i < 2) or ("marker" if is_marker else "")

    return [kind(i) for i in everything]


def _index_or_time(column: FloatArray, is_leading: bool) -> str:
    """Whether a column counts rows ("index") or keeps time ("time"); empty if neither."""
    column = column[np.isfinite(column)]
    steps = np.diff(column)
    if len(steps) < 4 or not steps.any():
        return ""
    if unix_unit(column[0]) and (steps >= 0).mean() > 0.9 and np.ptp(column) < 1e-3 * column[0]:
        return "time"
    step = np.median(steps)
    if (steps == 1).mean() >= 0.9 and read_counter(column):
        return "index"
    if not is_leading or step <= 0 or (steps <= 0).any():
        return ""
    # Rounded times stray from a straight line by less than a step; a trend in data strays further.
    line = np.linspace(column[0], column[-1], len(column))
    is_even = np.abs(column - line).max() < step / 2 or np.isclose(steps, step).mean() > 0.9
    return "time" if is_even else ""


def _reverse(contents: Contents) -> Contents:
    n = contents.n_samples
    return replace(
        contents,
        load=lambda picks, start, stop: contents.load(picks, n - stop, n - start)[::-1],
        runs={n - first: n - first for first in contents.runs},
        events=[one._replace(first=n - one.first - max(one.length, 1)) for one in contents.events],
        notices=[*contents.notices, "The rows ran from newest to oldest and were put in order."],
    )


def _clock(
    times: _Times, count: SampleCounter, stated: float | None, is_eeg: bool
) -> _Clock | None:
    first = float(times.values[np.argmax(np.isfinite(times.values))])
    unit = named_unit(f"{times.unit} {times.label}") or unix_unit(first)
    if (timing := measure_timing(times.values, count, unit or 1.0, stated)) is None:
        return None
    if unit:
        return _Clock(times.label, timing, unit)
    # Fractional years, and dates written as one number such as 20240131, are not evenly spaced.
    is_date = label_words(times.label) in ("date", "datum", "fecha") or (
        1800 < first < 2200 and not is_eeg
    )
    if is_date and timing.step > 0.01:
        return None
    return _Clock(times.label, timing, likely_time_unit(first, timing.step, is_eeg), is_guess=True)


def _rate(
    clock: _Clock, stated: float | None, given: float | None
) -> tuple[float | None, list[str]]:
    if not clock.unit:
        doubt = f"The column {clock.label} steps by {clock.timing.step:.4g}, in no stated unit."
        return stated, [] if stated or given else [doubt]
    rate = clock.timing.rate(clock.unit)
    if stated:
        differs = abs(rate / stated - 1) > 0.02 and (clock.unit == 1 or not clock.is_guess)
        conflict = (
            f"The file states {stated:g} Hz, but its column {clock.label} gives {rate:.4g} Hz."
        )
        return stated, [conflict] if differs else []
    unit = {1.0: "seconds", 1e-3: "milliseconds", 1e-6: "microseconds", DAY: "days"}
    taken = f", taken to be in {unit[clock.unit]}" if clock.is_guess else ""
    return rate, [] if given else [
        f"The rate, {rate:g} Hz, comes from the column {clock.label}{taken}."
    ]
