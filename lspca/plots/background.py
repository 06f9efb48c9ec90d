"""What lies under the rhythms: slow activity, the background's slope, and the customary bands."""

import numpy as np
import xarray as xr

from lspca.common import FitView, FloatArray
from lspca.plots.heads import Map, channels_drawing, has_positions
from lspca.plots.layers import Drawing
from lspca.recordings import flat_positions
from lspca.summaries import CUSTOMARY_BANDS, SLOW_HZ, background, power_between

_FRONT = 0.62  # on the flat map: in front of this lie the Fp and AF electrodes
SLOW_KEY = (
    "Slowing has no peak, so it is no band. It shows as more slow power, a larger slow share and a "
    "larger exponent, by which the background falls with frequency. Compare left with right; "
    "blinks raise all three at the forehead."
)
BANDS_KEY = "Each channel's whole power in the customary bands, rhythm or not."


def slow_drawing(fit: xr.Dataset, columns: int = 3) -> Drawing:
    """Slow power, its share of all power, and the exponent; only the last unless it is EEG."""
    view, maps = FitView(fit), []
    slow = power_between(view, *SLOW_HZ)
    if view.has_rhythms and np.isfinite(slow).any():
        share = 100 * slow / (view.channel_power.sum(axis=0) * view.step)
        extent = f"{SLOW_HZ[0]:g}–{SLOW_HZ[1]:g} Hz"
        maps = [
            _map(view, f"Slow power, {extent}", slow, view.power_units),
            _map(view, f"Slow share, {extent}", share, "%", 10 * (np.nanmin(share) // 10)),
        ]
    exponent = background(fit)["exponent"].to_numpy()
    # Channels differ by tenths, which a scale from zero would hide.
    maps.append(_map(view, "Exponent", exponent, "", np.floor(10 * np.nanmin(exponent)) / 10))
    return channels_drawing(fit, maps, columns=columns)


def customary_bands(fit: xr.Dataset) -> list[str]:
    """Those that the fit's range covers; none unless it is EEG."""
    view = FitView(fit)
    known = CUSTOMARY_BANDS.items() if view.has_rhythms else ()
    return [name for name, ends in known if np.isfinite(power_between(view, *ends)).any()]


def band_powers_drawing(fit: xr.Dataset, relative: bool = False, columns: int = 3) -> Drawing:
    """A map for each of `customary_bands`, in power or as a share of them all."""
    view, table, maps = FitView(fit), background(fit), []
    for name in customary_bands(fit):
        title = "{}, {:g}–{:g} Hz".format(name.capitalize(), *CUSTOMARY_BANDS[name])
        values = 100 * table[f"{name}_relative"] if relative else table[name]
        maps.append(_map(view, title, values.to_numpy(), "%" if relative else view.power_units))
    return channels_drawing(fit, maps, columns=columns)


def _map(view: FitView, title: str, values: FloatArray, units: str, least: float = 0.0) -> Map:
    """Blinks would take the whole scale, so the forehead may lie beyond its top."""
    largest = view.channels[np.argsort(-values, kind="stable")[:3]]
    is_behind = flat_positions(view.data)[:, 1] < _FRONT
    scaled = values[is_behind] if is_behind.mean() > 0.5 and has_positions(view.data) else values
    return Map(title, values, (least, float(np.nanmax(scaled))), units, ", ".join(largest))
