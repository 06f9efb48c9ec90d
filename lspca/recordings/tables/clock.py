"""The sampling rate and the gaps that a column of times or a packet counter shows."""

import re
import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lspca.common.aliases import BoolArray, FloatArray
from lspca.recordings.kinds import words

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


@dataclass(frozen=True)
class Pace:
    """The mean step between contiguous rows, its relative uncertainty, and the gaps.

    `gaps` maps the row after each gap to the number of samples that are missing before it.
    """

    step: float
    uncertainty: float
    gaps: dict[int, int]

    def rate(self, seconds_per_unit: float) -> float:
        """Rows per second; a whole number if the times cannot tell it from one."""
        rate = 1 / (self.step * seconds_per_unit)
        is_whole = abs(rate - round(rate)) <= rate * min(max(self.uncertainty, _DRIFT), 0.01)
        return float(round(rate)) if is_whole else float(f"{rate:.9g}")


def measure_pace(times: FloatArray) -> Pace | None:
    """The pace over the whole span, since single steps are rounded or come in bursts.

    None if the times do not advance.
    """
    known = np.flatnonzero(np.isfinite(times))
    if len(known) < 3:
        return None
    times = np.interp(np.arange(known[0], known[-1] + 1), known, times[known] - times[known[0]])
    steps = np.diff(times)
    if not (steps > 0).any() or (steps < 0).mean() > 0.45:
        return None
    is_gap = _find_gaps(times, steps)
    within = steps[~is_gap]
    if not within.sum() > 0:
        return None
    step = within.mean()
    gaps = {
        int(known[0] + i + 1): int(np.clip(np.rint(steps[i] / step) - 1, 0, 2**40))
        for i in np.flatnonzero(is_gap)
    }
    return Pace(float(step), float(np.ptp(within) * (len(gaps) + 1) ** 0.5 / within.sum()), gaps)


def counter_gaps(counts: FloatArray) -> dict[int, int] | None:
    """The gaps in a counter that may wrap around; None if this is no counter."""
    if len(counts) < 3 or not np.isfinite(counts).all() or (counts % 1).any():
        return None
    steps = np.diff(counts)
    step = np.median(steps)
    if step < 1 or (steps == step).mean() < 0.9:
        return None
    steps[steps < 0] += np.ptp(counts) + step
    return {
        int(i) + 1: int(min(steps[i] // step - 1, 2**40)) for i in np.flatnonzero(steps >= 2 * step)
    }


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


def _is_rounded(times: FloatArray, step: float) -> bool:
    """Whether even times were rounded to `step`, a power of ten: 980 Hz in whole milliseconds."""
    scatter = np.ptp(times - np.linspace(times[0], times[-1], len(times)))
    return bool(0 < scatter <= 2 * step and abs(np.log10(step) - np.rint(np.log10(step))) < 1e-3)


def _find_gaps(times: FloatArray, steps: FloatArray) -> BoolArray:
    median = np.median(steps)
    is_odd = (steps > 1.6 * median) | (steps < -median)
    if is_odd.sum() >= 10 and _is_rounded(times, median):
        return np.zeros(len(steps), dtype=bool)
    if median > 0 and is_odd.mean() < 0.3 and (steps[~is_odd] > 0.45 * median).all():
        suspects = is_odd
    else:
        suspects = np.abs(steps) > 3 * np.percentile(steps[steps > 0], 90, method="lower")
    step = steps[~suspects].mean()
    lateness = times - step * np.arange(len(times))
    is_gap = np.zeros(len(steps), dtype=bool)
    for i in np.flatnonzero(suspects) if step > 0 else ():
        # After a stall the samples catch up; after a gap they stay late.
        reach = int(min(4 * abs(steps[i]) / step + 8, 5000))
        before, after = lateness[max(i + 1 - reach, 0) : i + 1], lateness[i + 1 : i + 1 + reach]
        is_gap[i] = (np.median(after) - np.median(before)) / (steps[i] - step) > 0.5
    return is_gap
