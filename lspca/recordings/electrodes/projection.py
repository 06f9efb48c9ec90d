"""Project electrodes onto a flat map of the head, and order channels by region."""

from functools import lru_cache

import numpy as np
import xarray as xr

from lspca.common import FloatArray, IntArray, View
from lspca.recordings.electrodes.positions import head_centre, standard_positions

# The outline lies this far from the vertex, just below the ring through Fpz, T7 and Oz.
OUTLINE_ANGLE = np.radians(105)
MAX_RADIUS = 1.15  # electrodes on the cheeks and neck are drawn no further out
# The heights on the flat map's midline that separate the prefrontal, frontal, fronto-central,
# central, centro-parietal, parietal and occipital rows.
REGION_EDGES = (0.62, 0.39, 0.17, -0.07, -0.3, -0.51)
REGIONS = ("Frontal", "Central", "Parietal", "Occipital", "Other")
_REGION_OF_ROW = np.array([0, 0, 1, 1, 1, 2, 3, 4])


def head_positions(obj: xr.DataArray | xr.Dataset) -> FloatArray:
    """Give the positions (channel, 3) on the scalp that `obj` holds; NaN where there is none.

    EEG that has none and has not been prepared falls back on its channels' standard names.
    """
    view = View(obj)
    xyz = view.positions.astype(np.float64)
    if view.is_intracranial:
        return np.full_like(xyz, np.nan)
    if np.isnan(xyz).all() and view.is_eeg and not view.prepared:
        return standard_positions([str(name) for name in view.channels])
    return xyz


def flat_positions(obj: xr.DataArray | xr.Dataset) -> FloatArray:
    """Project a recording's or a result's electrodes onto the page, as shape (channel, 2).

    The head is the unit circle, seen from above with the nose up and left on the left.
    A channel without a position is NaN.
    """
    return _project(head_positions(obj).tobytes()).copy()


def order_by_region(obj: xr.DataArray | xr.Dataset) -> IntArray:
    """Order channels front to back by region and left to right in each; unplaced ones last."""
    x, y = flat_positions(obj).T
    return np.lexsort((np.nan_to_num(x), _rows(x, y)))


def region_numbers(obj: xr.DataArray | xr.Dataset) -> IntArray:
    """Each channel's index in `REGIONS`, which are strips from ear to ear; "Other" if unplaced."""
    return _REGION_OF_ROW[_rows(*flat_positions(obj).T)]


def _rows(x: FloatArray, y: FloatArray) -> IntArray:
    # Rows of electrodes bow away from the centre towards the ears; this straightens them.
    height = y / (1 + 0.25 * x**2)
    return np.where(np.isnan(x), len(REGION_EDGES) + 1, np.digitize(height, REGION_EDGES))


@lru_cache(maxsize=64)
def _project(packed: bytes) -> FloatArray:
    """Azimuthal equidistant projection: the radius is the angle from the vertex."""
    xyz = np.frombuffer(packed).reshape(-1, 3)
    known = np.isfinite(xyz).all(axis=1)
    flat = np.full((len(xyz), 2), np.nan)
    if not known.any():
        return flat
    x, y, z = (xyz[known] - head_centre(xyz[known])).T
    radius = np.arctan2(np.hypot(x, y), z) / OUTLINE_ANGLE
    if radius.max() > MAX_RADIUS:
        radius = np.interp(radius, [0, 1, radius.max()], [0, 1, MAX_RADIUS])
    azimuth = np.arctan2(y, x)
    flat[known] = np.column_stack([radius * np.cos(azimuth), radius * np.sin(azimuth)])
    return flat
