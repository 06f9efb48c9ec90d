"""A long recording whose samples stay on disk."""

from collections import defaultdict
from collections.abc import Hashable

import pandas as pd
import xarray as xr

from lspca.common import Spool

PIECE_VALUES = 3_000_000  # ten minutes of 19 channels at 256 Hz
WHOLE_VALUES = 10_000_000  # the most that a track or a review prepares in one piece
# The most that a fit holds in memory. Up to here, all samples decide which electrodes are bad.
HELD_VALUES = 32_000_000


class RecordingSpool:
    """Joins the consecutive pieces of a recording."""

    def __init__(self) -> None:
        self._samples, self._series = Spool(), defaultdict[Hashable, Spool](Spool)

    def add(self, piece: xr.DataArray) -> None:
        self._samples.add(piece.values)
        self._coords = piece[:0].copy().coords.variables
        for name, each in piece["time"].coords.items():
            self._series[name].add(each.values)

    def joined(self, head: xr.DataArray) -> xr.DataArray:
        """The whole, with the attributes of `head`."""
        coords = dict(self._coords)
        for name, spool in self._series.items():
            values = pd.Index(spool.joined(), copy=False) if name == "time" else spool.joined()
            coords[name] = xr.Variable("time", values, coords[name].attrs)
        return xr.DataArray(self._samples.joined(), coords, head.dims, attrs=head.attrs)
