"""The figures of a fit's report, with their captions."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import xarray as xr

from lspca.common import Analysis, FitView, InputError, TuningView
from lspca.kernels import STRONGEST_PULL
from lspca.model import RULES, information_criteria
from lspca.plots.coherence_plots import links_drawing, matrix_drawings
from lspca.plots.heads import has_positions
from lspca.plots.heatmap import MAX_COMPONENTS, HeatmapAxes, loadings_drawing
from lspca.plots.layers import Drawing
from lspca.plots.maps import (
    Band,
    Side,
    band_at,
    band_powers_drawing,
    channel_stability_drawing,
    customary_bands,
    maps_drawing,
    matched_bands,
    ranked_bands,
    shared_tops,
    slow_drawing,
)
from lspca.plots.printed import REPORT, Paper, Row, Sheet
from lspca.plots.spectral import (
    distance_drawing,
    frequency_stability_drawing,
    power_drawing,
)
from lspca.plots.tuning_curves import criteria_drawing, scree_drawing, validation_drawing
from lspca.summaries import (
    ESTIMATES,
    coherence,
    describe_dropped,
    overview,
)

# As many as stay legible in one figure on one page.
MAX_CHANNELS = 24
MAX_BANDS = 12
_COHERENCE_PIXELS = 320
_LEAST_MAPS = 3  # in a figure, which has whole rows of them


def sheets(analysis: Analysis, paper: Paper = REPORT) -> list[Sheet]:
    """The figures of an analysis, the most important first."""
    fit = analysis.fit
    shown = ranked_bands(overview(fit))
    fits = [each for each in (fit, analysis.classical) if each is not None]
    # The band that was chosen on the page comes first.
    focus = FitView(fit).focus
    chosen = band_at(fit, shown, (focus[0], focus[1])) if len(focus) else None
    mapped = [chosen, *(band for band in shown if band is not chosen)] if chosen else shown
    sides = [Side(ESTIMATES[FitView(each).estimate], each, shown, mapped) for each in fits]
    has_pairs = FitView(fit).n_channels > 1
    return [
        *_spectrum_and_maps(sides, paper.heads),
        *_background(fit, paper.heads),
        *([_loadings(sides)] if has_pairs else []),
        *([_coherence(sides, mapped[0], paper)] if mapped and has_pairs else []),
        *([] if analysis.stability is None else [_stability(analysis.stability, fit, shown)]),
        _choices(fit, analysis.tuning),
    ]


def comparison_sheets(fits: Sequence[xr.Dataset], names: Sequence[str]) -> list[Sheet]:
    """The figures of two fits on the same axes, and how far apart they are."""
    own = [ranked_bands(overview(fit)) for fit in fits]
    sides = list(map(Side, names, fits, own, matched_bands(own)))
    drawn = [*_spectrum_and_maps(sides, REPORT.heads), _loadings(sides)]
    with suppress(InputError):  # they share no channels or no frequencies
        ranges = [band.limits for bands in own for band in bands]
        distance = distance_drawing(fits[0], fits[1], ranges)
        caption = f"Subspace distance on the channels that they share. {distance.key}"
        drawn.append(Sheet(Row("How far apart", [("", distance)]), caption))
    return drawn


def _spectrum_and_maps(sides: Sequence[Side], across: int) -> list[Sheet]:
    if all(FitView(side.fit).n_channels == 1 for side in sides):
        return [_power(sides)]
    count = across * math.ceil(_LEAST_MAPS / across)
    starts = range(0, min(len(sides[0].mapped), MAX_BANDS), count)
    maps = [_maps(sides, slice(start, start + count), across) for start in starts]
    return [_power(sides), *maps]


def _row(heading: str, sides: Sequence[Side], drawing: Callable[[Side], Drawing]) -> Row:
    return Row(heading, [(side.title, drawing(side)) for side in sides])


def _maps(sides: Sequence[Side], some: slice, across: int) -> Sheet:
    shown = [(side.fit, side.mapped[some]) for side in sides]
    first, *below = (
        Row("", [(side.title, maps_drawing(*own, tops=shared_tops(shown), columns=across))])
        for side, own in zip(sides, shown, strict=True)
    )
    view = (
        "The head is seen from above, with the nose up and left on the left."
        if has_positions(sides[0].fit)
        else "Too few channels have a known position for a scalp map, so each has a bar."
    )
    if any(describe_dropped(side.fit) for side in sides):
        view += " A cross marks an electrode that was left out."
    heading = "Where the power lies" + ", continued" * bool(some.start)
    caption = f"Each channel's power in a band, on one scale for each band. {view}"
    return Sheet(replace(first, heading=heading), caption, below)


def _power(sides: Sequence[Side]) -> Sheet:
    beside = [(side.fit, side.shaded) for side in sides]
    row = _row("Spectrum", sides, lambda side: power_drawing(side.fit, side.shaded, beside=beside))
    return Sheet(row, " ".join(dict.fromkeys(drawing.key for _, drawing in row.panels)))


def _background(fit: xr.Dataset, across: int) -> list[Sheet]:
    if not customary_bands(fit):
        return []
    relative = replace(
        band_powers_drawing(fit, relative=True, columns=across),
        title="Relative band power",
        key="Each band's power as a share of the power in all these bands.",
    )
    absolute = band_powers_drawing(fit, columns=across)
    return [Sheet.of(each) for each in (slow_drawing(fit, across), absolute, relative)]


def _loadings(sides: Sequence[Side]) -> Sheet:
    fits = [side.fit for side in sides]
    axes = HeatmapAxes.of(*fits)
    d = max(FitView(fit).d for fit in fits)

    def drawing(side: Side) -> Drawing:
        first = side.fit.isel(component=slice(MAX_COMPONENTS))
        return loadings_drawing(first, axes=axes, components=min(d, MAX_COMPONENTS))

    rest = f" The first {MAX_COMPONENTS} are shown." if d > MAX_COMPONENTS else ""
    return Sheet(
        _row("Loadings", sides, drawing),
        "How strongly each channel takes part at each frequency. Empty means not at all, and "
        f"frequencies that are not kept are pale. Each component has a block.{rest}",
    )


def _coherence(sides: Sequence[Side], band: Band, paper: Paper) -> Sheet:
    """As links on the head, or without positions as a matrix of the band's strongest channels."""
    matrices = [coherence(side.fit, *band.limits) for side in sides]
    if has_positions(sides[0].fit):
        drawings = [links_drawing(s.fit, each) for s, each in zip(sides, matrices, strict=True)]
        links = f" Every link of 0.5 or more is drawn. {drawings[0].key}"
    else:
        order = np.argsort(-band.power_in(sides[0].fit), kind="stable")
        channels = FitView(sides[0].fit).channels[order[:MAX_CHANNELS]].tolist()
        drawings, links = matrix_drawings(matrices, channels), ""
    height = round(_COHERENCE_PIXELS / paper.zoom)  # the names on it cannot shrink
    panels = [(s.title, replace(d, height=height)) for s, d in zip(sides, drawings, strict=True)]
    return Sheet(
        Row(f"Coherence: {band.label}", panels),
        "How closely pairs of channels move together, in what the components capture of this "
        f"band.{links}",
    )


