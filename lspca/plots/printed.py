"""Turn `Drawing`s into PNG, SVG and PDF with matplotlib, which needs no browser."""

import io
import math
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from matplotlib import axis as mpl_axis
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import LogFormatter, MaxNLocator

from lspca.plots.colours import colour, palette
from lspca.plots.heads import HEAD_PIXELS
from lspca.plots.layers import Axis, Drawing, Layer, Scale

_PIXELS_PER_INCH = 96  # a drawing's sizes are CSS pixels
_POINTS_PER_PIXEL = 72 / _PIXELS_PER_INCH
_MM_PER_INCH = 25.4
_TITLE_PIXELS = 26
_NAME_PIXELS = 11  # the room that one name takes on an axis
_PANEL_PIXELS = 280  # narrower panels go one below the other
_LABEL_PIXELS = 13.3  # a label of this size is printed like an axis's title
_PAGE_INCHES = 247 / _MM_PER_INCH  # the tallest figure that journals take
# Names are users' text: a pair of dollar signs in one must not be typeset as a formula.
_TEXT: dict[str, Any] = {"parse_math": False, "color": colour("ink")}
_BACKING = {"facecolor": colour("paper"), "alpha": 0.8, "linewidth": 0, "pad": 0.2}  # of a name
# matplotlib shares its settings and its font and layout caches between figures.
_DRAWING = threading.Lock()
_FOR_JOURNALS = {
    "font.family": ["sans-serif", "DejaVu Sans"],  # the second has the letters that the first lacks
    "font.sans-serif": ["Arial", "Liberation Sans", "DejaVu Sans"],
    "svg.fonttype": "none",  # text stays text
    "svg.hashsalt": "lspca",  # the same figure gives the same file
    "pdf.fonttype": 42,  # embedded TrueType; journals refuse matplotlib's usual Type 3
    "pdf.use14corefonts": False,
    "text.usetex": False,
    "savefig.bbox": "standard",  # a user's "tight" would change the width
    "savefig.dpi": "figure",
}


