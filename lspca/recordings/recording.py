"""The labelled recording that every stage starts from.

A recording is a float64 `DataArray` of shape (time, channel).

Coordinates
    time     seconds from the start of the file, or sample numbers when the rate is unknown
    channel  clean, unique names
    label    (channel) the names as written in the file
    kind     (channel) "eeg"; "ecog", "seeg", "dbs" or "ieeg" if intracranial; "eog", ... "other"
    x, y, z  (channel) position in metres: x to the right, y to the nose, z up; NaN if unknown
    run      (time, optional) changes value wherever the samples are not contiguous, as in epochs
    aside *  (time, optional) a sensor that is not analysed, such as "aside ECG", as recorded

Attributes
    sfreq        samples per second, or None when unknown
    units        "µV" for EEG, "" when unknown
    is_eeg       whether EEG defaults and rhythm names apply
    source       the file's name, without its folder
    notices      sentences that say what was assumed, dropped or repaired
    settings     for each stage so far, the keyword arguments that repeat it
    annotations  a list of {"onset", "duration", "description"}, in seconds
    left_out     channels in the file that were not read, as {name: reason}
    marked_bad   (optional) the channels that the file or its sidecar marks as bad
    mains        (optional) the mains frequency in Hz, where the file or its sidecar states it
    stated_band  (optional) likewise the cut-offs of an earlier high-pass and low-pass, or None

Samples that are left out are removed, so `time` jumps there.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from lspca.common import FloatArray, RecordingView

_AT_ONCE = 2**18  # samples; the times of a day take hundreds of megabytes


def make_recording(
    values: ArrayLike,
    names: Sequence[str] | None = None,
    *,
    sfreq: float | None = None,
    units: str = "",
    is_eeg: bool = False,
    source: str = "",
) -> xr.DataArray:
    """Label an array of shape (time, channel), with a default for everything not given."""
    samples = np.asarray(values, dtype=np.float64)
    n, p = samples.shape
    names = [f"ch{number}" for number in range(1, p + 1)] if names is None else list(names)
    return xr.DataArray(
        samples,
        dims=("time", "channel"),
        coords={
            "time": np.arange(n) / (sfreq or 1.0),
            "channel": names,
            "label": ("channel", names),
            "kind": ("channel", ["eeg" if is_eeg else "other"] * p),
            **position_coords(np.full((p, 3), np.nan)),
        },
        attrs={
            "sfreq": None if sfreq is None else float(sfreq),
            "units": units,
            "is_eeg": is_eeg,
            "source": source,
            "notices": [],
            "settings": {},
            "annotations": [],
            "left_out": {},
        },
    )


def position_coords(xyz: FloatArray) -> dict[str, tuple[str, FloatArray]]:
    """The coordinates x, y and z for positions of shape (channel, 3)."""
    return {axis: ("channel", xyz[:, i]) for i, axis in enumerate("xyz")}


def contiguous_runs(recording: xr.DataArray) -> list[slice]:
    """Split the samples at every gap: a jump in `time` or a change of `run`."""
    view = RecordingView(recording)
    times, runs = view.times, recording.coords.variables.get("run")
    edges = [0]
    for first in range(0, len(times), _AT_ONCE):
        part = slice(first, first + _AT_ONCE + 1)
        gaps = np.abs(np.diff(times[part]) * view.rate - 1) > 0.5
        if runs is not None:
            gaps |= np.diff(runs.values[part]) != 0
        edges += (np.flatnonzero(gaps) + first + 1).tolist()
    return [slice(start, stop) for start, stop in pairwise([*edges, len(times)])]
