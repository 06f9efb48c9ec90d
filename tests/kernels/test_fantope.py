import numpy as np
import pytest
from numpy.testing import assert_allclose

from lspca.kernels.fantope import cap_to_sum, fantope_start
from tests.kernels.samples import random_factor


@pytest.mark.parametrize(
    ("values", "total", "nearest"),
    [([0.2, 0.4, 0.1], 1, [0.3, 0.5, 0.2]), ([9, 0.6, 0.4, -5], 2, [1, 0.6, 0.4, 0])],
)
def test_capping_finds_the_nearest_point(values, total, nearest):
    assert_allclose(cap_to_sum(np.array(values), total), nearest, atol=1e-12)


@pytest.mark.parametrize("p", [20, 200])
def test_start_is_nearer_a_sparse_component_than_the_eigenvector_is(p):
    planted = np.zeros(p, dtype=complex)
    planted[-4:] = np.exp(1j * np.arange(4)) / 2
    factor = random_factor(0, p, 10) + 12 * np.outer(planted, random_factor(1, 10))
    eigenvector = np.linalg.svd(factor)[0][:, 0]
    overlap = abs(np.vdot(fantope_start(factor, 1, 1024)[0], planted))
    assert overlap > max(0.95, abs(np.vdot(eigenvector, planted)))
