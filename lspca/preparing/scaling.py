"""Whether series that are not EEG need their trends removed or their scales made equal."""

import numpy as np
import xarray as xr

from lspca.common.aliases import BoolArray
from lspca.preparing.filtering import remove_line

TREND_SHARE = 0.5  # a straight line that holds more of a channel's variance hides its cycles
SCALE_RATIO = 50.0  # standard deviations further apart than this are unlikely to share a unit


def has_trend(recording: xr.DataArray, columns: list[int], pieces: list[slice]) -> bool:
    """Say whether straight lines through the pieces hold most of any channel's variance."""
    for column in columns:
        parts = [recording.values[piece, column] for piece in pieces]
        whole = sum(part.var() * part.size for part in parts)
        rest = sum((remove_line(part) ** 2).sum() for part in parts)
        if rest < (1 - TREND_SHARE) * whole:
            return True
    return False


def has_mixed_scales(recording: xr.DataArray, columns: list[int], keep: BoolArray) -> bool:
    """Say whether the channels seem to be in different units."""
    if recording.attrs["units"] or "simulate" in recording.attrs["settings"]:
        return False
    spread = np.array([recording.values[:, column][keep].std() for column in columns])
    return bool(spread.max() > SCALE_RATIO * spread[spread > 0].min(initial=np.inf))
