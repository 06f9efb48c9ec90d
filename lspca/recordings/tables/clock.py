"""The sampling rate and the gaps that a column of times or a packet counter shows."""

import re
import warnings
from bisect import bisect_left, bisect_right
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lspca.common import FloatArray, IntArray
from lspca.recordings.channel_types import words

DAY = 86_400.0
_UNITS = {
    "ms|msecs?|millis|milliseconds?": 1e-3,
    "us|microseconds?": 1e-6,
    "ns|nanoseconds?": 1e-9,
    "s|secs?|seconds?": 1.0,
    "min|minutes": 60.0,
    "h|hours": 3600.0,
}
# Seconds since 1970 between 1995 and 2100.
_UNIX_SECONDS = (8e8, 4.1e9)
# A device's clock and a computer's differ by up to this share.
_DRIFT = 2e-4
_CLOCK = r"^(.*?)[T ]*(?:(\d+):)?(\d+):(\d\d(?:[.,:]\d+)?)\s*([AaPp][Mm])?"
# What EEG amplifiers are built to give. Their crystals miss it by up to half a percent.
_USUAL_RATES = (100, 125, 128, 160, 200, 220, 250, 256, 300, 500, 512, 1000, 1024, 2000, 2048)
_CRYSTAL = 0.005
# A clock that steps back by more samples than a packet holds has been set anew.
_LONGEST_PACKET = 64
# Samples within which a computer's clock places a gap that a counter places exactly.
_LONGEST_BURST = 256


@dataclass(frozen=True)
class Count:
    """What a counter shows: the samples lost before each row, and the samples in one round."""

    gaps: dict[int, int]
    period: int = 0  # 0 if it does not wrap around


@dataclass(frozen=True)
class Pace:
    """The mean step between contiguous rows, its relative uncertainty, and the gaps.

    `gaps` maps the row after each gap to the number of samples that are missing before it.
    `is_steady` is false for times that a computer stamped as the samples arrived.
    """

    step: float
    uncertainty: float
    gaps: dict[int, int]
    is_steady: bool = True

    def rate(self, seconds_per_unit: float) -> float:
        """Rows per second; a usual or whole number if the times cannot tell it from one."""
        rate = 1 / (self.step * seconds_per_unit)
        doubt = min(max(self.uncertainty, _DRIFT), 0.01)
        usual = min(_USUAL_RATES, key=lambda usual: abs(usual - rate))
        if not self.is_steady and abs(rate / usual - 1) <= max(doubt, _CRYSTAL):
            return float(usual)
        is_whole = abs(rate - round(rate)) <= rate * doubt
        return float(round(rate)) if is_whole else float(f"{rate:.9g}")


def measure_pace(
    times: FloatArray, count: Count, seconds_per_unit: float, stated: float | None = None
) -> Pace | None:
    """The pace over the whole span, with the counter's gaps; None if the times do not advance."""
    known = np.flatnonzero(np.isfinite(times))
    if len(known) < 3:
        return None
    first = int(known[0])
    times = np.interp(np.arange(first, known[-1] + 1), known, times[known] - times[first])
    steps = np.diff(times)
    if not (steps > 0).any() or (steps < 0).mean() > 0.45:
        return None
    counted = {row - first: n for row, n in count.gaps.items() if 0 < row - first < len(times)}
    pace = None if _catches_up(times, steps) else _steady_pace(times, steps)
    if pace is None or _is_in_bursts(pace, times * seconds_per_unit, count, stated):
        pace = _arrival_pace(times, counted)
    if pace is None:
        return None
    gaps = _joined(pace.gaps, Count(counted, count.period), pace.is_steady)
    return replace(pace, gaps=count.gaps | {row + first: n for row, n in gaps.items()})


