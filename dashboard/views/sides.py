"""Estimates side by side: captured power, scalp maps and loadings, on linked axes."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import panel as pn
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
from .parts import UNBOUNDED, Fragment, InSight, bound, column, heading, row, wrapped, wrapping

_PART_LABELS = {"Modulus": "modulus", "Real": "real", "Imaginary": "imaginary", "Phase": "phase"}
_USUAL_MAPS = 6  # more are drawn on request, as each slows the sliders


def mapped_bands(results: Sequence[Result], chosen: Band | None) -> list[list[Band]]:
    """For each result the bands that get a scalp map, or else the whole range."""
    whole = [Band("All frequencies", frequency_range(results[0].fit))]
    return [own or whole for own in matched_bands([each.bands for each in results], chosen)]


def _yield_to_maps(figure: Any) -> None:
    """In a low window the spectrum shrinks, so that the first row of heads is in view."""
    figure.update(min_border_top=2, styles={"max-height": "max(100vh - 620px, 160px)"})
    figure.below[0].major_tick_out = 0


class _Column(NamedTuple):
    """One estimate's plots. It is titled twice, as its top is out of view beside its heatmap."""

    titles: tuple[Fragment, Fragment]
    note: Fragment
    power: LivePlot
    maps: LivePlot
    loadings: LivePlot
    upper: pn.Column
    lower: pn.Column


class Sides:
    """Rows of plots, with a column for each of `names` that has a `Side`."""

    def __init__(
        self, workspace: Workspace, names: Sequence[str], choose: Callable[[Range | None], None]
    ) -> None:
        self._workspace, self._names = workspace, names
        self.frequency, self.channel = Link(), Link("width")
        self.frequency.on_zoom(lambda: workspace.dispatch(self._ask_for_loadings))
        self._sides: Sequence[Side] = ()
        self._chosen: Band | None = None
        self._every_map, self._choose = False, choose
        self._columns: list[_Column] = []
        self._upper, self._lower = wrapping(), wrapping()
        self._loadings_in_sight = InSight(workspace.dispatch)
        self.maps_top = Fragment()  # to scroll to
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
        self.upper = [self._upper, row(self.maps_hint, bound(matched, workspace, "matched"))]
        self.lower = column(
            self._loadings_in_sight,
            row(self.loadings_heading, bound(part, workspace, "part"), margin=(6, 0, 0, 0)),
            self._lower,
            styles=UNBOUNDED,
        )

    def notes(self, count: int) -> list[Fragment]:
        """For the caller to fill, under the titles of that many columns."""
        self._add_columns(count)
        return [each.note for each in self._columns[:count]]

    def draw(self, sides: Sequence[Side], chosen: Band | None) -> None:
        self._sides, self._chosen = sides, chosen
        beside = [(side.fit, side.shaded) for side in sides]
        self._add_columns(len(sides))
        for index, each in enumerate(self._columns):
            each.upper.visible = each.lower.visible = index < len(sides)
        for side, each in zip(sides, self._columns, strict=False):
            for title, caption in zip(each.titles, (side.caption, ""), strict=True):
                title.fill("heading", side.title, caption, FitView(side.fit).estimate)
            each.power.draw(power_drawing, side.fit, side.shaded, chosen=chosen, beside=beside)
        self._draw_maps()
        self._ask_for_loadings()

    def _add_columns(self, count: int) -> None:
        for name in self._names[len(self._columns) : count]:
            self._columns.append(added := self._column(name))
            self._upper.append(wrapped(added.upper))
            self._lower.append(wrapped(added.lower))

    def _column(self, name: str) -> _Column:
        def plot(kind: str, **options: Any) -> LivePlot:
            return LivePlot(self._workspace, f"{name}-{kind}", **options)

        choose = self._choose
        pointing = {"on_tap": lambda f: choose((f, f)), "on_drag": choose}
        power = plot("power", x=self.frequency, on_figure=_yield_to_maps, **pointing)
        maps = plot("maps", on_resize=self._draw_maps)
        loadings = plot("loadings", x=self.frequency, y=self.channel)
        # Notes grow alike, so that the plots line up.
        titles, note = (Fragment(), Fragment()), Fragment(styles={"flex-grow": "1"})
        mark = [] if self._columns else [self.maps_top]
        upper = column(titles[0], note, power.pane, *mark, maps.pane)
        return _Column(titles, note, power, maps, loadings, upper, column(titles[1], loadings.pane))

    def _draw_maps(self) -> None:
        count, most = len(self._sides[0].mapped), None if self._every_map else _USUAL_MAPS
        shown = [(side.fit, side.mapped[:most]) for side in self._sides]
        columns = self._columns[0].maps.heads_across(usual=2)
        tops = shared_tops(shown) if self._workspace.matched else []
        for (fit, bands), each in zip(shown, self._columns, strict=False):
            each.maps.draw(maps_drawing, fit, bands, tops=tops, columns=columns)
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

    def _ask_for_loadings(self) -> None:
        if self._workspace.lesson:  # it may scroll to them, or past them
            self._draw_loadings()
        else:
            self._loadings_in_sight.draw(self._draw_loadings)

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
        for fit, each in zip(fits, self._columns, strict=False):
            each.loadings.draw(loadings_drawing, fit, self._workspace.part, **layout)
