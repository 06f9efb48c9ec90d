"""Turn `Drawing`s into a PNG picture with matplotlib, which needs no browser."""

import io
import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib import axis as mpl_axis
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import MaxNLocator

from lspca.plots.colours import colour, palette
from lspca.plots.layers import Axis, Drawing, Layer, Scale

WIDTH_INCHES = 9.0
DPI = 200  # sharp when printed across a page
_PIXELS_PER_INCH = 96  # a drawing's sizes are CSS pixels
_POINTS_PER_PIXEL = 72 / _PIXELS_PER_INCH
_LABEL_POINTS_PER_PIXEL = 0.85 * _POINTS_PER_PIXEL  # matplotlib's font is wider than a browser's
_TITLE_PIXELS = 26
_NAME_PIXELS = 11  # the room that one name takes on an axis
_FONT_POINTS = 8.5
# Names are users' text: a pair of dollar signs in one must not be typeset as a formula.
_TEXT: dict[str, Any] = {"parse_math": False, "color": colour("ink")}
# matplotlib shares its font and layout caches between figures.
_DRAWING = threading.Lock()


@dataclass(frozen=True)
class Row:
    """Titled drawings under a heading: side by side, or `stacked` on one x axis."""

    heading: str
    panels: Sequence[tuple[str, Drawing]]
    stacked: bool = False

    @property
    def pixels(self) -> int:
        """Its height, with room for the titles."""
        heights = [drawing.height for _, drawing in self.panels]
        height = sum(heights) if self.stacked else max(heights)
        return height + _TITLE_PIXELS * (1 + len(self.heading.splitlines()))


@dataclass(frozen=True)
class Sheet:
    """One figure of a report: a row of drawings, its caption, and any rows `below` it."""

    row: Row
    caption: str
    below: Sequence[Row] = ()

    @classmethod
    def of(cls, drawing: Drawing) -> "Sheet":
        """One drawing, with its own title and key."""
        return cls(Row(drawing.title, [("", drawing)]), drawing.key)

    def png(self) -> bytes:
        """The figure without its heading, which a report sets as text."""
        return to_png([replace(self.row, heading=""), *self.below])


def to_png(rows: Sequence[Row]) -> bytes:
    """Draw the rows one below the other, on white."""
    heights = [row.pixels for row in rows]
    picture = io.BytesIO()
    with _DRAWING:
        size = (WIDTH_INCHES, sum(heights) / _PIXELS_PER_INCH)
        figure = Figure(size, DPI, facecolor=colour("paper"), layout="constrained")
        strips = figure.subfigures(len(rows), 1, squeeze=False, height_ratios=heights)
        for strip, row in zip(strips[:, 0], rows, strict=True):
            _draw_row(strip, row)
        FigureCanvasAgg(figure).print_png(picture)  # `savefig` would draw everything twice
    return picture.getvalue()


def _draw(axes: Axes, drawing: Drawing, width: float) -> None:
    """Draw the layers on axes that are about `width` pixels wide."""
    for depth, layer in enumerate(drawing.layers.values()):
        _MARKS[layer.kind](axes, layer, {"alpha": layer.alpha, "zorder": depth / 100})
    axes.set_yscale("log" if drawing.y.log else "linear")
    axes.set(xlim=drawing.x.limits, ylim=drawing.y.limits)
    if drawing.picture:
        axes.set_aspect("equal")
        axes.set_axis_off()
        return
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[:].set_color(colour("faint"))
    _label(axes.xaxis, drawing.x, 0.75 * width, rotation=0 if drawing.x.label else 90)
    _label(axes.yaxis, drawing.y, 0.85 * drawing.height, rotation=0)


def _draw_row(strip: SubFigure, row: Row) -> None:
    if row.heading:
        strip.suptitle(row.heading, x=0.005, ha="left", size=10, weight="bold", **_TEXT)
    if row.stacked:
        _draw_stack(strip, row)
        return
    panels = strip.subplots(1, len(row.panels), squeeze=False, gridspec_kw={"wspace": 0.05})[0]
    for axes, (title, drawing) in zip(panels, row.panels, strict=True):
        axes.set_title(title, size=_FONT_POINTS + 1, **_TEXT)
        _draw(axes, drawing, WIDTH_INCHES * _PIXELS_PER_INCH / len(panels))
    # The panels of a row share their scale, so the last one's colour bar serves them all.
    _colour_bar(strip, panels, row.panels[-1][1], row.pixels)


def _draw_stack(strip: SubFigure, row: Row) -> None:
    heights = [drawing.height for _, drawing in row.panels]
    panels = strip.subplots(len(heights), squeeze=False, height_ratios=heights)[:, 0]
    for axes, (title, drawing) in zip(panels, row.panels, strict=True):
        axes.set_title(title, loc="left", size=_FONT_POINTS + 1, **_TEXT)
        _draw(axes, drawing, WIDTH_INCHES * _PIXELS_PER_INCH)
        _colour_bar(strip, axes, drawing, drawing.height)
        axes.label_outer()


