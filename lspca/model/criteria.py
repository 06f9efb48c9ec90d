"""Curves over the number of frequencies, η. The attribute `eta` of each is its choice."""

from functools import partial

import numpy as np
import xarray as xr

from lspca.common import ComplexArray, FloatArray, GridView, IntArray
from lspca.detection import LEAST_ERROR
from lspca.kernels import (
    MAX_SELECTED_SHARE,
    Components,
    NoiseModel,
    Tick,
    cost_by_eta,
    full_cost,
    gain_over_background,
    in_parallel,
    level_background,
    noise_ceilings,
    pull_of,
    select_frequencies,
    without_further_components,
)
from lspca.model.rules import n_significant

_FULL_GRID_POINTS = 48  # each one inverts Σ̂ again, so the paper's criterion skips values of η


def isotropic_criteria(
    components: Components, score: FloatArray, grid: GridView, s: int, theta: float, weighted: bool
) -> xr.Dataset:
    """The default criteria of a sweep whose frequencies are taken in the order of `score`."""
    _, d, p = components.loadings.shape
    model = NoiseModel(p, int(grid.n_tapers), int(grid.n_columns), grid.method)
    ceilings = partial(noise_ceilings, model, d, s, weighted=weighted)
    unsmoothed, smoothed = in_parallel(ceilings, (0.0, pull_of(theta)))

    order, frequencies = np.argsort(-score, kind="stable"), grid.frequencies
    total = without_further_components(components, grid.channel_power, s)
    n_near_zero = int((frequencies < grid.bandwidth).sum())
    eigenvalues, total = level_background(
        components.eigenvalues, total, p, unsmoothed.power, n_near_zero
    )
    cost = cost_by_eta(eigenvalues[order], total[order], p)

    # The sweep's first frequency is not smoothed, and its neighbours share its tapered data.
    ceiling = np.where(np.arange(len(order)) <= model.n_tapers, unsmoothed.gain, smoothed.gain)
    # Near zero and Nyquist's frequency the coefficients are almost real, and twice as variable.
    from_edge = np.minimum(frequencies, grid.rate / 2 - frequencies)
    ceiling[from_edge[order] < grid.bandwidth / 2] = 2 * unsmoothed.gain
    penalty = np.maximum(np.log(grid.n_samples), 2 * grid.replicates * ceiling)
    eta = np.arange(len(cost))
    return _criteria(eta, cost, np.append(0, np.cumsum(penalty))[eta], grid)


def full_criteria(
    components: Components,
    score: FloatArray,
    grid: GridView,
    coefficients: ComplexArray,
    tick: Tick,
) -> xr.Dataset:
    """The paper's criteria, from the recording's Fourier `coefficients`."""
    most = max(1, int(MAX_SELECTED_SHARE * len(score)))
    grids = [space(1, most, _FULL_GRID_POINTS) for space in (np.geomspace, np.linspace)]
    eta = np.unique(np.concatenate([[0], *grids]).round().astype(np.intp))
    cost = np.empty(len(eta))
    for number, count in enumerate(eta):
        selected = select_frequencies(score, count)
        cost[number] = sum(full_cost(components, selected, coefficients, coefficients))
        tick((number + 1) / len(eta))
    return _criteria(eta, cost, np.log(grid.n_samples) * eta, grid)


def aperiodic_criteria(
    components: Components, evidence: FloatArray, grid: GridView, background: FloatArray
) -> xr.Dataset:
    """The criteria against `background`, less their value at η = 0, and the sorted `evidence`.

    The choice is the count of frequencies in significant peaks. docs/method.md has the derivation.
    """
    order, eta = np.argsort(-evidence, kind="stable"), np.arange(1, len(evidence) + 1)
    kept = np.asarray(components.loadings.any(axis=1))
    gains = gain_over_background(grid.channel_power, background, kept)
    # The background has an error of its own, which no length of recording averages away.
    estimates = 1 / (1 / grid.n_columns + LEAST_ERROR**2)
    # Neighbours share their tapered data, so K frequencies have one level between them.
    levels = eta / grid.n_tapers
    deviance = -2 * estimates / grid.n_tapers * np.cumsum(gains[order])
    # Each level is on the best of p channels, and BIC also pays for choosing its frequencies.
    cost = deviance + 2 * levels * np.log(grid.n_channels)
    aic = cost + 2 * levels
    curves = {
        "aic": aic,
        "aicc": aic + _small_sample_term(levels, grid.n_samples),
        "bic": cost + levels * (np.log(estimates) + 2 + 2 * np.log(len(eta) / eta)),
        "evidence": evidence[order],
    }
    return xr.Dataset(
        {name: ("eta", curve) for name, curve in curves.items()},
        coords={"eta": eta},
        attrs={"eta": n_significant(evidence)},
    )


def _small_sample_term(n_parameters: IntArray | FloatArray, n: int) -> FloatArray:
    return 2 * n_parameters * (n_parameters + 1) / np.maximum(n - n_parameters - 1, 1)


def _criteria(
    eta: IntArray, cost: FloatArray, bic_penalty: FloatArray, grid: GridView
) -> xr.Dataset:
    deviance = 2 * grid.replicates * cost
    aic = deviance + 2 * eta
    aicc = aic + _small_sample_term(eta, grid.n_samples)
    bic = deviance + bic_penalty
    return xr.Dataset(
        {"aic": ("eta", aic), "aicc": ("eta", aicc), "bic": ("eta", bic)},
        coords={"eta": eta},
        attrs={"eta": int(eta[bic.argmin()])},
    )
