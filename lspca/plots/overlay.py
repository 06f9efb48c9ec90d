"""Turn a `Drawing` into a HoloViews overlay for the Bokeh backend.

Size, labels and limits are ordinary options and dimensions of each element, so they survive `*`
and give way to the user's `.opts`. A hook adds only what HoloViews has no option for.
"""

from functools import partial
from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh  # registers the backend and its options
import numpy as np
from bokeh import models

from lspca.plots.colours import colour, palette
from lspca.plots.layers import MOST_ROWS, Axis, Drawing, Layer

WIDTH = 700
# The names reach the browser as data, never as code or markup.
_NAME_AT = "return names.data.name[Math.round({})] ?? ''"
# Each row in view gets a tick and its name. With too many rows, only the labelled ones do.
_ROWS = f"""const {{start, end}} = cb_data, {{label}} = names.data
const rows = [...label.keys()].filter((row) => (row - start) * (row - end) <= 0)
return rows.length > {MOST_ROWS} ? rows.filter((row) => label[row]) : rows"""
_LABEL_AT = "return names.data[ticks.at(-1) - ticks[0] < ticks.length ? 'name' : 'label'][tick]"
_SHORT_NUMBER = """const size = Math.abs(tick), short = Number(tick.toPrecision(10))
if (size < 1e-9 * Math.max(...ticks.map(Math.abs))) return "0"
return size >= 1e6 || size < 1e-4 ? short.toExponential() : String(short)"""  # 1e+6, not 1.000e+6
_SPACED = """let last = Infinity
for (const i of [...indices]) {
  if (Math.abs(bboxes[i].y0 - last) >= 11) last = bboxes[i].y0
  else indices.unset(i)
}
return indices"""
_HAS_VALUE = "export default (args, tool, {value}) => !Number.isNaN(value)"
_FOUR_DIGITS = "return String(Number(value.toPrecision?.(4)) || value)"
_CLEAR = (0, 0, 0, 0)
_MARGIN_LEFT = 82  # room for the longest usual tick labels, so that stacked plots line up
_MARGIN_RIGHT = 72  # the same for a colour bar
_MARGIN_ROWS = 50  # room for a region's name, so that a zoom does not move a compact heatmap
_SMALL_TICKS = {"major_label_text_font_size": "10px", "major_tick_in": 0}
_SMALL_BAR = {
    "title_text_font_size": "11px",
    "title_text_font_style": "normal",
    "margin": 0,
    "padding": 6,
    "title_standoff": 2,
    "label_standoff": 3,
}


def to_holoviews(drawing: Drawing) -> hv.Overlay:
    """Compose the layers. In the rendered figure each glyph renderer has its layer's name."""
    has_bar = any(layer.scale and layer.scale.label for layer in drawing.layers.values())
    frame: dict[str, Any] = {
        "title": "",
        "width": WIDTH,
        "height": drawing.height,
        "xlabel": drawing.x.label,
        "ylabel": drawing.y.label,
        "logy": drawing.y.log,
        "invert_yaxis": bool(drawing.y.limits[0] > drawing.y.limits[1]),
        "xrotation": 90 if drawing.x.names and not drawing.x.label else 0,
        "padding": 0,
        "border": 0 if drawing.picture and not has_bar else 6 if drawing.compact else 10,
        "axiswise": True,
        "show_frame": False,
        "show_legend": False,
        "toolbar": None if drawing.picture else "above",
        "autohide_toolbar": True,
        "default_tools": [] if drawing.picture else ["box_zoom", "pan", "reset"],
        "active_tools": [] if drawing.picture else ["box_zoom"],
    }
    elements = []
    for name, layer in drawing.layers.items():
        element, style = _element(layer, drawing)
        if layer.scale:
            style |= {
                "cmap": list(palette(layer.scale.palette)),
                "clim": layer.scale.limits,
                "colorbar": bool(layer.scale.label),
                "clabel": layer.scale.label,
                "colorbar_opts": {"width": 8, "padding": 4}
                | (_SMALL_TICKS | _SMALL_BAR if drawing.compact else {}),
            }
        hooks = [partial(_frame, drawing), partial(_name_and_explain, name, layer)]
        elements.append(element.opts(backend="bokeh", hooks=hooks, **frame, **style))
    return hv.Overlay(elements)


