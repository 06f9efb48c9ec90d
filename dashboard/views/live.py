"""A plot that is composed once and then only has its data replaced, which keeps its zoom."""

from collections.abc import Callable, Mapping
from typing import Any

import holoviews as hv
import numpy as np
import panel as pn
import xarray as xr
from bokeh import events, models

from lspca.plots.layers import Axis, Drawing, Range
from lspca.plots.overlay import to_holoviews
from lspca.plots.style import colour, palette

from ..state.workspace import Workspace


class Link:
    """An axis that several plots share: they zoom together and show one pointer line."""

    def __init__(self, dimension: str = "height") -> None:
        self.range = models.Range1d(0, 1)
        self.pointer = models.Span(dimension=dimension, line_color="gray", syncable=False)

    @property
    def window(self) -> Range | None:
        """What is in view, or None if that is everything."""
        shown = self.range.start, self.range.end
        return None if shown == (self.range.reset_start, self.range.reset_end) else shown

    def on_zoom(self, callback: Callable[[], None]) -> None:
        for end in ("start", "end"):
            self.range.on_change(end, lambda attr, old, new: callback())


class LivePlot:
    """Put `pane` on the page, and call `draw` whenever the state may have changed."""

    def __init__(
        self,
        workspace: Workspace,
        name: str,
        *,
        x: Link | None = None,
        y: Link | None = None,
        on_tap: Callable[[float], None] | None = None,
        on_drag: Callable[[Range], None] | None = None,
    ) -> None:
        self.pane = pn.pane.Bokeh(sizing_mode="stretch_width", margin=0, css_classes=[name])
        self._workspace, self._name = workspace, name
        self._links, self._on_tap, self._on_drag = {"x": x, "y": y}, on_tap, on_drag
        self._inputs: tuple[Any, ...] = ()
        self._drawing: Drawing | None = None
        self._models: dict[str, Any] = {}
        workspace.param.watch(self._recolour, "dark")

    def draw(self, make: Callable[..., Drawing], *args: Any, **options: Any) -> Drawing:
        """Show `make(*args, **options)`, unless that is what is already shown."""
        inputs = (make, args, options)
        if self._drawing and _same(inputs, self._inputs):
            return self._drawing
        new, old = make(*args, **options), self._drawing
        if old is None or _structure(old) != _structure(new):
            self._compose(new)
        else:
            self._replace(old, new)
        self._inputs, self._drawing = inputs, new
        return new

    def _compose(self, drawing: Drawing) -> None:
        figure = hv.render(to_holoviews(drawing, dark=self._workspace.dark), backend="bokeh")
        figure.name = self._name
        for which, link in self._links.items():
            if link and not drawing.picture:
                setattr(figure, f"{which}_range", link.range)
                figure.add_tools(models.CrosshairTool(overlay=link.pointer, visible=False))
        if tapped := self._on_tap:
            figure.on_event(events.Tap, lambda event: _when_known(tapped, event.x))
        if self._on_drag:
            select = models.BoxSelectTool(
                dimensions="width", renderers=[], description="Choose range"
            )
            figure.add_tools(select)
            figure.toolbar.active_drag = select
            figure.on_event(events.SelectionGeometry, self._dragged)
        figure.js_on_event(events.DoubleTap, models.CustomJS(code="cb_obj.origin.reset.emit()"))
        self._models = {model.name: model for model in figure.references() if model.name}
        self._models |= {"figure": figure, "bar": figure.select_one({"type": models.ColorBar})}
        self._set_axes(None, drawing)
        self.pane.object = figure

    def _replace(self, old: Drawing, new: Drawing) -> None:
        for name, layer in new.layers.items():
            renderer, before = self._models[name], old.layers[name]
            if not _same(layer.columns, before.columns):
                renderer.data_source.data = dict(layer.columns)
            if layer.hover != before.hover:
                tool = self._models[f"{name}_hover"]
                fields = [field for _, field in tool.tooltips]
                tool.tooltips = list(zip([title for title, _ in layer.hover], fields, strict=True))
            if layer.scale and layer.scale != before.scale:
                low, high = layer.scale.limits
                colours = palette(layer.scale.palette, self._workspace.dark)
                self._models["bar"].color_mapper.update(low=low, high=high, palette=colours)
                self._models["bar"].title = layer.scale.label
        self._set_axes(old, new)
        if new.height != old.height:
            self.pane.height = self._models["figure"].height = new.height

    def _set_axes(self, old: Drawing | None, new: Drawing) -> None:
        if new.picture:
            if old and (old.x, old.y) != (new.x, new.y):
                corners = {"x": list(new.x.limits), "y": list(new.y.limits)}
                self._models["corners"].data_source.data = corners
            return
        figure = self._models["figure"]
        for which in "xy":
            axis, before = getattr(new, which), getattr(old, which, None)
            if before and axis.label != before.label:
                getattr(figure, f"{which}axis").axis_label = axis.label
            if before and axis.names != before.names:
                self._models[f"{which}_names"].data = {"name": list(axis.names)}
            _set_limits(getattr(figure, f"{which}_range"), axis, rescaled=which == "y")

    def _dragged(self, event: Any) -> None:
        ends = event.geometry.get("x0"), event.geometry.get("x1")
        if self._on_drag and event.final and None not in ends:
            self._on_drag((min(ends), max(ends)))

    def _recolour(self, event: Any) -> None:
        for name, layer in self._drawing.layers.items() if self._drawing else ():
            glyph = self._models[name].glyph
            if layer.scale:
                self._models["bar"].color_mapper.palette = palette(layer.scale.palette, event.new)
                continue
            inks = {"line_color", "fill_color", "text_color"} & glyph.properties()
            glyph.update(**dict.fromkeys(inks, colour(layer.colour, event.new)))


def _when_known(callback: Callable[[float], None], x: float | None) -> None:
    if x is not None:
        callback(x)


def _set_limits(shown: Any, axis: Axis, rescaled: bool) -> None:
    """Follow new limits. A zoom into values is kept, as a refit changes their limits a little."""
    before = shown.reset_start, shown.reset_end
    if before == axis.limits:
        return
    zoomed = None not in before and (shown.start, shown.end) != before
    similar = zoomed and 0.2 < (axis.limits[1] - axis.limits[0]) / (before[1] - before[0]) < 5
    shown.update(reset_start=axis.limits[0], reset_end=axis.limits[1])
    if not (rescaled and similar and not axis.names):
        shown.update(start=axis.limits[0], end=axis.limits[1])


def _structure(drawing: Drawing) -> tuple[Any, ...]:
    """What cannot be changed without composing the plot again."""
    layers = [(name, layer.kind, layer.colour) for name, layer in drawing.layers.items()]
    return layers, drawing.picture, bool(drawing.x.names), bool(drawing.y.names)


def _same(a: Any, b: Any) -> bool:
    """Equality, but of labelled arrays by identity: they are large and never changed in place."""
    if a is b:
        return True
    if type(a) is not type(b) or isinstance(a, xr.Dataset | xr.DataArray):
        return False
    if isinstance(a, np.ndarray):
        return np.array_equal(a, b, equal_nan=a.dtype.kind == "f")
    if isinstance(a, Mapping):
        return a.keys() == b.keys() and all(_same(a[key], b[key]) for key in a)
    if isinstance(a, list | tuple):
        return len(a) == len(b) and all(map(_same, a, b))
    return bool(a == b)
