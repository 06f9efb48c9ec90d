"""Axes and units that several plots share."""

from dataclasses import replace

import numpy as np
import xarray as xr

from lspca.common import GridView, View
from lspca.plots.layers import Axis, Layer, Range, labels, spans
from lspca.recordings import REGIONS, order_by_region, region_numbers

_NAMED_SHARE = 0.15  # of the axis; a narrower stop band has no room for its name


def frequency_axis(*results: xr.Dataset) -> Axis:
    """An axis that covers the frequencies of all the results."""
    edges = [edge for result in results for edge in widened(result, frequency_limits(result))]
    return Axis(f"Frequency ({GridView(results[0]).frequency_units})", (min(edges), max(edges)))


def stop_band_layers(
    result: xr.Dataset, across: Range, *, up: Range | None = None, log: bool = False
) -> dict[str, Layer]:
    """Grey over what earlier filters removed, for the whole range `across`; none without filters.

    Frequency runs along x, unless its range `up` the plot is given. The widest stop band is named.
    """
    low, high = up or frequency_axis(result).limits
    clipped = ((max(a, low), min(b, high)) for a, b in View(result).pass_band.stop_bands)
    if not (bands := [(a, b) for a, b in clipped if a < b]):
        return {}
    grey = spans(bands, across, colour="stopped", alpha=0.9 if up else 0.6)
    sides = ("bottom", "left", "top", "right") if up else ("left", "bottom", "right", "top")
    columns = dict(zip(sides, grey.columns.values(), strict=True))
    columns["name"] = ["Filtered out before, and not searched"] * len(bands)
    a, b = max(bands, key=lambda band: band[1] - band[0])
    middle = (a + b) / 2, float(np.sqrt(np.prod(across)) if log else np.mean(across))
    x, y = middle[::-1] if up else middle
    return {
        "stopped": replace(grey, columns=columns, hover=(("Grey", "name"),)),
        "stopped_name": labels([(x, y, "filtered out")] * (b - a > _NAMED_SHARE * (high - low))),
    }


def frequency_limits(result: xr.Dataset) -> Range:
    """The lowest and the highest frequency."""
    frequencies = GridView(result).frequencies
    return float(frequencies[0]), float(frequencies[-1])


def widened(result: xr.Dataset, band: Range, at_least: float = 0.0) -> Range:
    """Extend a band to the outer edges of its grid cells, and further if it is too thin to see."""
    margin = max(GridView(result).step, at_least - (band[1] - band[0])) / 2
    return band[0] - margin, band[1] + margin


def channels_by_region(result: xr.Dataset | xr.DataArray) -> list[str]:
    """The channels' names, from the front of the head to the back."""
    return list(map(str, View(result).channels[order_by_region(result)]))


def channel_regions(*results: xr.Dataset) -> dict[str, str]:
    """The region of each channel that any of the results has, from the front to the back."""
    numbers: dict[str, int] = {}
    for result in results:
        order = order_by_region(result)
        own = View(result).channels[order].tolist(), region_numbers(result)[order].tolist()
        for name, number in zip(*own, strict=True):
            numbers.setdefault(name, number)
    return {name: REGIONS[numbers[name]] for name in sorted(numbers, key=numbers.__getitem__)}


def shortened(name: str, letters: int) -> str:
    """Cut the middle out of a long name, as such names usually differ at their ends."""
    front = (letters - 1) // 2
    return name if len(name) <= letters else f"{name[:front]}…{name[front + 1 - letters :]}"


def rounded_up(value: float) -> float:
    """The next round number, for the end of a scale that should seldom change."""
    exponent = int(np.floor(np.log10(value)))
    ends = (float(f"{step}e{exponent}") for step in (1, 1.5, 2, 3, 5, 7, 10))
    return next(end for end in ends if end >= value)


def density_label(result: xr.Dataset) -> str:
    """What to call power at a frequency, as in "Power (µV²/Hz)"."""
    view = GridView(result)
    if view.frequency_units == "Hz":
        return f"Power ({view.power_units}/Hz)"
    return f"{view.power_units}·sample" if view.units else "Power density"


def padded(values: np.ndarray, share: float = 0.06) -> Range:
    """Limits that hold all finite values with a little room."""
    finite = values[np.isfinite(values)]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 1.0)
    room = share * (high - low) or 0.5
    return low - room, high + room