@dataclass(frozen=True)
class Paper:
    """The width of a printed figure, and the size of what is on it."""

    millimetres: float
    dpi: int  # in a vector file, that of the heatmaps and of the scalp maps' colours
    zoom: float  # from a drawing's size on a screen
    points: float  # of an axis's title; ticks are one smaller, and a panel's title one larger
    least_points: float = 0
    settings: dict[Any, Any] = field(default_factory=dict)  # of matplotlib

    @property
    def pixels(self) -> float:
        """Its width, in a drawing's pixels."""
        return self.millimetres / _MM_PER_INCH * _PIXELS_PER_INCH / self.zoom

    @property
    def heads(self) -> int:
        """How many scalp maps fit side by side."""
        return int(self.pixels // HEAD_PIXELS)

    def inches(self, pixels: float) -> float:
        return pixels * self.zoom / _PIXELS_PER_INCH


REPORT = Paper(9 * _MM_PER_INCH, dpi=200, zoom=1, points=8.5)
SINGLE_COLUMN = Paper(89, dpi=450, zoom=0.7, points=7, least_points=6, settings=_FOR_JOURNALS)
DOUBLE_COLUMN = replace(SINGLE_COLUMN, millimetres=183)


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

    @property
    def rows(self) -> list[Row]:
        """The figure without its heading, which a report or a journal sets as text."""
        return [replace(self.row, heading=""), *self.below]

    def png(self) -> bytes:
        """The figure as a report shows it."""
        return to_png(self.rows)


def to_png(rows: Sequence[Row]) -> bytes:
    """Draw the rows one below the other, on white."""
    picture = io.BytesIO()
    with _drawing_on(REPORT):
        # `savefig` would draw everything twice.
        FigureCanvasAgg(_figure(rows, REPORT)).print_png(picture)
    return picture.getvalue()


def to_svg(rows: Sequence[Row], paper: Paper) -> bytes:
    """As `to_png`, with lines and text as vectors."""
    picture = io.BytesIO()
    with _drawing_on(paper):
        _figure(rows, paper).savefig(picture, format="svg", metadata={"Date": None})
    return picture.getvalue()


def to_pdf(pages: Sequence[Sequence[Row]], paper: Paper) -> bytes:
    """As `to_svg`, with a page for each list of rows."""
    from matplotlib.backends.backend_pdf import PdfPages

    document = io.BytesIO()
    with _drawing_on(paper), PdfPages(document, metadata={"CreationDate": None}) as pdf:
        for rows in pages:
            pdf.savefig(_figure(rows, paper))
    return document.getvalue()


@contextmanager
def _drawing_on(paper: Paper) -> Iterator[None]:
    with _DRAWING, rc_context(paper.settings):
        yield


def _figure(rows: Sequence[Row], paper: Paper) -> Figure:
    rows = [part for row in rows for part in _wrapped(row, paper)]
    heights = [row.pixels for row in rows]
    size = paper.millimetres / _MM_PER_INCH, paper.inches(sum(heights))
    figure = Figure(size, paper.dpi, facecolor=colour("paper"), layout="constrained")
    strips = figure.subfigures(len(rows), 1, squeeze=False, height_ratios=heights)
    for strip, row in zip(strips[:, 0], rows, strict=True):
        _draw_row(strip, row, paper)
    return figure


def _wrapped(row: Row, paper: Paper) -> list[Row]:
    """A row for each panel, if they are too narrow side by side and fit on a page that way."""
    if row.stacked or paper.pixels / len(row.panels) >= _PANEL_PIXELS:
        return [row]
    parts = [Row(row.heading * (at == 0), [panel]) for at, panel in enumerate(row.panels)]
    return parts if paper.inches(sum(part.pixels for part in parts)) <= _PAGE_INCHES else [row]


def _draw(axes: Axes, drawing: Drawing, width: float, paper: Paper) -> None:
    """Draw the layers on axes that are about `width` pixels wide."""
    has_links = any(layer.kind == "links" for layer in drawing.layers.values())
    for depth, layer in enumerate(drawing.layers.values()):
        style: dict[str, Any] = {"alpha": layer.alpha, "zorder": depth / 100}
        if has_links and layer.kind == "labels":
            style["bbox"] = _BACKING
        _MARKS[layer.kind](axes, replace(layer, size=_points_of(layer, paper)), style)
    axes.set_yscale("log" if drawing.y.log else "linear")
    axes.set(xlim=drawing.x.limits, ylim=drawing.y.limits)
    if drawing.picture:
        axes.set_aspect("equal")
        axes.set_axis_off()
        return
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[:].set_color(colour("faint"))
    _label(axes.xaxis, drawing.x, 0.75 * width, paper, rotation=0 if drawing.x.label else 90)
    _label(axes.yaxis, drawing.y, 0.85 * drawing.height, paper)


def _points_of(layer: Layer, paper: Paper) -> float:
    """A layer's size on paper. The marks below take it in points."""
    if layer.kind == "labels":
        return max(layer.size / _LABEL_PIXELS * paper.points, paper.least_points)
    return layer.size * paper.zoom * _POINTS_PER_PIXEL


def _draw_row(strip: SubFigure, row: Row, paper: Paper) -> None:
    title: dict[str, Any] = {"size": paper.points + 1, **_TEXT}
    if row.heading:
        strip.suptitle(row.heading, x=0.005, ha="left", weight="bold", **title)
    if row.stacked:
        heights = [drawing.height for _, drawing in row.panels]
        panels = strip.subplots(len(heights), squeeze=False, height_ratios=heights)[:, 0]
        for axes, (name, drawing) in zip(panels, row.panels, strict=True):
            axes.set_title(name, loc="left", **title)
            _draw(axes, drawing, paper.pixels, paper)
            _colour_bar(strip, axes, drawing, drawing.height, paper)
            axes.label_outer()
        return
    panels = strip.subplots(1, len(row.panels), squeeze=False, gridspec_kw={"wspace": 0.05})[0]
    for axes, (name, drawing) in zip(panels, row.panels, strict=True):
        axes.set_title(name, **title)
        _draw(axes, drawing, paper.pixels / len(panels), paper)
    # The panels of a row share their scale, so the last one's colour bar serves them all.
    _colour_bar(strip, panels, row.panels[-1][1], row.pixels, paper)


def _colour_bar(strip: SubFigure, beside: Any, drawing: Drawing, pixels: int, paper: Paper) -> None:
    for layer in drawing.layers.values():
        if layer.scale and layer.scale.label:
            mapping = ScalarMappable(**_colouring(layer.scale))
            bar = strip.colorbar(
                mapping, ax=beside, aspect=pixels / 12, pad=0.01, shrink=0.8, panchor=False
            )
            bar.ax.spines[:].set_visible(False)
            _label(bar.ax.yaxis, Axis(layer.scale.label, layer.scale.limits), 0, paper)


def _label(
    drawn: mpl_axis.Axis, axis: Axis, pixels: float, paper: Paper, rotation: int = 0
) -> None:
    drawn.set_label_text(axis.label, size=paper.points, **_TEXT)
    drawn.set_tick_params(which="both", colors=colour("ink"), labelsize=paper.points - 1, length=2)
    drawn.get_offset_text().set(size=paper.points - 1, color=colour("ink"))
    if axis.names:
        names = axis.labels or axis.names
        stride = 1 if axis.labels else math.ceil(len(names) * _NAME_PIXELS / pixels)
        at = [index for index, name in enumerate(names) if name][::stride]
        drawn.set_ticks(at, [names[index] for index in at], rotation=rotation, **_TEXT)
    elif axis.log:  # plain numbers, as a raised exponent would be too small to read
        drawn.set_major_formatter("{x:g}")
        drawn.set_minor_formatter(LogFormatter())
    else:
        drawn.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=axis.whole))


def _colouring(scale: Scale | None) -> dict[str, Any]:
    if scale is None:
        return {}
    return {"cmap": ListedColormap(palette(scale.palette)), "norm": Normalize(*scale.limits)}


def _stroke(layer: Layer) -> dict[str, Any]:
    return {"linewidth": layer.size, "linestyle": "--" if layer.dashed else "-"}


def _columns(layer: Layer, *names: str) -> list[Any]:
    return [layer.columns[name] for name in names]


def _image(axes: Axes, layer: Layer, style: dict[str, Any]) -> None:
    values, x, y, dw, dh = (column[0] for column in _columns(layer, "image", "x", "y", "dw", "dh"))
    colouring = _colouring(layer.scale)
    if layer.scale and not style["zorder"]:  # PDF viewers draw a dark seam beside clear pixels
        colouring["cmap"] = colouring["cmap"].with_extremes(bad=colour("paper"))
    axes.imshow(
        np.ma.masked_less(values, 0) if values.dtype.kind == "i" else values,
        extent=(x, x + dw, y, y + dh),
        origin="lower",
        aspect="auto",
        interpolation="nearest",
        **colouring,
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
    x, y = _columns(layer, "x", "y")
    axes.scatter(x, y, layer.size**2, color=colour(layer.colour), linewidths=0, **style)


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
    font = {**_TEXT, "color": colour(layer.colour), "size": layer.size}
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
