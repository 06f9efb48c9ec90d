import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse, stats

from lspca.group.linear_model import Model


def between(predictor, *covariates, blocks=None):
    n = len(predictor)
    matrix = np.column_stack([*covariates, np.ones(n), predictor])
    blocks = np.zeros(n, dtype=int) if blocks is None else blocks
    return Model(sparse.eye_array(n, format="csr"), matrix, blocks, predictor)


def within(n, *covariates):
    differences = sparse.csr_array(np.hstack([np.eye(n), -np.eye(n)]))
    matrix = np.column_stack([*covariates, np.ones(n)])
    return Model(differences, matrix, np.zeros(n, dtype=int), np.repeat([0.5, -0.5], n))


UNEQUAL, PAIRS = between(np.repeat([0.5, -0.5], [5, 11])), within(8)


def robust_t(matrix, y):
    """The textbook HC2 sandwich."""
    inverse = np.linalg.pinv(matrix)
    variances = (y - matrix @ inverse @ y) ** 2 / (1 - np.diag(matrix @ inverse))
    return inverse[-1] @ y / np.sqrt(inverse[-1] ** 2 @ variances)


def test_t_is_welchs_under_every_relabelling_and_that_of_pairs():
    values = 100 * np.random.default_rng(0).standard_normal((16, 4))
    rows = UNEQUAL.relabellings(20, 1)
    for row, t in zip(rows.estimator > 0, UNEQUAL.t(values, rows), strict=True):
        welch = stats.ttest_ind(values[row], values[~row], equal_var=False)
        assert_allclose(t, welch.statistic, atol=1e-3)
    assert_allclose(PAIRS.t(values)[0], stats.ttest_rel(values[:8], values[8:])[0], atol=1e-3)


def test_t_is_freedman_and_lanes_with_people_kept_in_their_blocks():
    random = np.random.default_rng(1)
    (age, dose), site = random.standard_normal((2, 30)), np.arange(30) % 3
    model = between(dose + age, age, *np.eye(3)[site].T, blocks=site)
    y = 100 * (3 * age + site + (1 + site) * random.standard_normal(30))
    nuisance = model.matrix[:, :-1]
    residuals = y - nuisance @ np.linalg.lstsq(nuisance, y)[0]
    rows = model.relabellings(20, 0)
    for estimator, t in zip(rows.estimator, model.t(y, rows), strict=True):
        order = np.abs(estimator[:, None] - rows.estimator[0]).argmin(axis=1)
        assert (site[order] == site).all()
        assert t == pytest.approx(robust_t(model.matrix[order], residuals), abs=1e-3)
    assert model.t(y)[0] == pytest.approx(robust_t(model.matrix, y), abs=1e-3)


def test_signs_are_flipped_on_the_residuals_of_a_changing_covariate():
    change, noise = np.random.default_rng(2).standard_normal((2, 12))
    model, y = within(12, change), 100 * (2 * change + noise)
    residuals = y - change * (change @ y) / (change @ change)
    rows = model.relabellings(20, 0)
    for estimator, t in zip(rows.estimator, model.t(np.r_[y, 0 * y], rows), strict=True):
        signs = np.sign(estimator * rows.estimator[0])
        assert t == pytest.approx(robust_t(model.matrix, signs * residuals), abs=1e-3)


def test_a_missing_value_is_passed_over():
    values = np.random.default_rng(0).standard_normal(16) + 50
    values[3] = np.nan
    gap = np.nanmean(values[:5]) - values[5:].mean()
    assert UNEQUAL.difference(values) == pytest.approx(gap)
    assert UNEQUAL.effect(values)[4:] == (4, 11)


def test_a_channel_that_one_group_lacks_is_not_tested():
    values = np.r_[np.full(5, np.nan), np.arange(11.0)]
    assert UNEQUAL.t(values) == UNEQUAL.difference(values) == 0


@pytest.mark.parametrize(("model", "count"), [(UNEQUAL, 4368), (PAIRS, 256)])
def test_few_relabellings_are_all_tried_with_the_true_one_first(model, count):
    rows = np.sign(model.relabellings(5000, 0).estimator)
    assert len(np.unique(rows, axis=0)) == len(rows) == count
    assert (rows[0] == np.sign(model.matrix[:, -1])).all()


@pytest.mark.parametrize(("model", "true"), [(UNEQUAL, 1.0), (PAIRS, 0.5**0.5)])
def test_the_effect_is_unbiased_and_its_interval_covers(model, true):
    samples = np.random.default_rng(2).standard_normal((600, 16)) + (model.sides > 0)
    effect, low, high = np.array([model.effect(each)[1:4] for each in samples]).T
    assert effect.mean() == pytest.approx(true, abs=0.06)
    assert ((low < true) & (true < high)).mean() == pytest.approx(0.95, abs=0.025)
