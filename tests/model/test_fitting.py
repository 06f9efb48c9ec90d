from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from lspca.common.errors import InputError
from lspca.kernels.noise import noise_ceilings
from lspca.model.fitting import classical, fit, reselect
from lspca.model.tuning import NO_BAND
from lspca.simulation.paper import simulate
from lspca.spectra.estimating import spectrum
from tests.kernels.samples import mixed, outer, white

N = 128


@st.composite
def problems(draw):
    p = draw(st.integers(2, 40))
    d = draw(st.integers(1, min(p, 4)))
    s, eta = draw(st.integers(d, p)), draw(st.integers(0, N // 2))
    theta = draw(st.sampled_from([0, 0.3, 0.6, 0.95]))
    return mixed(N, p, draw(st.integers(0, 999))), (d, s, eta, theta)


@given(problems())
def test_loadings_are_orthonormal_and_sparse_and_eta_frequencies_are_selected(problem):
    x, (d, s, eta, theta) = problem
    result = fit(x, d, s, eta, theta)
    loadings, selected = result["loadings"].values, result["selected"].values
    assert np.abs(outer(loadings.swapaxes(1, 2)) - np.eye(d)).max() < 1e-12
    assert loadings.any(axis=2).sum(axis=1).max() <= s
    power = result["eigenvalues"].values.sum(axis=1)
    assert selected.sum() == eta
    assert power[selected].min(initial=np.inf) >= power[~selected].max(initial=0)


@given(problems(), st.sampled_from([1e-12, 3.7, 1e12]))
def test_rescaling_and_reordering_change_nothing_else(problem, scale):
    x, settings = problem
    order = np.random.default_rng(0).permutation(x.shape[1])
    before, after = fit(x, *settings), fit(x[:, order] * scale, *settings)
    assert_allclose(after["loadings"], before["loadings"][:, order], atol=1e-7)
    assert_allclose(after["eigenvalues"], before["eigenvalues"] * scale**2, rtol=1e-7)
    assert_array_equal(after["selected"], before["selected"])


@pytest.mark.parametrize(("p", "d"), [(4, 4), (6, 2), (30, 3)])
def test_all_channels_without_smoothing_give_the_classical_subspace(p, d):
    spec = spectrum(mixed(N, p))
    values, vectors = np.linalg.eigh(outer(spec["factor"]))
    for result in (fit(spec, d, p, 5, 0), classical(spec, d)):
        assert_allclose(outer(result["loadings"]), outer(vectors[..., -d:]), atol=1e-9)
        assert_allclose(result["eigenvalues"], values[:, : -d - 1 : -1])


@pytest.mark.parametrize("rank", [1, 2])
@pytest.mark.parametrize("criterion", ["isotropic", "full"])
def test_rank_deficient_input_gives_no_nan(rank, criterion):
    x = white(N, rank) @ white(rank, 7, seed=1)
    x[:, 0], x[:, 1] = 5, x[:, 2]
    for result in (fit(x, 3, criterion=criterion), classical(x, 3)):
        assert all(np.isfinite(result[name]).all() for name in result)
        assert np.abs(outer(result["loadings"].values.swapaxes(1, 2)) - np.eye(3)).max() < 1e-12


def test_more_components_than_tapers_extend_the_scree():
    result = fit(mixed(N, 14), 12, 13, 4, 0.5)
    assert result.sizes["rank"] == 12
    assert_allclose(result["eigenvalues"][:, 10:], 0, atol=1e-8)


def test_the_papers_choices_are_options_and_the_settings_repeat_the_fit():
    spec = spectrum(simulate(12, 256))
    default = fit(spec, 2, 4, 9, 0.6)
    for option in ({"start": "lowest"}, {"truncation": "unweighted"}):
        result = fit(spec, 2, 4, 9, 0.6, **option)
        assert not np.allclose(result["eigenvalues"], default["eigenvalues"])
        assert fit(spec, **result.attrs["settings"]["fit"]).identical(result)


def test_reselecting_equals_fitting_again_and_leaves_the_fit_alone():
    spec = spectrum(white(N, 5))
    empty = fit(spec, 1, 3, None, 0.6)
    assert reselect(empty, 7).identical(fit(spec, 1, 3, 7, 0.6))
    assert (empty.attrs["eta"], empty.attrs["notices"]) == (0, [NO_BAND])
    assert not empty["selected"].any()


def test_a_given_eta_needs_no_noise_sweep():
    before = noise_ceilings.cache_info()
    fit(mixed(N, 5), eta=3)
    assert noise_ceilings.cache_info() == before


def test_threads_give_the_same_results():
    recordings = [simulate(8, 256, seed=seed) for seed in range(6)]
    with ThreadPoolExecutor(6) as pool:
        together = list(pool.map(fit, recordings))
    assert all(fit(x).identical(each) for x, each in zip(recordings, together, strict=True))


def test_supplied_matrices_give_the_same_fit_but_cannot_be_cross_validated():
    spec = spectrum(simulate(12, 256))
    supplied = spectrum(outer(spec["factor"]), n_tapers=10)
    ours, theirs = fit(spec, 1, 5, None, 0.6), fit(supplied, 1, 5, None, 0.6)
    assert_allclose(theirs["loadings"], ours["loadings"], atol=1e-8)
    assert theirs.attrs["eta"] == ours.attrs["eta"] > 0
    with pytest.raises(InputError, match="needs the samples"):
        fit(supplied)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"d": 0}, "d must be a whole number of at least 1"),
        ({"d": None}, "d must be"),
        ({"d": True}, "d must be"),
        ({"d": 3, "s": 2}, "s must be a whole number from 3 to 5"),
        ({"s": 6}, "s must be"),
        ({"eta": 65}, "eta must be a whole number from 0 to 64"),
        ({"eta": 0.4}, "eta must be"),
        ({"theta": 1.1}, "theta must be a number from 0 to 1"),
        ({"theta": np.nan}, "theta must be"),
        ({"start": "top"}, "'peak' or 'lowest'"),
        ({"sfreq": 100}, "estimated with"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        fit(spectrum(white(N, 5)), **arguments)


def test_a_fit_is_not_taken_for_a_spectrum():
    with pytest.raises(InputError, match="not a spectrum"):
        fit(classical(white(N, 3)))
