"""Empty Bokeh figures. HoloViews composes each kind once; visitors get copies, which is quicker."""

from collections import deque
from contextlib import suppress
from dataclasses import fields, is_dataclass, replace
from typing import Any

import holoviews as hv
import numpy as np
from bokeh import models, plotting
from bokeh.model import Model

from lspca.plots import Drawing, Layer, to_holoviews

Structure = tuple[Any, ...]

# The toolbar spans the top of the plot. Only its buttons may take the pointer from the data there.
_CLEAR_TOOLBAR = """
:host(.bk-inner) { background: none; pointer-events: none !important }
:host > * { pointer-events: auto }
"""
_TEMPLATES: dict[Structure, Model] = {}
_SPARES: dict[Structure, deque[Model]] = {}
_NEAR = "cb_obj.setv({axis_label_standoff: 2}, {sync: false})"
_SIDES = 2  # a page opens with this many figures of each kind


def structure(drawing: Drawing) -> Structure:
    """What cannot be changed in a figure once it is composed."""
    layers = (
        (name, each.kind, each.size, each.alpha, each.dashed, *dict(each.hover).values())
        for name, each in drawing.layers.items()
    )
    axes = (
        (bool(axis.names), bool(axis.labels), axis.log, axis.whole)
        for axis in (drawing.x, drawing.y)
    )
    bars = (bool(each.scale.label) for each in drawing.layers.values() if each.scale)
    return (
        drawing.picture,
        drawing.compact,
        drawing.x.label.startswith("Frequency"),
        *axes,
        *bars,
        *layers,
    )


def compose_once(drawing: Drawing) -> Model:
    """The figure for drawings of this structure. It keeps none of their data."""
    key = structure(drawing)
    if key not in _TEMPLATES:
        figure = hv.render(to_holoviews(drawing), backend="bokeh")
        for source in figure.select({"type": models.ColumnDataSource}):
            source.data = {column: [] for column in source.data}
        for name, layer in drawing.layers.items():
            if layer.kind == "links":  # HoloViews copies their values to a column of its own
                glyph = figure.select_one({"name": name}).glyph
                glyph.line_color = replace(glyph.line_color, field="value")
        # Grids, a picture's axes and an empty title are not drawn, yet would be sent and laid out.
        figure.update(title=None, center=[], width=None, sizing_mode="stretch_width")
        figure.outline_line_color = None  # the dark theme would draw it
        figure.toolbar.stylesheets = [_CLEAR_TOOLBAR]
        if drawing.compact:  # the page's theme sets the axes' titles far off
            for axis in figure.axis:
                axis.js_on_change("axis_label_standoff", models.CustomJS(code=_NEAR))
        if drawing.picture:
            figure.update(left=[], below=[])
        else:
            figure.update(x_range=models.Range1d(), y_range=models.Range1d())
        _TEMPLATES[key] = figure
    return _TEMPLATES[key]


def keep_spares(drawing: Drawing) -> None:
    """Have `restock` make figures of this structure, as every page opens with them."""
    compose_once(drawing)
    _SPARES.setdefault(structure(drawing), deque())


def restock() -> None:
    """Copy the figures that a page opens with, ahead of need. Any thread may call it."""
    for key, spares in _SPARES.items():
        while len(spares) < _SIDES:
            spares.append(_copied(_TEMPLATES[key], {}))


def empty_figure(drawing: Drawing) -> Any:
    """A new figure that `drawing` can be filled into."""
    with suppress(KeyError, IndexError):
        return _SPARES[structure(drawing)].pop()
    return _copied(compose_once(drawing), {})


def _copied(value: Any, copies: dict[Model, Model]) -> Any:
    """A deep copy. Bokeh's `clone` would share the models inside, which a page must own alone."""
    if isinstance(value, Model):
        if value not in copies:
            own = _copied(value.properties_with_values(include_defaults=False), copies)
            if isinstance(value, plotting.figure):  # its constructor adds axes and tools
                copies[value] = plotting.figure(x_axis_type=None, y_axis_type=None, tools=[])
                copies[value].update(**own)
            else:
                copies[value] = type(value)(**own)
        return copies[value]
    if isinstance(value, dict):
        return {key: _copied(each, copies) for key, each in value.items()}
    if isinstance(value, list):
        return [_copied(each, copies) for each in value]
    if is_dataclass(value) and not isinstance(value, type):  # a column with its colour mapper
        own = {each.name: _copied(getattr(value, each.name), copies) for each in fields(value)}
        return replace(value, **own)
    return value


_COLUMNS = ("image", "x", "y", "dw", "dh")


def send_tiles(source: Any, layer: Layer) -> None:
    """Send an image to a Bokeh data source in tiles, skipping the tiles that have not changed."""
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
