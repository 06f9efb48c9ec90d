"""Where a band's power lies: on the head, or as bars when the positions are unknown."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from lspca.common.errors import InputError
from lspca.model.bands import band_power_values
from lspca.plots import scalp
from lspca.plots.axes import rounded
from lspca.plots.layers import (
    Axis,
    Drawing,
    Layer,
    Range,
    Scale,
    bars,
    image,
    labels,
    named_axis,
    strokes,
)
from lspca.recordings.electrodes.layout import flat_positions, order_by_region
from lspca.summaries.bands import BandRow, by_power, power_units
from lspca.summaries.findings import band_label

_GAP_PIXELS = 16  # between heads, which leaves room for their captions
_PIXEL = 2 * scalp.RADIUS / scalp.PIXELS
_PITCH = (scalp.PIXELS + _GAP_PIXELS) * _PIXEL
_RANKED = 12
_ROW_PIXELS = 215
# Bars need more height than that when there are several bands, or long names to set upright.
_STRIP_PIXELS, _LETTER_PIXELS, _LONGEST_NAME = 56, 7, 30


@dataclass(frozen=True)
class Band:
    """A range of frequencies and what to call it."""

    label: str
    limits: Range

    def overlaps(self, other: "Band") -> bool:
        return self.limits[0] <= other.limits[1] and other.limits[0] <= self.limits[1]


def listed_bands(fit: xr.Dataset, table: pd.DataFrame, most: int | None = None) -> list[Band]:
    """The rows of a band table, or the `most` powerful of them, by rising frequency."""
    rows = by_power(table)[:most]
    return [band_of(row, fit) for row in sorted(rows, key=lambda row: row.fmin)]


def band_of(row: BandRow, fit: xr.Dataset) -> Band:
    """One row of a band table."""
    return Band(band_label(row, fit), (row.fmin, row.fmax))


def has_positions(result: xr.Dataset) -> bool:
    """Whether enough channels have a place on the head to draw one."""
    return np.isfinite(flat_positions(result)[:, 0]).sum() >= max(2, result.sizes["channel"] / 2)


def maps_drawing(
    fit: xr.Dataset, bands: Sequence[Band], *, beside: Sequence[xr.Dataset] = ()
) -> Drawing:
    """A row of scalp maps. Each band has its own scale, shared with the fits `beside` this one."""
    powers = [_power_in(fit, band) for band in bands]
    peaks = [
        max([power.max(), *(_power_in(other, band).max() for other in beside)])
        for band, power in zip(bands, powers, strict=True)
    ]
    draw = _heads if has_positions(fit) else _channel_bars
    return draw(fit, bands, powers, [float(peak) or 1.0 for peak in peaks])


def ranking_drawing(fits: Sequence[xr.Dataset], band: Range) -> Drawing:
    """The first fit's strongest channels in a band, with a bar for each estimate."""
    powers = np.array([band_power_values(fit, *band) for fit in fits])
    order = np.lexsort(-powers[::-1])[:_RANKED]
    names = fits[0]["channel"].values[order].tolist()
    edges = np.linspace(-0.4, 0.4, len(fits) + 1)
    hover = (("Channel", "name"), ("Power", "top"))
    layers = {
        fit.attrs["estimate"]: bars(
            powers[i, order],
            names,
            tuple(edges[i : i + 2]),
            colour=fit.attrs["estimate"],
            hover=hover,
        )
        for i, fit in enumerate(fits)
    }
    y = Axis(f"Power ({power_units(fits[0])})", (0.0, 1.05 * float(powers.max()) or 1.0))
    return Drawing(layers, named_axis(names), y, height=210)


def channel_stability_drawing(stability: xr.Dataset) -> Drawing:
    """How often the steadiest channels were kept."""
    share = 100 * stability["channel_stability"].values
    order = np.argsort(-share, kind="stable")[:64]
    names = stability["channel"].values[order].tolist()
    layer = bars(share[order], names, colour="lspca", hover=(("Channel", "name"), ("%", "top")))
    y = Axis("Kept in (% of refits)", (0.0, 103.0))
    return Drawing({"kept": layer}, named_axis(names), y, height=240)


