"""Curves over frequency."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from lspca.common import FitView, GridView, InputError, StabilityView
from lspca.model import RULES, peak_map_of
from lspca.plots.axes import density_label, frequency_axis, stop_band_layers, widened
from lspca.plots.layers import (
    MAX_COLUMNS,
    Axis,
    Drawing,
    Layer,
    Range,
    envelope,
    labels,
    line,
    spans,
    strongest_in_groups,
)
from lspca.plots.maps import Band
from lspca.summaries import subspace_distance

# Filters leave near-zero power at the ends, which would flatten a logarithmic plot.
_DECADES_SHOWN = 5
_NAMED = 3  # channels whose mean spectrum is drawn; more would dilute a focal rhythm
_DISTANCE_KEY = "0 means the same pattern. Outside the shaded bands, the patterns are noise."


def power_drawing(
    fit: xr.Dataset,
    bands: Sequence[Band],
    *,
    chosen: Band | None = None,
    beside: Sequence[tuple[xr.Dataset, Sequence[Band]]] = (),
) -> Drawing:
    """The power by which the bands were kept, on axes that also hold the fits `beside` it.

    Under the paper's rule that is what the components capture. Otherwise it is the spectrum of
    the rhythms' leading channels, or for the classical estimate of all, over its background.
    """
    view, x = FitView(fit), frequency_axis(fit, *(other for other, _ in beside))
    own, *others = (_Spectrum.of(*each, chosen) for each in ((fit, bands), *beside))
    alike = [each.power for each in (own, *others) if bool(each.name) == bool(own.name)]
    top = max(float(each.max()) for each in alike) or 1.0
    y = Axis(density_label(fit), (0.0, 1.08 * top))
    if own.name:
        low = max(min(float(each.min()) for each in alike), top / 10**_DECADES_SHOWN)
        y = Axis(y.label, (low / 1.2, 1.2 * top), log=True)
    layers = {
        **_shaded_by_kind(fit, bands, y),
        "chosen": replace(
            _shaded(fit, [chosen.limits] if chosen else [], y), colour="lspca", alpha=0.18
        ),
        "power": _curve(view.frequencies, own.power, "Power", view.estimate),
        **stop_band_layers(fit, y.limits, log=y.log),
    }
    if own.name:
        points = np.unique(np.geomspace(1, view.n_frequencies, 120).round().astype(int)) - 1
        layers["background"] = line(view.frequencies[points], own.background[points], dashed=True)
        # The key lies in a strip of its own, above the curve and the shading.
        strip = (y.limits[1] / y.limits[0]) ** 0.16
        left, right = (x.limits[0] + at * (x.limits[1] - x.limits[0]) for at in (0.26, 0.78))
        level = y.limits[1] * strip**0.5
        layers["name"] = labels([(left, level, own.name)], 12, colour=view.estimate)
        layers["key"] = labels([(right, level, "- - background")], 12)
        y = replace(y, limits=(y.limits[0], y.limits[1] * strip))
    return Drawing(layers, x, y, height=200 if own.name else 170, key=RULES[view.rule].spectrum_key)


class _Spectrum(NamedTuple):
    """`name` lists the averaged channels. The captured power has no name and no background."""

    power: np.ndarray
    background: np.ndarray = np.empty(0)
    name: str = ""

    @classmethod
    def of(cls, fit: xr.Dataset, bands: Sequence[Band], chosen: Band | None) -> "_Spectrum":
        view = FitView(fit)
        if not RULES[view.rule].by_peaks:
            return cls(view.captured)
        rhythms = [band for band in bands if band.row and band.row.is_peak and not band.is_artefact]
        rows = [band.row for band in ([chosen] if chosen else rhythms[:_NAMED]) if band.row]
        names = list(dict.fromkeys(n for row in rows for n in row.channels[: _NAMED // len(rows)]))
        used, name = np.isin(view.channels, names), f"At {', '.join(names)}"
        if view.estimate != "lspca" or not (names and used.sum() == len(names)):
            used, name = np.ones_like(used), "All channels"
        mean = used / used.sum()
        return cls(view.channel_power @ mean, peak_map_of(view).background @ mean, name)


def spectra_drawing(result: xr.Dataset, highlighted: Sequence[str] = ()) -> Drawing:
    """Each channel's own spectrum."""
    view = GridView(result)
    power, names = view.channel_power, view.channels.tolist()
    peaks = strongest_in_groups(power, 2 * MAX_COLUMNS)
    high = float(power.max()) or 1.0
    low = max(float(power.min()), high / 10**_DECADES_SHOWN)
    frequency = view.frequencies[peaks].astype(np.float32)
    pooled = np.take_along_axis(power, peaks, axis=0).clip(min=low / 10)

    def layer(wanted: Sequence[str], colour: str, alpha: float) -> Layer:
        columns = [index for index, name in enumerate(names) if name in wanted]
        lines = {
            "xs": [frequency[:, index].copy() for index in columns],
            "ys": [pooled[:, index].copy() for index in columns],
            "name": [names[index] for index in columns],
        }
        hover = (("Channel", "name"), ("Frequency", "$x"))
        return Layer("lines", lines, colour, size=1, alpha=alpha, hover=hover)

    others = [name for name in names if name not in highlighted]
    layers = {"others": layer(others, "faint", 0.5), "channels": layer(highlighted, "lspca", 0.8)}
    y = Axis(density_label(result), (low / 1.3, high * 1.3), log=True)
    layers |= stop_band_layers(result, y.limits, log=True)
    return Drawing(layers, frequency_axis(result), y, height=280)