def read_counter(counts: FloatArray) -> Count | None:
    """The gaps in a counter of samples or of packets; None if this is no counter."""
    if len(counts) < 3 or not np.isfinite(counts).all() or (counts % 1).any():
        return None
    rows = np.flatnonzero(np.diff(counts)) + 1
    per_packet = int(np.median(np.diff(rows))) if len(rows) > 1 else 0
    before, after = counts[rows - 1], counts[rows]
    steps = after - before
    if not 0 < per_packet <= _LONGEST_PACKET or (step := np.median(steps)) < 1:
        return None
    if (steps == step).mean() < 0.7:
        return None
    is_back, span = steps < 0, np.ptp(counts) + step
    # A count that starts again once or twice, at no round number, is that of joined files.
    wraps = is_back.any() and (is_back.sum() > 2 or span <= 256 or np.log2(span) % 1 == 0)
    lost = np.where(is_back, steps + span if wraps else 2 * step, steps) // step - 1
    is_gap = lost > 0
    # A leap that every round makes, as the Ganglion's from 0 to 101, loses nothing.
    _, which, times = np.unique(
        np.c_[before, after][is_gap], axis=0, return_inverse=True, return_counts=True
    )
    is_gap[is_gap] = (times[which] < max(3, 0.8 * is_back.sum())) | (not wraps)
    lost = np.minimum(lost * per_packet * (wraps | ~is_back), 2**40).astype(int)
    gaps = dict(zip(rows[is_gap].tolist(), lost[is_gap].tolist(), strict=True))
    return Count(gaps, int(len(np.unique(counts)) * per_packet) if wraps else 0)


def unix_unit(time: float) -> float | None:
    """Seconds per unit, if a number is a moment counted from 1970."""
    low, high = _UNIX_SECONDS
    return next((unit for unit in (1.0, 1e-3, 1e-6, 1e-9) if low < time * unit < high), None)


def named_unit(label: str) -> float | None:
    """Seconds per unit, if a label such as `Time (ms)` names the unit."""
    for word in words(label).split():
        for pattern, seconds in _UNITS.items():
            if re.fullmatch(pattern, word):
                return seconds
    return None


def likely_unit(first: float, step: float, is_eeg: bool) -> float | None:
    """Seconds per unit, judged from the first time and the step; None if it is in doubt."""
    # Excel and MATLAB count days, from 1900 and from the year 0.
    if step < 1e-5 and (3e4 < first < 8e4 or 7.2e5 < first < 7.8e5):
        return DAY
    if step < 0.999:
        return 1.0
    # Steps of 1 may just count rows. EEG is sampled at 50 Hz or more, which tells other steps.
    if is_eeg and 1.001 < step <= 20:
        return 1e-3
    return 1e-6 if is_eeg and 100 <= step <= 20_000 and step != 1000 else None


def moments_in_seconds(cells: pd.Series) -> FloatArray:
    """Dates, times of day, or both, as seconds from any origin; NaN where unreadable."""
    if cells.str.match(r"\d{4}-\d\d-\d\d").mean() > 0.5:
        iso = cells.str.replace(",", ".")
        moments = pd.to_datetime(iso, format="ISO8601", utc=True, errors="coerce")
        if moments.notna().mean() > 0.9:
            return (moments - moments.min()).dt.total_seconds().to_numpy()
    if cells.str.match(r"\d+ days? ").any():
        return pd.to_timedelta(cells, errors="coerce").dt.total_seconds().to_numpy()
    parts = cells.str.extract(_CLOCK)
    if parts[3].isna().all():
        return _days(cells) * DAY
    hours, minutes = parts[1].astype(float), parts[2].astype(float)
    seconds = parts[3].str.replace("[,:]", ".", regex=True).astype(float)
    is_short = bool(hours.isna().all())
    has_date = bool(parts[0].str.contains(r"\d", na=False).any())
    # Two fields are minutes and seconds when they have a fraction, and else hours and minutes.
    if is_short and (has_date or not parts[3].str.contains(r"\D", na=False).any()):
        hours, minutes, seconds, is_short = minutes, seconds, 0.0, False
    half = parts[4].fillna("").str.lower()
    hours = hours.where(half == "", hours % 12 + 12 * (half == "pm")).fillna(0)
    clock = (hours * 3600 + minutes * 60 + seconds).to_numpy(copy=True)
    if has_date:
        return clock + _days(parts[0].fillna("")) * DAY
    known = np.isfinite(clock)
    clock[known] = np.unwrap(clock[known], period=3600 if is_short else DAY)
    return clock


