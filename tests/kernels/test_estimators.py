import numpy as np
import pytest
from numpy.testing import assert_allclose

from lspca.kernels.compiled import tasks
from lspca.kernels.estimators import estimate
from lspca.kernels.segments import Plan, make_plan
from tests.kernels.samples import mixed, outer


def plain_sine_multitaper(x, plan):
    """The twin: one FFT for each taper of each segment."""
    columns = []
    for segment in plan.segments:
        centred = x[segment] - x[segment].mean(axis=0)
        n = len(centred)
        for k in range(1, plan.tapers_of(segment) + 1):
            taper = np.sqrt(2 / (n + 1)) * np.sin(np.pi * k * np.arange(1, n + 1) / (n + 1))
            columns.append(np.fft.fft(centred * taper[:, None], plan.grid_length, 0)[plan.bins])
    return np.stack(columns, axis=2) * np.sqrt(2 / len(columns))


PLANS = {
    "whole range": make_plan([slice(0, 256)], 256, 10, range(1, 129)),
    "prime length": make_plan([slice(0, 1009)], 1009, 7, range(30, 101)),
    "tiny": make_plan([slice(0, 6)], 6, 3, range(1, 4)),
    "one frequency": make_plan([slice(0, 100)], 100, 5, range(50, 51)),
    "many tapers": make_plan([slice(0, 300)], 150, 75, range(1, 76)),
    "few tapers": make_plan([slice(0, 900)], 64, 2, range(1, 33)),
    "gaps": make_plan([slice(0, 450), slice(460, 490), slice(500, 1000)], 200, 8, range(2, 99)),
    "padded": Plan((slice(0, 125), slice(125, 200)), 125, 3, range(1, 251), 501),
    "slightly padded": Plan((slice(0, 125),), 125, 4, range(1, 71), 140),
}


@pytest.mark.parametrize("p", [2, 5, 50])
@pytest.mark.parametrize("batch_values", [1, tasks._BATCH_VALUES])
@pytest.mark.parametrize("plan", PLANS.values(), ids=PLANS)
def test_one_fft_gives_what_one_for_each_taper_does(plan, batch_values, p, monkeypatch):
    monkeypatch.setattr(tasks, "_BATCH_VALUES", batch_values)
    x = mixed(1009, p) + 100
    factor, expected = estimate(x, plan, "sine"), plain_sine_multitaper(x, plan)
    assert_allclose(outer(factor), outer(expected), rtol=0, atol=1e-13 * abs(outer(expected)).max())
    if plan.n_columns <= p:
        assert_allclose(factor, expected, rtol=0, atol=1e-13 * abs(expected).max())


def test_a_weak_channel_and_a_quiet_frequency_keep_their_digits():
    plan = make_plan([slice(0, 4000)], 1000, 9, range(1, 501))
    x = mixed(4000, 3) * [1, 1e-12, 0]
    x[:, 0] += 1e5 * np.sin(0.05 * np.arange(4000))
    found, expected = outer(estimate(x, plan, "sine")), outer(plain_sine_multitaper(x, plan))
    assert_allclose(found, expected, rtol=1e-7, atol=0)
