"""Information criteria for the number of frequencies, η."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from lspca.common.aliases import ComplexArray, FloatArray, IntArray
from lspca.kernels.factors import Tick
from lspca.kernels.full_likelihood import full_cost
from lspca.kernels.likelihood import MAX_SELECTED_SHARE, cost_by_eta, without_further_components
from lspca.kernels.noise import NoiseModel, level_background, noise_ceilings
from lspca.kernels.sweep import Components, select_frequencies

_FULL_GRID_POINTS = 48  # each one inverts Σ̂ again, so the paper's criterion skips values of η


def isotropic_criteria(
    components: Components, result: xr.Dataset, s: int, theta: float, weighted: bool
) -> xr.Dataset:
    """The default criteria of a sweep. `result` is its spectrum or its fit."""
    attrs, eigenvalues = result.attrs, components.eigenvalues
    _, d, p = components.loadings.shape
    model = NoiseModel(p, int(attrs["n_tapers"]), int(attrs["n_columns"]), attrs["method"])
    unsmoothed, smoothed = (noise_ceilings(model, d, s, each, weighted) for each in (0.0, theta))

    order = np.argsort(-eigenvalues.sum(axis=1), kind="stable")
    total = without_further_components(components, result["channel_power"].values, s)
    frequencies = result["frequency"].values
    n_near_zero = int((frequencies < attrs["bandwidth"]).sum())
    eigenvalues, total = level_background(eigenvalues, total, p, unsmoothed.power, n_near_zero)
    cost = cost_by_eta(eigenvalues[order], total[order], p)

    # The sweep's first frequency is not smoothed, and its neighbours share its tapered data.
    ceiling = np.where(np.arange(len(order)) <= model.n_tapers, unsmoothed.gain, smoothed.gain)
    # Near zero and Nyquist's frequency the coefficients are almost real, and twice as variable.
    from_edge = np.minimum(frequencies, (attrs["sfreq"] or 1.0) / 2 - frequencies)
    ceiling[from_edge[order] < attrs["bandwidth"] / 2] = 2 * unsmoothed.gain
    penalty = np.maximum(np.log(attrs["n_samples"]), 2 * _replicates(attrs) * ceiling)
    eta = np.arange(len(cost))
    return _criteria(eta, cost, np.append(0, np.cumsum(penalty))[eta], attrs)


def full_criteria(
    components: Components, coefficients: ComplexArray, attrs: Mapping[str, Any], tick: Tick
) -> xr.Dataset:
    """The paper's criteria, from the recording's Fourier `coefficients`."""
    power = components.eigenvalues.sum(axis=1)
    most = max(1, int(MAX_SELECTED_SHARE * len(power)))
    grids = [space(1, most, _FULL_GRID_POINTS) for space in (np.geomspace, np.linspace)]
    eta = np.unique(np.concatenate([[0], *grids]).round().astype(np.intp))
    cost = np.empty(len(eta))
    for number, count in enumerate(eta):
        selected = select_frequencies(power, count)
        cost[number] = sum(full_cost(components, selected, coefficients, coefficients))
        tick((number + 1) / len(eta))
    return _criteria(eta, cost, np.log(attrs["n_samples"]) * eta, attrs)


def _replicates(attrs: Mapping[str, Any]) -> float:
    """How many whole segments the samples amount to."""
    return attrs["n_samples"] * attrs["frequency_step"] / (attrs["sfreq"] or 1.0)


def _criteria(
    eta: IntArray, cost: FloatArray, bic_penalty: FloatArray, attrs: Mapping[str, Any]
) -> xr.Dataset:
    n, deviance = attrs["n_samples"], 2 * _replicates(attrs) * cost
    aic = deviance + 2 * eta
    aicc = aic + 2 * eta * (eta + 1) / np.maximum(n - eta - 1, 1)
    bic = deviance + bic_penalty
    return xr.Dataset(
        {"aic": ("eta", aic), "aicc": ("eta", aicc), "bic": ("eta", bic)},
        coords={"eta": eta},
        attrs={"eta": int(eta[bic.argmin()])},
    )
