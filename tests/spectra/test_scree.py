"""The scree waits until it is read, and otherwise acts as any array."""

import pickle
import weakref

import numpy as np
import pytest
import xarray as xr

import lspca
from lspca.spectra import scree


@pytest.fixture
def spec():
    return lspca.spectrum(lspca.simulate(p=16, n=256))


def fit_of(spec):
    return lspca.fit(spec, d=2, s=5, eta=20, theta=0.6)


def by_numpy(spec):
    return np.linalg.svd(spec["factor"].values, compute_uv=False) ** 2


def test_bands_compute_it_only_where_they_lie_and_only_once(spec, monkeypatch):
    counts, solve = [], scree.leading_eigenvalues

    def counted(factor, ranks):
        counts.append(len(factor))
        return solve(factor, ranks)

    monkeypatch.setattr(scree, "leading_eigenvalues", counted)
    fit = fit_of(spec)
    assert not counts
    lspca.bands(fit)
    assert 20 <= sum(counts) < 64
    np.testing.assert_allclose(fit["scree"], by_numpy(spec), rtol=1e-8)
    counts.clear()
    np.testing.assert_array_equal(spec["scree"], fit["scree"])
    assert not counts


@pytest.mark.parametrize(
    "key",
    [
        {"frequency": 5},
        {"frequency": -1, "rank": 0},
        {"frequency": slice(40, 3, -3)},
        {"frequency": slice(0, 0)},
        {"frequency": [9, 2, 9], "rank": [1, 0]},
        {"frequency": xr.DataArray([3, 7], dims="at"), "rank": xr.DataArray([0, 4], dims="at")},
    ],
)
def test_any_slice_has_the_right_values(spec, key):
    expected = xr.DataArray(by_numpy(spec), dims=("frequency", "rank"))
    np.testing.assert_allclose(spec["scree"].T.isel(key), expected.T.isel(key), rtol=1e-8)


def test_it_can_be_written_to(spec):
    expected = by_numpy(spec)
    expected[0] = expected[5] = 0
    spec["scree"][0] = 0
    spec["scree"].values[5] = 0
    np.testing.assert_allclose(spec["scree"], expected, rtol=1e-8)


def test_a_pickle_has_it_and_not_the_factor(spec):
    pickled = pickle.dumps(fit_of(spec))
    assert len(pickled) < spec["factor"].nbytes
    np.testing.assert_allclose(pickle.loads(pickled)["scree"], by_numpy(spec), rtol=1e-8)


def test_it_is_saved(spec, tmp_path):
    lspca.save(fit_of(spec), tmp_path / "fit.nc")
    np.testing.assert_allclose(lspca.load(tmp_path / "fit.nc")["scree"], by_numpy(spec), rtol=1e-8)


def test_many_fits_keep_only_the_last_spectrum_alive():
    fits, factors = [], []
    for seed in range(3):
        spec = lspca.spectrum(lspca.simulate(p=16, n=256, seed=seed))
        fits.append(fit_of(spec))
        factors.append(weakref.ref(spec["factor"].values))
    assert [each() for each in factors[:-1]] == [None, None]
