import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from lspca.group.design import Design

UNEQUAL, PAIRS = (
    Design(np.arange(5), np.arange(5, 16), False),
    Design(np.arange(8), np.arange(8, 16), True),
)


def test_t_is_scipys_under_every_relabelling_and_passes_over_what_is_missing():
    values = 10 * np.random.default_rng(0).standard_normal((16, 4))
    values[3, 1] = values[9, 2] = np.nan
    rows = UNEQUAL.relabellings(20, 1)
    for row, t in zip(rows == 1, UNEQUAL.t(values, rows), strict=True):
        welch = stats.ttest_ind(values[row], values[~row], equal_var=False, nan_policy="omit")
        assert_allclose(t, welch.statistic, atol=1e-3)
    paired = stats.ttest_rel(values[:8], values[8:], nan_policy="omit")
    assert_allclose(PAIRS.t(values)[0], paired.statistic, atol=1e-3)


def test_a_channel_that_one_group_lacks_is_not_tested():
    values = np.r_[np.full(5, np.nan), np.arange(11.0)]
    assert UNEQUAL.t(values) == UNEQUAL.difference(values) == 0


@pytest.mark.parametrize(("design", "count"), [(UNEQUAL, 4368), (PAIRS, 256)])
def test_few_relabellings_are_all_tried_with_the_true_one_first(design, count):
    rows = design.relabellings(5000, 0)
    assert len(np.unique(rows, axis=0)) == len(rows) == count
    assert (rows[0] == design.relabellings(20, 0)[0]).all()


@pytest.mark.parametrize(("design", "true"), [(UNEQUAL, 1.0), (PAIRS, 0.5**0.5)])
def test_the_effect_is_unbiased_and_its_interval_covers(design, true):
    samples = np.random.default_rng(2).standard_normal((600, 16))
    samples[:, design.a] += 1
    effect, low, high = np.array([design.effect(each)[:3] for each in samples]).T
    assert effect.mean() == pytest.approx(true, abs=0.06)
    assert ((low < true) & (true < high)).mean() == pytest.approx(0.95, abs=0.025)
