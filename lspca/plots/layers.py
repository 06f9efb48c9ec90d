"""A plot as plain arrays.

HoloViews, the printed figures and the dashboard all draw from a `Drawing`. The dashboard needs the
arrays by themselves, because swapping them into a plot is ten times quicker than rebuilding it.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from lspca.common import FloatArray

Range = tuple[float, float]
MOST_ROWS = 24  # the most rows that a heatmap names one by one
# Fewer than the pixels across one of two heatmaps side by side, so the browser drops no column.
MAX_COLUMNS = 280
_MOST_NAMES = 64  # along the x axis; names that would overlap are left out


@dataclass(frozen=True)
class Axis:
    """With `names`, position i on the axis is called `names[i]`. `limits` may run backwards.

    `labels` replace the names while more than `MOST_ROWS` positions are in view.
    """

    label: str
    limits: Range
    names: tuple[str, ...] = ()
    log: bool = False
    whole: bool = False
    labels: tuple[str, ...] = ()

    @property
    def columns(self) -> dict[str, list[str]]:
        """The data of a Bokeh figure's "x_names" or "y_names" source."""
        return {"name": list(self.names), "label": list(self.labels or self.names)}


@dataclass(frozen=True)
class Scale:
    """Maps a layer's values to a palette in `colours`. With a `label`, it gets a colour bar."""

    palette: str
    limits: Range
    label: str = ""


@dataclass(frozen=True)
class Layer:
    """Marks of one kind. Each kind has its columns, and any others are for the tooltip.

    image   image, x, y, dw, dh: lists of one; row 0 lies at y; NaN is empty, as is an int8 under 0
    line    x, y; NaN breaks the line
    lines   xs, ys, name: a list entry for each line
    points  x, y
    boxes   left, bottom, right, top
    links   x0, y0, x1, y1, and value for the scale
    labels  x, y, text

    `colour` is a key of `colours.COLOURS`. `size` is a line's width, a point's diameter or a font's
    height, in pixels. `hover` pairs a title with a column, or with "$x" or "$y" for the pointer.
    If an int8 image is a grid of pictures, `parts` gives the grid's rows and columns.
    """

    kind: Literal["image", "line", "lines", "points", "boxes", "links", "labels"]
    columns: Mapping[str, Any]
    colour: str = "ink"
    size: float = 1.5
    alpha: float = 1.0
    dashed: bool = False
    scale: Scale | None = None
    hover: tuple[tuple[str, str], ...] = ()
    parts: tuple[int, int] = (1, 1)


@dataclass(frozen=True)
class Drawing:
    """Layers from back to front. A `picture` has no axes, and equal units along x and y.

    A `compact` drawing has small type, and no margins to line it up with plots above or below.
    `stacked` drawings have equal margins, so that they line up with or without a colour bar.
    `title` and `key` (how to read the plot) are not drawn. Pages and reports set them as text.
    """

    layers: Mapping[str, Layer]
    x: Axis
    y: Axis
    height: int
    picture: bool = False
    compact: bool = False
    stacked: bool = False
    title: str = ""
    key: str = ""

    def tick_count(self, which: str) -> int:
        """The number of ticks that fit along "x" or "y"."""
        if which == "y":
            return max(8, self.height // 17) if self.y.names else 3
        return _MOST_NAMES if self.x.names else 4 if self.x.whole else 7


def image(values: ArrayLike, x: Range, y: Range, **style: Any) -> Layer:
    """An array of shape (row, column) that fills the given ranges."""
    cells = np.asarray(values)
    columns = {
        "image": [np.ascontiguousarray(cells, np.int8 if cells.dtype == np.int8 else np.float32)],
        "x": [float(x[0])],
        "y": [float(y[0])],
        "dw": [float(x[1] - x[0])],
        "dh": [float(y[1] - y[0])],
    }
    return Layer("image", columns, **style)


def line(x: ArrayLike, y: ArrayLike, **style: Any) -> Layer:
    """One line through the points."""
    return Layer("line", {"x": np.asarray(x, float), "y": np.asarray(y, float)}, **style)


def strokes(pieces: Iterable[tuple[ArrayLike, ArrayLike]], **style: Any) -> Layer:
    """Several (x, y) lines in one layer."""
    lifted = [(np.append(x, np.nan), np.append(y, np.nan)) for x, y in pieces]
    if not lifted:
        return line([], [], **style)
    return line(*(np.concatenate(part) for part in zip(*lifted, strict=True)), **style)


def rules(positions: Iterable[float], y: Range, **style: Any) -> Layer:
    """Vertical lines."""
    return strokes((([at, at], y) for at in positions), **style)


def spans(ranges: Sequence[Range], y: Range, **style: Any) -> Layer:
    """Shaded stretches of the x axis."""
    columns = {
        "left": [float(left) for left, _ in ranges],
        "bottom": [float(min(y))] * len(ranges),
        "right": [float(right) for _, right in ranges],
        "top": [float(max(y))] * len(ranges),
    }
    return Layer("boxes", columns, **style)


def bars(
    heights: FloatArray, names: Sequence[str], span: Range = (-0.4, 0.4), **style: Any
) -> Layer:
    """A bar at each whole number, which covers `span` around it."""
    at = np.arange(len(heights), dtype=float)
    columns = {
        "left": at + span[0],
        "bottom": np.zeros_like(at),
        "right": at + span[1],
        "top": np.asarray(heights, float),
        "name": list(names),
    }
    return Layer("boxes", columns, **style)


def labels(entries: Sequence[tuple[float, float, str]], size: float = 11, **style: Any) -> Layer:
    """Pieces of text, each given as (x, y, text)."""
    columns = {
        "x": [float(x) for x, _, _ in entries],
        "y": [float(y) for _, y, _ in entries],
        "text": [text for _, _, text in entries],
    }
    return Layer("labels", columns, size=size, **style)


def named_axis(names: Iterable[str], *, downward: bool = False) -> Axis:
    """An axis with one slot for each name."""
    slots = tuple(map(str, names))
    limits = (-0.5, len(slots) - 0.5)
    return Axis("", (limits[1], limits[0]) if downward else limits, slots)


def strongest_in_groups(strength: FloatArray, most: int = MAX_COLUMNS) -> np.ndarray:
    """Split axis 0 into at most `most` even groups, and index the strongest entry of each."""
    count = len(strength)
    edges = np.linspace(0, count, min(count, most) + 1).round().astype(np.intp)
    # Short groups repeat their last member, so that all have one length.
    members = np.minimum(edges[:-1, None] + np.arange(np.diff(edges).max()), edges[1:, None] - 1)
    starts = edges[:-1].reshape(-1, *[1] * (strength.ndim - 1))
    return starts + strength[members].argmax(axis=1)


def envelope(x: FloatArray, y: FloatArray, most: int = 600) -> tuple[FloatArray, FloatArray]:
    """Thin a line to the highest and the lowest point of each of `most` stretches."""
    if len(y) <= 2 * most:
        return x, y
    kept = np.union1d(strongest_in_groups(y, most), strongest_in_groups(-y, most))
    return x[kept], y[kept]
