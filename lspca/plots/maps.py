"""Where a band's power lies."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import chain, zip_longest

import numpy as np
import xarray as xr

from lspca.common import FitView, FloatArray, InputError, StabilityView
from lspca.model import band_power_values, band_slices, frequency_slice
from lspca.plots.axes import rounded_up
from lspca.plots.heads import MOST_IN_ROW, Map, channels_drawing, has_positions, row_drawing
from lspca.plots.layers import Axis, Drawing, Range, bars, named_axis
from lspca.summaries import BandRow, Overview, frequency_range, ranked, row_power

NOT_KEPT = "No band kept: power as measured"
_KEPT_SHARE = 0.8  # of a range's frequencies must lie in bands, or its loadings are left-overs
_RANKED, _STEADIEST = 12, 24  # as many bars as can all be labelled


@dataclass(frozen=True)
class Band:
    """A range of frequencies and what to call it, with its `row` if it is one of the fit's own."""

    label: str
    limits: Range
    row: BandRow | None = field(default=None, compare=False)
    is_widespread: bool = False
    is_foreign: bool = False  # a band of another recording, which this fit does not have

    @property
    def peak(self) -> float:
        return self.row.peak if self.row else sum(self.limits) / 2

    @property
    def is_artefact(self) -> bool:
        return bool(self.row and self.row.is_artefact)

    def overlaps(self, other: "Band") -> bool:
        return self.limits[0] <= other.limits[1] and other.limits[0] <= self.limits[1]


@dataclass(frozen=True)
class Side:
    """One of several fits that are drawn side by side, with the bands to shade and to map."""

    title: str
    fit: xr.Dataset
    shaded: Sequence[Band]
    mapped: Sequence[Band]
    caption: str = ""


def ranked_bands(found: Overview) -> list[Band]:
    """The bands in the order of the table on the page."""
    return [Band(label, (row.fmin, row.fmax), row, wide) for row, label, _, wide in found.lines]


def band_at(fit: xr.Dataset, bands: Sequence[Band], focus: Range | None) -> Band | None:
    """The band at a frequency (f, f) or with these limits, or else what has data of the range."""
    if focus is None:
        return None
    view, (low, high) = FitView(fit), focus
    if low == high:

        def away(band: Band) -> tuple[float, float]:  # bands may lie inside each other
            return max(band.limits[0] - low, low - band.limits[1], 0), abs(band.peak - low)

        near = [band for band in bands if away(band)[0] <= view.bandwidth / 2]
        return min(near, key=away, default=None)
    for band in bands:  # a link may have rounded its limits
        if np.allclose(band.limits, focus, rtol=0, atol=view.step / 2):
            return band
    inside = view.frequencies[(view.frequencies >= low) & (view.frequencies <= high)].tolist()
    if not inside:
        return None
    return Band(frequency_range(inside[0], inside[-1], fit), (inside[0], inside[-1]))


def matched_bands(lists: Sequence[Sequence[Band]], chosen: Band | None = None) -> list[list[Band]]:
    """Line up several fits' bands, or only the `chosen` one, for maps side by side.

    Each fit gets its own band where it has one like another's, and else the other's range.
    """
    if chosen and chosen.row is None:
        return [[chosen] for _ in lists]
    left, lined = [list(own) for own in lists], [list[Band]() for _ in lists]
    for band in [chosen] if chosen else filter(None, chain(*zip_longest(*lists))):
        if not any(band in own for own in left):
            continue
        for own, line in zip(left, lined, strict=True):
            alike = [b for b in own if b.overlaps(band) and b.is_artefact == band.is_artefact]
            line.append(
                min(
                    alike, key=partial(_apart, band), default=Band("", band.limits, is_foreign=True)
                )
            )
            if alike:
                own.remove(line[-1])
    return lined


def _apart(a: Band, b: Band) -> float:
    return abs(a.peak - b.peak)


def is_kept(fit: xr.Dataset, band: Band) -> bool:
    """Whether a range lies in the fit's bands. Elsewhere its sparse loadings are left-overs."""
    view = FitView(fit)
    if band.is_foreign or band.row or view.estimate != "lspca":
        return not band.is_foreign
    in_bands = np.zeros(view.n_frequencies, bool)
    for span in band_slices(view.selected, view.bandwidth / view.step):
        in_bands[span] = True
    return bool(in_bands[frequency_slice(fit, *band.limits)].mean() >= _KEPT_SHARE)


def shown_power(fit: xr.Dataset, band: Band) -> FloatArray:
    """Each channel's power in a range: the components' in a kept band, else as it was measured."""
    if band.row:
        return row_power(fit, band.row)
    if is_kept(fit, band):
        return band_power_values(fit, *band.limits)
    view = FitView(fit)
    return view.channel_power[frequency_slice(fit, *band.limits)].sum(axis=0) * view.step