def channel_loading_drawing(
    fits: Sequence[xr.Dataset], channel: str, bands: Sequence[Range] = ()
) -> Drawing:
    """The length of one channel's row of loadings, for each estimate."""
    if channel not in FitView(fits[0]).channels:
        raise InputError(f"There is no channel {channel!r}; use a name from fit['channel'].")
    y = Axis("Loading", (-0.03, 1.03))
    layers = {"bands": _shaded(fits[0], bands, y)}
    for view in map(FitView, reversed(fits)):
        length = np.linalg.norm(view.loadings[:, view.channels.tolist().index(channel)], axis=1)
        layers[view.estimate] = _curve(view.frequencies, length, "Loading", view.estimate)
    layers |= stop_band_layers(fits[0], y.limits)
    return Drawing(layers, frequency_axis(*fits), y, height=210)


def distance_drawing(a: xr.Dataset, b: xr.Dataset, bands: Sequence[Range] = ()) -> Drawing:
    """Two fits' subspace distance, from 0 (the same) to its largest possible value."""
    distance = subspace_distance(a, b)
    y = Axis("Distance", (0.0, 1.05 * float(np.sqrt(FitView(a).d + FitView(b).d))))
    curve = _curve(distance["frequency"].values, distance.values, "Distance", "ink")
    layers = {"bands": _shaded(a, bands, y), "distance": curve}
    return Drawing(layers, frequency_axis(a, b), y, 190, key=_DISTANCE_KEY)


def frequency_stability_drawing(
    stability: xr.Dataset, fit: xr.Dataset, bands: Sequence[Band]
) -> Drawing:
    """How often each frequency was kept. Artefacts are shaded grey."""
    y = Axis("Kept in (% of refits)", (-3.0, 103.0))
    view = StabilityView(stability)
    kept = _curve(view.frequencies, 100 * view.by_frequency, "%", "lspca")
    layers = {**_shaded_by_kind(fit, bands, y), "kept": kept, **stop_band_layers(fit, y.limits)}
    return Drawing(layers, frequency_axis(fit), y, height=220)


def _curve(frequencies: np.ndarray, values: np.ndarray, title: str, colour: str) -> Layer:
    hover = (("Frequency", "x"), (title, "y"))
    return line(*envelope(frequencies, values, 1024), colour=colour, hover=hover)


def _shaded_by_kind(fit: xr.Dataset, bands: Sequence[Band], y: Axis) -> dict[str, Layer]:
    rhythms, artefacts = ([b.limits for b in bands if b.is_artefact is it] for it in (False, True))
    return {
        "bands": _shaded(fit, sorted(rhythms), y),
        "artefacts": replace(_shaded(fit, artefacts, y), colour="faint"),
    }


def _shaded(fit: xr.Dataset, bands: Sequence[Range], y: Axis) -> Layer:
    first, last = frequency_axis(fit).limits
    visible = [widened(fit, band, (last - first) / MAX_COLUMNS) for band in bands]
    return spans(visible, y.limits, colour="band", alpha=0.25)
