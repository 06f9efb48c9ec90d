"""Plots of results, as HoloViews objects. A notebook needs `holoviews.extension("bokeh")`."""

from lspca.plots.notebook import (
    channel_loading,
    channels_over_time,
    coherence_links,
    coherence_matrix,
    cross_validation,
    distance,
    episodes,
    information_criteria,
    loadings,
    power,
    ranked_channels,
    scalp_maps,
    scree,
    spectra,
    stability,
    traces,
)

__all__ = [
    "channel_loading",
    "channels_over_time",
    "coherence_links",
    "coherence_matrix",
    "cross_validation",
    "distance",
    "episodes",
    "information_criteria",
    "loadings",
    "power",
    "ranked_channels",
    "scalp_maps",
    "scree",
    "spectra",
    "stability",
    "traces",
]