def _colour_bar(strip: SubFigure, beside: Any, drawing: Drawing, pixels: int) -> None:
    for layer in drawing.layers.values():
        if layer.scale and layer.scale.label:
            mapping = ScalarMappable(**_colouring(layer.scale))
            bar = strip.colorbar(
                mapping, ax=beside, aspect=pixels / 12, pad=0.01, shrink=0.8, panchor=False
            )
            bar.ax.spines[:].set_visible(False)
            _label(bar.ax.yaxis, Axis(layer.scale.label, layer.scale.limits), 0, rotation=0)


def _label(drawn: mpl_axis.Axis, axis: Axis, pixels: float, rotation: int) -> None:
    drawn.set_label_text(axis.label, size=_FONT_POINTS, **_TEXT)
    drawn.set_tick_params(colors=colour("ink"), labelsize=_FONT_POINTS - 1, length=2)
    if axis.names:
        names = axis.labels or axis.names
        stride = 1 if axis.labels else math.ceil(len(names) * _NAME_PIXELS / pixels)
        at = [index for index, name in enumerate(names) if name][::stride]
        drawn.set_ticks(at, [names[index] for index in at], rotation=rotation, **_TEXT)
    elif not axis.log:
        drawn.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=axis.whole))
    elif min(axis.limits) > 1e-3 and max(axis.limits) < 1e5:
        drawn.set_major_formatter("{x:g}")


def _colouring(scale: Scale | None) -> dict[str, Any]:
    if scale is None:
        return {}
    return {"cmap": ListedColormap(palette(scale.palette)), "norm": Normalize(*scale.limits)}


def _stroke(layer: Layer) -> dict[str, Any]:
    return {"linewidth": layer.size * _POINTS_PER_PIXEL, "linestyle": "--" if layer.dashed else "-"}


def _columns(layer: Layer, *names: str) -> list[Any]:
    return [layer.columns[name] for name in names]


def _image(axes: Axes, layer: Layer, style: dict[str, Any]) -> None:
    values, x, y, dw, dh = (column[0] for column in _columns(layer, "image", "x", "y", "dw", "dh"))
    axes.imshow(
        np.ma.masked_less(values, 0) if values.dtype.kind == "i" else values,
        extent=(x, x + dw, y, y + dh),
        origin="lower",
        aspect="auto",
        interpolation="nearest",
        **_colouring(layer.scale),
        **style,
    )


def _lines(axes: Axes, layer: Layer, style: dict[str, Any]) -> None:
    paths = [np.column_stack(path) for path in zip(*_columns(layer, "xs", "ys"), strict=True)]
    axes.add_collection(
        LineCollection(paths, color=colour(layer.colour), **_stroke(layer), **style)
    )


def _line(axes: Axes, layer: Layer, style: dict[str, Any]) -> None:
    axes.plot(*_columns(layer, "x", "y"), color=colour(layer.colour), **_stroke(layer), **style)


def _points(axes: Axes, layer: Layer, style: dict[str, Any]) -> None:
    area = (layer.size * _POINTS_PER_PIXEL) ** 2
    x, y = _columns(layer, "x", "y")
    axes.scatter(x, y, area, color=colour(layer.colour), linewidths=0, **style)


def _boxes(axes: Axes, layer: Layer, style: dict[str, Any]) -> None:
    left, bottom, right, top = _columns(layer, "left", "bottom", "right", "top")
    corners = np.array([[left, bottom], [right, bottom], [right, top], [left, top]])
    boxes = list(corners.transpose(2, 0, 1))
    axes.add_collection(PolyCollection(boxes, color=colour(layer.colour), linewidth=0, **style))


def _links(axes: Axes, layer: Layer, style: dict[str, Any]) -> None:
    ends = list(np.transpose(_columns(layer, "x0", "y0", "x1", "y1")).reshape(-1, 2, 2))
    colouring = {"array": layer.columns["value"], **_colouring(layer.scale)}
    axes.add_collection(LineCollection(ends, **colouring, **_stroke(layer), **style))


def _labels(axes: Axes, layer: Layer, style: dict[str, Any]) -> None:
    font = {**_TEXT, "color": colour(layer.colour), "size": layer.size * _LABEL_POINTS_PER_PIXEL}
    for x, y, text in zip(*_columns(layer, "x", "y", "text"), strict=True):
        axes.text(x, y, text, ha="center", va="center", in_layout=False, **font, **style)


_MARKS: dict[str, Callable[[Axes, Layer, dict[str, Any]], None]] = {
    "image": _image,
    "line": _line,
    "lines": _lines,
    "points": _points,
    "boxes": _boxes,
    "links": _links,
    "labels": _labels,
}
