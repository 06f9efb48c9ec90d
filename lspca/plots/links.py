"""Band coherence between channels, as a matrix and as links on the head."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from lspca.common.views import View
from lspca.plots import scalp
from lspca.plots.axes import channels_by_region
from lspca.plots.heads import has_positions
from lspca.plots.layers import Axis, Drawing, Layer, Scale, image, labels, named_axis, strokes
from lspca.recordings.electrodes.layout import flat_positions

MAX_LINKS = 150  # more than this is a solid tangle
_MAX_NAMED = 70


def matrix_channels(coherence: xr.DataArray, *, every: bool = False) -> list[str]:
    """By region, the channels that have power in the band, or `every` one."""
    active = View(coherence).channels[np.diag(coherence.values) > 0].tolist()
    names = channels_by_region(coherence)
    return names if every or not active else [name for name in names if name in active]


def matrix_drawing(coherence: xr.DataArray, channels: Sequence[str]) -> Drawing:
    """The coherence between each two of `channels`."""
    values = coherence.sel(channel=list(channels), other_channel=list(channels)).values
    x, y = named_axis(channels), named_axis(channels, downward=True)
    layer = image(
        np.where(values > 0, values, np.nan),
        x.limits,
        x.limits,
        scale=Scale("amount", (0, 1), "Coherence"),
        hover=(("Between", "$y"), ("and", "$x"), ("Coherence", "image")),
    )
    return Drawing({"coherence": layer}, x, y, height=380)


def links_drawing(fit: xr.Dataset, coherence: xr.DataArray, threshold: float = 0.5) -> Drawing:
    """The strongest links at or over `threshold`; on a ring when the positions are unknown."""
    names, on_head = View(fit).channels, has_positions(fit)
    turn = np.linspace(0, 2 * np.pi, len(names), endpoint=False)
    positions = flat_positions(fit) if on_head else 1.1 * np.c_[np.sin(turn), np.cos(turn)]
    placed = np.flatnonzero(np.isfinite(positions[:, 0]))

    first, second = (placed[index] for index in np.triu_indices(len(placed), 1))
    strength = coherence.values[first, second]
    drawn = np.argsort(strength, kind="stable")[-MAX_LINKS:]
    drawn = drawn[(strength[drawn] >= threshold) & (strength[drawn] > 0)]
    first, second = first[drawn], second[drawn]
    links = {
        "x0": positions[first, 0],
        "y0": positions[first, 1],
        "x1": positions[second, 0],
        "y1": positions[second, 1],
        "value": strength[drawn],
        "name": [f"{names[i]} and {names[j]}" for i, j in zip(first, second, strict=True)],
    }
    electrodes = {"x": positions[placed, 0], "y": positions[placed, 1], "name": list(names[placed])}
    linked = np.union1d(first, second)
    label_at = positions + np.array([0, 0.065]) if on_head else 1.1 * positions
    named = linked if len(linked) <= (_MAX_NAMED if on_head else _MAX_NAMED / 3) else linked[:0]
    layers = {
        "head": strokes(scalp.outline() if on_head else [], colour="faint"),
        "links": Layer(
            "links",
            links,
            alpha=0.45,
            scale=Scale("amount", (0, 1), "Coherence"),
            hover=(("Between", "name"), ("Coherence", "value")),
        ),
        "electrodes": Layer("points", electrodes, "faint", size=5, hover=(("Channel", "name"),)),
        "names": labels([(label_at[i, 0], label_at[i, 1], str(names[i])) for i in named], 10),
    }
    square = Axis("", (-1.3, 1.3))
    return Drawing(layers, square, square, height=380, picture=True)
