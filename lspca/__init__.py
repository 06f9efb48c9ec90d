"""Localized sparse principal component analysis of multichannel recordings."""

from importlib import import_module
from typing import Any

from lspca.errors import InputError
from lspca.version import __version__

_HOMES = {
    "read": "io.recordings.reading",
    "prepare": "preparing.pipeline",
    "spectrum": "spectra",
    "fit": "fitting",
    "reselect": "fitting",
    "classical": "fitting",
    "tune": "tuning",
    "principal_series": "reconstruction",
    "reconstruct": "reconstruction",
    "simulate": "simulation.paper",
    "truth": "simulation.paper",
    "simulate_eeg": "simulation.eeg",
    "fetch_sample": "io.recordings.sample",
    "bands": "summaries.bands",
    "band_power": "summaries.bands",
    "coherence": "summaries.coherence",
    "subspace_distance": "summaries.comparison",
    "stability": "resampling",
    "Analysis": "analysis",
    "save": "io.results.netcdf",
    "load": "io.results.netcdf",
    "load_analysis": "io.results.netcdf",
    "report": "io.results.report",
    "export": "io.results.exporting",
}
__all__ = ["InputError", "__version__"]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(name)
    return getattr(import_module(f"lspca.{_HOMES[name]}"), name)
