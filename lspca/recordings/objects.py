"""Recordings from objects already in memory."""

from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lspca.common import InputError, Reading, RecordingView, check_size, max_channels
from lspca.recordings.formats.through_mne import epochs_contents, raw_contents
from lspca.recordings.overlap import without_overlap
from lspca.recordings.recording import make_recording
from lspca.recordings.stored import NO_RATE, StoredRecording
from lspca.recordings.tables.columns import frame_contents
from lspca.recordings.variables import has_channels_first, labelled_contents

_EMPTY = make_recording(np.empty((0, 0)))


def as_recording(data: Any, sfreq: float | None = None) -> xr.DataArray:
    """The recording to analyse: `as_given`, with epochs that overlap joined."""
    return without_overlap(as_given(data, sfreq))


def as_given(data: Any, sfreq: float | None = None) -> xr.DataArray:
    """Turn data of shape (time, channel), or an MNE `Raw` or `Epochs`, into a recording.

    Data of one dimension are one channel. A recording is returned as it is, relabelled if
    `sfreq` differs from its rate. Of a DataFrame or an MNE object only the signal channels are
    taken, as from a file.
    """
    options = Reading(sfreq=sfreq)
    if isinstance(data, pd.Series):
        data = data.to_frame()
    elif isinstance(data, xr.DataArray) and data.ndim == 1:
        data = _one_channel(data)
    if isinstance(data, xr.DataArray) and _is_recording(data):
        return _with_rate(data if data.dims[0] == "time" else data.T, options.sfreq)
    if isinstance(data, pd.DataFrame):
        contents = frame_contents(data, options)
    elif isinstance(data, xr.DataArray):
        _check_matrix(data.dtype, data.shape)
        channels_in: Any = "rows" if has_channels_first(data) else "columns"
        contents = labelled_contents(data, Reading(sfreq=options.sfreq, channels_in=channels_in))
    elif hasattr(data, "ch_names") and hasattr(data, "annotations"):
        contents = epochs_contents(data) if hasattr(data, "events") else raw_contents(data)
    else:
        return _from_array(data, options.sfreq)
    return StoredRecording(contents, options, guess_unit=False).piece()


def _one_channel(series: xr.DataArray) -> xr.DataArray:
    """Give a series a channel axis, such as the one that `x.sel(channel="Oz")` took away."""
    if "channel" in series.dims:
        raise InputError("The samples are those of one moment. Give a series over time.")
    scalars = [name for name in _EMPTY.channel.coords if name in series.coords]
    own = {
        name: ("channel", series[name].values[None]) for name in scalars if not series[name].dims
    }
    return series.drop_vars(own).expand_dims("channel", axis=1).assign_coords(own)


def _is_recording(array: xr.DataArray) -> bool:
    return (
        set(array.dims) == set(_EMPTY.dims)
        and array.coords.keys() >= _EMPTY.coords.keys()
        and array.attrs.keys() >= _EMPTY.attrs.keys()
    )


def _with_rate(recording: xr.DataArray, sfreq: float | None) -> xr.DataArray:
    view = RecordingView(recording)
    if recording.dtype != np.float64:
        _check_matrix(recording.dtype, recording.shape)
        recording = recording.astype(np.float64)
    if sfreq is None or sfreq == view.sfreq:
        return recording
    stretch = view.rate / sfreq
    return recording.assign_coords(time=view.times * stretch).assign_attrs(
        sfreq=sfreq,
        notices=[text for text in view.notices if text != NO_RATE],
        annotations=[
            {**note, "onset": note["onset"] * stretch, "duration": note["duration"] * stretch}
            for note in view.annotations
        ],
    )


def _from_array(data: Any, sfreq: float | None) -> xr.DataArray:
    if isinstance(data, str | PathLike):
        raise InputError("Samples were expected, not a file name. Open it with `lspca.read` first.")
    try:
        array = np.asanyarray(data)
    except ValueError:
        raise InputError(
            "The rows differ in length. Give an array of shape (time, channel)."
        ) from None
    array = array[:, None] if array.ndim == 1 else array
    _check_matrix(array.dtype, array.shape)
    n, p = array.shape
    if p > max(n, max_channels()):
        raise InputError(
            f"The array has shape ({n:,}, {p:,}), which would be {p:,} channels. "
            "Transpose it to (time, channel)."
        )
    check_size(n, p)
    return make_recording(np.ma.filled(array.astype(np.float64, copy=False), np.nan), sfreq=sfreq)


def _check_matrix(dtype: np.dtype, shape: tuple[int, ...]) -> None:
    if dtype.kind not in "fiub":
        raise InputError(
            f"The samples must be real numbers, not {dtype.name}. "
            "Give an array or DataFrame of shape (time, channel), or an MNE Raw or Epochs."
        )
    if len(shape) != 2:
        raise InputError(f"The samples have shape {shape}. Give two dimensions: (time, channel).")
