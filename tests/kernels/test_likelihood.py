import numpy as np
import pytest
from numpy.testing import assert_allclose

from lspca.kernels.likelihood import RIDGE, HeldOut, cost_by_eta, full_cost, gain, held_out_cost
from lspca.kernels.sweeping import sweep
from tests.kernels.samples import outer, random_factor

TRAINING, HELD_OUT = random_factor(0, 14, 6, 3), random_factor(1, 14, 6, 2)
SELECTED = np.arange(14) % 3 == 0


def dense_cost(components, residual):
    scaled = components.loadings * np.sqrt(components.eigenvalues)[..., None]
    model = residual + SELECTED[:, None, None] * outer(scaled.swapaxes(1, 2))
    distance = np.vdot(HELD_OUT, np.linalg.solve(model, HELD_OUT)).real
    return np.linalg.slogdet(model)[1].sum(), distance


@pytest.mark.parametrize("decades", [0, 1, 9])
def test_cost_by_eta_equals_the_plain_sum(decades):
    total = np.logspace(decades, 0, 60)
    values = total[:, None] * np.random.default_rng(0).uniform(0, 0.4, (60, 2))
    noise = [total[eta:].mean() / 7 for eta in range(55)]
    plain = [
        60 * 7 * np.log(level) + total.sum() / level - gain(values[:eta] / level).sum()
        for eta, level in enumerate(noise)
    ]
    assert_allclose(cost_by_eta(values, total, 7), plain, rtol=1e-11)


def test_held_out_cost_equals_the_dense_formula():
    components = sweep(TRAINING, 2, 4, 0.3, first=0, n_samples=99)
    along = (np.abs(components.loadings.conj() @ HELD_OUT) ** 2).sum(axis=2)
    training, held_out = (np.vdot(each, each).real for each in (TRAINING, HELD_OUT))
    noise = (training - components.eigenvalues[SELECTED].sum()) / (14 * 6 - 2 * SELECTED.sum())
    cost = held_out_cost(HeldOut(components.eigenvalues, along, training, held_out, 6), SELECTED)
    assert_allclose(cost, dense_cost(components, noise * np.eye(6)))


def test_full_cost_equals_the_dense_formula():
    components = sweep(TRAINING, 2, 4, 0.3, first=0, n_samples=99)
    ridge = RIDGE * np.vdot(TRAINING, TRAINING).real / (14 * 6) * np.eye(6)
    residual = outer(TRAINING[~SELECTED]).mean(axis=0) + ridge
    cost = full_cost(components, SELECTED, TRAINING, HELD_OUT)
    assert_allclose(cost, dense_cost(components, residual))
