"""`prepare`: screen a recording, then make the one cleaned copy of its samples."""

from typing import Any

import numpy as np
import xarray as xr

from lspca.common.aliases import FloatArray, Progress
from lspca.common.declaring import takes
from lspca.common.provenance import after_stage
from lspca.common.stages import Preparation
from lspca.preparing.conditioning import Conditioning, choose_conditioning
from lspca.preparing.placing import place, resolve_positions
from lspca.preparing.referencing import Reference, choose_reference
from lspca.preparing.screening import Screening, require_channels, screen
from lspca.preparing.selection import crop
from lspca.recordings.objects import as_recording

SCREENING_SHARE = 0.4  # of the time that preparing takes, for the progress bar


@takes(Preparation)
def prepare(x: Any, options: Preparation, *, progress: Progress | None = None) -> xr.DataArray:
    """Make a recording ready to analyse. Each step adds a notice; None switches a step off.

    Parameters
    ----------
    x
        A recording, an array or DataFrame of shape (time, channel), or an MNE Raw or Epochs.
    options
    progress
        Called with the share done and what is happening.

    Returns
    -------
    A new recording (time, channel). `time` jumps where samples were left out, and no filter
    crosses such a gap. `attrs["prepared"]` holds what each choice came to.
    """
    positions = resolve_positions(options.positions)
    report = progress or (lambda share, doing: None)
    report(0.0, "Checking the channels")
    recording, crop_notices = crop(as_recording(x, options.sfreq), options.tmin, options.tmax)
    screening = screen(recording, options)
    conditioning = choose_conditioning(recording, screening, options)
    chosen = choose_reference(recording, screening, options)
    columns = [column for column in screening.columns if not chosen.uses_up(column)]
    require_channels(recording, columns, chosen.notices)

    samples = _clean(recording.values, columns, screening, chosen, conditioning, report)
    coords = recording.coords.to_dataset().isel(time=screening.keep, channel=columns).coords
    prepared = xr.DataArray(samples, coords, ("time", "channel"), attrs=recording.attrs)
    prepared, place_notices = place(prepared, positions)

    notices = crop_notices + screening.notices + chosen.notices + conditioning.notices
    if "prepared" in recording.attrs:
        notices.append("This recording was prepared twice; its settings repeat only the last time.")
    settings = options.values() | {"positions": positions}
    prepared.attrs = after_stage(recording.attrs, "prepare", settings, notices + place_notices)
    prepared.attrs["prepared"] = {
        "highpass": conditioning.filters.highpass,
        "notch": conditioning.filters.notch,
        "fmin": conditioning.fmin,
        "fmax": conditioning.fmax,
        "reference": chosen.name,
        "standardize": conditioning.standardize,
        "detrend": conditioning.filters.detrend,
        "bad_channels": screening.bad_channels,
        "share_used": screening.share_used,
    }
    if conditioning.standardize:
        prepared.attrs["units"] = ""
    report(1.0, "Prepared")
    return prepared


def _clean(
    values: FloatArray,
    columns: list[int],
    screening: Screening,
    reference: Reference,
    conditioning: Conditioning,
    report: Progress,
) -> FloatArray:
    """Fill the result channel by channel, so that it is the only large array made."""
    keep = screening.keep
    baseline = sum(values[:, column][keep] for column in reference.of) / max(len(reference.of), 1)
    edges = np.cumsum([piece.stop - piece.start for piece in screening.pieces])
    cleaned = np.empty((len(columns), edges[-1]))
    for i, (series, column) in enumerate(zip(cleaned, columns, strict=True)):
        report(SCREENING_SHARE + (1 - SCREENING_SHARE) * i / len(columns), "Filtering")
        series[:] = values[:, column][keep]
        if column in reference.applies_to:
            series -= baseline
        for piece in np.split(series, edges[:-1]):
            piece[:] = conditioning.filters.apply(piece)
        if conditioning.standardize:
            series -= series.mean()
            series /= series.std() or 1.0
    return cleaned.T
