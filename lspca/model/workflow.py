"""Read, prepare and fit in one call, with the defaults of the page and the command line."""

import os
from collections.abc import Mapping
from typing import Any

import xarray as xr

from lspca.common import Analysis, FitView, Progress, View, sub_progress
from lspca.model.fitting import classical, fit
from lspca.preparing import prepare_spooled
from lspca.recordings import as_recording, read_spooled
from lspca.spectra import spectrum

# The paper's settings for its healthy control. On scalp EEG, tuning picks the largest s it tries.
EEG_OPENING = {"d": 2, "s": 8, "eta": None, "theta": 0.6}
_OTHER_OPENING = {"d": 1, "s": None, "eta": None, "theta": None}


def opening_settings(spec: xr.Dataset, given: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """The arguments of the first `fit` of a spectrum. None stands for a value to be tuned."""
    defaults = EEG_OPENING if View(spec).is_eeg else _OTHER_OPENING
    return with_defaults(given or {}, defaults, spec.sizes["channel"])


def with_defaults(given: Mapping[str, Any], defaults: Mapping[str, Any], p: int) -> dict[str, Any]:
    """Complete the `given` arguments of a fit. The default d and s are clipped to d ≤ s ≤ p."""
    opening = dict(defaults)
    opening["d"] = min(opening["d"], given.get("s") or p, p)
    if opening["s"] is not None:
        opening["s"] = min(max(opening["s"], given.get("d") or 1), p)
    return {**opening, **given}


def analyse(
    source: Any,
    settings: Mapping[str, Mapping[str, Any]] | None = None,
    progress: Progress | None = None,
) -> Analysis:
    """Read, prepare and fit a recording, and compute the classical estimate beside the fit.

    `source` is a path, the paths of one recording's files, or data in memory. `settings` holds
    keyword arguments under "read", "prepare", "spectrum" and "fit", as a fit's attribute does.
    """
    settings = settings or {}
    spec = spectrum_of(source, settings, sub_progress(progress, 0.0, 0.7))
    arguments = opening_settings(spec, settings.get("fit"))
    result = fit(spec, **arguments, progress=sub_progress(progress, 0.7, 1.0))
    view = FitView(result)
    return Analysis(result, classical(spec, d=view.d, eta=view.eta, background=view.rule))


def spectrum_of(
    source: Any, settings: Mapping[str, Mapping[str, Any]], progress: Progress | None = None
) -> xr.Dataset:
    """The steps of `analyse` before the fit."""
    x = prepared_from(source, settings, sub_progress(progress, 0.0, 0.7))
    return spectrum(x, **settings.get("spectrum", {}), progress=sub_progress(progress, 0.7, 1))


def prepared_from(
    source: Any, settings: Mapping[str, Mapping[str, Any]], progress: Progress | None = None
) -> xr.DataArray:
    """Read and prepare, as `analyse` does."""
    recording = _open(source, settings.get("read", {}), sub_progress(progress, 0.0, 0.5))
    return prepare_spooled(recording, settings.get("prepare", {}), sub_progress(progress, 0.5, 1))


def _open(source: Any, options: Mapping[str, Any], progress: Progress | None) -> xr.DataArray:
    paths = source if isinstance(source, list | tuple) else [source]
    if all(isinstance(path, str | os.PathLike) for path in paths):
        return as_recording(read_spooled(source, options, progress))
    return as_recording(source, options.get("sfreq"))
