"""Bands, and maps of the channels' power: in a band, by component, and in the background."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, zip_longest

import numpy as np
import xarray as xr

from lspca.common import FitView, FloatArray, InputError, RecordingView, StabilityView
from lspca.model import band_power_values, band_slices, frequency_slice
from lspca.plots.axes import frequency_limits, rounded_up
from lspca.plots.heads import MOST_IN_ROW, Map, channels_drawing, has_positions, row_drawing
from lspca.plots.layers import Axis, Drawing, Range, bars, named_axis
from lspca.recordings import flat_positions
from lspca.simulation import planted_shares
from lspca.summaries import (
    CUSTOMARY_BANDS,
    BandRow,
    Overview,
    background,
    frequency_range,
    power_between,
    ranked,
    row_power,
)

NOT_KEPT = "No band kept: power as measured"
_KEPT_SHARE = 0.8  # a range counts as kept if this share of its frequencies lies in bands
_RANKED, _STEADIEST = 12, 24  # as many bars as can all be labelled
_FOREHEAD = 0.62  # the Fp and AF electrodes lie in front of this line on the flat map
_SLOW_KEY = (
    "Slowing has no peak, so it is not listed as a band. It shows as more slow power, a larger "
    "slow share and a larger exponent (a steeper background). Compare left with right; blinks "
    "raise all three at the forehead."
)
SLOW_HZ = (1.0, 7.0)


@dataclass(frozen=True)
class Band:
    """A labelled range of frequencies. It has a `row` if it is in the fit's table of bands."""

    label: str
    limits: Range
    row: BandRow | None = field(default=None, compare=False)
    is_widespread: bool = False
    is_foreign: bool = False  # a band of another recording, which this fit does not have
    is_finding: bool = False  # a finding's range, whose components are shown whatever η keeps

    @property
    def peak(self) -> float:
        return self.row.peak if self.row else sum(self.limits) / 2

    @property
    def is_artefact(self) -> bool:
        return bool(self.row and self.row.is_artefact)

    def overlaps(self, other: "Band") -> bool:
        return self.limits[0] <= other.limits[1] and other.limits[0] <= self.limits[1]

    def is_kept_by(self, fit: xr.Dataset) -> bool:
        """Whether it lies in the fit's bands. Elsewhere the sparse loadings mean nothing."""
        view = FitView(fit)
        if self.is_foreign or self.row or self.is_finding or view.estimate != "lspca":
            return not self.is_foreign
        in_bands = np.zeros(view.n_frequencies, bool)
        for span in band_slices(view.selected, view.bandwidth / view.step):
            in_bands[span] = True
        return bool(in_bands[frequency_slice(fit, *self.limits)].mean() >= _KEPT_SHARE)

    def power_in(self, fit: xr.Dataset) -> FloatArray:
        """Each channel's power: in the components if the band is kept, or else as measured."""
        if self.row:
            return row_power(fit, self.row)
        if self.is_kept_by(fit):
            return band_power_values(fit, *self.limits)
        view = FitView(fit)
        return view.channel_power[frequency_slice(fit, *self.limits)].sum(axis=0) * view.step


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
    return [Band(label, (r.fmin, r.fmax), r, wide) for r, label, _, wide, _ in found.lines]


def band_at(fit: xr.Dataset, bands: Sequence[Band], focus: Range | None) -> Band | None:
    """The band that `focus` selects.

    A focus (f, f) selects the band at the frequency f. A range selects the band with those limits,
    or else becomes a new band, clipped to the fit's frequencies.
    """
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

    Overlapping bands are paired. A band without a partner lends its range to the other fits.
    """
    if chosen and chosen.row is None:
        return [[chosen] for _ in lists]
    left, lined = [list(own) for own in lists], [list[Band]() for _ in lists]
    for band in [chosen] if chosen else filter(None, chain(*zip_longest(*lists))):
        if not any(band in own for own in left):
            continue
        for own, line in zip(left, lined, strict=True):
            alike = [b for b in own if b.overlaps(band) and b.is_artefact == band.is_artefact]
            if alike:
                line.append(alike[np.argmin([abs(b.peak - band.peak) for b in alike])])
                own.remove(line[-1])
            else:
                line.append(Band("", band.limits, is_foreign=True))
    return lined


def mapped_bands(
    fit: xr.Dataset, lists: Sequence[Sequence[Band]], chosen: Band | None
) -> list[list[Band]]:
    """As `matched_bands`, but with the whole range of `fit` if there is no band to map."""
    whole = [Band("All frequencies", frequency_limits(fit))]
    return [own or whole for own in matched_bands(lists, chosen)]


def shared_tops(sides: Sequence[tuple[xr.Dataset, Sequence[Band]]]) -> list[float]:
    """For each of the fits' matched bands, the top of a colour scale that suits every fit."""
    tops = [[_power_or_none(fit, band).max() for band in bands] for fit, bands in sides]
    return np.max(tops, axis=0).tolist()


def maps_drawing(
    fit: xr.Dataset, bands: Sequence[Band], *, tops: Sequence[float] = (), columns: int = 2
) -> Drawing:
    """A scalp map for each band, each on its own scale or up to the given `tops`."""
    maps = [_band_map(fit, band, top) for band, top in zip_longest(bands, tops)]
    return channels_drawing(fit, maps, columns=columns, colour=FitView(fit).estimate)


def component_maps(fits: Sequence[xr.Dataset], band: Band) -> list[list[Map]]:
    """For each fit, maps of its components' RMS amplitudes in a band, for `row_drawing`.

    A component has one scale in all fits. A range that is not kept has one map, as measured.
    """
    amplitudes = [_amplitudes(fit, band) for fit in fits]
    peaks = ([float(each.max()) for each in own] for own in amplitudes)
    tops = [rounded_up(max(each) or 1.0) for each in zip_longest(*peaks, fillvalue=0.0)]
    return [
        _component_maps(fit, band, own, tops) for fit, own in zip(fits, amplitudes, strict=True)
    ]