def shared_tops(sides: Sequence[tuple[xr.Dataset, Sequence[Band]]]) -> list[float]:
    """For fits with matching bands, the top of a colour scale that holds each band in all."""
    tops = [[_power_or_none(fit, band).max() for band in bands] for fit, bands in sides]
    return np.max(tops, axis=0).tolist()


def maps_drawing(
    fit: xr.Dataset, bands: Sequence[Band], *, tops: Sequence[float] = (), columns: int = 2
) -> Drawing:
    """A scalp map for each band, each on its own scale or up to the given `tops`."""
    maps = [_band_map(fit, band, top) for band, top in zip_longest(bands, tops)]
    return channels_drawing(fit, maps, columns=columns, colour=FitView(fit).estimate)


def component_tops(fits: Sequence[xr.Dataset], band: Band) -> list[float]:
    """For each component that gets a map, a round amplitude that none of the fits exceeds."""
    peaks = [[float(each.max()) for each in _amplitudes(fit, band)] for fit in fits]
    return [rounded_up(max(each) or 1.0) for each in zip_longest(*peaks, fillvalue=0.0)]


def component_maps_drawing(fit: xr.Dataset, band: Band, tops: Sequence[float]) -> Drawing:
    """A row of maps of each component's RMS amplitude in a band, on scales up to `tops`.

    A range that is not kept has one map, of the amplitude as it was measured.
    """
    view, kept, maps = FitView(fit), is_kept(fit, band), []
    for j, (amplitude, top) in enumerate(zip(_amplitudes(fit, band), tops, strict=False)):
        lead = "Widespread, not only" if band.is_widespread and j == 0 else "Strongest at"
        strongest = ", ".join(ranked(view.channels, amplitude)[:3])
        caption = f"{lead}\n{strongest}" if kept else "No band kept"
        maps.append(
            Map(
                f"Component {j + 1}" if kept else "As measured",
                np.where(amplitude > 0, amplitude, np.nan),
                (0.0, top),
                view.units,
                caption if strongest else "Nothing here",
            )
        )
    return row_drawing(fit, maps, view.estimate)


def _amplitudes(fit: xr.Dataset, band: Band) -> list[FloatArray]:
    """The first components' amplitudes. The squares of all add up to `shown_power`."""
    count = min(FitView(fit).eigenvalues.shape[1], MOST_IN_ROW)
    parts = [fit]
    if count > 1 and is_kept(fit, band):
        parts = [fit.isel(component=slice(j, j + 1)) for j in range(count)]
    return [np.sqrt(_power_or_none(part, band).clip(min=0)) for part in parts]


def _power_or_none(fit: xr.Dataset, band: Band) -> FloatArray:
    try:
        return shown_power(fit, band)
    except InputError:  # a band of another recording may hold none of this fit's frequencies
        return np.zeros(FitView(fit).n_channels)


def _band_map(fit: xr.Dataset, band: Band, top: float | None) -> Map:
    view, power = FitView(fit), _power_or_none(fit, band)
    title = band.label or frequency_range(*band.limits, fit)
    caption = ", ".join(ranked(view.channels, power)[:3])
    if band.is_widespread:
        caption = f"Widespread, not only {caption}"
    if not power.any():
        caption = "Nothing was analysed here"
    elif not is_kept(fit, band):
        caption = NOT_KEPT
        title += "" if has_positions(fit) else " (not kept, as measured)"
    limits = 0.0, top or float(power.max()) or 1.0
    return Map(title, np.where(power > 0, power, np.nan), limits, view.power_units, caption)


def ranking_drawing(fits: Sequence[xr.Dataset], band: Band) -> Drawing:
    """The first fit's strongest channels in a band, with a bar for each estimate."""
    views = list(map(FitView, fits))
    powers = np.array([shown_power(fit, band) for fit in fits])
    order = np.lexsort(-powers[::-1])[:_RANKED]
    names = views[0].channels[order].tolist()
    edges = np.linspace(-0.4, 0.4, len(fits) + 1)
    hover = (("Channel", "name"), ("Power", "top"))
    layers = {
        view.estimate: bars(
            powers[i, order],
            names,
            tuple(edges[i : i + 2]),
            colour=view.estimate if is_kept(view.data, band) else "faint",
            hover=hover,
        )
        for i, view in enumerate(views)
    }
    name = "Power" if is_kept(fits[0], band) else "Not kept; measured"
    y = Axis(f"{name} ({views[0].power_units})", (0.0, 1.05 * float(powers.max()) or 1.0))
    return Drawing(layers, named_axis(names), y, height=210)


def channel_stability_drawing(stability: xr.Dataset) -> Drawing:
    """How often the steadiest channels were kept."""
    view = StabilityView(stability)
    order = np.argsort(-view.by_channel, kind="stable")[:_STEADIEST]
    names, hover = view.channels[order].tolist(), (("Channel", "name"), ("%", "top"))
    layer = bars(100 * view.by_channel[order], names, colour="lspca", hover=hover)
    y = Axis("Kept in (% of refits)", (0.0, 103.0))
    return Drawing({"kept": layer}, named_axis(names), y, height=240)
