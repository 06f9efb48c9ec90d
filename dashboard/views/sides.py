"""Estimates side by side: captured power, scalp maps and loadings, on linked axes."""

from collections.abc import Callable, Sequence
from typing import Any

import panel_material_ui as pmui

from lspca.common.views import FitView
from lspca.plots.axes import channels_by_region, frequency_axis, frequency_range
from lspca.plots.heads import has_positions
from lspca.plots.heatmap import loadings_drawing
from lspca.plots.layers import Range
from lspca.plots.maps import Band, Side, maps_drawing, matched_bands, shared_tops
from lspca.plots.pooling import MAX_COLUMNS
from lspca.plots.spectral import POWER_KEYS, power_drawing

from ..state.stages import Result
from ..state.workspace import Workspace
from .live import Link, LivePlot
from .parts import Fragment, bound, column, heading, row, wrapping

_PART_LABELS = {"Modulus": "modulus", "Real": "real", "Imaginary": "imaginary", "Phase": "phase"}
_USUAL_MAPS = 6  # more are drawn on request, as each slows the sliders


def mapped_bands(results: Sequence[Result], chosen: Band | None) -> list[list[Band]]:
    """For each result the bands that get a scalp map, or else the whole range."""
    whole = [Band("All frequencies", frequency_range(results[0].fit))]
    return [own or whole for own in matched_bands([each.bands for each in results], chosen)]


class Sides:
    """Rows of plots, with a column for each of `names`. Columns without a `Side` are hidden."""

    def __init__(
        self, workspace: Workspace, names: Sequence[str], choose: Callable[[Range | None], None]
    ) -> None:
        self._workspace = workspace
        self.frequency, self.channel = Link(), Link("width")
        self.frequency.on_zoom(lambda: workspace.dispatch(self._draw_loadings))
        self._sides: Sequence[Side] = ()
        self._chosen: Band | None = None
        self._every_map, self._choose = False, choose

        def plots(kind: str, **options: Any) -> list[LivePlot]:
            return [LivePlot(workspace, f"{name}-{kind}", **options) for name in names]

        # Each column is titled twice, as its top is out of view by the time its heatmap is in.
        self._titles = [(Fragment(), Fragment()) for _ in names]
        self._power = plots(
            "power", x=self.frequency, on_tap=lambda f: choose((f, f)), on_drag=choose
        )
        self._maps = plots("maps", on_resize=self._draw_maps)
        self._loadings = plots("loadings", x=self.frequency, y=self.channel)
        self.maps_hint = Fragment(self._clicked, align="center")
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
        # For the caller to fill, under each title. They grow alike, so that the plots line up.
        self.notes = [Fragment(styles={"flex-grow": "1"}) for _ in names]
        tops = zip(self._titles, self.notes, self._power, self._maps, strict=True)
        self._columns = [
            (column(upper, note, power.pane, maps.pane), column(lower, loadings.pane))
            for ((upper, lower), note, power, maps), loadings in zip(
                tops, self._loadings, strict=True
            )
        ]
        self.maps_top = Fragment()  # to scroll to
        self._columns[0][0].insert(-1, self.maps_top)
        self.upper = [
            wrapping(*(upper for upper, _ in self._columns)),
            row(self.maps_hint, bound(matched, workspace, "matched")),
        ]
        self.lower = [
            row(self.loadings_heading, bound(part, workspace, "part"), margin=(6, 0, 0, 0)),
            wrapping(*(lower for _, lower in self._columns)),
        ]

    def draw(self, sides: Sequence[Side], chosen: Band | None) -> None:
        self._sides, self._chosen = sides, chosen
        beside = [(side.fit, side.shaded) for side in sides]
        for index, (upper, lower) in enumerate(self._columns):
            upper.visible = lower.visible = index < len(sides)
        for side, titles, power in zip(sides, self._titles, self._power, strict=False):
            for title, caption in zip(titles, (side.caption, ""), strict=True):
                title.fill("heading", side.title, caption, FitView(side.fit).estimate)
            power.draw(power_drawing, side.fit, side.shaded, chosen=chosen, beside=beside)
        self._draw_maps()
        self._draw_loadings()

    def _draw_maps(self) -> None:
        count, most = len(self._sides[0].mapped), None if self._every_map else _USUAL_MAPS
        shown = [(side.fit, side.mapped[:most]) for side in self._sides]
        columns = self._maps[0].heads_across(usual=2)
        tops = shared_tops(shown) if self._workspace.matched else []
        for (fit, bands), plot in zip(shown, self._maps, strict=False):
            plot.draw(maps_drawing, fit, bands, tops=tops, columns=columns)
        advice = (
            "" if self._chosen else "Click a band, or drag across the spectrum, to look closer."
        )
        if not all(has_positions(fit) for fit, _ in shown):
            advice = "Bars, as the channels' positions are not known. " + advice
        advice = f"{POWER_KEYS[FitView(shown[0][0]).rule]} {advice}"
        more = count if count > _USUAL_MAPS else 0
        self.maps_hint.fill("maps_hint", advice, self._chosen, more, self._every_map)

    def _clicked(self, action: str) -> None:
        if action == "all-bands":
            self._choose(None)
        else:
            self._every_map = not self._every_map
            self._draw_maps()

    def _draw_loadings(self) -> None:
        fits = [side.fit for side in self._sides]
        channels = list(dict.fromkeys(name for fit in fits for name in channels_by_region(fit)))
        layout = {
            "window": self.frequency.window,
            "columns": MAX_COLUMNS if len(fits) < 3 else MAX_COLUMNS // 2,
            "channels": channels,
            "components": max(FitView(fit).d for fit in fits),
            "frequencies": frequency_axis(*fits),
        }
        for fit, plot in zip(fits, self._loadings, strict=False):
            plot.draw(loadings_drawing, fit, self._workspace.part, **layout)