def _element(layer: Layer, drawing: Drawing) -> tuple[hv.Element, dict[str, Any]]:
    """The layer's marks, and their style."""
    columns, ink = dict(layer.columns), colour(layer.colour)
    dash = "dashed" if layer.dashed else "solid"
    stroke = {"color": ink, "line_width": layer.size, "line_dash": dash, "alpha": layer.alpha}

    def dimensions(x: str = "x", y: str = "y") -> list[hv.Dimension]:
        axes = (x, drawing.x), (y, drawing.y)
        return [hv.Dimension(name, range=tuple(sorted(axis.limits))) for name, axis in axes]

    def table(kind: type[hv.Element], *keys: str) -> hv.Element:
        others = [name for name in columns if name not in keys]
        return kind(columns, [*dimensions(*keys[:2]), *keys[2:]], others)

    match layer.kind:
        case "image":
            values, x, y, dw, dh = (columns[key][0] for key in ("image", "x", "y", "dw", "dh"))
            z = hv.Dimension("z", range=layer.scale.limits if layer.scale else (None, None))
            picture = hv.Image(np.flipud(values), dimensions(), z, bounds=(x, y, x + dw, y + dh))
            empty = "min" if values.dtype.kind == "i" else "NaN"
            return picture, {"clipping_colors": {empty: _CLEAR}, "alpha": layer.alpha}
        case "line":
            x, y = dimensions()
            others = [name for name in columns if name not in ("x", "y")]
            return hv.Curve(columns, x, [y, *others]), stroke
        case "lines":
            rows = zip(columns["xs"], columns["ys"], columns["name"], strict=True)
            paths = [{"x": x, "y": y, "name": name} for x, y, name in rows]
            return hv.Contours(paths, dimensions(), "name"), stroke
        case "links":
            return table(hv.Segments, "x0", "y0", "x1", "y1"), stroke | {"color": "value"}
        case "points":
            dots = {"color": ink, "size": layer.size, "fill_alpha": layer.alpha, "line_alpha": 0}
            return table(hv.Points, "x", "y"), dots
        case "boxes":
            fill = {"color": ink, "fill_alpha": layer.alpha, "line_alpha": 0}
            return table(hv.Rectangles, "left", "bottom", "right", "top"), fill
        case "labels":
            font = {"text_color": ink, "text_font_size": f"{layer.size}px", "text_align": "center"}
            return table(hv.Labels, "x", "y"), font


def _name_and_explain(name: str, layer: Layer, plot: Any, element: hv.Element) -> None:
    """Name the renderer, and add its tooltip."""
    renderer, figure = plot.handles["glyph_renderer"], plot.state
    renderer.update(name=name, selection_glyph=None, nonselection_glyph=None, muted_glyph=None)
    if not layer.hover:
        return
    tooltips, data = [], renderer.data_source.data
    formatters: dict[str, Any] = {}
    number = models.CustomJSHover(code=_FOUR_DIGITS)
    for title, column in layer.hover:
        field = column if column.startswith("$") else f"@{column}"
        if column in element.vdims and column not in data:
            data[column] = element.dimension_values(column, expanded=layer.kind != "lines")
        if names := figure.select_one({"name": f"{column.removeprefix('$')}_names"}):
            code = _NAME_AT.format("value")
            formatters[field] = models.CustomJSHover(args={"names": names}, code=code)
        elif column not in ("name", "text"):
            formatters[field] = number
        tooltips.append((title, field + "{custom}" * (field in formatters)))
    hover = models.HoverTool(
        renderers=[renderer],
        tooltips=tooltips,
        formatters=formatters,
        mode="vline" if layer.kind == "line" else "mouse",
        name=f"{name}_hover",
        limit=1,
        visible=False,
    )
    if layer.kind == "image":  # an empty cell has no tooltip
        hover.filters = {"@image": models.CustomJS(code=_HAS_VALUE)}
    figure.add_tools(hover)


