"""The sampling rate and the gaps that a column of times or a packet counter shows."""

import re
import warnings
from bisect import bisect_left, bisect_right
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lspca.common import FloatArray, IntArray
from lspca.recordings.channel_types import label_words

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
# A device's clock and a computer's clock differ by up to this fraction.
_DRIFT = 2e-4
_CLOCK = r"^(.*?)[T ]*(?:(\d+):)?(\d+):(\d\d(?:[.,:]\d+)?)\s*([AaPp][Mm])?"
# The nominal rates of EEG amplifiers. The true rate differs by up to half a percent.
_USUAL_RATES = (100, 125, 128, 160, 200, 220, 250, 256, 300, 500, 512, 1000, 1024, 2000, 2048)
_CRYSTAL_ERROR = 0.005
# In samples. A clock that steps back by more than one packet has been reset.
_LONGEST_PACKET = 64
# In samples. Arrival times locate a gap to within this distance; a counter locates it exactly.
_LONGEST_BURST = 256


@dataclass(frozen=True)
class SampleCounter:
    """A sample counter: the samples lost before each row, and the samples until it wraps around."""

    gaps: dict[int, int]
    period: int = 0  # 0 if it does not wrap around


@dataclass(frozen=True)
class Timing:
    """The mean step between contiguous rows, its relative uncertainty, and the gaps.

    `gaps` maps the row after each gap to the number of samples that are missing before it.
    `is_steady` is false for times that a computer stamped as the samples arrived.
    """

    step: float
    uncertainty: float
    gaps: dict[int, int]
    is_steady: bool = True

    def rate(self, seconds_per_unit: float) -> float:
        """Rows per second, rounded to a nominal or whole rate if within the uncertainty."""
        rate = 1 / (self.step * seconds_per_unit)
        doubt = min(max(self.uncertainty, _DRIFT), 0.01)
        usual = min(_USUAL_RATES, key=lambda usual: abs(usual - rate))
        if not self.is_steady and abs(rate / usual - 1) <= max(doubt, _CRYSTAL_ERROR):
            return float(usual)
        is_whole = abs(rate - round(rate)) <= rate * doubt
        return float(round(rate)) if is_whole else float(f"{rate:.9g}")


def measure_timing(
    times: FloatArray, count: SampleCounter, seconds_per_unit: float, stated: float | None = None
) -> Timing | None:
    """Measure the step and the gaps over the whole span; None if the times do not advance."""
    known = np.flatnonzero(np.isfinite(times))
    if len(known) < 3:
        return None
    first = int(known[0])
    times = np.interp(np.arange(first, known[-1] + 1), known, times[known] - times[first])
    steps = np.diff(times)
    if not (steps > 0).any() or (steps < 0).mean() > 0.45:
        return None
    counted = {row - first: n for row, n in count.gaps.items() if 0 < row - first < len(times)}
    timing = None if _catches_up(times, steps) else _device_timing(times, steps)
    if timing is None or _is_in_bursts(timing, times * seconds_per_unit, count, stated):
        timing = _arrival_timing(times, counted)
    if timing is None:
        return None
    gaps = _merge_gaps(timing.gaps, SampleCounter(counted, count.period), timing.is_steady)
    return replace(timing, gaps=count.gaps | {row + first: n for row, n in gaps.items()})


def read_counter(counts: FloatArray) -> SampleCounter | None:
    """Find the gaps in a counter of samples or packets; None if the column is not a counter."""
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
    # A counter that restarts only once or twice, at no round number, comes from joined files.
    wraps = is_back.any() and (is_back.sum() > 2 or span <= 256 or np.log2(span) % 1 == 0)
    lost = np.where(is_back, steps + span if wraps else 2 * step, steps) // step - 1
    is_gap = lost > 0
    # A jump that occurs in every cycle is not a gap. The OpenBCI Ganglion jumps from 0 to 101.
    _, which, times = np.unique(
        np.c_[before, after][is_gap], axis=0, return_inverse=True, return_counts=True
    )
    is_gap[is_gap] = (times[which] < max(3, 0.8 * is_back.sum())) | (not wraps)
    lost = np.minimum(lost * per_packet * (wraps | ~is_back), 2**40).astype(int)
    gaps = dict(zip(rows[is_gap].tolist(), lost[is_gap].tolist(), strict=True))
    return SampleCounter(gaps, int(len(np.unique(counts)) * per_packet) if wraps else 0)


