"""The public plots: each takes a result and returns a HoloViews object."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import xarray as xr

from lspca.common import FitView, InputError, View, fraction, one_of
from lspca.group import GroupView, comparison_of
from lspca.model import SourcesView, frequency_slice
from lspca.model import information_criteria as criteria_of
from lspca.plots import (
    coherence_plots,
    dots,
    groups,
    heatmap,
    maps,
    over_time,
    spectral,
    trace_pages,
    tuning_curves,
)
from lspca.plots.axes import frequency_limits
from lspca.plots.layers import Drawing, Range
from lspca.plots.source_plots import source_drawings
from lspca.summaries import bands, coherence, frequency_range, overview, topics
from lspca.timecourse import TrackView

if TYPE_CHECKING:
    import holoviews as hv

_MOST_MAPS = 12


def loadings(fit: xr.Dataset, part: str = "modulus") -> hv.Overlay:
    """A channel × frequency heatmap for each component; frequencies not kept are dimmed.

    Parameters
    ----------
    fit
        A result of `lspca.fit`, `lspca.classical` or `lspca.load`.
    part
        "modulus", "real", "imaginary" or "phase" (in radians).

    Returns
    -------
    holoviews.Overlay

    Examples
    --------
    >>> import lspca.plots
    >>> fit = lspca.fit(lspca.simulate(p=8, n=256, c=1), s=5, eta=50, theta=0.6)
    >>> plot = lspca.plots.loadings(fit).opts(title="Simulated", xlim=(0, 0.3))
    """
    return _composed(heatmap.loadings_drawing(fit, part))


def power(fit: xr.Dataset) -> hv.Overlay:
    """The captured power, or the spectrum over its aperiodic background; the bands are shaded.

    Parameters
    ----------
    fit
        As for `loadings`.

    Returns
    -------
    holoviews.Overlay

    Examples
    --------
    >>> import lspca.plots
    >>> fit = lspca.fit(lspca.simulate(p=8, n=256, c=1), s=5, eta=50, theta=0.6)
    >>> plot = lspca.plots.power(fit)
    """
    return _composed(spectral.power_drawing(fit, maps.ranked_bands(overview(fit))))


def scalp_maps(fit: xr.Dataset, fmin: float | None = None, fmax: float | None = None) -> hv.Overlay:
    """Band power on the head, for up to 12 bands or for one range; bars without positions.

    Parameters
    ----------
    fit, fmin, fmax
        As for `lspca.band_power`. A range outside the kept bands shows the measured power.

    Returns
    -------
    holoviews.Overlay

    Examples
    --------
    >>> import lspca.plots
    >>> fit = lspca.fit(lspca.simulate(p=8, n=256, c=1), s=5, eta=50, theta=0.6)
    >>> plot = lspca.plots.scalp_maps(fit)
    """
    shown = maps.ranked_bands(overview(fit))[:_MOST_MAPS] if fmin is fmax is None else []
    if not shown:
        lowest, highest = frequency_limits(fit)
        limits = lowest if fmin is None else fmin, highest if fmax is None else fmax
        frequency_slice(fit, *limits)  # refuses a range that holds no frequency
        shown = [maps.Band(frequency_range(*limits, fit), limits)]
    return _composed(maps.maps_drawing(fit, shown, columns=3))


def ranked_channels(fit: xr.Dataset, fmin: float, fmax: float) -> hv.Overlay:
    """The strongest channels in a range, as bars.

    Parameters
    ----------
    fit, fmin, fmax
        As for `scalp_maps`.

    Returns
    -------
    holoviews.Overlay

    Examples
    --------
    >>> import lspca.plots
    >>> fit = lspca.fit(lspca.simulate(p=8, n=256, c=1), s=5, eta=50, theta=0.6)
    >>> plot = lspca.plots.ranked_channels(fit, 0.1, 0.2)
    """
    return _composed(maps.ranking_drawing([fit], maps.Band("", (fmin, fmax))))


def channel_loading(fit: xr.Dataset, channel: str) -> hv.Overlay:
    """The size of one channel's loading across frequency.

    Parameters
    ----------
    fit
        As for `loadings`.
    channel
        The channel's name.

    Returns
    -------
    holoviews.Overlay

    Examples
    --------
    >>> import lspca.plots
    >>> fit = lspca.fit(lspca.simulate(p=8, n=256, c=1), s=5, eta=50, theta=0.6)
    >>> plot = lspca.plots.channel_loading(fit, "ch2")
    """
    return _composed(spectral.channel_loading_drawing([fit], channel, _band_ranges(fit)))


def spectra(result: xr.Dataset) -> hv.Overlay:
    """Each channel's own spectrum, on a log axis.

    Parameters
    ----------
    result
        A spectrum or a fit.

    Returns
    -------
    holoviews.Overlay

    Examples
    --------
    >>> import lspca.plots
    >>> x = lspca.simulate(p=8, n=256, c=1)
    >>> plot = lspca.plots.spectra(lspca.spectrum(x))
    """
    return _composed(spectral.spectra_drawing(result, View(result).channels.tolist()))


def traces(signals: xr.DataArray, overlay: xr.DataArray | None = None) -> hv.Overlay:
    """A recording or principal series as stacked traces.

    Parameters
    ----------
    signals
        Of shape (time, channel) or (time, component).
    overlay
        Drawn on top, such as the result of `lspca.reconstruct`.

    Returns
    -------
    holoviews.Overlay

    Examples
    --------
    >>> import lspca.plots
    >>> x = lspca.simulate(p=8, n=256, c=1)
    >>> plot = lspca.plots.traces(x)
    """
    return _composed(trace_pages.traces_drawing(signals, overlay))


def coherence_matrix(fit: xr.Dataset, fmin: float, fmax: float) -> hv.Overlay:
    """Band coherence between the channels that have power in a range.

    Parameters
    ----------
    fit, fmin, fmax
        As for `lspca.band_power`.

    Returns
    -------
    holoviews.Overlay

    Examples
    --------
    >>> import lspca.plots
    >>> fit = lspca.fit(lspca.simulate(p=8, n=256, c=1), s=5, eta=50, theta=0.6)
    >>> plot = lspca.plots.coherence_matrix(fit, 0.1, 0.2)
    """
    return _composed(coherence_plots.matrix_drawings([coherence(fit, fmin, fmax)])[0])


def coherence_links(
    fit: xr.Dataset, fmin: float, fmax: float, *, threshold: float = 0.5
) -> hv.Overlay:
    """The band coherences at or over a threshold, as links on the head or on a ring.

    Parameters
    ----------
    fit, fmin, fmax
        As for `lspca.band_power`.
    threshold
        The weakest coherence drawn, from 0 to 1.

    Returns
    -------
    holoviews.Overlay

    Examples
    --------
    >>> import lspca.plots
    >>> fit = lspca.fit(lspca.simulate(p=8, n=256, c=1), s=5, eta=50, theta=0.6)
    >>> plot = lspca.plots.coherence_links(fit, 0.1, 0.2)
    """
    values = coherence(fit, fmin, fmax)
    return _composed(coherence_plots.links_drawing(fit, values, fraction("threshold", threshold)))


def distance(a: xr.Dataset, b: xr.Dataset) -> hv.Overlay:
    """The subspace distance between two fits at each frequency.

    Parameters
    ----------
    a, b
        As for `lspca.subspace_distance`.

    Returns
    -------
    holoviews.Overlay

    Examples
    --------
    >>> import lspca.plots
    >>> fit = lspca.fit(lspca.simulate(p=8, n=256, c=1), s=5, eta=50, theta=0.6)
    >>> plot = lspca.plots.distance(fit, lspca.truth(fit))
    """
    return _composed(spectral.distance_drawing(a, b))


def scree(fit: xr.Dataset) -> hv.Overlay:
    """The share of all power that each classical component holds, with the fit's d marked.

    Parameters
    ----------
    fit
        As for `loadings`.

    Returns
    -------
    holoviews.Overlay

    Examples
    --------
    >>> import lspca.plots
    >>> fit = lspca.fit(lspca.simulate(p=8, n=256, c=1), s=5, eta=50, theta=0.6)
    >>> plot = lspca.plots.scree(fit)
    """
    return _composed(tuning_curves.scree_drawing(fit))


def information_criteria(result: xr.Dataset) -> hv.Overlay:
    """AIC, AICc and BIC over η, each from its own minimum; a dot marks that of BIC.

    Parameters
    ----------
    result
        A fit, or the result of `lspca.tune`.

    Returns
    -------
    holoviews.Overlay

    Examples
    --------
    >>> import lspca.plots
    >>> fit = lspca.fit(lspca.simulate(p=8, n=256, c=1), s=5, eta=50, theta=0.6)
    >>> plot = lspca.plots.information_criteria(fit)
    """
    if "loadings" not in result:
        return _composed(tuning_curves.criteria_drawing(result))
    criteria = criteria_of(result)
    return _composed(tuning_curves.criteria_drawing(criteria, FitView(result).eta))


def cross_validation(tuned: xr.Dataset, parameter: str = "s") -> hv.Overlay:
    """The held-out misfit (blue) and the paper's Mahalanobis score (grey) over a parameter.

    Parameters
    ----------
    tuned
        The result of `lspca.tune`.
    parameter
        "s" or "theta".

    Returns
    -------
    holoviews.Overlay

    Examples
    --------
    >>> import lspca.plots
    >>> x = lspca.simulate(p=8, n=256, c=1)
    >>> plot = lspca.plots.cross_validation(lspca.tune(x), "theta")
    """
    one_of("parameter", parameter, ("s", "theta"))
    return _composed(tuning_curves.validation_drawing(tuned, parameter))


def stability(fit: xr.Dataset, found: xr.Dataset) -> hv.Layout:
    """How often each frequency and each channel was kept, one plot above the other.

    Parameters
    ----------
    fit
        As for `loadings`.
    found
        The result of `lspca.stability` for that fit.

    Returns
    -------
    holoviews.Layout

    Examples
    --------
    >>> import lspca.plots
    >>> x = lspca.simulate(p=8, n=256, c=1)
    >>> fit = lspca.fit(x, s=5, eta=50, theta=0.6)
    >>> plot = lspca.plots.stability(fit, lspca.stability(x, fit, n_resamples=2))
    """
    frequencies = spectral.frequency_stability_drawing(found, fit, maps.ranked_bands(overview(fit)))
    both = _composed(frequencies) + _composed(maps.channel_stability_drawing(found))
    return both.cols(1)


def episodes(tracked: xr.Dataset) -> hv.Overlay:
    """Time × frequency: what exceeds the background, with the episodes outlined.

    Parameters
    ----------
    tracked
        A result of `lspca.track`.

    Returns
    -------
    holoviews.Overlay

    Examples
    --------
    >>> import lspca.plots
    >>> tracked = lspca.track(lspca.prepare(lspca.simulate_eeg(seconds=20)))
    >>> plot = lspca.plots.episodes(tracked)
    """
    return _composed(over_time.excess_drawing(over_time.TrackPicture.finished(TrackView(tracked))))


def channels_over_time(tracked: xr.Dataset, fmin: float, fmax: float) -> hv.Overlay:
    """Time × channel: the amplitude that the components give each channel in a range.

    Parameters
    ----------
    tracked
        As for `episodes`.
    fmin, fmax
        The range, in the result's `frequency_units`. Each end goes to its nearest frequency.

    Returns
    -------
    holoviews.Overlay

    Examples
    --------
    >>> import lspca.plots
    >>> tracked = lspca.track(lspca.prepare(lspca.simulate_eeg(seconds=20)))
    >>> plot = lspca.plots.channels_over_time(tracked, 9, 11)
    """
    view, (lowest, highest) = TrackView(tracked), frequency_limits(tracked)
    if not (fmin <= fmax and fmin <= highest and lowest <= fmax):
        raise InputError(
            f"The result has no frequency from fmin={fmin:g} to fmax={fmax:g}. Choose a range "
            f"between {lowest:.4g} and {highest:.4g} {view.frequency_units}."
        )
    picture = over_time.TrackPicture(view, view.extent, [])
    shown = view.captured(view.band(fmin, fmax))
    return _composed(
        over_time.channels_over_time_drawing(picture, shown, over_time.amplitude_top([shown]))
    )


def effect(study: xr.Dataset, row: int = 0) -> hv.Layout:
    """One row of `lspca.effects`: the tested values, the groups' spectra and a map.

    Parameters
    ----------
    study
        A result of `lspca.fit_study`, or of `lspca.load` for a study.
    row
        Counted from 0. If the study found nothing, 0 is the test with the smallest p-value, and 1
        that with the largest effect, if it is another.

    Returns
    -------
    holoviews.Layout

    Examples
    --------
    >>> import lspca.plots, pandas as pd
    >>> people = [lspca.simulate(p=8, n=256, seed=seed) for seed in range(10)]
    >>> study = lspca.fit_study(people, pd.DataFrame({"age": range(20, 70, 5)}), by="age")
    >>> plot = lspca.plots.effect(study)
    """
    view = GroupView(study)
    if comparison_of(view) is None:
        raise InputError("This group's fit tests nothing. Pass the result of lspca.fit_study.")
    rows = [each for each in topics(view, bands(study)) if each.difference]
    if not (rows := rows or groups.closest_topics(view)):
        raise InputError("This study has no row to draw. For its figures, use lspca.report.")
    if row not in range(len(rows)):
        raise InputError(f"row must be from 0 to {len(rows) - 1}, but it is {row!r}.")
    topic, levels = rows[int(row)], view.levels
    mapped = groups.differences_drawing(view, levels, [topic])
    return _in_a_column(
        dots.people_drawing(view, levels, topic),
        groups.group_spectra_drawing(view, levels, topic),
        replace(mapped, title=mapped.key.partition(". ")[0]),
    )


def sources(found: xr.Dataset, source: int = 0) -> hv.Layout:
    """One source of a band: its sparse and its dense pattern, its spectrum and its envelope.

    Parameters
    ----------
    found
        A result of `lspca.sources`, or of `lspca.load` for one.
    source
        Counted from 0, the strongest.

    Returns
    -------
    holoviews.Layout

    Examples
    --------
    >>> import lspca.plots
    >>> plot = lspca.plots.sources(lspca.sources(lspca.simulate_eeg(seconds=20), 8, 13))
    """
    view = SourcesView(found)
    if source not in range(len(view.names)):
        raise InputError(f"There is no source {source!r}: this result has {len(view.names)}.")
    return _in_a_column(*source_drawings(view, int(source)))


def _in_a_column(*drawings: Drawing) -> hv.Layout:
    first, second, *rest = (
        # HoloViews fills in the braces of a title.
        _composed(each).opts(title=each.title.replace("{", "{{").replace("}", "}}"))
        for each in drawings
    )
    return sum(rest, first + second).cols(1)


def _band_ranges(fit: xr.Dataset) -> list[Range]:
    return sorted(band.limits for band in maps.ranked_bands(overview(fit)))


def _composed(drawing: Drawing) -> hv.Overlay:
    # HoloViews takes seconds to import, so it is imported only when a plot is made.
    from lspca.plots.overlay import to_holoviews

    return to_holoviews(drawing)
