"""An image of several parts, sent as its parts. A browser's time goes with the cells it gets."""

from typing import Any

import numpy as np

from lspca.plots import Layer

_COLUMNS = ("image", "x", "y", "dw", "dh")


def send_tiles(source: Any, layer: Layer) -> None:
    """Fill a Bokeh source with the parts of an image, of which it keeps those that it has."""
    tiles = _tiles(layer)
    held = list(zip(*(source.data[name] for name in _COLUMNS), strict=True))
    if len(held) != len(tiles):
        source.data = dict(zip(_COLUMNS, map(list, zip(*tiles, strict=True)), strict=True))
        return
    changed = [
        at
        for at, (new, old) in enumerate(zip(tiles, held, strict=True))
        if new[1:] != old[1:] or not np.array_equal(new[0], old[0])
    ]
    if changed:
        source.patch(
            {name: [(at, tiles[at][i]) for at in changed] for i, name in enumerate(_COLUMNS)}
        )


def _tiles(layer: Layer) -> list[tuple[np.ndarray, float, float, float, float]]:
    """Each part of an int8 image without its empty margins, and where it lies."""
    cells, x, y, width, height = (layer.columns[name][0] for name in _COLUMNS)
    dy, dx = height / cells.shape[0], width / cells.shape[1]
    tall, wide = cells.shape[0] // layer.parts[0], cells.shape[1] // layer.parts[1]
    tiles = []
    for row, column in np.ndindex(layer.parts):
        top, left = row * tall, column * wide
        filled = cells[top : top + tall, left : left + wide] >= 0
        rows, columns = _extent(filled.any(axis=1), top), _extent(filled.any(axis=0), left)
        tile = cells[rows, columns].copy()
        place = x + columns.start * dx, y + rows.start * dy
        tiles.append((tile, *place, tile.shape[1] * dx, tile.shape[0] * dy))
    return tiles


def _extent(filled: np.ndarray, offset: int) -> slice:
    """From the first filled cell to the last, or one cell, as Bokeh draws no image without any."""
    at = np.flatnonzero(filled).tolist() or [0]
    return slice(offset + at[0], offset + at[-1] + 1)
