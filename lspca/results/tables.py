"""Bands and loadings as flat tables."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lspca.common import FitView
from lspca.results.spreadsheets import flattened
from lspca.summaries import bands

LAST_RELEASED = "share"  # of the columns of `bands`


def band_table(fit: xr.Dataset, **constants: Any) -> pd.DataFrame:
    """Flatten `bands(fit)`, with the units and any `constants` in columns of their own."""
    table, view = flattened(bands(fit)), FitView(fit)
    # Programs may read these files by position, so later columns of `bands` go at the very end.
    later = table.loc[:, LAST_RELEASED:].columns[1:]
    units = {"frequency_units": view.frequency_units, "power_units": view.power_units}
    return table.drop(columns=later).assign(**units, **constants).join(table[later])


def loading_table(fit: xr.Dataset) -> pd.DataFrame:
    """List the loadings that are not zero, a row each, with the phase in radians."""
    view = FitView(fit)
    frequency, channel, component = np.nonzero(view.loadings)
    loadings = view.loadings[frequency, channel, component]
    return pd.DataFrame(
        {
            "frequency": view.frequencies[frequency],
            "channel": view.channels[channel],
            "component": fit["component"].values[component],
            "selected": view.selected[frequency],
            "eigenvalue": view.eigenvalues[frequency, component],
            "real": loadings.real,
            "imaginary": loadings.imag,
            "modulus": np.abs(loadings),
            "phase": np.angle(loadings),
        }
    )