def _frame(drawing: Drawing, plot: Any, _element: hv.Element) -> None:
    """Set the figure's tools, ticks and margins. Only the overlay's first element does this."""
    figure = plot.state
    if "framed" in figure.tags:
        return
    # WebGL is many times slower than a canvas on machines without a graphics card.
    figure.update(tags=[*figure.tags, "framed"], toolbar_inner=True, output_backend="canvas")
    figure.toolbar.logo = None
    if drawing.picture:
        _keep_aspect(figure, drawing)
        return
    figure.js_on_event("doubletap", models.CustomJS(code="cb_obj.origin.reset.emit()"))
    _set_ticks(figure.xaxis[0], drawing.x, "x_names", drawing.tick_count("x"))
    _set_ticks(figure.yaxis[0], drawing.y, "y_names", drawing.tick_count("y"))
    if drawing.compact:
        _tighten(figure, drawing)
        return
    is_stacked = drawing.stacked or drawing.x.label.startswith("Frequency")
    if is_stacked or drawing.y.names:
        figure.min_border_left = _MARGIN_LEFT
    if is_stacked:
        figure.min_border_right = _MARGIN_RIGHT


def _tighten(figure: Any, drawing: Drawing) -> None:
    for drawn, axis in ((figure.xaxis[0], drawing.x), (figure.yaxis[0], drawing.y)):
        drawn.update(
            **_SMALL_TICKS,
            major_tick_out=0 if axis.labels else 3,
            major_label_standoff=3,
            axis_label_standoff=2,
            axis_label_text_font_size="11px",
            axis_label_text_font_style="normal",
        )
    if drawing.y.labels:
        figure.min_border_left = _MARGIN_ROWS


def _keep_aspect(figure: Any, drawing: Drawing) -> None:
    """Bokeh keeps the aspect only for data ranges, so two invisible points mark the extent."""
    corners = figure.scatter(drawing.x.limits, drawing.y.limits, alpha=0, name="corners")
    corners.update(selection_glyph=None, nonselection_glyph=None, muted_glyph=None)
    figure.match_aspect = True
    for name, axis in (("x_range", drawing.x), ("y_range", drawing.y)):
        shown = getattr(figure, name)
        if (shown.start, shown.end) == axis.limits:  # otherwise the user set the limits
            setattr(figure, name, models.DataRange1d(renderers=[corners], range_padding=0))
    for drawn in figure.axis:
        drawn.update(visible=bool(drawn.axis_label), axis_line_color=None, ticker=[])


def _set_ticks(drawn: Any, axis: Axis, name: str, count: int) -> None:
    """Ticks and formats that the user has chosen are left alone."""
    drawn.major_label_policy = models.NoOverlap(min_distance=1 if axis.names else 6)
    args = {"names": models.ColumnDataSource(axis.columns, name=name)}
    if drawn.ticker.properties_with_values(include_defaults=False).keys() <= {"mantissas"}:
        if axis.names or axis.whole:
            steps = [1, 2, 3, 4, 5] if axis.names else [1, 2, 5]
            drawn.ticker = models.AdaptiveTicker(min_interval=1, mantissas=steps)
        drawn.ticker.update(num_minor_ticks=0, desired_num_ticks=count)
        if axis.labels:
            drawn.ticker = models.CustomJSTicker(args=args, major_code=_ROWS)
            drawn.major_label_policy = models.CustomLabelingPolicy(code=_SPACED)
    is_default = isinstance(drawn.formatter, models.BasicTickFormatter | models.LogTickFormatter)
    if is_default and not drawn.major_label_overrides:
        code = _LABEL_AT if axis.labels else _NAME_AT.format("tick")
        drawn.formatter = (
            models.CustomJSTickFormatter(args=args, code=code)
            if axis.names
            else models.CustomJSTickFormatter(code=_SHORT_NUMBER)
        )
