import numpy as np
import pytest

from lspca.kernels.compiled.stacks import leading_eigenvalues
from lspca.kernels.factors import LARGE_MATRIX, adjoint, join, principal_axes
from tests.kernels.samples import outer, random_factor


@pytest.mark.parametrize("p", [LARGE_MATRIX - 1, 40])
@pytest.mark.parametrize("rank", [0, 1, 14, 99])
def test_joined_factors_give_the_sum_and_its_eigenvectors_at_any_rank(p, rank):
    rng = np.random.default_rng(rank)
    mixing = rng.standard_normal((p, rank)) * np.geomspace(1, 1e3, p)[:, None]
    parts = [mixing @ rng.standard_normal((5, rank, 60)).view(complex) for _ in range(3)]
    parts[1] = np.asfortranarray(parts[1])
    whole = sum(part @ adjoint(part) for part in parts)
    rounding = 1e-12 * np.abs(whole).max()

    joined = join(parts, (5, p, 90))
    np.testing.assert_allclose(joined @ adjoint(joined), whole, atol=rounding)
    expected = np.linalg.eigvalsh(whole)[:, ::-1]
    np.testing.assert_allclose(leading_eigenvalues(joined, 10), expected[:, :10], atol=rounding)
    axes, values = principal_axes(joined, 2)
    np.testing.assert_allclose(values, expected[:, :2], atol=rounding)
    np.testing.assert_allclose(axes @ whole.conj(), values[..., None] * axes, atol=rounding)
    np.testing.assert_allclose(axes @ adjoint(axes), np.tile(np.eye(2), (5, 1, 1)), atol=1e-12)


@pytest.mark.parametrize(("p", "rank"), [(3, 1), (6, 1), (6, 2), (12, 1), (12, 5), (30, 1)])
def test_rounding_does_not_compound_in_many_columns_of_low_rank(p, rank):
    mixing = np.cos(np.outer(np.linspace(0, 1, p), np.arange(rank)))
    factor = mixing @ random_factor(p, 30, rank, 5000)
    whole = outer(factor)
    joined = outer(join([factor], factor.shape))
    np.testing.assert_allclose(joined, whole, rtol=0, atol=1e-12 * np.abs(whole).max())


@pytest.mark.parametrize(("p", "m"), [(1, 1), (2, 1), (2, 7), (9, 4), (9, 9), (33, 20)])
@pytest.mark.parametrize("scale", [1e-35, 1, 1e35])
def test_eigenvalues_are_lapacks(p, m, scale):
    factor = scale * random_factor(m, 7, p, m)
    factor[1], factor[2], factor[3] = 0, scale * np.eye(p, m), np.tril(factor[3])
    expected = np.pad(np.linalg.eigvalsh(outer(factor))[:, ::-1], [(0, 0), (0, 10)])[:, :10]
    found = leading_eigenvalues(factor, 10)
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-14 * expected.max())