def unix_unit(time: float) -> float | None:
    """Seconds per unit, if a number is a Unix time."""
    low, high = _UNIX_SECONDS
    return next((unit for unit in (1.0, 1e-3, 1e-6, 1e-9) if low < time * unit < high), None)


def named_unit(label: str) -> float | None:
    """Seconds per unit, if a label such as `Time (ms)` names the unit."""
    for word in label_words(label).split():
        for pattern, seconds in _UNITS.items():
            if re.fullmatch(pattern, word):
                return seconds
    return None


def likely_time_unit(first: float, step: float, is_eeg: bool) -> float | None:
    """Seconds per unit, judged from the first time and the step; None if it is in doubt."""
    # Excel and MATLAB count days, from 1900 and from the year 0.
    if step < 1e-5 and (3e4 < first < 8e4 or 7.2e5 < first < 7.8e5):
        return DAY
    if step < 0.999:
        return 1.0
    # Steps of 1 may just count rows. Larger steps show their unit, as EEG has at least 50 Hz.
    if is_eeg and 1.001 < step <= 20:
        return 1e-3
    return 1e-6 if is_eeg and 100 <= step <= 20_000 and step != 1000 else None


def datetimes_in_seconds(cells: pd.Series) -> FloatArray:
    """Dates, times of day, or both, as seconds from any origin; NaN where unreadable."""
    if cells.str.match(r"\d{4}-\d\d-\d\d").mean() > 0.5:
        iso = cells.str.replace(",", ".")
        datetimes = pd.to_datetime(iso, format="ISO8601", utc=True, errors="coerce")
        if datetimes.notna().mean() > 0.9:
            return (datetimes - datetimes.min()).dt.total_seconds().to_numpy()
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
    """Day numbers. Dates are read day first or month first, whichever gives smaller jumps."""
    codes, unique = pd.factorize(dates)
    readings = []
    for dayfirst in (False, True):
        with warnings.catch_warnings(action="ignore"):
            parsed = pd.to_datetime(unique, dayfirst=dayfirst, errors="coerce", utc=True)
        readings.append(np.asarray((parsed - parsed.min()) / pd.Timedelta(days=1), dtype=float))
    best = min(readings, key=lambda days: (np.isnan(days).sum(), np.nansum(np.abs(np.diff(days)))))
    return best[codes]


def _catches_up(times: FloatArray, steps: FloatArray) -> bool:
    """Whether short steps make up for long ones. This happens only with arrival times."""
    usual = np.median(steps)
    starts_again = times[1:] <= times.min() + usual
    n_short, n_long = ((steps < 0.7 * usual) & ~starts_again).sum(), (steps > 1.3 * usual).sum()
    return bool(usual <= 0 or n_short >= max(3, 0.2 * n_long))


def _device_timing(times: FloatArray, steps: FloatArray) -> Timing | None:
    """The timing of a device's clock, which is exact but for rounding and shows one lost sample."""
    usual = np.median(steps)
    is_gap = (steps > 1.6 * usual) | (steps < -usual)
    scatter = np.ptp(times - np.linspace(times[0], times[-1], len(times)))
    is_decimal = abs(np.log10(usual) - np.rint(np.log10(usual))) < 1e-3
    # Rounding makes regular times uneven, as with 980 Hz in whole milliseconds. Those are not gaps.
    if is_gap.sum() >= 10 and scatter <= 2 * usual and is_decimal:
        is_gap[:] = False
    if is_gap.mean() >= 0.3:
        return None
    step = steps[~is_gap].mean()
    lateness = times - step * np.arange(len(times))
    for i in np.flatnonzero(is_gap):
        # After one wrong time stamp, the times return to their line. After a gap, they stay late.
        reach = int(min(4 * abs(steps[i]) / usual + 8, 5000))
        before, after = lateness[max(i + 1 - reach, 0) : i + 1], lateness[i + 1 : i + 1 + reach]
        is_gap[i] = (np.median(after) - np.median(before)) / (steps[i] - step) > 0.5
    within = steps[~is_gap]
    if not within.sum() > 0:
        return None
    step = within.mean()
    gaps = {int(i) + 1: _n_samples(steps[i] / step - 1) for i in np.flatnonzero(is_gap)}
    return Timing(float(step), float(np.ptp(within) * (len(gaps) + 1) ** 0.5 / within.sum()), gaps)


