"""Turn a `Drawing` into a HoloViews overlay for the Bokeh backend."""

from collections.abc import Callable
from functools import partial
from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh  # registers the backend and its options
import numpy as np
from bokeh import models

from lspca.plots.layers import Axis, Drawing, Layer
from lspca.plots.style import colour, palette

# The names reach the browser as data, never as code or markup.
_NAME_AT = "return names.data.name[Math.round({})] ?? ''"
_SHORT_NUMBER = """const size = Math.abs(tick), short = Number(tick.toPrecision(10))
if (size < 1e-9 * Math.max(...ticks.map(Math.abs))) return "0"
return size >= 1e6 || size < 1e-4 ? short.toExponential() : String(short)"""  # 1e+6, not 1.000e+6
_BARE: dict[str, Any] = {"apply_ranges": False, "default_tools": []}  # `_frame` sets both
_ONE_GLYPH = dict.fromkeys(("selection_glyph", "nonselection_glyph", "muted_glyph"))
_MARGIN_LEFT = 82  # room for the longest usual tick labels, so that stacked plots line up
_MARGIN_RIGHT = 72  # the same for a colour bar


def to_holoviews(drawing: Drawing) -> hv.Overlay:
    """Compose the layers. In the rendered figure each glyph renderer has its layer's name."""
    names = {
        which: models.ColumnDataSource({"name": list(axis.names)}, name=f"{which}_names")
        for which, axis in (("x", drawing.x), ("y", drawing.y))
        if axis.names
    }
    elements = []
    for name, layer in drawing.layers.items():
        element, options = _ELEMENTS[layer.kind](layer, colour(layer.colour))
        if layer.scale:
            options |= {
                "cmap": list(palette(layer.scale.palette)),
                "clim": layer.scale.limits,
                "colorbar": bool(layer.scale.label),
                "clabel": layer.scale.label,
                "colorbar_opts": {"width": 8, "padding": 4, "name": "colour_bar"},
            }
        hook = partial(_name_and_explain, name, layer, names)
        elements.append(element.opts(backend="bokeh", hooks=[hook], **_BARE, **options))
    return hv.Overlay(elements).opts(
        backend="bokeh",
        height=drawing.height,
        responsive=True,
        show_legend=False,
        shared_axes=False,
        logy=drawing.y.log,
        default_tools=[],
        hooks=[partial(_frame, drawing, names)],
    )


Composed = tuple[hv.Element, dict[str, Any]]


def _table(element: type[hv.Element], layer: Layer, keys: list[str]) -> hv.Element:
    others = [name for name in layer.columns if name not in keys]
    return element(dict(layer.columns), keys, others)


def _stroke(layer: Layer, ink: str) -> dict[str, Any]:
    dash = "dashed" if layer.dashed else "solid"
    return {"color": ink, "line_width": layer.size, "line_dash": dash, "alpha": layer.alpha}


def _image(layer: Layer, _ink: str) -> Composed:
    values, x, y, width, height = (layer.columns[key][0] for key in ("image", "x", "y", "dw", "dh"))
    element = hv.Image(np.flipud(values), bounds=(x, y, x + width, y + height))
    return element, {"clipping_colors": {"NaN": (0, 0, 0, 0)}}


def _lines(layer: Layer, ink: str) -> Composed:
    rows = zip(*(layer.columns[key] for key in ("xs", "ys", "name")), strict=True)
    paths = [{"x": x, "y": y, "name": name} for x, y, name in rows]
    return hv.Contours(paths, ["x", "y"], "name"), _stroke(layer, ink)


_ELEMENTS: dict[str, Callable[[Layer, str], Composed]] = {
    "image": _image,
    "lines": _lines,
    "line": lambda layer, ink: (_table(hv.Curve, layer, ["x"]), _stroke(layer, ink)),
    "links": lambda layer, _ink: (
        _table(hv.Segments, layer, ["x0", "y0", "x1", "y1"]),
        _stroke(layer, "value"),
    ),
    "points": lambda layer, ink: (
        _table(hv.Points, layer, ["x", "y"]),
        {"color": ink, "size": layer.size, "line_alpha": 0},
    ),
    "boxes": lambda layer, ink: (
        _table(hv.Rectangles, layer, ["left", "bottom", "right", "top"]),
        {"color": ink, "fill_alpha": layer.alpha, "line_alpha": 0},
    ),
    "labels": lambda layer, ink: (
        _table(hv.Labels, layer, ["x", "y"]),
        {"text_color": ink, "text_font_size": f"{layer.size}px", "text_align": "center"},
    ),
}