def _days(dates: pd.Series) -> FloatArray:
    """Day numbers. Of day first and month first, the order that makes the smaller jumps wins."""
    codes, unique = pd.factorize(dates)
    readings = []
    for dayfirst in (False, True):
        with warnings.catch_warnings(action="ignore"):
            parsed = pd.to_datetime(unique, dayfirst=dayfirst, errors="coerce", utc=True)
        readings.append(np.asarray((parsed - parsed.min()) / pd.Timedelta(days=1), dtype=float))
    best = min(readings, key=lambda days: (np.isnan(days).sum(), np.nansum(np.abs(np.diff(days)))))
    return best[codes]


def _catches_up(times: FloatArray, steps: FloatArray) -> bool:
    """Whether late stamps are made up for by hurried ones, which a device's own clock never has."""
    usual = np.median(steps)
    starts_again = times[1:] <= times.min() + usual
    n_short, n_long = ((steps < 0.7 * usual) & ~starts_again).sum(), (steps > 1.3 * usual).sum()
    return bool(usual <= 0 or n_short >= max(3, 0.2 * n_long))


def _steady_pace(times: FloatArray, steps: FloatArray) -> Pace | None:
    """The pace of a clock that is exact but for rounding, where one lost sample shows."""
    usual = np.median(steps)
    is_gap = (steps > 1.6 * usual) | (steps < -usual)
    scatter = np.ptp(times - np.linspace(times[0], times[-1], len(times)))
    is_decimal = abs(np.log10(usual) - np.rint(np.log10(usual))) < 1e-3
    # Even times that were rounded to a power of ten, as 980 Hz is in whole milliseconds.
    if is_gap.sum() >= 10 and scatter <= 2 * usual and is_decimal:
        is_gap[:] = False
    if is_gap.mean() >= 0.3:
        return None
    step = steps[~is_gap].mean()
    lateness = times - step * np.arange(len(times))
    for i in np.flatnonzero(is_gap):
        # After one wrong stamp the times return to their line; after a gap they stay late.
        reach = int(min(4 * abs(steps[i]) / usual + 8, 5000))
        before, after = lateness[max(i + 1 - reach, 0) : i + 1], lateness[i + 1 : i + 1 + reach]
        is_gap[i] = (np.median(after) - np.median(before)) / (steps[i] - step) > 0.5
    within = steps[~is_gap]
    if not within.sum() > 0:
        return None
    step = within.mean()
    gaps = {int(i) + 1: _n_samples(steps[i] / step - 1) for i in np.flatnonzero(is_gap)}
    return Pace(float(step), float(np.ptp(within) * (len(gaps) + 1) ** 0.5 / within.sum()), gaps)


def _is_in_bursts(pace: Pace, seconds: FloatArray, count: Count, stated: float | None) -> bool:
    """Whether the even stretches are only how fast a computer took in each delivery."""
    n, span, n_pieces = len(seconds), seconds[-1], len(pace.gaps) + 1
    if n_pieces < 4 or span <= 0:
        return False
    busy, length = n / (n + sum(pace.gaps.values())), n / n_pieces
    is_counted_through = (
        len(pace.gaps.keys() - count.gaps.keys()) > 3 and length < 0.9 * count.period
    )
    has_stated_rate = stated is not None and abs(n / span / stated - 1) < 0.02 < 1 - busy
    is_instant = busy < 0.01 and length < _LONGEST_BURST
    is_hurried = busy < 0.25 and span / n_pieces < 2.1
    return is_counted_through or has_stated_rate or is_instant or is_hurried


