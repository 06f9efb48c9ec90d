"""The public plots: each takes a result and returns a HoloViews object."""

from __future__ import annotations

from typing import TYPE_CHECKING

import xarray as xr

from lspca.common.arguments import fraction, one_of
from lspca.common.views import FitView, View
from lspca.model import tuning
from lspca.model.bands import frequency_slice
from lspca.plots import choices, heatmap, links, maps, series, spectral
from lspca.plots.axes import frequency_range
from lspca.plots.layers import Drawing, Range
from lspca.summaries import findings
from lspca.summaries.coherence import coherence
from lspca.summaries.comparison import subspace_distance
from lspca.summaries.overview import overview

if TYPE_CHECKING:
    import holoviews as hv

_MOST_MAPS = 12


def loadings(fit: xr.Dataset, part: str = "modulus") -> hv.Overlay:
    """A channel × frequency heatmap for each component; frequencies not kept are dimmed.

    `part` is "modulus", "real", "imaginary" or "phase".
    """
    return _composed(heatmap.loadings_drawing(fit, part))


def power(fit: xr.Dataset) -> hv.Overlay:
    """The power that the components capture at each frequency, with the bands shaded."""
    return _composed(spectral.power_drawing(fit, maps.ranked_bands(overview(fit))))


def scalp_maps(fit: xr.Dataset, fmin: float | None = None, fmax: float | None = None) -> hv.Overlay:
    """Band power on the head, for the strongest bands or for one range; bars without positions."""
    shown = maps.ranked_bands(overview(fit))[:_MOST_MAPS] if fmin is fmax is None else []
    if not shown:
        lowest, highest = frequency_range(fit)
        limits = lowest if fmin is None else fmin, highest if fmax is None else fmax
        frequency_slice(fit, *limits)  # refuses a range that holds no frequency
        shown = [maps.Band(findings.frequency_range(*limits, fit), limits)]
    return _composed(maps.maps_drawing(fit, shown, columns=3))


def ranked_channels(fit: xr.Dataset, fmin: float, fmax: float) -> hv.Overlay:
    """The strongest channels in a range, as bars."""
    return _composed(maps.ranking_drawing([fit], maps.Band("", (fmin, fmax))))


def channel_loading(fit: xr.Dataset, channel: str) -> hv.Overlay:
    """The size of one channel's loading across frequency."""
    return _composed(spectral.channel_loading_drawing([fit], channel, _band_ranges(fit)))


def spectra(result: xr.Dataset) -> hv.Overlay:
    """Each channel's own spectrum, from a spectrum or a fit."""
    return _composed(spectral.spectra_drawing(result, View(result).channels.tolist()))


def traces(signals: xr.DataArray, overlay: xr.DataArray | None = None) -> hv.Overlay:
    """A recording or principal series as stacked traces, with its reconstruction as `overlay`."""
    return _composed(series.traces_drawing(signals, overlay))


def coherence_matrix(fit: xr.Dataset, fmin: float, fmax: float) -> hv.Overlay:
    """Band coherence between the channels that have power in a range."""
    values = coherence(fit, fmin, fmax)
    return _composed(links.matrix_drawing(values, links.matrix_channels(values)))


def coherence_links(
    fit: xr.Dataset, fmin: float, fmax: float, *, threshold: float = 0.5
) -> hv.Overlay:
    """The strongest band coherences at or over `threshold`, as links on the head."""
    values = coherence(fit, fmin, fmax)
    return _composed(links.links_drawing(fit, values, fraction("threshold", threshold)))


def distance(a: xr.Dataset, b: xr.Dataset) -> hv.Overlay:
    """The subspace distance between two fits at each frequency."""
    return _composed(spectral.distance_drawing(subspace_distance(a, b), a, b))


def scree(fit: xr.Dataset) -> hv.Overlay:
    """The share of all power that each classical component holds, with the fit's d marked."""
    return _composed(choices.scree_drawing(fit))


def information_criteria(result: xr.Dataset) -> hv.Overlay:
    """AIC (grey), AICc (orange) and BIC (blue) over η, for a fit or the result of `tune`."""
    if "loadings" not in result:
        return _composed(choices.criteria_drawing(result))
    criteria = tuning.information_criteria(result)
    return _composed(choices.criteria_drawing(criteria, FitView(result).eta))


def cross_validation(tuned: xr.Dataset, parameter: str = "s") -> hv.Overlay:
    """The held-out likelihood (blue) and Mahalanobis term (grey) over "s" or "theta"."""
    one_of("parameter", parameter, ("s", "theta"))
    return _composed(choices.validation_drawing(tuned, parameter))


def stability(fit: xr.Dataset, found: xr.Dataset) -> hv.Layout:
    """How often each frequency and each channel was kept, from `found = lspca.stability(...)`."""
    frequencies = spectral.frequency_stability_drawing(found, fit, _band_ranges(fit))
    both = _composed(frequencies) + _composed(maps.channel_stability_drawing(found))
    return both.cols(1)


def _band_ranges(fit: xr.Dataset) -> list[Range]:
    return sorted(band.limits for band in maps.ranked_bands(overview(fit)))


def _composed(drawing: Drawing) -> hv.Overlay:
    # HoloViews takes seconds to load, which the report and the command line need not wait for.
    from lspca.plots.overlay import to_holoviews

    return to_holoviews(drawing)
