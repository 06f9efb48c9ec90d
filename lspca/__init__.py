"""Localized sparse principal component analysis of multichannel recordings."""

from lspca import plots as plots
from lspca.common.analysis import Analysis
from lspca.common.errors import InputError
from lspca.common.version import __version__
from lspca.model.fitting import classical, fit, reselect
from lspca.model.reconstruction import principal_series, reconstruct
from lspca.model.stability import stability
from lspca.model.truth import truth
from lspca.model.tuning import tune
from lspca.preparing.pipeline import prepare
from lspca.recordings.reading import read
from lspca.recordings.sample import fetch_sample
from lspca.results.exporting import export
from lspca.results.netcdf import load, load_analysis, save
from lspca.results.report import report
from lspca.simulation.eeg import simulate_eeg
from lspca.simulation.paper import simulate
from lspca.spectra.estimating import spectrum
from lspca.summaries.bands import band_power, bands
from lspca.summaries.coherence import coherence
from lspca.summaries.comparison import subspace_distance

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
