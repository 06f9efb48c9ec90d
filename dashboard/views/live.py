"""A plot that is composed once and then only has its data replaced, which keeps its zoom."""

from collections.abc import Callable, Mapping
from typing import Any, Literal

import numpy as np
import panel as pn
import xarray as xr
from bokeh import events, models
from bokeh.models.annotations.geometry import Span
from bokeh.models.ui.panes import Pane

from lspca.plots.heads import HEAD_PIXELS
from lspca.plots.layers import Axis, Drawing, Layer, Range
from lspca.plots.overlay import tick_count
from lspca.plots.style import colour, palette

from ..state.workspace import Workspace
from .figures import empty_figure, structure
from .parts import AtRest
from .tiles import send_tiles


class Link:
    """An axis that several plots share: they zoom together and show one pointer line."""

    def __init__(self, dimension: Literal["width", "height"] = "height") -> None:
        self.range: Any = models.Range1d()
        self.pointer = Span(dimension=dimension, line_color="gray", syncable=False)
        self._asked: Range | None = None

    @property
    def window(self) -> Range | None:
        """What is or will be in view, or None if that is everything."""
        shown = self.range.start, self.range.end
        whole = self.range.reset_start, self.range.reset_end
        return self._asked or (None if None in whole or shown == whole else shown)

    def open_at(self, ends: Range | None) -> None:
        """Begin with this stretch in view. One that lies outside the data is passed over."""
        self._asked = ends

    def catch_up(self) -> None:
        """Call when a plot on this axis has been drawn."""
        whole = self.range.reset_start, self.range.reset_end
        if self._asked is None or None in whole:
            return
        low, high = np.clip(sorted(self._asked), *sorted(whole)).tolist()
        self._asked = None
        if low < high:
            start, end = (low, high) if whole[0] < whole[1] else (high, low)
            self.range.update(start=start, end=end)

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
        on_resize: Callable[[], None] | None = None,
        on_figure: Callable[[Any], None] | None = None,
    ) -> None:
        # In a Bokeh Pane a figure lays itself out. Otherwise any change measures every plot again.
        self._holder = Pane(styles={"width": "100%", "min-width": "0"})
        self.pane = pn.pane.Bokeh(
            models.Column(children=[self._holder], sizing_mode="stretch_width", css_classes=[name]),
            margin=0,
        )
        self._workspace, self._name = workspace, name
        self._links, self._on_tap, self._on_drag = {"x": x, "y": y}, on_tap, on_drag
        self._on_resize, self._on_figure = on_resize, on_figure
        self._at_rest = AtRest(workspace.dispatch)
        self.width: int | None = None  # in pixels, once the browser has told it to `on_resize`
        self._inputs: tuple[Any, ...] = ()
        self._drawing: Drawing | None = None
        self._models: dict[str, Any] = {}
        workspace.param.watch(self._recolour, "dark")

    def show(self, shown: bool) -> None:
        """A Bokeh pane that is made visible again takes its model's word for it, so set both."""
        with pn.io.unlocked():
            self.pane.object.visible = self.pane.visible = shown

    def heads_across(self, usual: int) -> int:
        """How many scalp maps fit side by side; the `usual` number until the width is known."""
        return usual if self.width is None else self.width // HEAD_PIXELS

    def draw(self, make: Callable[..., Drawing], *args: Any, **options: Any) -> Drawing:
        """Show `make(*args, **options)`, unless that is what is already shown."""
        inputs = (make, args, options)
        if self._drawing and _same(inputs, self._inputs):
            return self._drawing
        new, old = make(*args, **options), self._drawing
        with pn.io.unlocked():  # or these changes could overtake Panel's on their way
            if old is None or structure(old) != structure(new):
                figure = self._new_figure(new)
                self._fill(None, new)
                self._holder.elements = [figure]
            else:
                self._fill(old, new)
            for link in filter(None, self._links.values()):
                link.catch_up()
        self._inputs, self._drawing = inputs, new
        return new

    def _new_figure(self, drawing: Drawing) -> Any:
        figure = empty_figure(drawing)
        self._models = {model.name: model for model in figure.references() if model.name}
        self._models["figure"], figure.name = figure, self._name
        for which, link in self._links.items():
            if link and not drawing.picture:
                setattr(figure, f"{which}_range", link.range)
                figure.add_tools(models.CrosshairTool(overlay=link.pointer, visible=False))
        if tapped := self._on_tap:
            figure.on_event(events.Tap, lambda event: _when_known(tapped, event.x))
        if self._on_drag:
            select = models.BoxSelectTool(
                dimensions="width", renderers=[], description="Choose a range"
            )
            figure.add_tools(select)
            figure.toolbar.active_drag = select
            figure.on_event(events.SelectionGeometry, self._dragged)
        if self._on_resize:
            figure.on_change("outer_width", self._resized)
        if self._on_figure:
            self._on_figure(figure)
        return figure

    def _resized(self, _name: str, _old: int, width: int) -> None:
        if width and self._on_resize:  # a hidden figure has none
            self.width = width
            self._at_rest(self._on_resize)  # a page passes through other widths as it opens

    def _fill(self, old: Drawing | None, new: Drawing) -> None:
        """Send what differs from `old`."""
        for name, layer in new.layers.items():
            before = old.layers[name] if old else None
            if layer.parts != (1, 1):
                send_tiles(self._models[name].data_source, layer)
            elif before is None or not _same(layer.columns, before.columns):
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
            drawn[0].ticker.desired_num_ticks = tick_count(drawing, which)
            names = self._models.get(f"{which}_names")
            if names is not None and names.data["name"] != list(axis.names):
                names.data = {"name": list(axis.names)}
            _set_limits(getattr(figure, f"{which}_range"), axis, rescaled=which == "y")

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
            mapper.update(low=low, high=high, palette=palette(layer.scale.palette, dark))
            for bar in self._models["figure"].right:
                if bar.color_mapper is mapper:
                    bar.title = layer.scale.label
        else:
            inks = {"line_color", "fill_color", "text_color"} & glyph.properties()
            glyph.update(**dict.fromkeys(inks, colour(layer.colour, dark)))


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


def _same(a: Any, b: Any) -> bool:
    """Equality, but of labelled arrays by identity: they are large and never changed in place."""
    if a is b:
        return True
    if type(a) is not type(b) or isinstance(a, xr.Dataset | xr.DataArray):
        return False
    if isinstance(a, np.ndarray):
        return (a.shape, a.dtype) == (b.shape, b.dtype) and a.tobytes() == b.tobytes()
    if isinstance(a, Mapping):
        return a.keys() == b.keys() and all(_same(a[key], b[key]) for key in a)
    if isinstance(a, list | tuple) and not (a and isinstance(a[0], str | float)):
        return len(a) == len(b) and all(map(_same, a, b))
    return bool(a == b)
