"""Plots of results, as HoloViews objects. A notebook needs `holoviews.extension("bokeh")`."""

import lazy_loader

__getattr__ = lazy_loader.attach_stub(__name__, __file__)[0]

# These are public. The stub's other names are for the dashboard and the reports.
__all__ = [
    "channel_loading",
    "channels_over_time",
    "coherence_links",
    "coherence_matrix",
    "cross_validation",
    "distance",
    "effect",
    "episodes",
    "information_criteria",
    "loadings",
    "power",
    "ranked_channels",
    "scalp_maps",
    "scree",
    "sources",
    "spectra",
    "stability",
    "traces",
]


def __dir__() -> list[str]:
    return __all__