def _name_and_explain(
    name: str, layer: Layer, names: dict[str, models.ColumnDataSource], plot: Any, _element: Any
) -> None:
    """Name the renderer, give it the layer's own columns, and add its tooltip."""
    renderer = plot.handles["glyph_renderer"]
    renderer.update(name=name, **_ONE_GLYPH)
    renderer.data_source.data = dict(layer.columns)
    if layer.kind == "links":
        mapper = renderer.glyph.line_color.transform
        renderer.glyph.line_color = {"field": "value", "transform": mapper}
    if not layer.hover:
        return
    tooltips = []
    formatters: dict[str, Any] = {}
    for title, column in layer.hover:
        field = column if column.startswith("$") else f"@{column}"
        if column.startswith("$") and column[1] in names:
            code = _NAME_AT.format("value")
            formatters[field] = models.CustomJSHover(args={"names": names[column[1]]}, code=code)
            field += "{custom}"
        tooltips.append((title, field))
    hover = models.HoverTool(
        renderers=[renderer],
        tooltips=tooltips,
        formatters=formatters,
        mode="vline" if layer.kind == "line" else "mouse",
        name=f"{name}_hover",
        limit=1,
        visible=False,
    )
    plot.state.add_tools(hover)


def _frame(
    drawing: Drawing, names: dict[str, models.ColumnDataSource], plot: Any, _element: Any
) -> None:
    figure = plot.state
    # WebGL is many times slower than a canvas on machines without a graphics card.
    figure.update(title=None, outline_line_color=None, toolbar_inner=True, output_backend="canvas")
    figure.toolbar.update(logo=None, autohide=True)
    figure.center = []  # the grids are not drawn, yet would be sent and laid out
    if drawing.picture:
        figure.update(toolbar_location=None, match_aspect=True, left=[], below=[])
        # Only data ranges keep their aspect; two unseen corners tell them what to cover.
        corners = figure.scatter(drawing.x.limits, drawing.y.limits, alpha=0, name="corners")
        corners.update(**_ONE_GLYPH)
        figure.x_range = models.DataRange1d(renderers=[corners], range_padding=0)
        figure.y_range = models.DataRange1d(renderers=[corners], range_padding=0)
        return
    zoom = models.BoxZoomTool()
    figure.add_tools(zoom, models.PanTool(), models.ResetTool())
    figure.toolbar.active_drag = zoom
    figure.js_on_event("doubletap", models.CustomJS(code="cb_obj.origin.reset.emit()"))
    figure.update(
        toolbar_location="above",
        x_range=models.Range1d(start=drawing.x.limits[0], end=drawing.x.limits[1]),
        y_range=models.Range1d(start=drawing.y.limits[0], end=drawing.y.limits[1]),
    )
    _set_ticker(figure.below[0], drawing.x, names.get("x"))
    _set_ticker(figure.left[0], drawing.y, names.get("y"))
    fit_axes(figure, drawing)


def fit_axes(figure: Any, drawing: Drawing) -> None:
    """Label a figure's axes, and give them as many ticks as there is room for."""
    x, y, across, down = drawing.x, drawing.y, figure.below[0], figure.left[0]
    across.axis_label, down.axis_label = x.label, y.label
    is_spectral = x.label.startswith("Frequency")
    if is_spectral or y.names:
        figure.min_border_left = _MARGIN_LEFT
    if is_spectral:
        figure.min_border_right = _MARGIN_RIGHT
    if x.names:
        across.major_label_orientation = np.pi / 2
    across.ticker.desired_num_ticks = 32 if x.names else 4 if x.whole else 7
    down.ticker.desired_num_ticks = max(8, drawing.height // 17) if y.names else 3


def _set_ticker(drawn: Any, axis: Axis, names: models.ColumnDataSource | None) -> None:
    if names is not None:
        drawn.ticker = models.AdaptiveTicker(min_interval=1, mantissas=[1, 2, 3, 4, 5])
        code = _NAME_AT.format("tick")
        drawn.formatter = models.CustomJSTickFormatter(args={"names": names}, code=code)
        drawn.major_label_policy = models.NoOverlap(min_distance=1)
    elif axis.whole:
        drawn.ticker = models.AdaptiveTicker(min_interval=1)
    elif not axis.log:
        drawn.formatter = models.CustomJSTickFormatter(code=_SHORT_NUMBER)
    drawn.ticker.num_minor_ticks = 0
