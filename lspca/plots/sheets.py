"""Which drawings of an analysis go on paper, with their captions."""

import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from lspca.common.analysis import Analysis
from lspca.common.views import FitView, TuningView
from lspca.model.tuning import information_criteria
from lspca.plots.axes import channels_by_region
from lspca.plots.choices import criteria_drawing, scree_drawing, validation_drawing
from lspca.plots.heads import has_positions
from lspca.plots.heatmap import loadings_drawing
from lspca.plots.layers import Drawing, Range
from lspca.plots.links import links_drawing, matrix_drawing
from lspca.plots.maps import (
    Band,
    band_of,
    channel_stability_drawing,
    listed_bands,
    maps_drawing,
)
from lspca.plots.printed import Row, to_png
from lspca.plots.spectral import frequency_stability_drawing, power_drawing
from lspca.summaries.bands import band_power, bands
from lspca.summaries.coherence import coherence
from lspca.summaries.findings import ESTIMATES, leading_bands, status_of

# As many as stay legible in one figure on one page.
MAX_COMPONENTS = 3
MAX_CHANNELS = 24
_HEADING_CHARACTERS = 90


@dataclass(frozen=True)
class Sheet:
    """One figure: a row of drawings, and how to read it."""

    row: Row
    caption: str

    def png(self) -> bytes:
        """The figure without its heading, for a page that sets that as text."""
        return to_png([replace(self.row, heading="")])


def sheets(analysis: Analysis) -> list[Sheet]:
    """The figures of an analysis, those that a reader needs first in front."""
    fit, table = analysis.fit, bands(analysis.fit)
    fits = [each for each in (fit, analysis.classical) if each is not None]
    ranges = [band.limits for band in listed_bands(fit, table)]
    leading = [band_of(row, fit) for row in leading_bands(fit, table)]
    return [
        *([_maps(fits, leading)] if leading else []),
        _power(fits, ranges),
        _loadings(fits),
        *([_coherence(fits, leading[0])] if leading else []),
        *([] if analysis.stability is None else [_stability(analysis.stability, fit, ranges)]),
        _choices(fit, analysis.tuning),
    ]


def poster(analysis: Analysis) -> bytes:
    """All the figures in one PNG picture, under the recording's name and the fit's settings."""
    view = FitView(analysis.fit)
    title = ": ".join(filter(None, [view.source, status_of(view.values)]))
    first, *rest = (sheet.row for sheet in sheets(analysis))
    heading = "\n".join([*textwrap.wrap(title, _HEADING_CHARACTERS), "", first.heading])
    return to_png([replace(first, heading=heading), *rest])


def _side_by_side(
    heading: str, fits: Sequence[xr.Dataset], drawing: Callable[[xr.Dataset], Drawing]
) -> Row:
    return Row(heading, [(ESTIMATES[FitView(fit).estimate], drawing(fit)) for fit in fits])


def _highest(scores: xr.DataArray) -> list[str]:
    order = np.argsort(-scores.values, kind="stable")[:MAX_CHANNELS]
    return scores["channel"].values[order].tolist()


def _maps(fits: Sequence[xr.Dataset], shown: Sequence[Band]) -> Sheet:
    view = (
        "The head is seen from above, with the nose up and left on the left."
        if has_positions(fits[0])
        else "Too few channels have a known position for a scalp map, so each has a bar."
    )

    def maps(fit: xr.Dataset) -> Drawing:
        return maps_drawing(fit, shown, beside=[(each, shown) for each in fits])

    return Sheet(
        _side_by_side("Where the power lies", fits, maps),
        f"Each channel's power in the leading bands, on one scale for each band. {view}",
    )


def _power(fits: Sequence[xr.Dataset], ranges: Sequence[Range]) -> Sheet:
    return Sheet(
        _side_by_side("Power captured", fits, lambda f: power_drawing(f, ranges, beside=fits)),
        "The power that the components hold at each frequency. LSPCA's bands are shaded.",
    )


def _loadings(fits: Sequence[xr.Dataset]) -> Sheet:
    rows, first = channels_by_region(fits[0]), slice(MAX_COMPONENTS)
    rest = f" The first {MAX_COMPONENTS} are shown." if FitView(fits[0]).d > MAX_COMPONENTS else ""
    return Sheet(
        _side_by_side(
            "Loadings", fits, lambda f: loadings_drawing(f.isel(component=first), channels=rows)
        ),
        "How strongly each channel takes part at each frequency. Empty means not at all, and "
        f"frequencies that are not kept are pale. Each component has a block.{rest}",
    )


def _coherence(fits: Sequence[xr.Dataset], band: Band) -> Sheet:
    """As links on the head, or without positions as a matrix of the band's strongest channels."""
    channels = _highest(band_power(fits[0], *band.limits))

    def drawing(fit: xr.Dataset) -> Drawing:
        matrix = coherence(fit, *band.limits)
        drawn = (
            links_drawing(fit, matrix) if has_positions(fit) else matrix_drawing(matrix, channels)
        )
        return replace(drawn, height=320)

    return Sheet(
        _side_by_side(f"Coherence: {band.label}", fits, drawing),
        "How closely pairs of channels move together, in what the components capture of this band.",
    )


def _stability(stability: xr.Dataset, fit: xr.Dataset, ranges: Sequence[Range]) -> Sheet:
    panels = [
        ("Frequencies", frequency_stability_drawing(stability, fit, ranges)),
        ("The steadiest channels", channel_stability_drawing(stability)),
    ]
    return Sheet(
        Row("Stability", panels),
        "How often each frequency and each channel was kept in refits to random halves of the "
        "recording. It shows what repeats within this recording, and is not a p-value.",
    )


def _choices(fit: xr.Dataset, tuning: xr.Dataset | None) -> Sheet:
    panels = [
        ("Scree", scree_drawing(fit)),
        ("Information criteria", criteria_drawing(information_criteria(fit), FitView(fit).eta)),
    ]
    panels += [
        ("Cross-validation", validation_drawing(tuning, name, getattr(FitView(fit), name)))
        for name in ("s", "theta")
        if tuning is not None and TuningView(tuning).has(f"cv_{name}")
    ]
    return Sheet(
        Row("Choice of settings", panels),
        "The solid upright line is the value used and the dashed one the value suggested, where "
        "the blue curve is lowest. For η that curve is BIC; AIC is grey and AICc orange. "
        "In cross-validation, the grey curve is the Mahalanobis term alone.",
    )
