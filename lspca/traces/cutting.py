"""One page of a recording as it was read, filtered for display, with what the analysis made of it.

A page touches only the samples around it, so it costs the same however long the file is.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
import xarray as xr

from lspca.common import Aside, FloatArray, IntArray, RecordingView
from lspca.model import principal_series, reconstruct
from lspca.traces.digest import ladder
from lspca.traces.montages import Row
from lspca.traces.page import Page, Span, Trace
from lspca.traces.pager import Look, Pager

_KINDS = {-1: "left", 0: "signals", 1: "right"}
_NOT_ELECTRODES = ("ecg", "eog", "emg", "resp", "stim")
_FAST_SENSORS = ("ecg", "eog", "emg")  # others, such as breathing, would not pass the high-pass
_STEPS = ("glitch", "padding", "flat")  # a filter would smear these into their neighbourhood
_COMPONENT_STEPS = 3  # a component sums several channels, and is drawn about three times smaller
_LIKE_EEG = 5  # a sensor that is up to this many times larger shares the EEG's scale


class Cut:
    """The samples of one look, which must be settled."""

    def __init__(self, pager: Pager, look: Look) -> None:
        assert look.start is not None
        self._pager, self._look, self._digest = pager, look, pager.recorded
        self._window = look.start, look.start + pager.length(look)
        self._shown = shown = self._digest.between(*self._window)
        self._times, reach = self._digest.times[shown], pager.filters.reach
        self._wide = slice(max(shown.start - reach, 0), shown.stop + reach)

    def page(self, fit: xr.Dataset, band: Span | None, rows: list[Row] | None = None) -> Page:
        """The look's traces, or just `rows`, rebuilt from a band or from all that is kept."""
        pager, look, digest = self._pager, self._look, self._digest
        rows, sensors = (rows, []) if rows else pager.sets(look.montage)[look.channel_set]
        rebuilt: dict[str, FloatArray] = {}
        if look.rebuilt and pager.can_rebuild(look.montage) and self._analysed.size:
            fmin, fmax = band or (None, None)
            rebuilt = self._by_name(reconstruct(self._analysed, fit, fmin=fmin, fmax=fmax))
        sensitivity, units = pager.sensitivity(as_analysed=look.montage == "analysed")
        return Page(
            [*(self._traces(rows, rebuilt) if rows else ()), *map(self._sensor, sensors)],
            self._times,
            self._firsts_in(self._shown),
            self._window,
            pager.grid(look),
            "Time (s)" if digest.view.sfreq else "Sample",
            ladder(sensitivity, -look.gain),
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
        sensitivity = ladder(sensitivity, _COMPONENT_STEPS - self._look.gain)
        return replace(page, traces=traces, sensitivity=sensitivity, units=units, annotations=())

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
        pager, look = self._pager, self._look
        if look.montage == "analysed":
            analysed, absent = self._by_name(self._analysed), np.nan * self._times
            values = np.array([analysed.get(row.electrodes[0], absent) for row in rows])
        else:
            values = self._filtered(self._derived(rows))
        are_mixed = look.montage == "recorded" and pager.has_mixed_units
        own = self._digest.own_sensitivities if are_mixed else {}
        return [
            Trace(
                row.electrodes,
                "rejected" if pager.rejected.keys() & row.electrodes else _KINDS[row.side],
                row.group,
                series if pager.filters.highpass else _centred(series),
                _rebuilt_row(row, rebuilt),
                any(map(row.shows, look.marked)),
                (ladder(own[row.electrodes[0]], -look.gain), "") if own else None,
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
            per_row = ladder(digest.sensitivity, -self._look.gain)
        if is_like_eeg or sensor.kind in _FAST_SENSORS:
            values = self._filtered(sensor.values[None, self._wide])[0]
        return Trace((sensor.name,), "aside", -1, _centred(values), scale=(per_row, sensor.units))

    def _derived(self, rows: list[Row]) -> FloatArray:
        """The rows' samples (row, time). The average leaves out the rejected electrodes."""
        view = self._digest.view
        names, recorded = view.channels.tolist(), view.samples[self._wide].T
        samples = _bridged(recorded)
        if self._look.montage == "average":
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