def _component_maps(
    fit: xr.Dataset, band: Band, amplitudes: Sequence[FloatArray], tops: Sequence[float]
) -> list[Map]:
    view, kept, maps = FitView(fit), band.is_kept_by(fit), []
    for j, (amplitude, top) in enumerate(zip(amplitudes, tops, strict=False)):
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
    return maps


def _amplitudes(fit: xr.Dataset, band: Band) -> list[FloatArray]:
    """The first components' amplitudes. The squares of all add up to the band's power."""
    count = min(FitView(fit).eigenvalues.shape[1], MOST_IN_ROW)
    parts = [fit]
    if count > 1 and band.is_kept_by(fit):
        parts = [fit.isel(component=slice(j, j + 1)) for j in range(count)]
    return [np.sqrt(_power_or_none(part, band).clip(min=0)) for part in parts]


def _power_or_none(fit: xr.Dataset, band: Band) -> FloatArray:
    try:
        return band.power_in(fit)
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
    elif not band.is_kept_by(fit):
        caption = NOT_KEPT
        title += "" if has_positions(fit) else " (not kept, as measured)"
    limits = 0.0, top or float(power.max()) or 1.0
    return Map(title, np.where(power > 0, power, np.nan), limits, view.power_units, caption)


def ranking_drawing(fits: Sequence[xr.Dataset], band: Band) -> Drawing:
    """The first fit's strongest channels in a band, with a bar for each estimate."""
    views = list(map(FitView, fits))
    powers = np.array([band.power_in(fit) for fit in fits])
    order = np.lexsort(-powers[::-1])[:_RANKED]
    names = views[0].channels[order].tolist()
    edges = np.linspace(-0.4, 0.4, len(fits) + 1)
    hover = (("Channel", "name"), ("Power", "top"))
    layers = {
        view.estimate: bars(
            powers[i, order],
            names,
            tuple(edges[i : i + 2]),
            colour=view.estimate if band.is_kept_by(view.data) else "faint",
            hover=hover,
        )
        for i, view in enumerate(views)
    }
    name = "Power" if band.is_kept_by(fits[0]) else "Not kept; measured"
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


def planted_drawing(recording: xr.DataArray) -> Drawing:
    """Each simulated source's amplitude without noise, in percent of its strongest channel's."""
    view, maps = RecordingView(recording), []
    for title, share in planted_shares(view.truth):
        strongest = ", ".join(view.channels[np.argsort(-share)[:3]])
        maps.append(Map(title, 100 * share**0.5, (0, 100), "%", strongest))
    return row_drawing(recording, maps, "truth")


def slow_drawing(fit: xr.Dataset, columns: int = 3) -> Drawing:
    """Maps of slow power, its share of all power, and the exponent. Only EEG has the first two."""
    view, maps = FitView(fit), []
    slow = power_between(view, *SLOW_HZ)
    if view.has_rhythms and np.isfinite(slow).any():
        share = 100 * slow / (view.channel_power.sum(axis=0) * view.step)
        extent = f"{SLOW_HZ[0]:g}–{SLOW_HZ[1]:g} Hz"
        maps = [
            _background_map(view, f"Slow power, {extent}", slow, view.power_units),
            _background_map(
                view, f"Slow share, {extent}", share, "%", 10 * (np.nanmin(share) // 10)
            ),
        ]
    exponent = background(fit)["exponent"].to_numpy()
    # Channels differ by tenths, which a scale from zero would hide.
    maps.append(
        _background_map(view, "Exponent", exponent, "", np.floor(10 * np.nanmin(exponent)) / 10)
    )
    drawing = channels_drawing(fit, maps, columns=columns)
    if view.has_rhythms:
        return replace(drawing, title="Slow activity", key=_SLOW_KEY)
    return replace(drawing, title="Exponent", key="How steeply each channel's background falls.")


def customary_bands(fit: xr.Dataset) -> list[str]:
    """The names of the customary EEG bands that the fit covers; none for other data."""
    view = FitView(fit)
    known = CUSTOMARY_BANDS.items() if view.has_rhythms else ()
    return [name for name, ends in known if np.isfinite(power_between(view, *ends)).any()]


def band_powers_drawing(fit: xr.Dataset, relative: bool = False, columns: int = 3) -> Drawing:
    """A map for each of `customary_bands`, in power or as a share of them all."""
    view, table, maps = FitView(fit), background(fit), []
    for name in customary_bands(fit):
        title = "{}, {:g}–{:g} Hz".format(name.capitalize(), *CUSTOMARY_BANDS[name])
        values = 100 * table[f"{name}_relative"] if relative else table[name]
        maps.append(
            _background_map(view, title, values.to_numpy(), "%" if relative else view.power_units)
        )
    key = "Each channel's whole power in the customary bands, rhythm or not."
    return replace(channels_drawing(fit, maps, columns=columns), title="Band power", key=key)


def _background_map(
    view: FitView, title: str, values: FloatArray, units: str, least: float = 0.0
) -> Map:
    """A map whose scale ignores the forehead, where blinks would take the whole colour range."""
    largest = view.channels[np.argsort(-values, kind="stable")[:3]]
    is_behind = flat_positions(view.data)[:, 1] < _FOREHEAD
    scaled = values[is_behind] if is_behind.mean() > 0.5 and has_positions(view.data) else values
    return Map(title, values, (least, float(np.nanmax(scaled))), units, ", ".join(largest))
