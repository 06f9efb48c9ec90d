"""Recordings from objects already in memory."""

from typing import Any

import pandas as pd
import xarray as xr

from lspca.io.recordings.assembly import assemble
from lspca.io.recordings.contents import Channel, Contents, Options, load_from
from lspca.io.recordings.mne_objects import epochs_contents, raw_contents
from lspca.recording import make_recording


def as_recording(data: Any, sfreq: float | None = None) -> xr.DataArray:
    """Turn a recording, an array or DataFrame (time, channel), or MNE data into a recording."""
    if isinstance(data, xr.DataArray) and "is_eeg" in data.attrs:
        return data
    if hasattr(data, "ch_names"):
        contents = epochs_contents(data) if hasattr(data, "events") else raw_contents(data)
    elif isinstance(data, pd.DataFrame):
        channels = [Channel(str(name)) for name in data.columns]
        contents = Contents(channels, len(data), load_from(data.to_numpy()))
    else:
        return make_recording(data, sfreq=sfreq)
    return assemble(contents, Options(sfreq=sfreq), lambda *_: None)
