"""Pages of a recording as it was read, filtered for display, with what the analysis made of them.

A page touches only its own samples, so it costs the same however long the file is.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
import xarray as xr

from lspca.common.aliases import FloatArray, IntArray
from lspca.common.views import Aside, RecordingView
from lspca.model.reconstruction import principal_series, reconstruct
from lspca.plots.layers import Layer, Range
from lspca.plots.pages import Page, Stretch, Trace, overview_layers
from lspca.preparing.filtering import Filters

from .data import Data
from .montages import MOST_ROWS, Montage, Row, montages
from .survey import Stretches, Survey, ladder

_KINDS = {-1: "left", 0: "signals", 1: "right"}
_DISPLAY_HIGHPASS = 1.0  # Hz, for EEG whose analysed part is too short for its own
_ALWAYS_IN_VIEW = 3  # of the channels set aside; any others get a set to themselves
_FIRST_ASIDE = ("ecg", "eog")
_STEPS = ("glitch", "padding", "flat")  # a filter would smear these into their neighbourhood
_COMPONENT_STEPS = 3  # a component sums several channels, and is drawn about three times smaller


@dataclass(frozen=True)
class Look:
    """How a recording is being looked at. None leaves the choice to the recording."""

    start: float | None = None
    pages: float = 1.0  # the page's length, in usual pages
    montage: str | None = None
    channel_set: int = 0
    gain: int = 0  # steps from the recording's own sensitivity; more is larger
    rebuilt: bool | None = None  # clinical traces are drawn plain until a band is chosen
    marked: tuple[str, ...] = ()
    marked_for: str = ""
    cursor: float | None = None


class Review:
    """One preparation of a recording. `before` lends what it knows, if its recording is this."""

    def __init__(self, data: Data, before: "Review | None" = None) -> None:
        self.data = data
        self.analysed = Survey(data.prepared)
        same = before if before and before.data.raw is data.raw else None
        self.recorded: Survey = same.recorded if same else Survey(data.raw)
        # By unit, as first found: rejecting something must not change the gain.
        self._sensitivities: dict[str, float] = same._sensitivities if same else {}
        self.outcome = self.analysed.view.prepared

    @cached_property
    def montages(self) -> dict[str, Montage]:
        return montages(self.data.raw, self.data.prepared)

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
        """The channels that a click rejects or brings back; a dead one has nothing to bring."""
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
    def overview(self) -> dict[str, Layer]:
        notes = self.recorded.annotations.all
        return overview_layers(*self.recorded.amplitude, self.left_out.all, notes)

    @cached_property
    def filters(self) -> Filters:
        """Those of the analysis, so that the reconstruction can be laid over the traces."""
        highpass, view = self.outcome.get("highpass"), self.recorded.view
        if self.recorded.is_timed_eeg and self.outcome.get("detrend") and view.rate > 10:
            highpass = highpass or _DISPLAY_HIGHPASS
        return Filters(view.rate, highpass, self.outcome.get("notch"), detrend=False)

    def settled(self, look: Look, has_band: bool = False) -> Look:
        """A look with every choice made, and possible for this recording."""
        montage = look.montage if look.montage in self.montages else next(iter(self.montages))
        (first, end), grid = self.recorded.whole, self.grid(look)
        start = first if look.start is None else look.start
        start = max(start if start < end else end - self.length(look), first)
        return replace(
            look,
            montage=montage,
            rebuilt=has_band or montage == "analysed" if look.rebuilt is None else look.rebuilt,
            start=float(np.floor(start / grid + 1e-6) * grid),
            channel_set=int(np.clip(look.channel_set, 0, len(self.sets(montage)) - 1)),
        )

    def start_around(self, time: float, look: Look) -> float:
        """The start of the page that has this time, or the nearest recorded, in its middle."""
        survey, length, grid = self.recorded, self.length(look), self.grid(look)
        after = np.searchsorted(survey.times, time)
        nearest = min(survey.times[max(after - 1, 0) : after + 1], key=lambda at: abs(at - time))
        last = np.ceil((survey.whole[1] - length) / grid)
        return float(grid * min(round((nearest - length / 2) / grid), last))

    def length(self, look: Look) -> float:
        """How much time a page holds."""
        first, end = self.recorded.whole
        return min(look.pages * self.recorded.usual_page, end - np.floor(first))

    def grid(self, look: Look) -> float:
        """The time between the upright lines."""
        if self.recorded.is_timed_eeg:
            return 1.0
        tenth = self.length(look) / 10
        unit = 10 ** np.floor(np.log10(tenth))
        return float(max(step * unit for step in (1, 2, 5) if step * unit <= tenth * 1.001))

    def sets(self, montage: str | None) -> Montage:
        """The montage's sets of rows, and an empty one for each set of further sensors."""
        further = len(self._aside[_ALWAYS_IN_VIEW:])
        return [*self.montages[montage or ""], *[[]] * -(-further // MOST_ROWS)]

    def can_rebuild(self, montage: str | None) -> bool:
        """Whether a montage's rows can be made from the channels that were analysed."""
        reference, is_paired = (
            self.outcome.get("reference"),
            montage in ("longitudinal", "transverse"),
        )
        if montage == "analysed" or self.outcome.get("standardize") or reference == "laplacian":
            return montage == "analysed"
        if reference == "bipolar":
            return montage == "longitudinal"
        is_plain = reference is None and (self.filters.highpass or not self.outcome.get("detrend"))
        return is_paired or bool(is_plain if montage == "recorded" else reference == "average")

    def page(
        self, look: Look, fit: xr.Dataset, band: Range | None, rows: list[Row] | None = None
    ) -> Page:
        """A settled look's traces, or just `rows`, rebuilt from a band or from all that is kept."""
        assert look.start is not None
        window = look.start, look.start + self.length(look)
        shown = self.recorded.between(*window)
        times, firsts = self.recorded.times[shown], self.recorded.firsts
        inside = slice(*np.searchsorted(firsts, [shown.start + 1, shown.stop]))
        sensitivity, units = self._sensitivity(look.montage == "analysed")
        padded = self._analysed_around(window)
        rebuilt: dict[str, FloatArray] = {}
        if look.rebuilt and self.can_rebuild(look.montage) and padded.size:
            fmin, fmax = band or (None, None)
            rebuilt = self._by_name(reconstruct(padded, fit, fmin=fmin, fmax=fmax), times)
        sensors = [] if rows else self._sensors(look, shown)
        rows = rows or self.sets(look.montage)[look.channel_set]
        return Page(
            [*(self._traces(look, rows, shown, padded, rebuilt) if rows else ()), *sensors],
            times,
            firsts[inside] - shown.start,
            window,
            self.grid(look),
            "Time (s)" if self.recorded.view.sfreq else "Sample",
            ladder(sensitivity, -look.gain),
            units,
            negative_up=self.recorded.view.is_eeg,
            left_out=self.left_out.within(*window),
            gaps=self.recorded.gaps.within(*window),
            annotations=self.recorded.annotations.within(*window),
        )

    def components(self, page: Page, look: Look, fit: xr.Dataset) -> Page:
        """The principal series over the same times."""
        padded = self._analysed_around(page.window)
        series = self._by_name(principal_series(padded, fit), page.times) if padded.size else {}
        traces = [
            Trace((f"PC {number}",), "signals", 0, series.get(str(number), np.nan * page.times))
            for number in fit["component"].values
        ]
        sensitivity, units = self._sensitivity(as_analysed=True)
        sensitivity = ladder(sensitivity, _COMPONENT_STEPS - look.gain)
        return replace(page, traces=traces, sensitivity=sensitivity, units=units, annotations=())

    @cached_property
    def _aside(self) -> list[Aside]:
        """The ECG comes first, then the eyes."""
        rank = {kind: place for place, kind in enumerate(_FIRST_ASIDE)}
        return sorted(self.recorded.view.aside, key=lambda each: rank.get(each.kind, len(rank)))

    def _sensitivity(self, as_analysed: bool) -> tuple[float, str]:
        """The recording's own, and its unit."""
        recorded, analysed = self.recorded, self.analysed
        units = "SD" if self.outcome.get("standardize") else analysed.view.units
        if not as_analysed or (recorded.view.is_eeg and units == recorded.view.units):
            return recorded.sensitivity, recorded.view.units
        if units not in self._sensitivities:
            self._sensitivities[units] = analysed.sensitivity
        return self._sensitivities[units], units

    def _analysed_around(self, window: Range) -> xr.DataArray:
        """Half a page more on each side keeps the reconstruction's edge effects out of view."""
        margin = self.recorded.usual_page / 2
        return self.data.prepared.isel(
            time=self.analysed.between(window[0] - margin, window[1] + margin)
        )

    def _by_name(self, series: xr.DataArray, times: FloatArray) -> dict[str, FloatArray]:
        """Each column of analysed samples at the page's times; NaN where one was left out."""
        own, half = RecordingView(series).times, self.recorded.step / 2
        placed = np.full((series.shape[1], len(times)), np.nan)
        if len(times):
            shown = slice(*np.searchsorted(own, [times[0] - half, times[-1] + half]))
            placed[:, np.searchsorted(times, own[shown] - half)] = series.values[shown].T
        return dict(zip(map(str, series[series.dims[1]].values), placed, strict=True))

    def _widened(self, shown: slice) -> slice:
        """With the samples on each side that the filters need."""
        reach = self.filters.reach
        return slice(max(shown.start - reach, 0), min(shown.stop + reach, len(self.recorded.times)))

    def _traces(
        self,
        look: Look,
        rows: list[Row],
        shown: slice,
        padded: xr.DataArray,
        rebuilt: dict[str, FloatArray],
    ) -> list[Trace]:
        times, wide = self.recorded.times[shown], self._widened(shown)
        if look.montage == "analysed":
            analysed = self._by_name(padded, times)
            values = np.array([analysed.get(row.electrodes[0], np.nan * times) for row in rows])
            values = values if self.filters.highpass else _centred(values)
        else:
            values = self._filtered(self._derived(rows, wide, look.montage == "average"), shown)
        # Series in different units, such as prices and rates, cannot share a scale.
        are_mixed = (
            look.montage == "recorded"
            and self.outcome.get("standardize")
            and not self.recorded.view.is_eeg
        )
        own = self.recorded.own_sensitivities if are_mixed else {}
        return [
            Trace(
                row.electrodes,
                "rejected" if self.rejected.keys() & row.electrodes else _KINDS[row.side],
                row.group,
                series,
                _rebuilt_row(row, rebuilt),
                any(map(row.shows, look.marked)),
                (ladder(own[row.electrodes[0]], -look.gain), "") if own else None,
            )
            for row, series in zip(rows, values, strict=True)
        ]

    def _sensors(self, look: Look, shown: slice) -> list[Trace]:
        further = look.channel_set - len(self.montages[look.montage or ""])
        sensors = (
            self._aside[:_ALWAYS_IN_VIEW][::-1]
            if further < 0
            else self._aside[_ALWAYS_IN_VIEW + further * MOST_ROWS :][:MOST_ROWS]
        )
        return [self._sensor(each, shown, look.gain) for each in sensors]

    def _derived(self, rows: list[Row], wide: slice, averaged: bool) -> FloatArray:
        """The rows' samples (row, time). The average leaves out the rejected electrodes."""
        view = self.recorded.view
        samples = _bridged(view.samples[wide].T)
        lost = ~np.isfinite(view.samples[wide].T)
        names = view.channels.tolist()
        if averaged:
            electrodes = ~np.isin(view.kinds, ("ecg", "eog", "emg", "resp", "stim"))
            good = electrodes & ~np.isin(names, list(self.rejected))
            samples[electrodes] -= samples[good].sum(axis=0) / max(good.sum(), 1)
        samples[lost] = np.nan
        series = dict(zip(names, samples, strict=True))
        return np.array([series[a] - sum(series[b] for b in others) for (a, *others), *_ in rows])

    def _filtered(self, values: FloatArray, shown: slice) -> FloatArray:
        """Filter rows of `_widened(shown)`, never across a gap or a step, and keep `shown`."""
        if shown.start == shown.stop:
            return values[:, :0]
        wide = self._widened(shown)
        filtered = _bridged(values)
        for piece in np.split(filtered, self._cuts(wide), axis=1):
            self.filters.apply(piece)
        filtered[~np.isfinite(values)] = np.nan
        kept = filtered[:, shown.start - wide.start : shown.stop - wide.start]
        return kept if self.filters.highpass else _centred(kept)

    def _cuts(self, wide: slice) -> IntArray:
        times, firsts = self.recorded.times[wide], self.recorded.firsts
        steps = [
            self.recorded.between(span.start, span.stop)
            for span in self.left_out.within(times[0], times[-1])
            if any(word in span.text for word in _STEPS)
        ]
        runs = firsts[slice(*np.searchsorted(firsts, [wide.start, wide.stop]))]
        cuts = np.unique([*runs, *(end for each in steps for end in (each.start, each.stop))])
        return cuts[(cuts > wide.start) & (cuts < wide.stop)].astype(int) - wide.start

    def _sensor(self, sensor: Aside, shown: slice, gain: int) -> Trace:
        """An earlobe or an eye is drawn like the EEG, and anything else on a scale of its own."""
        survey = self.recorded
        own = survey.own_sensitivities[sensor.name]
        is_like_eeg = sensor.units == survey.view.units and own <= 5 * survey.sensitivity
        per_row = ladder(survey.sensitivity, -gain) if is_like_eeg and sensor.kind != "ecg" else own
        if is_like_eeg or sensor.kind in (*_FIRST_ASIDE, "emg"):
            values = self._filtered(sensor.values[None, self._widened(shown)].astype(float), shown)
        else:  # breathing is slower than the high-pass
            values = _centred(sensor.values[None, shown].astype(float))
        return Trace((sensor.name,), "aside", -1, values[0], scale=(per_row, sensor.units))


def _rejected_for(reason: str) -> str:
    return reason.capitalize() if reason.startswith("rejected") else f"Rejected: {reason}"


def _rebuilt_row(row: Row, rebuilt: dict[str, FloatArray]) -> FloatArray | None:
    """None for a row that has no part in the components, which would only be a flat line."""
    first, *others = row.electrodes
    if (series := rebuilt.get("-".join(row.electrodes))) is None:
        if not rebuilt.keys() >= set(row.electrodes):
            return None
        series = rebuilt[first] - rebuilt[others[0]]
    return series if np.nan_to_num(series).any() else None


def _bridged(rows: FloatArray) -> FloatArray:
    """A copy with straight lines across missing samples, which a filter would otherwise spread."""
    bridged = np.array(rows, dtype=float, order="C")
    for row in bridged:
        if not (known := np.isfinite(row)).all():
            at = np.flatnonzero(known)
            row[:] = np.interp(np.arange(len(row)), at, row[at]) if at.size else 0.0
    return bridged


def _centred(rows: FloatArray) -> FloatArray:
    """Put each row's median on its baseline."""
    for row in rows:
        if (known := np.isfinite(row)).any():
            row -= np.median(row[known])
    return rows