def _power_in(fit: xr.Dataset, band: Band) -> np.ndarray:
    """A band of another recording may hold none of this fit's frequencies."""
    try:
        return band_power_values(fit, *band.limits)
    except InputError:
        return np.zeros(fit.sizes["channel"])


def _heads(
    fit: xr.Dataset, bands: Sequence[Band], powers: list[np.ndarray], peaks: list[float]
) -> Drawing:
    positions = flat_positions(fit)
    placed = np.isfinite(positions[:, 0])
    channels = fit.variables["channel"].values
    positions, names = positions[placed], channels[placed]
    centres = _PITCH * np.arange(len(bands))

    row = np.full((scalp.PIXELS, len(bands), scalp.PIXELS + _GAP_PIXELS), np.nan)
    captions = []
    for i, (band, power, peak) in enumerate(zip(bands, powers, peaks, strict=True)):
        row[:, i, : scalp.PIXELS] = scalp.paint(positions, 100 * power[placed] / peak)
        strongest = [j for j in np.argsort(-power, kind="stable")[:3] if power[j] > 0]
        captions += [
            (centres[i], 1.45, band.label),
            (centres[i], -1.42, ", ".join(channels[strongest])),
            (centres[i], -1.72, f"100% = {rounded(peak)} {power_units(fit)}"),
        ]
    electrodes = {
        "x": (centres[:, None] + positions[:, 0]).ravel(),
        "y": np.tile(positions[:, 1], len(bands)),
        "name": names.tolist() * len(bands),
        "power": np.concatenate([power[placed] for power in powers]),
    }
    hover = (("Channel", "name"), (f"Power ({power_units(fit)})", "power"))
    across = (-scalp.RADIUS, len(bands) * _PITCH - scalp.RADIUS)
    layers = {
        "power": image(
            row.reshape(scalp.PIXELS, -1),
            across,
            (-scalp.RADIUS, scalp.RADIUS),
            scale=Scale("amount", (0, 100), "Power (%)"),
        ),
        "head": strokes(
            [stroke for centre in centres for stroke in scalp.outline(centre)], size=1.2
        ),
        "electrodes": Layer("points", electrodes, "faint", size=2.5, hover=hover),
        "captions": labels(captions),
    }
    x = Axis("", (-_PITCH / 2, centres[-1] + _PITCH / 2))
    return Drawing(layers, x, Axis("", (-1.92, 1.65)), _ROW_PIXELS, picture=True)


def _channel_bars(
    fit: xr.Dataset, bands: Sequence[Band], powers: list[np.ndarray], peaks: list[float]
) -> Drawing:
    """A strip of bars for each band, the lowest band on top."""
    order = order_by_region(fit)
    x = named_axis(fit["channel"].values[order])
    at = np.tile(np.arange(len(order), dtype=float), len(bands))
    floors = np.arange(len(bands), dtype=float)[::-1]
    power = np.array(powers)[:, order]
    columns = {
        "left": at - 0.4,
        "bottom": np.repeat(floors, len(order)),
        "right": at + 0.4,
        "top": (floors[:, None] + 0.65 * power / np.array(peaks)[:, None]).ravel(),
        "name": list(x.names) * len(bands),
        "power": power.ravel(),
    }
    captions = [
        (sum(x.limits) / 2, floor + 0.83, f"{band.label}; up to {rounded(peak)} {power_units(fit)}")
        for band, floor, peak in zip(bands, floors, peaks, strict=True)
    ]
    hover = (("Channel", "name"), (f"Power ({power_units(fit)})", "power"))
    layers = {
        "floors": strokes([(x.limits, (floor, floor)) for floor in floors], colour="faint", size=1),
        "bars": Layer("boxes", columns, fit.attrs["estimate"], hover=hover),
        "captions": labels(captions),
    }
    name_pixels = _LETTER_PIXELS * min(max(map(len, x.names)), _LONGEST_NAME)
    height = max(_ROW_PIXELS, _STRIP_PIXELS * len(bands) + name_pixels + 30)
    return Drawing(layers, x, Axis("Power", (0, len(bands)), names=("",)), height)
