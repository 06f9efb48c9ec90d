"""Band coherence between channels, as a matrix and as links on the head."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from lspca.common import BoolArray, FloatArray, IntArray, View
from lspca.plots.axes import channels_by_region, rounded_up, shortened
from lspca.plots.heads import has_positions, outline
from lspca.plots.layers import (
    Axis,
    Drawing,
    Layer,
    Scale,
    image,
    labels,
    named_axis,
    strokes,
)
from lspca.recordings import flat_positions

MAX_LINKS = 150  # more bold links than this cannot be told apart
_LINKS_KEY = (
    f"Of more than {MAX_LINKS} links, each channel's strongest and its three shortest are in "
    "colour, and the rest are grey."
)
_FEW, _MAX_NAMED = 24, 70  # on a ring of few channels, those without a link are named too
_HEIGHT, _REACH = 380, 1.3
_LETTER, _LINE, _LONGEST_NAME = 0.047, 0.085, 10  # a name's size, in units of the head's radius
_LEAST_SPAN = 0.001  # of a scale; smaller differences of coherence mean nothing


def matrix_drawings(
    matrices: Sequence[xr.DataArray], channels: Sequence[str] | None = None
) -> list[Drawing]:
    """The coherences between `channels`, on one scale for all matrices.

    The default is the channels that have power in the first matrix, ordered by region.
    """
    channels = channels or _with_power(matrices[0])
    values = np.array([_between(each, channels) for each in matrices])
    # With one component all values lie near 1, so the scale starts just under the lowest.
    span = rounded_up(max(1 - float(values[values > 0].min(initial=1)), _LEAST_SPAN))
    scale = Scale("kept", (round(max(1 - span, 0.0), 6), 1.0), "Coherence")
    x, y = named_axis(channels), named_axis(channels, downward=True)
    hover = (("Between", "$y"), ("and", "$x"), ("Coherence", "image"))
    layers = (
        image(np.where(each > 0, each, np.nan), x.limits, x.limits, scale=scale, hover=hover)
        for each in values
    )
    return [Drawing({"coherence": layer}, x, y, height=_HEIGHT) for layer in layers]


def _with_power(coherence: xr.DataArray) -> list[str]:
    active = View(coherence).channels[np.diag(coherence.values) > 0].tolist()
    return [name for name in channels_by_region(coherence) if name in active or not active]


def _between(coherence: xr.DataArray, channels: Sequence[str]) -> FloatArray:
    number = {name: at for at, name in enumerate(View(coherence).channels.tolist())}
    rows = [number[name] for name in channels]
    return coherence.values[np.ix_(rows, rows)]


def links_drawing(fit: xr.Dataset, coherence: xr.DataArray, threshold: float = 0.5) -> Drawing:
    """Every link at or over `threshold`; on a ring when the positions are unknown."""
    names, on_head = View(fit).channels, has_positions(fit)
    positions = flat_positions(fit) if on_head else _ring(np.diag(coherence.values) > 0)
    placed = np.flatnonzero(np.isfinite(positions[:, 0]))

    first, second = (placed[index] for index in np.triu_indices(len(placed), 1))
    strength = coherence.values[first, second]
    drawn = np.flatnonzero((strength >= threshold) & (strength > 0))
    drawn = drawn[np.argsort(strength[drawn], kind="stable")]
    first, second, strength = first[drawn], second[drawn], strength[drawn]
    is_bold = np.full(len(drawn), True)
    if len(drawn) > MAX_LINKS:
        length = np.hypot(*(positions[first] - positions[second]).T)
        is_bold = _lowest(-strength, first, second, 1) | _lowest(length, first, second, 3)
    ends = np.c_[positions[first], positions[second], strength].T
    links, others = (
        dict(zip(("x0", "y0", "x1", "y1", "value"), np.ascontiguousarray(each), strict=True))
        for each in (ends[:, is_bold], ends[:, ~is_bold].astype(np.float32))
    )
    pairs = zip(names[first[is_bold]], names[second[is_bold]], strict=True)
    electrodes = {"x": positions[placed, 0], "y": positions[placed, 1], "name": list(names[placed])}
    named = np.union1d(first, second) if on_head or len(placed) > _FEW else placed
    named = named if len(named) <= _MAX_NAMED else named[:0]
    layers = {
        "others": Layer("links", others, size=0.5, alpha=0.5, scale=Scale("faint", (0, 1))),
        "head": strokes(outline() if on_head else [], colour="faint"),
        "links": Layer(
            "links",
            {**links, "name": [f"{a} and {b}" for a, b in pairs]},
            alpha=0.6,
            scale=Scale("kept", (0, 1), "Coherence"),
            hover=(("Between", "name"), ("Coherence", "value")),
        ),
        "electrodes": Layer("points", electrodes, "faint", size=5, hover=(("Channel", "name"),)),
        "names": labels(_spaced(names[named].tolist(), positions[named], on_head), 10),
    }
    square = Axis("", (-_REACH, _REACH))
    return Drawing(layers, square, square, height=_HEIGHT, picture=True, key=_LINKS_KEY)


def _ring(has_power: BoolArray) -> FloatArray:
    """Place only the channels with power. Links between close neighbours would be invisible."""
    turn = np.full(len(has_power), np.nan)
    turn[has_power] = np.linspace(0, 2 * np.pi, has_power.sum(), endpoint=False)
    return np.c_[np.sin(turn), np.cos(turn)]


def _lowest(values: FloatArray, first: IntArray, second: IntArray, count: int) -> BoolArray:
    """Mark the links whose value is among the `count` lowest of either of their channels."""
    table = np.full((second.max() + 1,) * 2, np.inf)
    values = values + 1e-12 * np.arange(len(values))  # breaks ties
    table[first, second] = table[second, first] = values
    limit = np.partition(table, count - 1, axis=1)[:, count - 1]
    return values <= np.maximum(limit[first], limit[second])


def _spaced(
    names: Sequence[str], positions: FloatArray, on_head: bool
) -> list[tuple[float, float, str]]:
    """Put each name at the first of two places where it covers no other, or leave it out."""
    taken: list[tuple[float, float, str]] = []
    for name, (x, y) in zip(names, positions.tolist(), strict=True):
        text = shortened(name, _LONGEST_NAME)
        half = _LETTER * len(text) / 2
        places = [(x, y + 0.065), (x, y - 0.065)]
        if not on_head:
            places = [(x * (out + half), y * (out + _LINE / 2)) for out in (1.04, 1.16)]
        for at, up in places:
            near = (other for other in taken if abs(other[1] - up) < _LINE)
            if all(abs(beside - at) >= half + _LETTER * len(it) / 2 for beside, _, it in near):
                taken.append((at, up, text))
                break
    return taken
