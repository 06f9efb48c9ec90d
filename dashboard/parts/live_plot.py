"""A plot that is composed once and then only has its data replaced, which keeps its zoom."""

from collections.abc import Callable, Sequence
from typing import Any, Literal

import numpy as np
import panel as pn
from bokeh import events, models
from bokeh.models.annotations.geometry import Span
from bokeh.models.ui.panes import Pane

from lspca.plots import HEAD_PIXELS, Axis, Drawing, Layer, Range, colour, palette

from ..state.workers import SETTLE
from ..state.workspace import Workspace
from .figures import empty_figure, send_tiles, structure
from .layout import same


class SharedAxis:
    """An axis that several plots share: they zoom together and show one pointer line.

    With `on_zoom`, the caller stores the zoom: `on_zoom` reports the user's, and `show` sets it.
    """

    def __init__(
        self,
        dimension: Literal["width", "height"] = "height",
        on_zoom: Callable[[Range | None], None] | None = None,
    ) -> None:
        self.range: Any = models.Range1d()
        self.pointer = Span(dimension=dimension, line_color="gray", syncable=False)
        self._on_zoom, self._is_drawing = on_zoom, False
        self._asked: Range | None = None
        for end in ("start", "end") if on_zoom else ():
            self.range.on_change(end, self._zoomed)

    def show(self, ends: Range | None) -> None:
        """Zoom to a range. None, or a range outside the data, shows everything."""
        if ends != self._asked:
            self._asked = ends
            self._apply()

    def set_limits(self, axis: Axis, rescaled: bool) -> None:
        if not self._on_zoom:
            _set_limits(self.range, axis, rescaled)
        elif (self.range.reset_start, self.range.reset_end) != axis.limits:
            self.range.update(reset_start=axis.limits[0], reset_end=axis.limits[1])
            self._apply()

    def _apply(self) -> None:
        whole = self.range.reset_start, self.range.reset_end
        if None in whole:
            return
        ends = np.clip(sorted(self._asked or whole), *sorted(whole)).tolist()
        start, end = sorted(ends if ends[0] < ends[1] else whole, reverse=bool(whole[0] > whole[1]))
        self._is_drawing = True
        self.range.update(start=start, end=end)
        self._is_drawing = False

    def _zoomed(self, attr: str, old: float, new: float) -> None:
        shown = self.range.start, self.range.end
        if self._on_zoom and not self._is_drawing:
            is_whole = shown == (self.range.reset_start, self.range.reset_end)
            self._asked = None if is_whole else (min(shown), max(shown))
            self._on_zoom(self._asked)


