"""Cut a prepared recording into pages of traces."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
import xarray as xr

from lspca.common import Aside, FloatArray, IntArray, RecordingView
from lspca.model import SourcesView, principal_series, reconstruct
from lspca.preparing import Filters
from lspca.recordings import CHAINS
from lspca.traces.digest import Digest, Stretches, round_sensitivity
from lspca.traces.montages import MOST_ROWS, Montage, Row, montages
from lspca.traces.page import Page, Span, Stretch, Trace
from lspca.traces.unmixing import source_signals

PAGE_LENGTHS = (0.2, 0.5, 1.0, 2.0, 3.0, 6.0)  # in usual pages
MOST_GAIN = 30  # steps either way, which are five powers of ten
_DISPLAY_HIGHPASS = 1.0  # Hz, for EEG whose analysed part is too short for its own
_ALWAYS_IN_VIEW = 3  # non-EEG sensors on every page; any more get pages of their own
_ASIDE_RANKS = {"ecg": 0, "eog": 1}


@dataclass(frozen=True)
class Display:
    """The trace viewer's settings. None means the recording's default."""

    start: float | None = None
    pages: float = 1.0  # the page's length, in usual pages
    montage: str | None = None
    channel_set: int = 0
    gain: int = 0  # steps from the recording's own sensitivity; more is larger
    rebuilt: bool | None = None  # clinical traces are drawn plain until a band is chosen
    marked: tuple[str, ...] = ()
    marked_for: str = ""
    cursor: float | None = None


class Pager:
    """What all pages of one prepared recording share: montages, filters, gain and rejections.

    The digest and the gain of `before` are reused if it has the same raw recording.
    """

    def __init__(
        self, raw: xr.DataArray, prepared: xr.DataArray, before: "Pager | None" = None
    ) -> None:
        self.raw, self.prepared = raw, prepared
        self.analysed = Digest(prepared)
        same = before if before and before.raw is raw else None
        self.recorded: Digest = same.recorded if same else Digest(raw)
        # By unit. The first value is kept, so that a rejection does not change the gain.
        self._sensitivities: dict[str, float] = same._sensitivities if same else {}
        self.outcome = self.analysed.view.prepared

    @cached_property
    def montages(self) -> dict[str, Montage]:
        return montages(self.raw, self.prepared)

    @cached_property
    def rejected(self) -> dict[str, str]:
        """The channels that are not analysed, each with the reason."""
        reasons = {each["name"]: each["reason"] for each in self.outcome.get("dropped", [])}
        if self.analysed.view.settings.get("prepare", {}).get("channels"):
            used = {
                part for name in self.analysed.view.channels for part in (name, *name.split("-"))
            }
            names = self.recorded.view.channels.tolist()
            return {name: "not chosen" for name in names if name not in used} | reasons
        return reasons

    @cached_property
    def editable(self) -> frozenset[str]:
        """The channels that a click rejects or brings back. Dead channels are excluded."""
        by_choice = {*self.outcome.get("bad_channels", [])}
        dead = {each["name"] for each in self.outcome.get("dropped", [])} - by_choice
        return frozenset(self.recorded.view.channels.tolist()) - dead

    @cached_property
    def left_out(self) -> Stretches:
        """The rejected spans, and those outside the time that was asked for."""
        rejected = [
            Stretch(each["start"], each["stop"], _rejected_for(each["reason"]))
            for each in self.outcome.get("rejected", [])
        ]
        covered = [
            *self.analysed.runs.tolist(),
            *(s[:2] for s in [*rejected, *self.recorded.gaps.all]),
        ]
        start, stop = self.recorded.whole
        edges = [(start, start), *sorted(map(tuple, covered)), (stop, stop)]
        between = ((a[1], b[0]) for a, b in pairwise(edges) if b[0] - a[1] > self.recorded.step / 2)
        return Stretches([*rejected, *(Stretch(*span, "Not analysed") for span in between)])

    @cached_property
    def filters(self) -> Filters:
        """The analysis's filters, so that the reconstruction matches the traces."""
        highpass, view = self.outcome.get("highpass"), self.recorded.view
        if self.recorded.is_timed_eeg and self.outcome.get("detrend") and view.rate > 10:
            highpass = highpass or _DISPLAY_HIGHPASS
        return Filters(view.rate, highpass, self.outcome.get("notch"), detrend=False)

    @cached_property
    def is_too_short_to_filter(self) -> bool:
        """Whether every run is shorter than the high-pass filter, and is detrended instead."""
        return bool(np.diff(self.recorded.runs).max() * self.filters.rate < self.filters.n_taps)

    @property
    def has_mixed_units(self) -> bool:
        """Whether the series, like prices and rates, cannot share a scale as they were recorded."""
        return bool(self.outcome.get("standardize")) and not self.recorded.view.is_eeg

    def resolved(self, display: Display, has_band: bool = False) -> Display:
        """Fill in the defaults of `display`, and clip it to this recording."""
        montage = display.montage if display.montage in self.montages else next(iter(self.montages))
        (first, end), grid = self.recorded.whole, self.grid(display)
        start = first if display.start is None else display.start
        start = max(start if start < end else end - self.length(display), first)
        usual = has_band or montage == "analysed"
        return replace(
            display,
            montage=montage,
            rebuilt=usual if display.rebuilt is None else display.rebuilt,
            start=float(np.floor(start / grid + 1e-6) * grid),
            channel_set=int(np.clip(display.channel_set, 0, len(self.sets(montage)) - 1)),
        )

    def start_around(self, time: float, display: Display) -> float:
        """The start of the page that has this time, or the nearest recorded, in its middle."""
        digest, length, grid = self.recorded, self.length(display), self.grid(display)
        after = np.searchsorted(digest.times, time)
        nearest = min(digest.times[max(after - 1, 0) : after + 1], key=lambda at: abs(at - time))
        last = np.ceil((digest.whole[1] - length) / grid)
        return float(grid * min(round((nearest - length / 2) / grid), last))

    def length(self, display: Display) -> float:
        """How much time a page holds."""
        first, end = self.recorded.whole
        return min(display.pages * self.recorded.usual_page, end - np.floor(first))

    def grid(self, display: Display) -> float:
        """The time between the vertical grid lines."""
        if self.recorded.is_timed_eeg:
            return 1.0
        tenth = self.length(display) / 10
        unit = 10 ** np.floor(np.log10(tenth))
        return float(max(step * unit for step in (1, 2, 5) if step * unit <= tenth * 1.001))

    def sets(self, montage: str | None) -> list[tuple[list[Row], list[Aside]]]:
        """The rows and the sensors of each set. The ECG is at the foot of every set of rows."""
        sensors = sorted(self.recorded.view.aside, key=lambda each: _ASIDE_RANKS.get(each.kind, 2))
        always, further = sensors[:_ALWAYS_IN_VIEW][::-1], sensors[_ALWAYS_IN_VIEW:]
        return [
            *((rows, always) for rows in self.montages[montage or ""]),
            *(([], further[at : at + MOST_ROWS]) for at in range(0, len(further), MOST_ROWS)),
        ]

    def can_rebuild(self, montage: str | None) -> bool:
        """Whether a montage's rows can be made from the channels that were analysed."""
        reference, is_paired = self.outcome.get("reference"), montage in CHAINS
        if montage == "analysed" or self.outcome.get("standardize") or reference == "laplacian":
            return montage == "analysed"
        if reference == "bipolar":
            return montage == "longitudinal"
        is_plain = reference is None and (self.filters.highpass or not self.outcome.get("detrend"))
        return is_paired or bool(is_plain if montage == "recorded" else reference == "average")

    def sensitivity(self, *, as_analysed: bool) -> tuple[float, str]:
        """The default signal per row, and its unit."""
        recorded, analysed = self.recorded, self.analysed
        units = "SD" if self.outcome.get("standardize") else analysed.view.units
        if not as_analysed or (recorded.view.is_eeg and units == recorded.view.units):
            return recorded.sensitivity, recorded.view.units
        if units not in self._sensitivities:
            self._sensitivities[units] = analysed.sensitivity
        return self._sensitivities[units], units


