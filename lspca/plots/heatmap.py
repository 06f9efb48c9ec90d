"""Loadings by channel and frequency."""

from collections.abc import Callable, Mapping
from itertools import groupby
from typing import NamedTuple

import numpy as np
import xarray as xr

from lspca.common import FitView, InputError
from lspca.plots.axes import channel_regions, frequency_axis, stop_band_layers, widened
from lspca.plots.layers import (
    MAX_COLUMNS,
    MOST_ROWS,
    Axis,
    Drawing,
    Layer,
    Range,
    Scale,
    image,
    labels,
    strokes,
    strongest_in_groups,
)

PARTS: dict[str, tuple[Callable[[np.ndarray], np.ndarray], Scale]] = {
    "modulus": (np.abs, Scale("kept", (0, 1), "Loading")),
    "real": (np.real, Scale("signed", (-1, 1), "Real part")),
    "imaginary": (np.imag, Scale("signed", (-1, 1), "Imaginary part")),
    "phase": (np.angle, Scale("angle", (-np.pi, np.pi), "Phase (rad)")),
}
MAX_COMPONENTS = 3  # as many as stay legible on one printed page
_HEIGHT = 290  # of one component alone
_TITLE_PIXELS = 20
_AXIS_PIXELS = 44
_NAME_PIXELS = 11


class HeatmapAxes(NamedTuple):
    """The rows and the frequency axis that heatmaps side by side share."""

    regions: Mapping[str, str]  # of each channel, in the order of the rows
    frequencies: Axis
    columns: int  # the most that are drawn

    @classmethod
    def of(cls, *fits: xr.Dataset) -> "HeatmapAxes":
        columns = MAX_COLUMNS if len(fits) < 3 else 2 * MAX_COLUMNS // 3
        return cls(channel_regions(*fits), frequency_axis(*fits), columns)


def loadings_drawing(
    fit: xr.Dataset,
    part: str = "modulus",
    *,
    component: int | None = None,
    window: Range | None = None,
    axes: HeatmapAxes | None = None,
    components: int | None = None,
) -> Drawing:
    """A heatmap of one `component`, counted from 0, or of all of them stacked under their titles.

    Only the frequencies in `window` are drawn, and those that are not kept are dimmed. `axes` and
    the number of stacked `components` may cover more than the fit, to match another fit's heatmap.
    """
    if part not in PARTS:
        raise InputError(f"part must be one of {', '.join(PARTS)}; got {part!r}.")
    take, scale = PARTS[part]
    view = FitView(fit)
    regions, x, columns = axes or HeatmapAxes.of(fit)
    rows = list(regions)
    shown = _inside(view.frequencies, window)
    if component is None:
        loadings = view.loadings[shown]
        d = components or loadings.shape[2]
        block_pixels = int(np.clip(18 * len(rows), 90, _NAME_PIXELS * MOST_ROWS))
        title_rows = int(np.ceil(_TITLE_PIXELS * len(rows) / block_pixels))
        height = _AXIS_PIXELS + d * (block_pixels + _TITLE_PIXELS)
    else:
        loadings = view.loadings[shown, :, component : component + 1]
        d, title_rows, height = 1, 0, _HEIGHT
    own, block = loadings.shape[2], title_rows + len(rows)

    pooled = _pooled(loadings, columns)
    values = np.where(pooled == 0, np.nan, take(pooled)).transpose(2, 1, 0)
    number = {name: at for at, name in enumerate(rows)}
    row_of = np.array([number.get(name, -1) for name in view.channels.tolist()])
    stacked = np.full((d, block, len(pooled)), np.nan, np.float32)
    stacked[:own, title_rows + row_of[row_of >= 0]] = values[:, row_of >= 0]

    frequency = view.frequencies[shown]
    across = widened(fit, (frequency[0], frequency[-1]))
    down = (-0.5, d * block - 0.5)
    row_labels, starts = _row_labels(rows, regions)
    edges = [j * block + title_rows + start - 0.5 for j in range(d) for start in starts]
    hover = (("Channel", "$y"), ("Frequency", "$x"), (scale.label, "image"))
    layers = {
        "loadings": image(stacked.reshape(d * block, -1), across, down, scale=scale, hover=hover),
        "not_kept": _veil(view, shown, columns, across, down),
        **stop_band_layers(fit, down),
        "regions": strokes([(x.limits, (at, at)) for at in edges], colour="faint", size=0.7),
    }
    if component is None:
        middles = [j * block + title_rows / 2 - 0.5 for j in range(own)]
        titles = [(sum(across) / 2, at, f"Component {j + 1}") for j, at in enumerate(middles)]
        layers["titles"] = labels(titles, 12)
    names, texts = (tuple(([""] * title_rows + each) * d) for each in (rows, row_labels))
    return Drawing(layers, x, Axis("", down[::-1], names, labels=texts), height, compact=True)


def _row_labels(rows: list[str], regions: Mapping[str, str]) -> tuple[list[str], list[int]]:
    """The label of each row, and the rows at which a new labelled region starts."""
    stride = -(-len(rows) // MOST_ROWS)
    runs = [(region, len(list(run))) for region, run in groupby(map(regions.get, rows))]
    found = [region for region, _ in runs]
    if stride == 1 or None in found or not 2 < len(found) == len(set(found)):
        return [name * (at % stride == 0) for at, name in enumerate(rows)], []
    texts, starts = [""] * len(rows), np.cumsum([0, *(size for _, size in runs)]).tolist()
    for (region, size), start in zip(runs, starts, strict=False):
        middle = start + (size - 1) // 2
        if not any(texts[max(middle - stride + 1, 0) : middle]):  # or it would overlap the last
            texts[middle] = str(region)
    return texts, starts[1:-1]


def _inside(frequencies: np.ndarray, window: Range | None) -> slice:
    """The frequencies in the window and one more at each end, so the slice is never empty."""
    if window is None:
        return slice(None)
    start, stop = np.searchsorted(frequencies, sorted(window))
    return slice(max(start - 1, 0), stop + 1)


def _pooled(loadings: np.ndarray, columns: int) -> np.ndarray:
    strength = loadings.real**2 + loadings.imag**2
    return np.take_along_axis(loadings, strongest_in_groups(strength, columns), axis=0)


def _veil(view: FitView, shown: slice, columns: int, across: Range, down: Range) -> Layer:
    """The layer that dims frequencies that are not kept. It holds ranks, and is clear up to η."""
    ranks = np.argsort(np.lexsort((-view.score, ~view.selected)))[shown].astype(float)
    best, kept = ranks[strongest_in_groups(-ranks, columns)], int(view.selected.sum())
    return image(best[None], across, down, scale=Scale("veil", (kept - 1, kept)))
