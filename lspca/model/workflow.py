"""The whole path from a file to an analysis, as the page and the command line take it."""

import os
from collections.abc import Mapping
from typing import Any

import xarray as xr

from lspca.common import Analysis, FitView, Progress, View
from lspca.model.fitting import classical, fit
from lspca.preparing import prepare
from lspca.recordings import as_recording, read
from lspca.spectra import spectrum

# The paper's settings for its healthy control. Tuning s on scalp EEG only runs to the grid's end.
EEG_OPENING = {"d": 2, "s": 8, "eta": None, "theta": 0.6}
OTHER_OPENING = {"d": 1, "s": None, "eta": None, "theta": None}


def opening_settings(spec: xr.Dataset, given: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """Choose the arguments of `fit` for a first look; None stands for a value to be tuned.

    Arguments in `given` are kept, and the defaults for d and s make way for them.
    """
    given = given or {}
    p = spec.sizes["channel"]
    opening: dict[str, Any] = dict(EEG_OPENING if View(spec).is_eeg else OTHER_OPENING)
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
    spec = spectrum_of(source, settings, part_of(progress, 0.0, 0.7))
    arguments = opening_settings(spec, settings.get("fit"))
    result = fit(spec, **arguments, progress=part_of(progress, 0.7, 1.0))
    view = FitView(result)
    return Analysis(result, classical(spec, d=view.d, eta=view.eta, background=view.rule))


def spectrum_of(
    source: Any, settings: Mapping[str, Mapping[str, Any]], progress: Progress | None = None
) -> xr.Dataset:
    """The steps of `analyse` before the fit."""
    recording = _open(source, settings.get("read", {}), part_of(progress, 0.0, 0.35))
    recording = prepare(
        recording, **settings.get("prepare", {}), progress=part_of(progress, 0.35, 0.7)
    )
    return spectrum(recording, **settings.get("spectrum", {}), progress=part_of(progress, 0.7, 1))


def _open(source: Any, options: Mapping[str, Any], progress: Progress | None) -> xr.DataArray:
    paths = source if isinstance(source, list | tuple) else [source]
    if all(isinstance(path, str | os.PathLike) for path in paths):
        return read(source, **options, progress=progress)
    return as_recording(source, options.get("sfreq"))


def part_of(progress: Progress | None, start: float, stop: float) -> Progress | None:
    """Let one stage report its own 0 to 1 as a stretch of the whole."""
    if progress is None:
        return None
    return lambda share, message: progress(start + share * (stop - start), message)