def _is_in_bursts(
    timing: Timing, seconds: FloatArray, count: SampleCounter, stated: float | None
) -> bool:
    """Whether the regular stretches are bursts in which a computer received buffered samples."""
    n, span, n_pieces = len(seconds), seconds[-1], len(timing.gaps) + 1
    if n_pieces < 4 or span <= 0:
        return False
    busy, length = n / (n + sum(timing.gaps.values())), n / n_pieces
    is_counted_through = (
        len(timing.gaps.keys() - count.gaps.keys()) > 3 and length < 0.9 * count.period
    )
    has_stated_rate = stated is not None and abs(n / span / stated - 1) < 0.02 < 1 - busy
    is_instant = busy < 0.01 and length < _LONGEST_BURST
    is_compressed = busy < 0.25 and span / n_pieces < 2.1
    return is_counted_through or has_stated_rate or is_instant or is_compressed


def _arrival_timing(times: FloatArray, counted: dict[int, int]) -> Timing | None:
    """The timing of a regular device whose samples were time-stamped on arrival.

    A sample can arrive late but never early. The minimum lateness from each row to the end
    therefore follows the true clock. That minimum rises at a gap, but not at a stall or a burst.
    """
    n = len(times)
    lost = np.zeros(n)
    lost[list(counted)] = list(counted.values())
    ticks = np.arange(n) + lost.cumsum()
    # The last sample of a burst has the least delay.
    ends = np.flatnonzero(np.diff(times) > 1.5 * _rough_step(times, ticks, np.arange(n)))
    ends = ends if len(ends) >= 8 else np.arange(n)
    if not (step := _rough_step(times, ticks, ends)) > 0:
        return None

    # In samples. The step is taken slightly short, so that clock drift cannot hide a gap.
    lateness = times / step - (1 - _CRYSTAL_ERROR) * ticks
    drops = -np.diff(lateness)
    is_reset = drops > _LONGEST_PACKET
    for i in np.flatnonzero(is_reset):  # catching up after a stall is not a reset
        recent = lateness[max(i - 4 * _LONGEST_BURST, 0) : i + 1]
        is_reset[i] = lateness[i + 1] < recent.min() - _LONGEST_PACKET / 2
    parts = np.split(lateness, np.flatnonzero(is_reset) + 1)
    floor = np.concatenate([np.minimum.accumulate(part[::-1])[::-1] for part in parts])
    rises = np.diff(floor) - _CRYSTAL_ERROR * np.diff(ticks)
    jitter = float(np.percentile(lateness - floor, 90))
    # A backward step is never a gap, so the backward steps measure the clock's noise.
    wobble = np.percentile(np.append(drops[(drops > 0.3) & ~is_reset], 0), 90)
    is_gap = rises > max(1.5 * jitter, 2.5 * wobble, 0.6)
    # Near the end, too few rows follow to tell a stall from a gap. Only long gaps count there.
    is_gap &= (np.arange(n - 1, 0, -1) > min(_LONGEST_BURST, n / 8)) | (rises > _LONGEST_BURST)
    gaps = {int(i) + 1: _n_samples(rises[i]) for i in np.flatnonzero(is_gap | is_reset)}

    prompt = ends[(lateness - floor)[ends] <= jitter]
    may_be_gap = is_reset | (rises > max(0.5 * jitter, 2.5 * wobble, 0.6))
    piece = np.cumsum(np.r_[False, may_be_gap])[prompt]
    x, y = (each[prompt] - _group_means(each[prompt], piece) for each in (ticks, times))
    step = float(x @ y / (x @ x)) if x @ y > 0 else step
    return Timing(step, jitter * (len(gaps) + 1) ** 0.5 / n, gaps, is_steady=False)


def _rough_step(times: FloatArray, ticks: FloatArray, rows: IntArray) -> float:
    """The median slope between distant rows that have none of the longest steps between them."""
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


def _merge_gaps(timed: dict[int, int], count: SampleCounter, is_steady: bool) -> dict[int, int]:
    """Merge the gaps in the times with those in the counter.

    The counter gives the exact length of a short gap. The times give how often it wrapped around.
    """
    gaps = dict(count.gaps)
    rows, reach = sorted(count.gaps), 0 if is_steady else _LONGEST_BURST
    for row, lost in timed.items():
        near = rows[bisect_left(rows, row - reach) : bisect_right(rows, row + reach)]
        _, at = min(((abs(other - row), other) for other in near), default=(0, row))
        known = gaps.get(at, 0)
        more = max(lost - known, 0) if is_steady else lost  # arrival times measure the excess
        if count.period and (known or not is_steady):
            more = round(more / count.period) * count.period
        if more or not (count.period and not is_steady):
            gaps[at] = known + more
    return gaps


def _n_samples(value: float) -> int:
    return int(np.clip(np.rint(value), 0, 2**40))
