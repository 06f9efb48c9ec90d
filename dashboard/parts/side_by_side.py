"""Estimates side by side on linked axes: their loadings, and their spectra with each band's map."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import panel as pn
import xarray as xr

from lspca.common import FitView
from lspca.plots import (
    Band,
    HeatmapAxes,
    Side,
    has_positions,
    loadings_drawing,
    maps_drawing,
    power_drawing,
    shared_tops,
)

from ..state.workspace import Workspace
from .layout import Fragment, column, on_edit, put_changed, row, switch, wrapping
from .live_plot import LivePlot, SharedAxis

_USUAL_MAPS = 6  # more are drawn on request, as each slows the sliders
_LEAST_SIDE = 290  # pixels


class Columns:
    """Equal columns, of which the first few are shown. Each row has one part for each column."""

    def __init__(self, *rows: Sequence[Any]) -> None:
        self._columns = [column(*parts) for parts in zip(*rows, strict=True)]
        self.layout: pn.Row = wrapping(*self._columns, least=_LEAST_SIDE)

    def show(self, count: int) -> None:
        for index, each in enumerate(self._columns):
            put_changed(each, visible=index < count)


class Heatmaps:
    """One component's loadings for each of `names`, with the same rows, axes and scale."""

    def __init__(
        self,
        workspace: Workspace,
        names: Sequence[str],
        options: Callable[[str], dict[str, Any]] = lambda _name: {},
    ) -> None:
        self._workspace = workspace
        self.frequency = SharedAxis("height", lambda ends: workspace.update_view(zoom=ends))
        self._channel = SharedAxis("width", lambda ends: workspace.update_view(rows=ends))
        self.switches = Fragment(self._switched)
        shared: dict[str, Any] = {"x": self.frequency, "y": self._channel}
        shared["on_tap"] = lambda frequency, _y: workspace.focus_on((frequency, frequency))
        self.plots = [
            LivePlot(workspace, f"{name}-loadings", **shared, **options(name)) for name in names
        ]
        self.panes = [plot.pane for plot in self.plots]

    def draw(self, fits: Sequence[xr.Dataset]) -> None:
        view, part = self._workspace.view, self._workspace.choices.part
        count = max(FitView(fit).eigenvalues.shape[1] for fit in fits)
        component = min(view.component, count)
        self.switches.fill("loading_switches", component, count, part)
        self.frequency.show(view.zoom)
        self._channel.show(view.rows)
        axes = HeatmapAxes.of(*fits)
        for fit, plot in zip(fits, self.plots, strict=False):
            plot.draw(
                loadings_drawing, fit, part, component=component - 1, window=view.zoom, axes=axes
            )

    def _switched(self, action: str, value: str) -> None:
        if action == "component":
            self._workspace.update_view(component=max(int(value), 1))
        else:
            self._workspace.update(part=value)


class Spectra:
    """For each of `names` a title, a note, the spectrum and a scalp map of each band."""

    def __init__(self, workspace: Workspace, names: Sequence[str], frequency: SharedAxis) -> None:
        self._workspace, self._every_map, choose = workspace, False, workspace.focus_on
        pointing: dict[str, Any] = {"on_tap": lambda f, _y: choose((f, f)), "on_drag": choose}
        plot = partial(LivePlot, workspace)
        self._titles = [Fragment() for _ in names]
        # Notes grow alike, so that the plots line up.
        self.notes = [Fragment(styles={"flex-grow": "1"}) for _ in names]
        self._powers = [plot(f"{name}-power", x=frequency, **pointing) for name in names]
        self._maps = [plot(f"{name}-maps", measured=True) for name in names]
        panes = ([each.pane for each in plots] for plots in (self._powers, self._maps))
        self._columns = Columns(self._titles, self.notes, *panes)
        self._hint = Fragment(self._clicked, align="center")
        tooltip = "Off, each map uses its whole colour range, which shows its shape better."
        self._matched = matched = switch("Same colour scale", tooltip, top=4)
        self._put_matched = on_edit(matched, lambda value: workspace.update(matched=value))
        self.layout = column(self._columns.layout, row(self._hint, matched))

    @property
    def options(self) -> tuple[Any, ...]:
        """What `draw` depends on besides its arguments."""
        return self._workspace.choices.matched, self._every_map, self._maps[0].width

    def draw(self, sides: Sequence[Side], chosen: Band | None) -> None:
        matched = self._workspace.choices.matched
        self._put_matched(value=matched)
        self._columns.show(len(sides))
        beside = [(side.fit, side.shaded) for side in sides]
        count, most = len(sides[0].mapped), None if self._every_map else _USUAL_MAPS
        shown = [(side.fit, side.mapped[:most]) for side in sides]
        tops, across = shared_tops(shown) if matched else [], self._maps[0].heads_across(usual=2)
        keys = []
        for at, side in enumerate(sides):
            self._titles[at].fill("heading", side.title, side.caption, FitView(side.fit).estimate)
            power = self._powers[at].draw(
                power_drawing, side.fit, side.shaded, chosen=chosen, beside=beside
            )
            keys.append(power.key)
            self._maps[at].draw(maps_drawing, *shown[at], tops=tops, columns=across)
        advice = "" if chosen else "Click a band, or drag across the spectrum, to look closer."
        several = [side.fit for side in sides if FitView(side.fit).n_channels > 1]
        put_changed(self._matched, visible=bool(several))
        if not all(map(has_positions, several)):
            advice = "Bars, as the channels' positions are not known. " + advice
        advice = f"{keys[0]} {advice}"
        more = count if count > _USUAL_MAPS else 0
        self._hint.fill("maps_hint", advice, chosen, more, self._every_map)

    def _clicked(self, action: str) -> None:
        if action == "all-bands":
            self._workspace.focus_on(None)
        else:
            self._every_map = not self._every_map
            self._workspace.redraw()
