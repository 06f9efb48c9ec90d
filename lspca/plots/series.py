"""Traces over time."""

import numpy as np
import xarray as xr

from lspca.common import RecordingView, rounded
from lspca.plots.layers import Axis, Drawing, Layer, strokes
from lspca.plots.pooling import envelope
from lspca.recordings import contiguous_runs

_ROW_PIXELS = 34


def traces_drawing(signals: xr.DataArray, overlay: xr.DataArray | None = None) -> Drawing:
    """Stack the columns of a (time, channel) or (time, component) array, with `overlay` on top."""
    signals = signals.transpose("time", ...)
    view, across = RecordingView(signals), str(signals.dims[1])
    prefix = "PC " if across == "component" else ""
    names = tuple(f"{prefix}{name}" for name in signals[across].values)
    time, values = view.times, signals.values
    spacing = float(4 * np.quantile(values.std(axis=0), 0.75)) or 1.0
    runs = contiguous_runs(signals)

    def stacked(samples: np.ndarray, colour: str, size: float) -> Layer:
        heights = np.arange(samples.shape[1]) - (samples - samples.mean(axis=0)) / spacing
        pieces = [envelope(time[run], trace[run]) for trace in heights.T for run in runs]
        return strokes(pieces, colour=colour, size=size)

    layers = {"signals": stacked(values, "ink" if overlay is None else "faint", 1)}
    if overlay is not None:
        layers["overlay"] = stacked(overlay.transpose("time", ...).values, "lspca", 1.2)
    x = Axis("Time (s)" if view.sfreq else "Sample", (time[0], time[-1]))
    units = view.units or "units"
    y = Axis(f"{rounded(spacing)} {units} a row", (len(names) - 0.1, -0.9), names)
    return Drawing(layers, x, y, height=100 + _ROW_PIXELS * len(names))
