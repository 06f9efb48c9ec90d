import numpy as np
import pytest

from lspca.kernels.factors import LARGE_MATRIX, adjoint, join, leading_eigenvalues, principal_axes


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