def _arrival_pace(times: FloatArray, counted: dict[int, int]) -> Pace | None:
    """The pace of a steady device whose samples were stamped on arrival.

    A sample can arrive late but never early, so the least lateness from each row on is the true
    clock. It rises at a gap and stays there, while a stall or a burst leaves it where it was.
    """
    n = len(times)
    lost = np.zeros(n)
    lost[list(counted)] = list(counted.values())
    ticks = np.arange(n) + lost.cumsum()
    # The last sample of a delivery has waited least.
    ends = np.flatnonzero(np.diff(times) > 1.5 * _rough_step(times, ticks, np.arange(n)))
    ends = ends if len(ends) >= 8 else np.arange(n)
    if not (step := _rough_step(times, ticks, ends)) > 0:
        return None

    # In samples. With a step that is a little short, no drift hides a gap behind a lower floor.
    lateness = times / step - (1 - _CRYSTAL) * ticks
    drops = -np.diff(lateness)
    is_reset = drops > _LONGEST_PACKET
    for i in np.flatnonzero(is_reset):  # unless it only returns to where it was before a stall
        recent = lateness[max(i - 4 * _LONGEST_BURST, 0) : i + 1]
        is_reset[i] = lateness[i + 1] < recent.min() - _LONGEST_PACKET / 2
    parts = np.split(lateness, np.flatnonzero(is_reset) + 1)
    floor = np.concatenate([np.minimum.accumulate(part[::-1])[::-1] for part in parts])
    rises = np.diff(floor) - _CRYSTAL * np.diff(ticks)
    jitter = float(np.percentile(lateness - floor, 90))
    # What the clock does backwards is never a gap, so it shows what it can do forwards.
    wobble = np.percentile(np.append(drops[(drops > 0.3) & ~is_reset], 0), 90)
    is_gap = rises > max(1.5 * jitter, 2.5 * wobble, 0.6)
    # Nothing comes after the last rows to show that they only stalled.
    is_gap &= (np.arange(n - 1, 0, -1) > min(_LONGEST_BURST, n / 8)) | (rises > _LONGEST_BURST)
    gaps = {int(i) + 1: _n_samples(rises[i]) for i in np.flatnonzero(is_gap | is_reset)}

    prompt = ends[(lateness - floor)[ends] <= jitter]
    may_be_gap = is_reset | (rises > max(0.5 * jitter, 2.5 * wobble, 0.6))
    piece = np.cumsum(np.r_[False, may_be_gap])[prompt]
    x, y = (each[prompt] - _group_means(each[prompt], piece) for each in (ticks, times))
    step = float(x @ y / (x @ x)) if x @ y > 0 else step
    return Pace(step, jitter * (len(gaps) + 1) ** 0.5 / n, gaps, is_steady=False)


def _rough_step(times: FloatArray, ticks: FloatArray, rows: IntArray) -> float:
    """The usual slope between rows that lie far apart, with none of the longest steps between."""
    n, sizes = len(times), abs(np.diff(times))
    longest = np.sort(sizes)[-min(max(n // 1000, 5), n - 1)]
    piece = np.cumsum(np.r_[False, sizes > 1.5 * longest])
    later = np.searchsorted(rows, rows + np.clip(n // 8, 1, 1024))
    first, last = rows[later < len(rows)], rows[later[later < len(rows)]]
    slopes = ((times[last] - times[first]) / (ticks[last] - ticks[first]))[
        piece[first] == piece[last]
    ]
    usual = np.median(slopes) if len(slopes) else 0
    return float(usual if usual > 0 else times[-1] / ticks[-1])


def _group_means(values: FloatArray, groups: IntArray) -> FloatArray:
    return (np.bincount(groups, values) / np.maximum(np.bincount(groups), 1))[groups]


def _joined(timed: dict[int, int], count: Count, is_steady: bool) -> dict[int, int]:
    """A counter knows exactly what a short gap lost, and the clock how often it went round."""
    gaps = dict(count.gaps)
    rows, reach = sorted(count.gaps), 0 if is_steady else _LONGEST_BURST
    for row, lost in timed.items():
        near = rows[bisect_left(rows, row - reach) : bisect_right(rows, row + reach)]
        _, at = min(((abs(other - row), other) for other in near), default=(0, row))
        known = gaps.get(at, 0)
        more = max(lost - known, 0) if is_steady else lost  # which was measured beyond the count
        if count.period and (known or not is_steady):
            more = round(more / count.period) * count.period
        if more or not (count.period and not is_steady):
            gaps[at] = known + more
    return gaps


def _n_samples(value: float) -> int:
    return int(np.clip(np.rint(value), 0, 2**40))
