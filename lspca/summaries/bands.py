"""Bands of selected frequencies, and the power that each channel has in them."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from lspca.aliases import BoolArray, ComplexArray, FloatArray
from lspca.arguments import require_fit
from lspca.errors import InputError
from lspca.summaries.rhythms import rhythm_name

# The edges of a band are often typed or read back from text; this share of a step forgives that.
EDGE_TOLERANCE = 1e-3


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
    by_channel = (_channel_sums(loadings[span], eigenvalues[span]) for span in spans)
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


def band_power_values(fit: xr.Dataset, fmin: float, fmax: float) -> FloatArray:
    """`band_power` without its labels, which take far longer to attach than it takes to compute."""
    span = frequency_slice(fit, fmin, fmax)
    loadings, eigenvalues = (fit.variables[name].values for name in ("loadings", "eigenvalues"))
    return _channel_sums(loadings[span], eigenvalues[span]) * float(fit.attrs["frequency_step"])


def band_slices(selected: BoolArray, smoothing_steps: float) -> list[slice]:
    """Find the runs of `selected`, joined across gaps under half of `smoothing_steps`."""
    chosen = np.flatnonzero(selected)
    if not chosen.size:
        return []
    gaps = np.diff(chosen) - 1
    breaks = np.flatnonzero((gaps > 0) & (gaps >= smoothing_steps / 2))
    firsts, lasts = chosen[np.r_[0, breaks + 1]], chosen[np.r_[breaks, -1]]
    return [slice(int(first), int(last) + 1) for first, last in zip(firsts, lasts, strict=True)]


def frequency_slice(fit: xr.Dataset, fmin: float, fmax: float) -> slice:
    """Locate the frequencies from `fmin` to `fmax`, refusing a range that holds none."""
    require_fit(fit)
    frequencies = fit.variables["frequency"].values
    slack = EDGE_TOLERANCE * fit.attrs["frequency_step"]
    inside = np.flatnonzero((frequencies >= fmin - slack) & (frequencies <= fmax + slack))
    if not inside.size:
        raise InputError(
            f"The fit has no frequency from fmin={fmin:g} to fmax={fmax:g}. Choose a range at "
            f"least {fit.attrs['frequency_step']:.3g} wide between {frequencies[0]:.4g} and "
            f"{frequencies[-1]:.4g} {fit.attrs['frequency_units']}."
        )
    return slice(int(inside[0]), int(inside[-1]) + 1)


def has_rhythms(fit: xr.Dataset) -> bool:
    """Tell whether the names of EEG rhythms apply to this fit."""
    return bool(fit.attrs.get("is_eeg")) and fit.attrs["frequency_units"] == "Hz"


def power_units(fit: xr.Dataset) -> str:
    """Give the units of a band's power, such as µV²."""
    return f"{fit.attrs.get('units') or 'unit'}²"


def _channel_sums(loadings: ComplexArray, eigenvalues: FloatArray) -> FloatArray:
    """The diagonal of U Λ U†, summed over frequency."""
    return np.einsum("fcj,fj->c", loadings.real**2 + loadings.imag**2, eigenvalues)


def _ranked(names: np.ndarray, power: FloatArray) -> list[str]:
    return names[np.argsort(-power, kind="stable")[: np.count_nonzero(power > 0)]].tolist()
