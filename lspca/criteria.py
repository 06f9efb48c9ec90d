"""Information criteria for the number of frequencies, η."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from lspca.aliases import ComplexArray, FloatArray, IntArray
from lspca.core.factors import Tick
from lspca.core.full_likelihood import full_cost
from lspca.core.likelihood import MAX_SELECTED_SHARE, cost_by_eta
from lspca.core.noise import NoiseModel, noise_ceiling
from lspca.core.sweep import Components, select_frequencies

_FULL_GRID_POINTS = 48  # each one inverts Σ̂ again, so the paper's criterion skips values of η


def isotropic_criteria(
    eigenvalues: FloatArray,
    channel_power: FloatArray,
    attrs: Mapping[str, Any],
    s: int,
    theta: float,
    weighted: bool,
) -> xr.Dataset:
    """The default criteria, from a sweep's eigenvalues and its spectrum's power and attributes."""
    p, d = channel_power.shape[1], eigenvalues.shape[1]
    order = np.argsort(-eigenvalues.sum(axis=1), kind="stable")
    cost = cost_by_eta(eigenvalues[order], channel_power.sum(axis=1)[order], p)
    method = "sine" if attrs["method"] == "matrices" else attrs["method"]
    model = NoiseModel(p, int(attrs["n_tapers"]), int(attrs["n_columns"]), method)
    return _criteria(np.arange(len(cost)), cost, noise_ceiling(model, d, s, theta, weighted), attrs)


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
    return _criteria(eta, cost, 0.0, attrs)


def _criteria(
    eta: IntArray, cost: FloatArray, ceiling: float, attrs: Mapping[str, Any]
) -> xr.Dataset:
    n = attrs["n_samples"]
    replicates = n * attrs["frequency_step"] / (attrs["sfreq"] or 1.0)  # whole segments' worth
    deviance = 2 * replicates * cost
    aic = deviance + 2 * eta
    aicc = aic + 2 * eta * (eta + 1) / np.maximum(n - eta - 1, 1)
    bic = deviance + max(np.log(n), 2 * replicates * ceiling) * eta
    return xr.Dataset(
        {"aic": ("eta", aic), "aicc": ("eta", aicc), "bic": ("eta", bic)},
        coords={"eta": eta},
        attrs={"eta": int(eta[bic.argmin()])},
    )
