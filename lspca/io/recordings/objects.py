"""Recordings from objects already in memory."""

from typing import Any

import xarray as xr

from lspca.recording import make_recording


def as_recording(data: Any, sfreq: float | None = None) -> xr.DataArray:
    """Turn a recording or an array of shape (time, channel) into a recording."""
    if isinstance(data, xr.DataArray):
        return data
    return make_recording(data, sfreq=sfreq)
