"""The signals of a band's sources."""

import numpy as np
import xarray as xr
from scipy import fft

from lspca.common import RecordingView
from lspca.model import SourcesView
from lspca.recordings import contiguous_runs


def source_signals(prepared: xr.DataArray, found: SourcesView) -> xr.DataArray:
    """Each source's signal (time, source), limited to the band, where its filter is valid."""
    view = RecordingView(prepared)
    signals = view.samples @ found.data["filter"].transpose("channel", "source").values
    for run in contiguous_runs(prepared):
        # A cosine transform mirrors a run at its ends, and so makes no step there.
        waves = fft.dct(signals[run], axis=0)
        frequencies = np.arange(len(waves)) * view.rate / (2 * len(waves))
        away = np.maximum(found.fmin - frequencies, frequencies - found.fmax)
        signals[run] = fft.idct(waves * (1 - away[:, None] / found.step).clip(0, 1), axis=0)
    coords = {"time": view.times, "source": np.arange(signals.shape[1])}
    return xr.DataArray(signals, coords, ("time", "source"))
