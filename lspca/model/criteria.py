"""Information criteria for the number of frequencies η, and the scree's elbow for d.

Each set of criteria is a Dataset of curves over `eta`, whose attribute `eta` is the chosen value.
"""

from functools import partial

import numpy as np
import xarray as xr

from lspca.common import ComplexArray, FloatArray, GridView, IntArray
from lspca.detection import BACKGROUND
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
from lspca.spectra import SCREE_RANKS

_FULL_GRID_POINTS = 48  # the paper's criterion inverts Σ̂ for each η, so it uses a coarse grid
_ELBOW = 2  # times the next drop; in white noise a drop is about 1.2 to 1.5 times the next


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
    # The fitted background has an error that does not shrink with the recording's length.
    estimates = 1 / (1 / grid.n_columns + BACKGROUND.least_error**2)
    # With K tapers, K neighbouring frequencies share their data and count as one parameter.
    n_parameters = eta / grid.n_tapers
    deviance = -2 * estimates / grid.n_tapers * np.cumsum(gains[order])
    # Every criterion penalises picking the best of p channels; BIC, picking the frequencies too.
    cost = deviance + 2 * n_parameters * np.log(grid.n_channels)
    aic = cost + 2 * n_parameters
    curves = {
        "aic": aic,
        "aicc": aic + _small_sample_term(n_parameters, grid.n_samples),
        "bic": cost + n_parameters * (np.log(estimates) + 2 + 2 * np.log(len(eta) / eta)),
        "evidence": evidence[order],
    }
    return xr.Dataset(
        {name: ("eta", curve) for name, curve in curves.items()},
        coords={"eta": eta},
        attrs={"eta": n_significant(evidence)},
    )


def suggested_d(result: xr.Dataset) -> int:
    """The sharpest elbow in the scree of a fit or a spectrum, or 1 if it has none.

    Sorted eigenvalues fall steadily even in noise, so successive drops are compared.
    """
    grid = GridView(result)
    # Ignore the ranks that a large d adds, and those past the number of tapers, which are zero.
    power = grid.scree[:, : min(SCREE_RANKS, int(grid.n_columns))].sum(axis=0)
    drops = -np.diff(power)
    # A drop that is smaller than the average one does not show in the plot.
    elbows = [
        d for d in range(1, len(drops)) if drops[d - 1] > max(_ELBOW * drops[d], drops.mean())
    ]
    # A geometric decay bends equally at every rank, so early elbows are favoured.
    return min(elbows, key=lambda d: d**0.5 * drops[d] / drops[d - 1], default=1)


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
