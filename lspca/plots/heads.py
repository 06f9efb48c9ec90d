"""A value for each channel, drawn as a scalp map, or as bars if the positions are unknown."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import xarray as xr
from scipy.interpolate import CubicSpline, RBFInterpolator
from scipy.spatial import KDTree

from lspca.common import BoolArray, FloatArray, View, rounded
from lspca.plots.axes import shortened
from lspca.plots.layers import (
    Axis,
    Drawing,
    Layer,
    Range,
    Scale,
    image,
    labels,
    line,
    named_axis,
    strokes,
)
from lspca.recordings import flat_positions, order_by_region, position_coords

Labelled = xr.Dataset | xr.DataArray  # anything with channels
HEAD_PIXELS = 240  # the width of one map on a screen, at which the outline is 200 across
ROW_PIXELS = 165  # the height of a row of small maps
MOST_IN_ROW = 4
_BAR_ROWS = 6
# Bars need more height when there are several bands, or long names to write vertically.
_LEAST_PIXELS, _STRIP_PIXELS, _LETTER_PIXELS, _LONGEST_NAME = 215, 56, 6, 30
_LINE_PIXELS, _TITLE_LETTERS = 13, 52  # a line of a title over bars that are 310 pixels wide
_SHORT_NAME = 7
_NUMBER_PIXELS = 22  # the height of a line that stands for the map of one channel

_RADIUS = (
    1.2  # half the painted square's side; low electrodes lie outside the unit circle of the outline
)
_EMPTY = -1
_REACH = 0.5  # the paint ends this far beyond the outermost electrodes
_REACH_OUTSIDE = 0.06  # outside the outline, the paint ends this far from an electrode
_COARSE = 64  # the spline is evaluated on this many points a side, and interpolated between them

Point = tuple[int, int]


@dataclass(frozen=True)
class _Cell:
    """Where the parts of one map lie, in the image's pixels from the cell's lower left corner."""

    size: Point
    head_size: int
    head: Point
    title: Point
    bar: Point
    caption: Point
    bar_width: int
    letters: int  # in a line of the caption
    lines: int
    fonts: tuple[int, int]  # of the title and the caption
    ends_below: int = 0  # the scale's numbers are this far under its bar, or else beside it
    zoom: float = 1.0  # from the image to the screen


_LARGE = _Cell(
    (192, 232), 192, (96, 120), (96, 222), (96, 24), (96, 10), 72, 60, 1, (13, 12), zoom=1.25
)
# Text does not shrink with a narrow plot, so numbers under the bar are safer than beside it.
_UNCAPTIONED = replace(_LARGE, ends_below=13)
# A row of 470 pixels fits two heads with text beside them, or four with text under them.
_BESIDE = _Cell(
    (235, ROW_PIXELS), 152, (76, 82), (191, 134), (191, 112), (191, 56), 70, 13, 5, (12, 11), 13
)
_UNDER = _Cell((117, ROW_PIXELS), 112, (58, 95), (58, 157), (50, 35), (58, 14), 40, 19, 2, (12, 10))


@dataclass(frozen=True, eq=False)
class Map:
    """One value per channel, NaN for a channel that is not kept. `limits` is the colour range."""

    title: str
    values: FloatArray
    limits: Range
    units: str = ""
    caption: str = ""  # a low row of bars shows only its last line
    marked: tuple[str, ...] = ()  # channels to point out

    def __eq__(self, other: object) -> bool:
        """Compare by value, so that the page can skip a map that has not changed."""
        return (
            isinstance(other, Map)
            and (self.title, self.limits, self.units, self.caption, self.marked)
            == (other.title, other.limits, other.units, other.caption, other.marked)
            and np.array_equal(self.values, other.values, equal_nan=True)
        )

    @property
    def shares(self) -> FloatArray:
        """The values, from 0 at the lower limit to 1 at the upper one."""
        low, high = self.limits
        return ((self.values - low) / (high - low or 1.0)).clip(0, 1)

    @property
    def has_scale(self) -> bool:
        """A map that only points out channels has none."""
        return not (self.marked and np.isnan(self.values).all())

    def text(self, value: float) -> str:
        return f"{rounded(value)} {self.units}".strip().replace(" %", "%")


def has_positions(result: Labelled) -> bool:
    """Whether enough channels have a place on the head to draw one."""
    placed = int(np.isfinite(flat_positions(result)[:, 0]).sum())
    return placed >= max(2, View(result).n_channels / 2)


def channels_drawing(
    result: Labelled,
    maps: Sequence[Map],
    *,
    columns: int = 2,
    palette: str = "kept",
    colour: str = "lspca",
) -> Drawing:
    """Heads in rows of `columns`, coloured from `palette`; without positions, bars in `colour`."""
    if has_positions(result):
        cell = _LARGE if any(each.caption for each in maps) else _UNCAPTIONED
        return _heads(result, maps, max(1, min(columns, len(maps))), palette, cell)
    return _bars(result, maps, colour)


def row_drawing(
    result: Labelled, maps: Sequence[Map], colour: str, palette: str = "kept"
) -> Drawing:
    """One low row of small heads that mark the channels in use, or bars of the same height."""
    if has_positions(result):
        return _heads(result, maps, len(maps), palette, _BESIDE if len(maps) <= 2 else _UNDER)
    return _bars(result, maps, colour, ROW_PIXELS)


def _heads(
    result: Labelled, maps: Sequence[Map], columns: int, palette: str, cell: _Cell
) -> Drawing:
    positions = flat_positions(result)
    placed = np.isfinite(positions[:, 0])
    positions, names = positions[placed], View(result).channels[placed]
    down, across = np.divmod(np.arange(len(maps)), columns)
    rows, (wide, tall) = int(down[-1]) + 1, cell.size
    # The unit of the drawing is the head's radius, and its origin the middle of the first head.
    pixel = 2 * _RADIUS / cell.head_size
    centres = pixel * np.column_stack([wide * across, -tall * down])
    left, bottom = -pixel * cell.head[0], centres[-1, 1] - pixel * cell.head[1]
    x, y = (left, left + pixel * columns * wide), (bottom, bottom + pixel * rows * tall)

    def texts(at: tuple[float, float], index: int, text: str) -> tuple[float, float, str]:
        x0, y0 = centres[index].tolist()
        return x0 + pixel * (at[0] - cell.head[0]), y0 + pixel * (at[1] - cell.head[1]), text

    # Percentages as int8 take a quarter of float32's bytes, and are finer than the palette.
    cells = np.full((rows, tall, columns, wide), _EMPTY, np.int8)
    head_x, head_y = (_centred(at, cell.head_size) for at in cell.head)
    bar_x, bar_y = _centred(cell.bar[0], cell.bar_width), _centred(cell.bar[1], _BAR_ROWS)
    titles, ends, captions = [], [], []
    for index, (each, row, column) in enumerate(zip(maps, rows - 1 - down, across, strict=True)):
        zero = float(replace(each, values=np.zeros(1)).shares[0])
        painted = _paint(positions, each.shares[placed], cell.head_size, zero)
        cells[row, head_y, column, head_x] = painted
        titles.append(texts(cell.title, index, each.title))
        captions.append(texts(cell.caption, index, _wrapped(each.caption, cell)))
        if not each.has_scale:
            continue
        cells[row, bar_y, column, bar_x] = np.linspace(0, 100, cell.bar_width)
        top = "≥ " * bool((each.values > each.limits[1]).any()) + each.text(each.limits[1])
        for side, text in ((-1, rounded(each.limits[0])), (1, top)):
            half = _LETTER_PIXELS * len(text) / 2
            reach = cell.bar_width / 2 + (-half if cell.ends_below else 1.1 * half + 4) / cell.zoom
            at = cell.bar[0] + side * reach, cell.bar[1] - cell.ends_below
            ends.append(texts(at, index, text))
    values = np.concatenate([each.values[placed] for each in maps])
    electrodes = {
        "x": (centres[:, :1] + positions[:, 0]).ravel(),
        "y": (centres[:, 1:] + positions[:, 1]).ravel(),
        "name": names.tolist() * len(maps),
        "value": np.nan_to_num(values),
    }
    crosses = [
        (x0 + dx, y0 + dy + lift, text)
        for name, (dx, dy) in _dropped(result).items()
        for x0, y0 in centres
        for lift, text in ((0, "×"), (11 * pixel / cell.zoom, name))
    ]
    hover = (("Channel", "name"), (_value_title(maps), "value"))
    layers = {
        "colours": image(
            cells.reshape(-1, columns * wide),
            x,
            y,
            scale=Scale(palette, (0, 100)),
            parts=(rows, columns),
        ),
        "head": line(*(centres.T[:, :, None] + _OUTLINE[:, None]).reshape(2, -1), size=1.2),
        "electrodes": Layer("points", electrodes, "faint", size=3.5, hover=hover),
        "dropped": labels(crosses, cell.fonts[1], colour="dropped"),
        "titles": labels(titles, cell.fonts[0]),
        "captions": labels(captions + ends, cell.fonts[1]),
    }
    if any(each.marked for each in maps):
        is_marked = np.concatenate([np.isin(names, each.marked) for each in maps])
        marks = {axis: np.compress(is_marked, electrodes[axis]) for axis in "xy"}
        # A rim in the page's colour makes a dot show on the darkest paint too.
        layers["rims"] = Layer("points", marks, "paper", size=10)
        layers["marked"] = Layer("points", marks, size=6.5)
    if cell in (_BESIDE, _UNDER):
        kept = {axis: np.compress(np.isfinite(values), electrodes[axis]) for axis in "xy"}
        layers["electrodes"] = replace(layers["electrodes"], size=2.5, alpha=0.7)
        layers["kept"] = Layer("points", kept, size=3.5)
    return Drawing(layers, Axis("", x), Axis("", y), round(rows * tall * cell.zoom), picture=True)


def _centred(middle: int, length: int) -> slice:
    return slice(middle - length // 2, middle - length // 2 + length)


def _wrapped(caption: str, cell: _Cell) -> str:
    lines: list[str] = []
    for part in caption.splitlines():
        most = max(cell.lines - len(lines), 1)
        lines += textwrap.wrap(
            part, cell.letters, max_lines=most, placeholder=" …", break_on_hyphens=False
        )
    return "\n".join(lines)


def _dropped(result: Labelled) -> dict[str, FloatArray]:
    """The flat positions of the electrodes that were left out."""
    view = View(result)
    lost = {e["name"]: e["position"] for e in view.prepared.get("dropped", []) if e["position"]}
    if not lost:
        return {}
    xyz = np.vstack([view.positions, *lost.values()])
    cap = xr.Dataset(coords=position_coords(xyz))
    return dict(zip(lost, flat_positions(cap)[view.n_channels :], strict=True))


def _value_title(maps: Sequence[Map]) -> str:
    units = {each.units for each in maps}
    return (units.pop() if len(units) == 1 else "") or "Value"


def _bars(result: Labelled, maps: Sequence[Map], colour: str, height: int = 0) -> Drawing:
    """A strip of bars for each map, the first on top. At a given `height` the names are short."""
    if View(result).n_channels == 1:
        return _numbers(maps)
    order = order_by_region(result)
    names = View(result).channels[order].tolist()
    x = named_axis(shortened(name, _SHORT_NAME if height else _LONGEST_NAME) for name in names)
    wrapped = [_bars_title(each, with_caption=bool(height)) for each in maps]
    title_pixels = _LINE_PIXELS * max(map(len, wrapped)) + 2
    axis_pixels = _LETTER_PIXELS * max(map(len, x.names)) + 14
    usual = (_STRIP_PIXELS + title_pixels - _LINE_PIXELS) * len(maps) + axis_pixels
    height = height or max(_LEAST_PIXELS, usual)
    title = title_pixels * len(maps) / (height - axis_pixels)  # its share of a strip
    at = np.tile(np.arange(len(order), dtype=float), len(maps))
    floors = np.arange(len(maps), dtype=float)[::-1]
    # Bars rise or hang from zero, or else from the end of the scale that is nearest to it.
    zeros = np.array([replace(each, values=np.zeros(1)).shares for each in maps])
    shares = np.array([each.shares[order] for each in maps])
    bases = floors[:, None] + (1 - title) * zeros
    tops = np.where(np.isnan(shares), bases, floors[:, None] + (1 - title) * shares)
    columns = {
        "left": at - 0.4,
        "bottom": np.minimum(bases, tops).ravel(),
        "right": at + 0.4,
        "top": np.maximum(bases, tops).ravel(),
        "name": names * len(maps),
        "value": np.nan_to_num([each.values[order] for each in maps]).ravel(),
    }
    titles = [
        (sum(x.limits) / 2, floor + 1 - title / 2, "\n".join(lines))
        for lines, floor in zip(wrapped, floors, strict=True)
    ]
    hover = (("Channel", "name"), (_value_title(maps), "value"))
    layers = {
        "floors": strokes([(x.limits, base.repeat(2)) for base in bases], colour="faint", size=1),
        "bars": Layer("boxes", columns, colour, hover=hover),
        "titles": labels(titles),
    }
    if any(each.marked for each in maps):
        is_marked = np.concatenate([np.isin(names, each.marked) for each in maps])
        marks = {"x": at[is_marked], "y": tops.ravel()[is_marked]}
        layers["marked"] = Layer("points", marks, size=6.5)
    return Drawing(layers, x, Axis("", (0, len(maps)), names=("",)), height, compact=True)


def _numbers(maps: Sequence[Map]) -> Drawing:
    """A line of text for each map of one channel, whose lone bar would fill its own scale."""
    lines = [
        (0.0, -row - 0.5, f"{each.title}: {each.text(np.nan_to_num(each.values[0]))}")
        for row, each in enumerate(maps)
    ]
    x, y = Axis("", (-1, 1), names=("",)), Axis("", (-len(maps), 0), names=("",))
    return Drawing(
        {"numbers": labels(lines, 13)}, x, y, _NUMBER_PIXELS * (len(maps) + 1), compact=True
    )


def _bars_title(each: Map, with_caption: bool) -> list[str]:
    """The lines of a title over bars. With a caption, the title is cut to one line."""
    scale = f" (scale {rounded(each.limits[0])} to {each.text(each.limits[1])})"
    title = each.title + scale * each.has_scale
    if not with_caption:
        return textwrap.wrap(title, _TITLE_LETTERS)
    return [
        textwrap.shorten(
            f"{title}: {each.caption.splitlines()[-1]}", _TITLE_LETTERS, placeholder=" …"
        )
    ]


def outline() -> list[tuple[FloatArray, FloatArray]]:
    """The (x, y) strokes of the head, the nose and the ears."""
    turn, half = np.linspace(0, 2 * np.pi, 61), np.linspace(-np.pi / 2, np.pi / 2, 9)
    nose = np.array([-0.14, 0, 0.14]), np.array([0.99, 1.15, 0.99])
    ears = [(side * (0.985 + 0.1 * np.cos(half)), 0.18 * np.sin(half)) for side in (-1, 1)]
    return [(np.cos(turn), np.sin(turn)), nose, *ears]


_OUTLINE = np.array(list(strokes(outline()).columns.values()))  # x and y


def _paint(positions: FloatArray, shares: FloatArray, pixels: int, zero: float = 0.0) -> np.ndarray:
    """Spread `shares`, from 0 to 1, over a (pixels, pixels) image of whole percents, or _EMPTY.

    The area around an electrode whose share is NaN stays empty, so that a sparse result is not
    smeared onto channels that take no part in it. Towards it, the paint fades to the share `zero`.
    """
    weights, finer, painted = _spline(np.ascontiguousarray(positions, float).tobytes(), pixels)
    known = np.isfinite(shares)
    weights = weights if known.all() else weights[known]

    def spread(amounts: np.ndarray) -> np.ndarray:
        return finer @ (amounts.astype(np.float32) @ weights).reshape(_COARSE, -1) @ finer.T

    if not known.all():
        painted = painted & (spread(np.ones(known.sum())) > 0.5)
    percents = 100 * np.where(known, shares, zero).astype(np.float32)
    base = 0.0 if known.all() else 100 * zero
    smooth = (base + spread(percents[known] - base)).clip(percents.min(), percents.max())
    return np.where(painted, (smooth + 0.5).astype(np.int8), np.int8(_EMPTY))


def _square(points: FloatArray) -> FloatArray:
    return np.stack(np.meshgrid(points, points), axis=-1).reshape(-1, 2)


_KNOTS = np.linspace(-_RADIUS, _RADIUS, _COARSE)
_TURN = np.linspace(0, 2 * np.pi, 24, endpoint=False)
_DIRECTIONS = np.array([np.cos(_TURN), np.sin(_TURN)])


@lru_cache(maxsize=16)
def _spline(position_bytes: bytes, side: int) -> tuple[np.ndarray, np.ndarray, BoolArray]:
    """The weights from electrodes to knots and from knots to pixels, and the pixels to paint."""
    centres = ((np.arange(side) + 0.5) / side * 2 - 1) * _RADIUS
    finer = CubicSpline(_KNOTS, np.eye(_COARSE))(centres).astype(np.float32)
    positions, pixels = np.frombuffer(position_bytes).reshape(-1, 2), _square(centres)
    # Headsets leave the top of the head bare, and a hole there would read as "not kept".
    is_among = (pixels @ _DIRECTIONS <= (positions @ _DIRECTIONS).max(axis=0) + _REACH).all(axis=1)
    is_near = KDTree(positions).query(pixels)[0] <= _REACH_OUTSIDE
    painted = np.where(np.hypot(*pixels.T) <= 1, is_among, is_near)
    # A little smoothing keeps the system solvable when two electrodes share a place.
    spline = RBFInterpolator(
        positions, np.eye(len(positions)), kernel="multiquadric", epsilon=6.0, smoothing=1e-6
    )
    weights = np.ascontiguousarray(spline(_square(_KNOTS)).T, np.float32)
    return weights, finer, painted.reshape(side, side)
