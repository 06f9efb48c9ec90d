"""Empty Bokeh figures. HoloViews composes each kind once; visitors get copies, which is quicker."""

import json
import re
from collections import defaultdict
from typing import Any

import holoviews as hv
from bokeh.core.json_encoder import serialize_json
from bokeh.core.serialization import Deserializer, Serializer
from bokeh.models import ColumnDataSource
from bokeh.util.serialization import make_id

from lspca.plots.layers import Drawing
from lspca.plots.overlay import to_holoviews

_TEMPLATES: dict[tuple[Any, ...], str] = {}


def structure(drawing: Drawing) -> tuple[Any, ...]:
    """What cannot be changed in a figure once it is composed."""
    layers = (
        (name, layer.kind, layer.size, layer.alpha, layer.dashed, *dict(layer.hover).values())
        for name, layer in drawing.layers.items()
    )
    axes = ((bool(axis.names), axis.log, axis.whole) for axis in (drawing.x, drawing.y))
    return drawing.picture, *axes, *layers


def compose_once(drawing: Drawing) -> str:
    """The serialised figure for drawings of this structure. It keeps none of their data."""
    key = structure(drawing)
    if key not in _TEMPLATES:
        figure = hv.render(to_holoviews(drawing), backend="bokeh")
        for source in figure.select({"type": ColumnDataSource}):
            source.data = {column: [] for column in source.data}
        _TEMPLATES[key] = serialize_json(Serializer(deferred=False).encode(figure), pretty=False)
    return _TEMPLATES[key]


def empty_figure(drawing: Drawing) -> Any:
    """A new figure that `drawing` can be filled into."""
    fresh: dict[str, str] = defaultdict(make_id)
    text = re.sub(r'"id":"([^"]+)"', lambda old: f'"id":"{fresh[old[1]]}"', compose_once(drawing))
    return Deserializer().deserialize(json.loads(text))
