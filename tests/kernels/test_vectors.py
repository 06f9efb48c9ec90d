import numpy as np
import pytest
from numba import njit
from numpy.testing import assert_allclose

from lspca.kernels import soap
from tests.kernels.samples import random_factor

inner = njit(lambda a, b: soap.inner(a, b))
blend = njit(lambda y, keep, by, x: soap.blend(y, keep, by, x))


@pytest.mark.parametrize("length", [0, 1, 2, 7, 10])
def test_vector_operations_equal_numpys_and_stop_at_the_second_vectors_end(length):
    y, x = random_factor(0, 2, 12)
    x, expected = x[:length], y.copy()
    assert inner(y, x) == pytest.approx(np.vdot(y[:length], x))
    expected[:length] = 0.5 * y[:length] + (2 - 3j) * x
    blend(y, 0.5, 2 - 3j, x)
    assert_allclose(y, expected)


def test_blending_takes_the_literal_integers_that_the_sweep_passes():
    y, x = random_factor(0, 2, 5)
    njit(lambda y, x: soap.blend(y, 0, 1, x))(y, x)
    assert_allclose(y, x)
