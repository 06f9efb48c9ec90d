"""Estimates side by side: captured power, scalp maps and loadings, on linked axes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import panel_material_ui as pmui
import xarray as xr

from lspca.plots.axes import channels_by_region, frequency_axis, frequency_range
from lspca.plots.heatmap import loadings_drawing
from lspca.plots.layers import Range
from lspca.plots.maps import Band, has_positions, maps_drawing
from lspca.plots.pooling import MAX_COLUMNS
from lspca.plots.spectral import power_drawing

from ..state.stages import Result
from ..state.workspace import Workspace
from .live import Link, LivePlot
from .parts import Fragment, bound, heading, row

_PART_LABELS = {"Modulus": "modulus", "Real": "real", "Imaginary": "imaginary", "Phase": "phase"}


@dataclass(frozen=True)
class Side:
    """What one column shows."""

    title: str
    caption: str
    fit: xr.Dataset
    shaded: tuple[Range, ...]


def mapped_bands(results: Sequence[Result], most: int) -> list[Band]:
    """The bands that get a scalp map: the strongest of each result, else the whole range."""
    ranked = [result.leading_bands(most) for result in results]
    bands: list[Band] = []
    for band in (each[rank] for rank in range(most) for each in ranked if rank < len(each)):
        if not any(map(band.overlaps, bands)):
            bands.append(band)
    whole = Band("All frequencies", frequency_range(results[0].fit))
    return sorted(bands[:most], key=lambda band: band.limits) or [whole]


class Sides:
    """Rows of plots, with a column for each of `names`. Columns without a `Side` are hidden."""

    def __init__(
        self, workspace: Workspace, names: Sequence[str], choose: Callable[[Range | None], None]
    ) -> None:
        self._workspace = workspace
        self.frequency, channel = Link(), Link("width")
        self.frequency.on_zoom(lambda: workspace.dispatch(self._draw_loadings))
        self._sides: Sequence[Side] = ()

        def plots(kind: str, **options: Any) -> list[LivePlot]:
            return [LivePlot(workspace, f"{name}-{kind}", **options) for name in names]

        # Each column is titled twice, as its top is out of view by the time its heatmap is in.
        self._titles = [(Fragment(), Fragment()) for _ in names]
        self._power = plots(
            "power", x=self.frequency, on_tap=lambda f: choose((f, f)), on_drag=choose
        )
        self._maps = plots("maps")
        self._loadings = plots("loadings", x=self.frequency, y=channel)
        self.maps_heading = Fragment(lambda _action: choose(None))
        self.loadings_heading = heading(
            "Loadings", "How much each channel takes part. Drag to zoom; double-click to go back."
        )
        matched = pmui.Switch(
            label="Same colour scale",
            description="Off, each map uses its whole colour range, which shows its shape better.",
            size="small",
            margin=(4, 10, 0, 10),
        )
        part = pmui.RadioButtonGroup(
            options=_PART_LABELS,
            description="Loadings are complex numbers: the modulus is size, the phase is timing.",
            size="small",
            variant="outlined",
            margin=(0, 10),
            sx={"& button": {"py": "2px", "textTransform": "none"}},
        )
        self.upper = [
            row(*(upper for upper, _ in self._titles)),
            row(*(plot.pane for plot in self._power)),
            row(self.maps_heading, bound(matched, workspace, "matched")),
            row(*(plot.pane for plot in self._maps)),
        ]
        self.lower = [
            row(self.loadings_heading, bound(part, workspace, "part"), margin=(6, 0, 0, 0)),
            row(*(lower for _, lower in self._titles)),
            row(*(plot.pane for plot in self._loadings)),
        ]

    def draw(self, sides: Sequence[Side], bands: Sequence[Band], chosen: Band | None) -> None:
        self._sides = sides
        fits = [side.fit for side in sides]
        for index, parts in enumerate(zip(self._power, self._maps, self._loadings, strict=True)):
            for shown in (*self._titles[index], *(plot.pane for plot in parts)):
                shown.visible = index < len(sides)
        beside = fits if self._workspace.matched else ()
        for side, titles, power, maps in zip(
            sides, self._titles, self._power, self._maps, strict=False
        ):
            for title in titles:
                title.fill("heading", side.title, side.caption, side.fit.attrs["estimate"])
            power.draw(
                power_drawing, side.fit, side.shaded, chosen=chosen and chosen.limits, beside=fits
            )
            maps.draw(maps_drawing, side.fit, [chosen] if chosen else bands, beside=beside)
        advice = "Click a band, or drag across the power plot, to look closer."
        if not all(map(has_positions, fits)):
            advice = "Bars, as the channels' positions are not known. " + advice
        self.maps_heading.fill("maps_heading", "Where", "" if chosen else advice, chosen)
        self._draw_loadings()

    def _draw_loadings(self) -> None:
        fits = [side.fit for side in self._sides]
        channels = list(dict.fromkeys(name for fit in fits for name in channels_by_region(fit)))
        layout = {
            "window": self.frequency.window,
            "columns": MAX_COLUMNS if len(fits) < 3 else MAX_COLUMNS // 2,
            "channels": channels,
            "components": max(fit.sizes["component"] for fit in fits),
            "frequencies": frequency_axis(*fits),
        }
        for fit, plot in zip(fits, self._loadings, strict=False):
            plot.draw(loadings_drawing, fit, self._workspace.part, **layout)
