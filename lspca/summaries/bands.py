"""Bands of selected frequencies, and the power that each channel has in them."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from lspca.common.aliases import FloatArray
from lspca.common.arguments import require_fit
from lspca.model.bands import band_power_values, band_slices, channel_sums
from lspca.summaries.rhythms import rhythm_name


class BandRow(NamedTuple):
    """One row of `bands`."""

    fmin: float
    fmax: float
    peak: float
    name: str
    channels: list[str]
    power: float
    share: float


def bands(fit: xr.Dataset) -> pd.DataFrame:
    """Tabulate the bands of a fit, a row a band, by rising frequency.

    A band is a run of selected frequencies. Runs closer than half the smoothing width are joined.

    Columns
        fmin, fmax  its first and last frequency, in the fit's `frequency_units`
        peak        the frequency at which the components capture most power
        name        the customary name, such as "alpha"; empty unless the data are EEG in Hz
        channels    the channels that have power in it, strongest first
        power       the power that the components capture, in the recording's units squared
        share       that power over what as many classical components capture, from 0 to 1
    """
    require_fit(fit)
    frequencies, names = fit.variables["frequency"].values, fit.variables["channel"].values
    loadings, eigenvalues = fit.variables["loadings"].values, fit.variables["eigenvalues"].values
    step = fit.attrs["frequency_step"]
    captured = eigenvalues.sum(axis=1) * step
    classical = fit.variables["scree"].values[:, : eigenvalues.shape[1]].sum(axis=1) * step
    spans = band_slices(fit.variables["selected"].values, fit.attrs["bandwidth"] / step)
    power = np.array([captured[span].sum() for span in spans])
    ceiling = np.maximum([classical[span].sum() for span in spans], power)
    by_channel = (channel_sums(loadings[span], eigenvalues[span]) for span in spans)
    is_named = has_rhythms(fit)
    return pd.DataFrame(
        {
            "fmin": frequencies[[span.start for span in spans]],
            "fmax": frequencies[[span.stop - 1 for span in spans]],
            "peak": frequencies[[span.start + captured[span].argmax() for span in spans]],
            "name": pd.Series(
                [rhythm_name(frequencies[s], captured[s]) if is_named else "" for s in spans],
                dtype=str,
            ),
            "channels": pd.Series([_ranked(names, sums) for sums in by_channel], dtype=object),
            "power": power,
            "share": np.divide(power, ceiling, out=np.zeros_like(power), where=ceiling > 0),
        }
    )


def by_power(table: pd.DataFrame) -> list[BandRow]:
    """The rows of `bands`, the most powerful first."""
    rows = map(BandRow, *(table[column].tolist() for column in BandRow._fields))
    return sorted(rows, key=lambda row: -row.power)


def band_power(fit: xr.Dataset, fmin: float, fmax: float) -> xr.DataArray:
    """Sum the power that the components give each channel from `fmin` to `fmax`, both included.

    Every frequency in the range counts, selected or not. The result has shape (channel) and is in
    the recording's units squared; it is exactly zero for a channel without a loading there.
    """
    return xr.DataArray(
        band_power_values(fit, fmin, fmax),
        dims="channel",
        coords=fit["channel"].coords,
        name="band_power",
        attrs={"units": power_units(fit), "fmin": float(fmin), "fmax": float(fmax)},
    )


def has_rhythms(fit: xr.Dataset) -> bool:
    """Tell whether the names of EEG rhythms apply to this fit."""
    return bool(fit.attrs.get("is_eeg")) and fit.attrs["frequency_units"] == "Hz"


def power_units(fit: xr.Dataset) -> str:
    """Give the units of a band's power, such as µV²."""
    return f"{fit.attrs.get('units') or 'unit'}²"


def _ranked(names: np.ndarray, power: FloatArray) -> list[str]:
    return names[np.argsort(-power, kind="stable")[: np.count_nonzero(power > 0)]].tolist()
