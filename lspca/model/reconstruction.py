"""The principal series and the rank-d reconstruction of the paper's Theorem 1."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from scipy import fft

from lspca.common import (
    BoolArray,
    ComplexArray,
    FitView,
    FloatArray,
    InputError,
    IntArray,
    RecordingView,
    positive_number,
)
from lspca.kernels import chunks
from lspca.model.bands import frequency_slice
from lspca.recordings import as_given, contiguous_runs
from lspca.spectra import check_finite


def principal_series(x: Any, fit: xr.Dataset) -> xr.DataArray:
    """Turn the components into signals: filter a recording with U† at the selected frequencies.

    Parameters
    ----------
    x
        The recording that was fitted, or another with its channels and rate.
    fit
        As for `reselect`.

    Returns
    -------
    xarray.DataArray
        Of shape (time, component), in the recording's units. Its spectra at the selected
        frequencies are the fit's `eigenvalues`.

    Examples
    --------
    >>> import lspca
    >>> x = lspca.simulate(p=8, n=256, c=1)
    >>> lspca.principal_series(x, lspca.fit(x, d=2, s=5, eta=50, theta=0.6)).shape
    (256, 2)
    """
    x = _match_channels(x, fit)
    series = np.zeros((x.sizes["time"], fit.sizes["component"]))
    for run, bins, _, scores in _scores(x, fit, FitView(fit).selected):
        series[run] = _to_time(scores, bins, run)
    coords = x.isel(channel=0, drop=True).coords.assign(component=fit["component"].values)
    return xr.DataArray(series, dims=("time", "component"), coords=coords, attrs=x.attrs)


def reconstruct(
    x: Any, fit: xr.Dataset, *, fmin: float | None = None, fmax: float | None = None
) -> xr.DataArray:
    """Rebuild the part of a recording that the components explain, by the filter UU†.

    Parameters
    ----------
    x, fit
        As for `principal_series`.
    fmin, fmax
        A range in the fit's `frequency_units`, of which every frequency is passed. Without
        either, the selected frequencies are.

    Returns
    -------
    xarray.DataArray
        A recording (time, channel) in the units of `x`, without its mean.

    Examples
    --------
    >>> import lspca
    >>> x = lspca.simulate_eeg(seconds=10)
    >>> alpha = lspca.reconstruct(x, lspca.fit(x, s=4, theta=0.6), fmin=9, fmax=11)
    >>> alpha.std("time").idxmax().item()
    'Oz'
    """
    x = _match_channels(x, fit)
    loadings, explained = FitView(fit).loadings, np.zeros(x.shape)
    for run, bins, nearest, scores in _scores(x, fit, _pass_band(fit, fmin, fmax)):
        for part in chunks(x.sizes["channel"], run.stop - run.start):
            coefficients = np.einsum("fij,fj->fi", loadings[nearest, part], scores)
            explained[run, part] = _to_time(coefficients, bins, run)
    return x.copy(deep=False, data=explained)


def _match_channels(data: Any, fit: xr.Dataset) -> xr.DataArray:
    """The recording, with the fit's channels in the fit's order."""
    rate, x = FitView(fit).sfreq, as_given(data)
    if RecordingView(x).sfreq is None and rate is not None:
        x = as_given(data, rate)
    if rate is not None and not np.isclose(own := RecordingView(x).rate, rate):
        raise InputError(
            f"The recording is sampled at {own:g} Hz and the fit at {rate:g} Hz. "
            "Give the recording that was fitted."
        )
    wanted, present = fit.indexes["channel"], x.indexes["channel"]
    if missing := [name for name in wanted if name not in present]:
        raise InputError(
            f"The recording lacks {len(missing)} of the fit's channels, such as {missing[0]}. "
            "Give the recording that was fitted."
        )
    x = x if wanted.equals(present) else x.sel(channel=wanted)
    check_finite(x)
    return x


def _pass_band(fit: xr.Dataset, fmin: float | None, fmax: float | None) -> BoolArray:
    if fmin is None and fmax is None:
        return FitView(fit).selected
    low = 0.0 if fmin is None else positive_number("fmin", fmin, or_zero=True)
    high = np.inf if fmax is None else positive_number("fmax", fmax)
    passed = np.zeros(fit.sizes["frequency"], dtype=bool)
    passed[frequency_slice(fit, low, high)] = True
    return passed


def _scores(
    x: xr.DataArray, fit: xr.Dataset, passed: BoolArray
) -> Iterator[tuple[slice, IntArray, IntArray, ComplexArray]]:
    """For each run: the bins that pass, the fit's frequency nearest to each, and U†z there."""
    view = FitView(fit)
    loadings, rate, first, step = view.loadings, view.rate, view.frequencies[0], view.step
    for run in contiguous_runs(x):
        samples = x.values[run]
        nearest = np.rint((fft.rfftfreq(len(samples), 1 / rate) - first) / step).astype(np.intp)
        nearest[0] = -1  # the mean
        bins = np.flatnonzero((nearest >= 0) & (nearest < len(passed)))
        bins = bins[passed[nearest[bins]]]
        nearest = nearest[bins]
        scores = np.zeros((len(bins), loadings.shape[2]), dtype=complex)
        for part in chunks(samples.shape[1], len(samples)):
            z = fft.rfft(samples[:, part], axis=0)[bins]
            scores += np.einsum("fij,fi->fj", loadings[nearest, part].conj(), z)
        yield run, bins, nearest, scores


def _to_time(coefficients: ComplexArray, bins: IntArray, run: slice) -> FloatArray:
    n = run.stop - run.start
    whole = np.zeros((n // 2 + 1, coefficients.shape[1]), dtype=complex)
    whole[bins] = coefficients
    return fft.irfft(whole, n, axis=0)
