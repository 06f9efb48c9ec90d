"""Loadings by channel and frequency."""

from collections.abc import Callable, Sequence

import numpy as np
import xarray as xr

from lspca.common.errors import InputError
from lspca.common.views import FitView
from lspca.plots.axes import channels_by_region, frequency_axis, widened
from lspca.plots.layers import Axis, Drawing, Layer, Range, Scale, image, labels, named_axis, spans
from lspca.plots.pooling import MAX_COLUMNS, strongest_in_groups
from lspca.preparing.rejection import true_runs

PARTS: dict[str, tuple[Callable[[np.ndarray], np.ndarray], Scale]] = {
    "modulus": (np.abs, Scale("amount", (0, 1), "Loading")),
    "real": (np.real, Scale("signed", (-1, 1), "Real part")),
    "imaginary": (np.imag, Scale("signed", (-1, 1), "Imaginary part")),
    "phase": (np.angle, Scale("angle", (-np.pi, np.pi), "Phase (rad)")),
}
_TITLE_PIXELS = 20
_AXIS_PIXELS = 56


def loadings_drawing(
    fit: xr.Dataset,
    part: str = "modulus",
    *,
    window: Range | None = None,
    channels: Sequence[str] | None = None,
    components: int | None = None,
    frequencies: Axis | None = None,
    columns: int = MAX_COLUMNS,
) -> Drawing:
    """One heatmap for each component, stacked; frequencies that are not kept are dimmed.

    Only frequencies in `window` are drawn, in at most `columns` columns. `channels`, `components`
    and `frequencies` set the axes, which may hold more than the fit so as to match another one.
    """
    if part not in PARTS:
        raise InputError(f"part must be one of {', '.join(PARTS)}; got {part!r}.")
    take, scale = PARTS[part]
    rows = list(channels or channels_by_region(fit))
    view = FitView(fit)
    own = view.eigenvalues.shape[1]
    d = components or own
    block_pixels = int(np.clip(18 * len(rows), 90, 210))
    title_rows = int(np.ceil(_TITLE_PIXELS * len(rows) / block_pixels))
    block = title_rows + len(rows)

    shown = _inside(view.frequencies, window)
    pooled = _pooled(view.loadings[shown], columns)
    values = np.where(pooled == 0, np.nan, take(pooled)).transpose(2, 1, 0)
    number = {name: at for at, name in enumerate(rows)}
    row_of = np.array([number.get(name, -1) for name in view.channels.tolist()])
    stacked = np.full((d, block, len(pooled)), np.nan, np.float32)
    stacked[:own, title_rows + row_of[row_of >= 0]] = values[:, row_of >= 0]

    frequency = view.frequencies[shown]
    across = widened(fit, (frequency[0], frequency[-1]))
    down = (-0.5, d * block - 0.5)
    hover = (("Channel", "$y"), ("Frequency", "$x"), (scale.label, "image"))
    titles = [
        (sum(across) / 2, j * block + title_rows / 2 - 0.5, f"Component {j + 1}")
        for j in range(own)
    ]
    layers = {
        "loadings": image(stacked.reshape(d * block, -1), across, down, scale=scale, hover=hover),
        "not_kept": _veil(fit, (across[1] - across[0]) / columns, down),
        "titles": labels(titles, 12),
    }
    return Drawing(
        layers,
        frequencies or frequency_axis(fit),
        named_axis(([""] * title_rows + rows) * d, downward=True),
        height=_AXIS_PIXELS + d * (block_pixels + _TITLE_PIXELS),
    )


def _inside(frequencies: np.ndarray, window: Range | None) -> slice:
    """The frequencies in the window and one more at each end; never none."""
    if window is None:
        return slice(None)
    start, stop = np.searchsorted(frequencies, sorted(window))
    return slice(max(start - 1, 0), stop + 1)


def _pooled(loadings: np.ndarray, columns: int) -> np.ndarray:
    strength = loadings.real**2 + loadings.imag**2
    return np.take_along_axis(loadings, strongest_in_groups(strength, columns), axis=0)


def _veil(fit: xr.Dataset, column: float, down: Range) -> Layer:
    """Cover all but the kept frequencies, leaving each gap at least one column wide."""
    view = FitView(fit)
    frequency = view.frequencies
    kept = [
        widened(fit, (frequency[start], frequency[stop - 1]), column)
        for start, stop in true_runs(view.selected)
    ]
    first, last = frequency_axis(fit).limits
    edges = np.reshape([first, *np.ravel(kept), last], (-1, 2))
    covered = [(left, right) for left, right in edges if right > left]
    return spans(covered, down, colour="paper", alpha=0.8)