def _stability(stability: xr.Dataset, fit: xr.Dataset, bands: Sequence[Band]) -> Sheet:
    panels = [
        ("Frequencies", frequency_stability_drawing(stability, fit, bands)),
        ("The steadiest channels", channel_stability_drawing(stability)),
    ]
    return Sheet(
        Row("Stability", panels),
        "How often each frequency and each channel was kept in refits to random halves of the "
        "recording. It shows what repeats within this recording, and is not a p-value. "
        "Rhythms are shaded yellow, artefacts grey.",
    )


def _choices(fit: xr.Dataset, tuning: xr.Dataset | None) -> Sheet:
    panels = [
        ("Scree", scree_drawing(fit)),
        ("Information criteria", criteria_drawing(information_criteria(fit), FitView(fit).eta)),
    ]
    validated = [
        ("Cross-validation", validation_drawing(tuning, name, getattr(FitView(fit), name)))
        for name in ("s", "theta")
        if tuning is not None and TuningView(tuning).has(f"cv_{name}")
    ]
    how = (
        "The suggested η is there."
        if not RULES[FitView(fit).rule].by_peaks
        else "The suggested η is the number of significant frequencies, which may differ."
    )
    if validated:
        how += (
            " In cross-validation the blue curve decides; the grey one is the paper's Mahalanobis "
            f"score. In the shaded stretch, above θ = {STRONGEST_PULL}, loadings are pooled with "
            "the frequencies on both sides."
        )
    return Sheet(
        Row("Choice of settings", panels),
        "The solid upright line is the value used and the dashed one the value suggested. Each "
        f"criterion is drawn from its own minimum, and a dot marks that of BIC. {how}",
        [Row("", validated)] if validated else [],
    )
