"""Everything that one look at a recording produces."""

from dataclasses import dataclass

import xarray as xr


@dataclass(frozen=True)
class Analysis:
    """A fit with the results shown beside it. The user's notes are `fit.attrs["notes"]`."""

    fit: xr.Dataset
    classical: xr.Dataset | None = None
    tuning: xr.Dataset | None = None
    stability: xr.Dataset | None = None
