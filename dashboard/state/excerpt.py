"""A stretch of the prepared recording, with what the components make of it."""

from dataclasses import dataclass

import xarray as xr

from lspca.model.reconstruction import principal_series, reconstruct
from lspca.plots.layers import Range

from .stages import Result

_EEG_SECONDS = 10  # a page of a clinical EEG
_OTHER_SAMPLES = 400


@dataclass(frozen=True)
class Excerpt:
    """Arrays over the same times: two of shape (time, channel) and one (time, component)."""

    signals: xr.DataArray
    rebuilt: xr.DataArray
    components: xr.DataArray


def page_length(recording: xr.DataArray) -> int:
    """How many samples are shown at once."""
    sfreq = recording.attrs["sfreq"]
    length = _EEG_SECONDS * sfreq if sfreq and recording.attrs["is_eeg"] else _OTHER_SAMPLES
    return min(round(length), recording.sizes["time"])


def page_count(recording: xr.DataArray) -> int:
    return -(-recording.sizes["time"] // page_length(recording))


def excerpt(result: Result, page: int, channels: list[str], band: Range | None) -> Excerpt:
    """Cut out a page, counted from 1, and rebuild it from one band or from all kept frequencies."""
    assert result.data is not None
    recording = result.data.prepared
    length = page_length(recording)
    start = min((page - 1) * length, recording.sizes["time"] - length)
    # A page more on each side keeps the filter's edge effects out of view.
    first = max(start - length, 0)
    padded = recording.isel(time=slice(first, start + 2 * length))
    shown = {"time": slice(start - first, start - first + length)}
    fmin, fmax = band or (None, None)
    return Excerpt(
        padded.isel(shown).sel(channel=channels),
        reconstruct(padded, result.fit, fmin=fmin, fmax=fmax).isel(shown).sel(channel=channels),
        principal_series(padded, result.fit).isel(shown),
    )
