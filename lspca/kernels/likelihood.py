"""Selecting frequencies, and the Whittle likelihoods that choose η, s and θ.

The default model is G = σ²I + UΛU† at selected frequencies and σ²I elsewhere. `full_cost` is the
paper's model, which has a full matrix Σ̂ in place of σ²I.

Costs are negative log-likelihoods of one segment, without the constant in π.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from lspca.common import BoolArray, ComplexArray, FloatArray
from lspca.kernels.factors import adjoint, squared_norm
from lspca.kernels.sweeping import Components

MAX_SELECTED_SHARE = 0.9  # σ² needs some frequencies to be left out
_NOISE_FLOOR = 1e-12  # of the mean power, so that a noiseless signal has a finite likelihood
RIDGE = 1e-6  # of the mean power per channel; Σ̂ is singular for any average-referenced EEG


class Cost(NamedTuple):
    """The two terms of a negative log-likelihood, summed over frequencies."""

    log_determinant: float
    mahalanobis: float


def select_frequencies(score: FloatArray, eta: int) -> BoolArray:
    """Mark the `eta` frequencies with the highest score; ties go to the lower one."""
    selected = np.zeros(score.shape, dtype=bool)
    selected[np.argsort(-score, kind="stable")[:eta]] = True
    return selected


def gain(ratio: FloatArray) -> FloatArray:
    """What a component with power `ratio` · σ² takes off the cost of its own frequency."""
    return ratio**2 / (1 + ratio) - np.log1p(ratio)


def gain_over_background(power: FloatArray, background: FloatArray, kept: BoolArray) -> FloatArray:
    """What a free level on the best `kept` channel takes off each frequency's cost.

    All are (frequency, channel). A sum over the channels would count a shared background many
    times. One channel's gain is no more than that of all together, however they are correlated.
    """
    ratio = np.fmax.reduce(power / background, axis=1, where=kept, initial=1.0)
    return ratio - 1 - np.log(ratio)


def without_further_components(
    components: Components, channel_power: FloatArray, s: int
) -> FloatArray:
    """Total power at each frequency, less what further components add on the kept channels.

    The model would take that power for noise, and leave part of a strong band unselected to raise
    σ². So the rest on the kept channels counts for no more than the level of the other channels.
    """
    total, (_, d, p) = channel_power.sum(axis=1), components.loadings.shape
    if 2 * s > p:  # too few other channels to tell the level
        return total
    others = np.sum(channel_power, axis=1, where=~components.loadings.any(axis=1))
    level = np.maximum(others / (p - s), np.median(total) / p)
    return np.minimum(total, components.eigenvalues.sum(axis=1) + (p - d) * level)


def cost_by_eta(eigenvalues: FloatArray, total: FloatArray, p: int) -> FloatArray:
    """The cost of selecting the first η = 0, 1, … frequencies, which come sorted.

    `eigenvalues` is (frequency, component) and `total` is tr f. σ² is the mean power per channel
    of the frequencies left out, and λⱼ stands in for the noisy |uⱼ†z|².
    """
    n_frequencies, d = eigenvalues.shape
    eta = np.arange(int(MAX_SELECTED_SHARE * n_frequencies) + 1)
    left_out = np.cumsum(total[::-1])[::-1][eta]
    noise = np.maximum(left_out / (n_frequencies - eta), _NOISE_FLOOR * total.mean()) / p
    captured = np.append(0, np.cumsum(eigenvalues[: eta[-1]].sum(axis=1)))
    # gain(x) = x − 1 − (log(1 + x) − 1/(1 + x)), and the first two terms sum in closed form.
    return (
        n_frequencies * p * np.log(noise)
        + (total.sum() - captured) / noise
        + d * eta
        + _running_remainder(eigenvalues[: eta[-1]], np.log(noise))
    )


def _running_remainder(eigenvalues: FloatArray, log_noise: FloatArray) -> FloatArray:
    """For each η, Σ log(1 + x) − 1/(1 + x) over the first η frequencies, at x = λ / σ²(η).

    Summing afresh for each η would be quadratic. The sum is analytic in log σ² within π of the
    real axis, so a short Chebyshev series in that variable gives it to rounding error.
    """
    middle, radius = (log_noise.max() + log_noise.min()) / 2, max(np.ptp(log_noise) / 2, 0.01)

    degree = int(np.ceil(32 / np.arcsinh(np.pi / radius)))  # the error falls to e⁻³²
    nodes = chebyshev.chebpts1(degree + 1)
    shifted = 1 + eigenvalues.T * np.exp(-middle - radius * nodes)[:, None, None]
    terms = (np.log(shifted) - 1 / shifted).sum(axis=1)
    sums = np.pad(np.cumsum(terms, axis=1), ((0, 0), (1, 0)))  # (node, η)
    series = np.linalg.solve(chebyshev.chebvander(nodes, degree), sums)
    return (chebyshev.chebvander((log_noise - middle) / radius, degree) * series.T).sum(axis=1)


class HeldOut(NamedTuple):
    """All that scoring a held-out block needs of a sweep, whichever frequencies are selected."""

    eigenvalues: FloatArray  # (frequency, component), of the training blocks
    along: FloatArray  # the held-out block's power along the same components
    training_power: float  # tr f, summed over frequencies
    power: float  # the same of the held-out block
    p: int


def held_out_cost(block: HeldOut, selected: BoolArray) -> Cost:
    """Score a held-out block, with σ² pooled over all that the model leaves out."""
    n_frequencies, total = len(selected), block.training_power
    values, along = block.eigenvalues[selected], block.along[selected]
    left_out = max(total - values.sum(), _NOISE_FLOOR * total)
    noise = left_out / max(1, n_frequencies * block.p - values.size)
    return Cost(
        n_frequencies * block.p * np.log(noise) + np.log1p(values / noise).sum(),
        (block.power - (values / (noise + values) * along).sum()) / noise,
    )


def full_cost(
    components: Components, selected: BoolArray, training: ComplexArray, scored: ComplexArray
) -> Cost:
    """Score the coefficients `scored`, with Σ̂ from the unselected frequencies of `training`.

    Both are factors (frequency, channel, column) of periodograms.
    """
    n_frequencies, d, p = components.loadings.shape
    rest = training if selected.all() else training[~selected]
    columns = rest.swapaxes(0, 1).reshape(p, -1)
    residual = columns @ adjoint(columns) / len(rest)
    residual += RIDGE * squared_norm(training).mean() * np.eye(p)
    root = np.linalg.cholesky(residual)
    whiten = np.linalg.inv(root).T

    def whitened(rows: ComplexArray) -> ComplexArray:
        return (rows.reshape(-1, p) @ whiten).reshape(rows.shape)

    z = whitened(scored.swapaxes(1, 2))
    v = whitened((components.loadings * np.sqrt(components.eigenvalues)[..., None])[selected])
    # With Σ̂ whitened away G = I + VV†, which Woodbury's identity inverts in d dimensions.
    core = np.eye(d) + v.conj() @ v.swapaxes(1, 2)
    along = v.conj() @ z[selected].swapaxes(1, 2)
    return Cost(
        2 * n_frequencies * np.log(root.diagonal().real).sum() + np.linalg.slogdet(core)[1].sum(),
        squared_norm(z).sum() - np.vdot(along, np.linalg.solve(core, along)).real,
    )