class LivePlot:
    """Put `pane` on the page, and call `draw` whenever the state may have changed."""

    def __init__(
        self,
        workspace: Workspace,
        name: str,
        *,
        x: SharedAxis | None = None,
        y: SharedAxis | None = None,
        on_tap: Callable[[float, float], None] | None = None,
        on_drag: Callable[[Range], None] | None = None,
        measured: bool = False,
        classes: Sequence[str] = (),
        on_figure: Callable[[Any], None] | None = None,
    ) -> None:
        # In a Bokeh Pane a figure lays itself out. Otherwise any change measures every plot again.
        self._holder = Pane(styles={"width": "100%", "min-width": "0"})
        self.pane = pn.pane.Bokeh(
            models.Column(
                children=[self._holder], sizing_mode="stretch_width", css_classes=[name, *classes]
            ),
            margin=0,
        )
        self._workspace, self._name = workspace, name
        self._links, self._on_tap, self._on_drag = {"x": x, "y": y}, on_tap, on_drag
        self._measured, self._on_figure = measured, on_figure
        self.width: int | None = None  # in pixels, if `measured`, once the browser has reported it
        self._inputs: tuple[Any, ...] = ()
        self._drawing: Drawing | None = None
        self._models: dict[str, Any] = {}
        workspace.param.watch(self._recolour, "dark")

    def show(self, shown: bool) -> None:
        """Set both the pane and its model, because Panel copies `visible` from the model."""
        if shown != self.pane.visible:
            self.pane.object.visible = self.pane.visible = shown

    def heads_across(self, usual: int) -> int:
        """How many scalp maps fit side by side; the `usual` number until the width is known."""
        return usual if self.width is None else self.width // HEAD_PIXELS

    def draw(self, make: Callable[..., Drawing], *args: Any, **options: Any) -> Drawing:
        """Show `make(*args, **options)`, unless that is what is already shown."""
        inputs = (make, args, options)
        if self._drawing and same(inputs, self._inputs):
            return self._drawing
        self.put(drawing := make(*args, **options))
        self._inputs = inputs
        return drawing

    def put(self, new: Drawing) -> None:
        """Show a drawing that is already made."""
        old = self._drawing
        if old is None or structure(old) != structure(new):
            figure = self._new_figure(new)
            self._fill(None, new)
            if self._on_figure:
                self._on_figure(figure)
            self._holder.elements = [figure]
        else:
            self._fill(old, new)
        self._inputs, self._drawing = (), new

    def _new_figure(self, drawing: Drawing) -> Any:
        figure = empty_figure(drawing)
        self._models = {model.name: model for model in figure.references() if model.name}
        self._models["figure"], figure.name = figure, self._name
        for which, link in self._links.items():
            if link and not drawing.picture:
                setattr(figure, f"{which}_range", link.range)
                figure.add_tools(models.CrosshairTool(overlay=link.pointer, visible=False))
        if self._on_tap:
            figure.on_event(events.Tap, self._tapped)
        if self._on_drag:
            select = models.BoxSelectTool(
                dimensions="width", renderers=[], description="Choose a range"
            )
            figure.add_tools(select)
            figure.toolbar.active_drag = select
            figure.on_event(events.SelectionGeometry, self._dragged)
        if self._measured:
            figure.on_change("outer_width", self._resized)
        return figure

    def _resized(self, attr: str, old: int, width: int) -> None:
        if width and width != self.width:  # a hidden figure has none
            self.width = width
            self._workspace.dispatch(self._workspace.refresh, SETTLE)

    def _fill(self, old: Drawing | None, new: Drawing) -> None:
        """Send what differs from `old`."""
        for name, layer in new.layers.items():
            before = old.layers[name] if old else None
            if layer.parts != (1, 1):
                send_tiles(self._models[name].data_source, layer)
            elif before is None or not same(layer.columns, before.columns):
                self._models[name].data_source.data = dict(layer.columns)
            if layer.hover and (before is None or layer.hover != before.hover):
                tool = self._models[f"{name}_hover"]
                fields = [field for _, field in tool.tooltips]
                tool.tooltips = list(zip([title for title, _ in layer.hover], fields, strict=True))
            if before is None or (layer.scale, layer.colour) != (before.scale, before.colour):
                self._colour(name, layer)
        figure = self._models["figure"]
        if old is None or new.height != old.height:
            figure.height = new.height
        if old is None or (old.x, old.y, old.height) != (new.x, new.y, new.height):
            self._set_axes(figure, new)

    def _set_axes(self, figure: Any, drawing: Drawing) -> None:
        if drawing.picture:
            corners = {"x": list(drawing.x.limits), "y": list(drawing.y.limits)}
            self._models["corners"].data_source.data = corners
            return
        for which, axis, drawn in (("x", drawing.x, figure.below), ("y", drawing.y, figure.left)):
            drawn[0].axis_label = axis.label
            if not axis.labels:
                drawn[0].ticker.desired_num_ticks = drawing.tick_count(which)
            names = self._models.get(f"{which}_names")
            if names is not None and names.data != (columns := axis.columns):
                names.data = columns
            if link := self._links[which]:
                link.set_limits(axis, rescaled=which == "y")
            else:
                _set_limits(getattr(figure, f"{which}_range"), axis, rescaled=which == "y")

    def _tapped(self, event: Any) -> None:
        if self._on_tap and None not in (event.x, event.y):
            self._on_tap(event.x, event.y)

    def _dragged(self, event: Any) -> None:
        ends = event.geometry.get("x0"), event.geometry.get("x1")
        if self._on_drag and event.final and None not in ends:
            self._on_drag((min(ends), max(ends)))

    def _recolour(self, _event: Any) -> None:
        with pn.io.unlocked():
            for name, layer in self._drawing.layers.items() if self._drawing else ():
                self._colour(name, layer)

    def _colour(self, name: str, layer: Layer) -> None:
        dark, glyph = self._workspace.dark, self._models[name].glyph
        if layer.scale:
            low, high = layer.scale.limits
            mapper = glyph.color_mapper if layer.kind == "image" else glyph.line_color.transform
            mapper.palette = palette(layer.scale.palette, dark)
            if not self._models[name].tags:  # or else it follows a slider in the browser
                mapper.update(low=low, high=high)
            for bar in self._models["figure"].right:
                if bar.color_mapper is mapper:
                    bar.title = layer.scale.label
        else:
            inks = {"line_color", "fill_color", "text_color"} & glyph.properties()
            glyph.update(**dict.fromkeys(inks, colour(layer.colour, dark)))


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
