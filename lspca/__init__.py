"""Localized sparse principal component analysis of multichannel recordings."""

from lspca import plots as plots
from lspca.analysis import Analysis
from lspca.errors import InputError
from lspca.fitting import classical, fit, reselect
from lspca.io.recordings.reading import read
from lspca.io.recordings.sample import fetch_sample
from lspca.io.results.exporting import export
from lspca.io.results.netcdf import load, load_analysis, save
from lspca.io.results.report import report
from lspca.preparing.pipeline import prepare
from lspca.reconstruction import principal_series, reconstruct
from lspca.resampling import stability
from lspca.simulation.eeg import simulate_eeg
from lspca.simulation.paper import simulate, truth
from lspca.spectra import spectrum
from lspca.summaries.bands import band_power, bands
from lspca.summaries.coherence import coherence
from lspca.summaries.comparison import subspace_distance
from lspca.tuning import tune
from lspca.version import __version__

__all__ = [
    "Analysis",
    "InputError",
    "__version__",
    "band_power",
    "bands",
    "classical",
    "coherence",
    "export",
    "fetch_sample",
    "fit",
    "load",
    "load_analysis",
    "prepare",
    "principal_series",
    "read",
    "reconstruct",
    "report",
    "reselect",
    "save",
    "simulate",
    "simulate_eeg",
    "spectrum",
    "stability",
    "subspace_distance",
    "truth",
    "tune",
]
