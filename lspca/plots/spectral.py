"""Curves over frequency."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from lspca.common.errors import InputError
from lspca.common.views import FitView, GridView, StabilityView
from lspca.plots.axes import density_label, frequency_axis, widened
from lspca.plots.layers import Axis, Drawing, Layer, Range, line, spans
from lspca.plots.pooling import MAX_COLUMNS, envelope, strongest_in_groups

# Filters leave near-zero power at the ends, which would flatten a logarithmic plot.
_DECADES_SHOWN = 5
DISTANCE_KEY = "0 means the same pattern. Outside the shaded bands it compares only left-overs."


def power_drawing(
    fit: xr.Dataset,
    bands: Sequence[Range],
    *,
    chosen: Range | None = None,
    beside: Sequence[xr.Dataset] = (),
) -> Drawing:
    """Captured power with the bands shaded, on axes that also hold the fits `beside` it."""
    view, x = FitView(fit), frequency_axis(fit, *beside)
    top = 1.08 * max(float(FitView(each).captured.max()) for each in (fit, *beside)) or 1.0
    y = Axis(density_label(fit), (0.0, top))
    layers = {
        "bands": _shaded(fit, bands, y),
        "chosen": replace(_shaded(fit, [chosen] if chosen else [], y), colour="lspca", alpha=0.18),
        "power": _curve(view.frequencies, view.captured, "Power", view.estimate),
    }
    return Drawing(layers, x, y, height=170)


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
    return Drawing(layers, frequency_axis(*fits), y, height=210)


def distance_drawing(
    distance: xr.DataArray, a: xr.Dataset, b: xr.Dataset, bands: Sequence[Range] = ()
) -> Drawing:
    """Two fits' subspace distance, from 0 (the same) to its largest possible value."""
    y = Axis("Distance", (0.0, 1.05 * float(np.sqrt(FitView(a).d + FitView(b).d))))
    curve = _curve(distance["frequency"].values, distance.values, "Distance", "ink")
    return Drawing(
        {"bands": _shaded(a, bands, y), "distance": curve}, frequency_axis(a, b), y, height=190
    )


def frequency_stability_drawing(
    stability: xr.Dataset, fit: xr.Dataset, bands: Sequence[Range]
) -> Drawing:
    """How often each frequency was kept."""
    y = Axis("Kept in (% of refits)", (-3.0, 103.0))
    view = StabilityView(stability)
    kept = _curve(view.frequencies, 100 * view.by_frequency, "%", "lspca")
    layers = {"bands": _shaded(fit, bands, y), "kept": kept}
    return Drawing(layers, frequency_axis(fit), y, height=220)


def _curve(frequencies: np.ndarray, values: np.ndarray, title: str, colour: str) -> Layer:
    hover = (("Frequency", "x"), (title, "y"))
    return line(*envelope(frequencies, values, 1024), colour=colour, hover=hover)


def _shaded(fit: xr.Dataset, bands: Sequence[Range], y: Axis) -> Layer:
    first, last = frequency_axis(fit).limits
    visible = [widened(fit, band, (last - first) / MAX_COLUMNS) for band in bands]
    return spans(visible, y.limits, colour="band", alpha=0.25)
