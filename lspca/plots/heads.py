"""A value for each channel: on the head, or as bars when the positions are unknown."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from lspca.common.aliases import FloatArray
from lspca.common.views import View
from lspca.common.wording import rounded
from lspca.plots import scalp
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
from lspca.recordings.electrodes.layout import flat_positions, order_by_region

Labelled = xr.Dataset | xr.DataArray  # anything with channels
HEAD_PIXELS = 240  # the width of one map on a screen, at which the outline is 200 across
# A map's cell, in units of the head's radius: a title, the head, a colour bar and a caption.
_WIDE, _TALL = 2 * scalp.RADIUS, 2.9
_TITLE, _BAR, _CAPTION = 1.27, -1.2, -1.38
_UNDER = 0.3  # from the head's square down to the cell's edge
_BAR_REACH, _BAR_ROWS = 0.45, 6
_OUTLINE = np.array(list(strokes(scalp.outline()).columns.values()))  # x and y
# Bars need more height when there are several bands, or long names to set upright.
_LEAST_PIXELS, _STRIP_PIXELS, _LETTER_PIXELS, _LONGEST_NAME = 215, 56, 7, 30


@dataclass(frozen=True)
class Map:
    """`values` has one entry a channel, NaN where it takes no part. `limits` span the colours."""

    title: str
    values: FloatArray
    limits: Range
    units: str = ""
    caption: str = ""

    @property
    def shares(self) -> FloatArray:
        """The values, from 0 at the lower limit to 1 at the upper one."""
        low, high = self.limits
        return ((self.values - low) / (high - low or 1.0)).clip(0, 1)

    def text(self, value: float) -> str:
        return f"{rounded(value)} {self.units}".strip().replace(" %", "%")


def has_positions(result: Labelled) -> bool:
    """Whether enough channels have a place on the head to draw one."""
    return np.isfinite(flat_positions(result)[:, 0]).sum() >= max(2, View(result).n_channels / 2)


def channels_drawing(
    result: Labelled,
    maps: Sequence[Map],
    *,
    columns: int = 2,
    palette: str = "amount",
    colour: str = "lspca",
) -> Drawing:
    """Heads in rows of `columns`, coloured from `palette`; without positions, bars in `colour`."""
    if has_positions(result):
        return _heads(result, maps, max(1, min(columns, len(maps))), palette)
    return _bars(result, maps, colour)


def _heads(result: Labelled, maps: Sequence[Map], columns: int, palette: str) -> Drawing:
    positions = flat_positions(result)
    placed = np.isfinite(positions[:, 0])
    positions, names = positions[placed], View(result).channels[placed]
    down, across = np.divmod(np.arange(len(maps)), columns)
    centres, rows = np.column_stack([_WIDE * across, -_TALL * down]), int(down[-1]) + 1
    x = (-scalp.RADIUS, columns * _WIDE - scalp.RADIUS)
    bottom = centres[-1, 1] - scalp.RADIUS - _UNDER
    y = (bottom, bottom + rows * _TALL)

    # Whole percents take a quarter of the bytes, and are still finer than the palette.
    cells = np.full((rows, _pixels(_TALL), columns, scalp.PIXELS), scalp.EMPTY, np.int8)
    head = slice(_pixels(_UNDER), _pixels(_UNDER) + scalp.PIXELS)
    bar = _pixels(_UNDER + scalp.RADIUS + _BAR) + np.arange(_BAR_ROWS) - _BAR_ROWS // 2
    ramp = slice(_pixels(scalp.RADIUS - _BAR_REACH), _pixels(scalp.RADIUS + _BAR_REACH))
    titles, ends, captions = [], [], []
    for each, row, column, (x0, y0) in zip(maps, rows - 1 - down, across, centres, strict=True):
        cells[row, head, column] = scalp.paint(positions, each.shares[placed])
        cells[row, bar, column, ramp] = np.linspace(0, 100, ramp.stop - ramp.start)
        titles.append((x0, y0 + _TITLE, each.title))
        captions.append((x0, y0 + _CAPTION, each.caption))
        top = "≥ " * bool((each.values > each.limits[1]).any()) + each.text(each.limits[1])
        for side, text in ((-1, rounded(each.limits[0])), (1, top)):
            ends.append((x0 + side * (_BAR_REACH + 0.05 + 0.03 * len(text)), y0 + _BAR, text))
    electrodes = {
        "x": (centres[:, :1] + positions[:, 0]).ravel(),
        "y": (centres[:, 1:] + positions[:, 1]).ravel(),
        "name": names.tolist() * len(maps),
        "value": np.nan_to_num(np.concatenate([each.values[placed] for each in maps])),
    }
    crosses = [
        (x0 + dx, y0 + dy + lift, text)
        for name, (dx, dy) in _dropped(result).items()
        for x0, y0 in centres
        for lift, text in ((0, "×"), (0.11, name))
    ]
    hover = (("Channel", "name"), (_value_title(maps), "value"))
    layers = {
        "colours": image(
            cells.reshape(-1, columns * scalp.PIXELS),
            x,
            y,
            scale=Scale(palette, (0, 100)),
            parts=(rows, columns),
        ),
        "head": line(*(centres.T[:, :, None] + _OUTLINE[:, None]).reshape(2, -1), size=1.2),
        "electrodes": Layer("points", electrodes, "faint", size=3.5, hover=hover),
        "dropped": labels(crosses, 12, colour="dropped"),
        "titles": labels(titles, 13),
        "ends": labels(ends),
        "captions": labels(captions, 12),
    }
    height = round(rows * _TALL / _WIDE * HEAD_PIXELS)
    return Drawing(layers, Axis("", x), Axis("", y), height, picture=True)


def _dropped(result: Labelled) -> dict[str, FloatArray]:
    """Where the electrodes that were left out lie among the others."""
    view = View(result)
    lost = {e["name"]: e["position"] for e in view.prepared.get("dropped", []) if e["position"]}
    if not lost:
        return {}
    xyz = np.vstack([view.positions, *lost.values()])
    cap = xr.Dataset(coords={axis: ("channel", xyz[:, i]) for i, axis in enumerate("xyz")})
    return dict(zip(lost, flat_positions(cap)[view.n_channels :], strict=True))


def _pixels(length: float) -> int:
    return round(length / _WIDE * scalp.PIXELS)


def _value_title(maps: Sequence[Map]) -> str:
    units = {each.units for each in maps}
    return (units.pop() if len(units) == 1 else "") or "Value"


def _bars(result: Labelled, maps: Sequence[Map], colour: str) -> Drawing:
    """A strip of bars for each map, the first on top."""
    order = order_by_region(result)
    x = named_axis(View(result).channels[order])
    at = np.tile(np.arange(len(order), dtype=float), len(maps))
    floors = np.arange(len(maps), dtype=float)[::-1]
    shares = np.nan_to_num([each.shares[order] for each in maps])
    columns = {
        "left": at - 0.4,
        "bottom": np.repeat(floors, len(order)),
        "right": at + 0.4,
        "top": (floors[:, None] + 0.65 * shares).ravel(),
        "name": list(x.names) * len(maps),
        "value": np.nan_to_num([each.values[order] for each in maps]).ravel(),
    }
    titles = [
        (sum(x.limits) / 2, floor + 0.83, f"{each.title}; up to {each.text(each.limits[1])}")
        for each, floor in zip(maps, floors, strict=True)
    ]
    hover = (("Channel", "name"), (_value_title(maps), "value"))
    layers = {
        "floors": strokes([(x.limits, (floor, floor)) for floor in floors], colour="faint", size=1),
        "bars": Layer("boxes", columns, colour, hover=hover),
        "titles": labels(titles),
    }
    name_pixels = _LETTER_PIXELS * min(max(map(len, x.names)), _LONGEST_NAME)
    height = max(_LEAST_PIXELS, _STRIP_PIXELS * len(maps) + name_pixels + 30)
    return Drawing(layers, x, Axis("Power", (0, len(maps)), names=("",)), height)