def _rejected_for(reason: str) -> str:
    return reason.capitalize() if reason.startswith("rejected") else f"Rejected: {reason}"


_KINDS = {-1: "left", 0: "signals", 1: "right"}
_NOT_ELECTRODES = ("ecg", "eog", "emg", "resp", "stim")
_FAST_SENSORS = ("ecg", "eog", "emg")  # others, such as breathing, would not pass the high-pass
_STEPS = ("glitch", "padding", "flat")  # a filter would smear these into their neighbourhood
_COMPONENT_STEPS = 3  # a component sums several channels, and is drawn about three times smaller
_SOURCE_ROW = 4  # a source's row spans at least this many times its RMS amplitude
_LIKE_EEG = 5  # a sensor that is up to this many times larger shares the EEG's scale


class PageCutter:
    """Cuts the page for a `Display` that `Pager.resolved` has returned."""

    def __init__(self, pager: Pager, display: Display) -> None:
        assert display.start is not None
        self._pager, self._display, self._digest = pager, display, pager.recorded
        self._window = display.start, display.start + pager.length(display)
        self._shown = shown = self._digest.between(*self._window)
        self._times, reach = self._digest.times[shown], pager.filters.reach
        self._wide = slice(max(shown.start - reach, 0), shown.stop + reach)

    def page(self, fit: xr.Dataset, band: Span | None, rows: list[Row] | None = None) -> Page:
        """The montage's traces, or just `rows`, with the reconstruction of `band` or all bands."""
        pager, display, digest = self._pager, self._display, self._digest
        rows, sensors = (rows, []) if rows else pager.sets(display.montage)[display.channel_set]
        rebuilt: dict[str, FloatArray] = {}
        if display.rebuilt and pager.can_rebuild(display.montage) and self._analysed.size:
            fmin, fmax = band or (None, None)
            rebuilt = self._by_name(reconstruct(self._analysed, fit, fmin=fmin, fmax=fmax))
        sensitivity, units = pager.sensitivity(as_analysed=display.montage == "analysed")
        return Page(
            [*(self._traces(rows, rebuilt) if rows else ()), *map(self._sensor, sensors)],
            self._times,
            self._firsts_in(self._shown),
            self._window,
            pager.grid(display),
            "Time (s)" if digest.view.sfreq else "Sample",
            round_sensitivity(sensitivity, -display.gain),
            units,
            negative_up=digest.view.is_eeg,
            left_out=pager.left_out.within(*self._window),
            gaps=digest.gaps.within(*self._window),
            annotations=digest.annotations.within(*self._window),
        )

    def components(self, page: Page, fit: xr.Dataset) -> Page:
        """The page with the principal series in place of its traces."""
        analysed = self._analysed
        series = self._by_name(principal_series(analysed, fit)) if analysed.size else {}
        traces = [
            Trace((f"PC {number}",), "signals", 0, series.get(str(number), np.nan * self._times))
            for number in fit["component"].values
        ]
        sensitivity, units = self._pager.sensitivity(as_analysed=True)
        sensitivity = round_sensitivity(sensitivity, _COMPONENT_STEPS - self._display.gain)
        return replace(page, traces=traces, sensitivity=sensitivity, units=units, annotations=())

    def sources(self, fit: xr.Dataset, found: SourcesView, numbers: list[int]) -> Page:
        """Each of these sources' signals, marked, under the trace of its strongest channel."""
        rows = [Row((found.channels_of(n)[0],), 0, 0) for n in numbers]
        page, traces = self.page(fit, None, rows), []
        analysed = self._analysed
        signals = self._by_name(source_signals(analysed, found)) if analysed.size else {}
        for n, trace in zip(numbers, page.traces, strict=True):
            values = signals.get(str(n), np.nan * self._times)
            scale = round_sensitivity(_SOURCE_ROW * found.amplitudes[n]), page.units
            own = Trace((f"Source {n + 1}",), "signals", n, values, is_marked=True, scale=scale)
            traces += [replace(trace, group=n), own]
        # The channels are drawn smaller than usual, so that they stay off the sources' rows.
        largest = max(np.nan_to_num(abs(each.values)).max(initial=0) for each in page.traces)
        return replace(page, traces=traces, sensitivity=round_sensitivity(largest or 1.0))

    @cached_property
    def _analysed(self) -> xr.DataArray:
        """Half a page more on each side keeps the reconstruction's edge effects out of view."""
        (start, stop), margin = self._window, self._digest.usual_page / 2
        around = self._pager.analysed.between(start - margin, stop + margin)
        return self._pager.prepared.isel(time=around)

    def _by_name(self, series: xr.DataArray) -> dict[str, FloatArray]:
        """Each column of analysed samples at the page's times; NaN where one was left out."""
        own, times, half = RecordingView(series).times, self._times, self._digest.step / 2
        placed = np.full((series.shape[1], len(times)), np.nan)
        if len(times):
            shown = slice(*np.searchsorted(own, [times[0] - half, times[-1] + half]))
            placed[:, np.searchsorted(times, own[shown] - half)] = series.values[shown].T
        return dict(zip(map(str, series[series.dims[1]].values), placed, strict=True))

    def _traces(self, rows: list[Row], rebuilt: dict[str, FloatArray]) -> list[Trace]:
        pager, display = self._pager, self._display
        if display.montage == "analysed":
            analysed, absent = self._by_name(self._analysed), np.nan * self._times
            values = np.array([analysed.get(row.electrodes[0], absent) for row in rows])
        else:
            values = self._filtered(self._derived(rows))
        are_mixed = display.montage == "recorded" and pager.has_mixed_units
        own = self._digest.own_sensitivities if are_mixed else {}
        return [
            Trace(
                row.electrodes,
                "rejected" if pager.rejected.keys() & row.electrodes else _KINDS[row.side],
                row.group,
                series if pager.filters.highpass else _centred(series),
                _rebuilt_row(row, rebuilt),
                any(map(row.shows, display.marked)),
                (round_sensitivity(own[row.electrodes[0]], -display.gain), "") if own else None,
            )
            for row, series in zip(rows, values, strict=True)
        ]

    def _sensor(self, sensor: Aside) -> Trace:
        """An earlobe or an eye is drawn like the EEG, and anything else on a scale of its own."""
        digest, values = self._digest, sensor.values[self._shown].astype(float)
        per_row = digest.own_sensitivities[sensor.name]
        is_like_eeg = (
            sensor.units == digest.view.units and per_row <= _LIKE_EEG * digest.sensitivity
        )
        if is_like_eeg and sensor.kind != "ecg":
            per_row = round_sensitivity(digest.sensitivity, -self._display.gain)
        if is_like_eeg or sensor.kind in _FAST_SENSORS:
            values = self._filtered(sensor.values[None, self._wide])[0]
        return Trace((sensor.name,), "aside", -1, _centred(values), scale=(per_row, sensor.units))

    def _derived(self, rows: list[Row]) -> FloatArray:
        """The rows' samples (row, time). The average leaves out the rejected electrodes."""
        view = self._digest.view
        names, recorded = view.channels.tolist(), view.samples[self._wide].T
        samples = _bridged(recorded)
        if self._display.montage == "average":
            electrodes = ~np.isin(view.kinds, _NOT_ELECTRODES)
            good = electrodes & ~np.isin(names, list(self._pager.rejected))
            samples[electrodes] -= samples[good].sum(axis=0) / max(int(good.sum()), 1)
        samples[~np.isfinite(recorded)] = np.nan
        series = dict(zip(names, samples, strict=True))
        return np.array([series[a] - sum(series[b] for b in others) for (a, *others), *_ in rows])

    def _filtered(self, rows: np.ndarray) -> FloatArray:
        """Filter the wider stretch, never across a gap or a step, and keep what is shown."""
        filtered, first = _bridged(rows), self._shown.start - self._wide.start
        for piece in np.split(filtered, self._cuts, axis=1) if len(self._times) else ():
            self._pager.filters.apply(piece)
        filtered[~np.isfinite(rows)] = np.nan
        return filtered[:, first : first + len(self._times)]

    @cached_property
    def _cuts(self) -> IntArray:
        times = self._digest.times[self._wide]
        steps = [
            end
            for span in self._pager.left_out.within(times[0], times[-1])
            if any(word in span.text for word in _STEPS)
            for end in (span.start, span.stop)
        ]
        ends = np.searchsorted(times, np.array(steps) - self._digest.step / 2)
        return np.union1d(self._firsts_in(self._wide), ends[(ends > 0) & (ends < len(times))])

    def _firsts_in(self, samples: slice) -> IntArray:
        """Where in these samples a run begins, after the first."""
        firsts = self._digest.firsts
        inside = slice(*np.searchsorted(firsts, [samples.start + 1, samples.stop]))
        return firsts[inside] - samples.start


def _rebuilt_row(row: Row, rebuilt: dict[str, FloatArray]) -> FloatArray | None:
    """None for a row that has no part in the components, which would only be a flat line."""
    first, *others = row.electrodes
    if (series := rebuilt.get("-".join(row.electrodes))) is None:
        if not rebuilt.keys() >= set(row.electrodes):
            return None
        series = rebuilt[first] - rebuilt[others[0]]
    return series if np.nan_to_num(series).any() else None


def _bridged(rows: np.ndarray) -> FloatArray:
    """A copy with straight lines across missing samples, which a filter would otherwise spread."""
    bridged = np.array(rows, dtype=float, order="C")
    for row in bridged:
        if not (known := np.isfinite(row)).all():
            at = np.flatnonzero(known)
            row[:] = np.interp(np.arange(len(row)), at, row[at]) if at.size else 0.0
    return bridged


def _centred(series: FloatArray) -> FloatArray:
    """Put the median on the baseline."""
    known = series[np.isfinite(series)]
    return series - np.median(known) if known.size else series
