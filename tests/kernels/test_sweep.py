from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from lspca.kernels.compiled.first_run import is_warm, warm_up
from lspca.kernels.factors import squared_norm
from lspca.kernels.likelihood import select_frequencies
from lspca.kernels.loadings import STRONGEST_PULL, align_phases
from lspca.kernels.sweeping import Emphasis, Person, Shortcuts, sweep, sweep_together, sweep_with
from tests.kernels.samples import outer, random_factor
from tests.kernels.twin import twin_pool, twin_sweep


@given(st.data(), st.integers(0, 999), st.sampled_from([0.0, 0.3, 0.6, 0.95]), st.booleans())
def test_kernel_equals_its_twin(data, seed, theta, weighted):
    p = data.draw(st.integers(3, 40))
    d = data.draw(st.integers(1, min(4, p - 1)))
    s, m = data.draw(st.integers(d, p - 1)), data.draw(st.integers(d + 1, 11))
    factor = random_factor(seed, 30, p, m) * np.linspace(1, 2, p)[:, None]
    options = {"first": seed % 30, "n_samples": 500, "weighted": weighted}
    loadings, values = sweep(factor, d, s, theta, **options)
    twin_loadings, twin_values = twin_sweep(factor, d, s, theta, **options)
    assert_allclose(values, twin_values, rtol=1e-7)
    assert_allclose(np.abs(np.vecdot(loadings, twin_loadings)), 1, atol=1e-9)


@pytest.mark.parametrize(("d", "s"), [(1, 1), (2, 2), (3, 5), (4, 9), (9, 9)])
@pytest.mark.parametrize("theta", [0, 0.6, 0.98, 1])
@pytest.mark.parametrize("weighted", [True, False])
def test_degenerate_spectra_give_orthonormal_sparse_loadings(d, s, theta, weighted):
    factor = random_factor(0, 12, 9, 2)
    factor[2] = 0
    factor[4:6, 1:] = 0  # one live channel
    factor[7:9] = 1  # rank one, and every channel ties
    factor[10, :, 1] = factor[10, :, 0]
    for first in (0, 2, 4, 7):
        loadings, values = sweep(factor, d, s, theta, first=first, n_samples=99, weighted=weighted)
        assert_allclose(outer(loadings), np.broadcast_to(np.eye(d), (12, d, d)), atol=1e-12)
        assert loadings.any(axis=1).sum(axis=1).max() <= s
        captured = outer(loadings.conj() @ factor)
        assert_allclose(captured, values[:, :, None] * np.eye(d), atol=1e-10)
        assert (np.diff(values) <= 0).all()


@pytest.mark.parametrize("s", [2, 5])
def test_sweep_moves_to_channels_that_are_exactly_unrelated(s):
    factor = np.zeros((8, 6, 2), dtype=complex)
    factor[:4, :2, 0], factor[4:, :2, 0], factor[4:, 4:, 1] = 5, 0.1, 3
    loadings, values = sweep(factor, 1, s, 0.6, first=0, n_samples=99)
    assert_allclose(values[:, 0], [50] * 4 + [18] * 4)
    assert_allclose(np.abs(loadings[4:, 0, 4:]), 0.5**0.5)


def person(factor, channels=None):
    n_frequencies, p, _ = factor.shape
    channels = np.arange(p) if channels is None else np.array(channels)
    return Person(factor, squared_norm(factor), None, 500, np.arange(n_frequencies), channels)


@pytest.mark.parametrize("theta", [0.6, 0.98])
def test_copies_of_one_person_walk_as_that_person_does_whatever_their_scale_and_order(theta):
    factor = random_factor(3, 30, 12, 5) * np.linspace(1, 2, 12)[:, None]
    alone = sweep(factor, 2, 4, theta, first=7, n_samples=500)
    people = [person(factor), person(1e3 * factor[:, ::-1].copy(), range(11, -1, -1))]
    joint = sweep_together(people, 2, 4, theta, first=7)
    assert_allclose(joint.of(0, 12).eigenvalues, alone.eigenvalues, rtol=1e-7)
    assert_allclose(joint.of(1, 12).eigenvalues, 1e6 * alone.eigenvalues, rtol=1e-7)
    assert_allclose(np.abs(np.vecdot(joint.of(1, 12).loadings, alone.loadings)), 1)


@pytest.mark.parametrize("theta", [0.6, 0.98])
def test_a_lacking_channel_has_no_loading_and_stays_for_the_others(theta):
    factors = [random_factor(seed, 20, 8, 4) * np.c_[[9, 7, 5, 1, 1, 1, 1, 1]] for seed in range(3)]
    people = [person(factors[0]), *(person(each[:, 1:], range(-1, 7)) for each in factors[1:])]
    joint = sweep_together(people, 2, 3, theta)
    assert (np.sort(joint.rows) == [0, 1, 2]).all()
    loadings, values = joint.of(1, 8)
    assert not loadings[..., 0].any()
    assert_allclose(values.sum(axis=1), squared_norm(factors[1][:, 1:3]).sum(axis=1))


def test_phases_follow_their_neighbours_and_ignore_the_phases_given():
    factor = random_factor(1, 20, 6, 4) + 5 * random_factor(2, 6, 4) * [3, 1, 1, 1]
    one, other = (sweep(factor, 2, 4, 0.5, first=3, n_samples=99) for _ in range(2))
    other.loadings[...] *= np.exp(1j * np.arange(40).reshape(20, 2, 1))
    align_phases(*one)
    align_phases(*other)
    assert_allclose(one.loadings, other.loadings, atol=1e-12)
    assert_allclose(np.angle(np.vecdot(one.loadings[1:, 0], one.loadings[:-1, 0])), 0, atol=1e-12)
    strongest = one.loadings[one.eigenvalues[:, 0].argmax(), 0]
    assert strongest[np.abs(strongest).argmax()] == pytest.approx(np.abs(strongest).max())


def test_tied_frequencies_go_to_the_lower_one():
    assert select_frequencies(np.array([1.0, 2, 3, 2]), 2).tolist() == [False, True, True, False]


def test_warming_up_is_reported():
    warm_up()
    assert is_warm()


@given(st.integers(0, 999), st.integers(1, 3), st.sampled_from([0.96, 0.99]), st.booleans())
def test_pooling_equals_its_twin(seed, d, theta, emphasised):
    factor = random_factor(seed, 14, 9, 5) * np.linspace(1, 2, 9)[:, None]
    gains, stretches = np.ones((14, 9)), np.zeros(14, dtype=int)
    run = partial(sweep, factor, d, 5, first=seed % 14, n_samples=500)
    if emphasised:
        gains, stretches = np.abs(random_factor(seed + 1, 14, 9)), np.arange(14) // 6
        run = partial(sweep_with, Emphasis(gains, stretches), factor, squared_norm(factor), d, 5)
    loadings, values = run(theta)
    twin = twin_pool(factor * gains[..., None], run(STRONGEST_PULL).loadings, stretches, theta)
    assert_allclose(squared_norm(loadings.conj() @ twin.swapaxes(1, 2)).sum(axis=1), d)
    assert_allclose(outer(loadings.conj() @ factor), values[..., None] * np.eye(d), atol=1e-9)


def test_a_sweep_goes_only_as_far_as_is_wanted_and_finds_the_same_there():
    factor, wanted = random_factor(1, 30, 8, 4), np.isin(np.arange(30), [5, 20])
    whole, part = (
        sweep(factor, 2, 4, 0.6, first=12, n_samples=99, shortcuts=Shortcuts(wanted=each))
        for each in (None, lambda _: wanted)
    )
    assert np.flatnonzero(part.eigenvalues[:, 0]).tolist() == list(range(5, 21))
    assert_allclose(part.loadings[5:21], whole.loadings[5:21])


@pytest.mark.parametrize("n_stretches", [1, 7])
def test_threads_do_not_change_a_sweep(n_stretches, monkeypatch):
    factor = random_factor(2, 700, 8, 3)
    emphasis = Emphasis(np.ones((700, 8)), np.arange(700) * n_stretches // 700)
    found = []
    for count in (1, 4):
        monkeypatch.setattr("lspca.kernels.sweeping.n_threads", lambda count=count: count)
        found.append(sweep_with(emphasis, factor, squared_norm(factor), 2, 4, 0.6))
    assert found[0].eigenvalues.all()
    assert np.array_equal(found[0].loadings, found[1].loadings)


@pytest.mark.parametrize("theta", [0, 0.6])
def test_channels_that_are_passed_over_could_not_have_been_kept(theta):
    """Among many channels of unequal power, most are never looked at."""
    factor = random_factor(5, 40, 48, 7) * np.abs(random_factor(6, 40, 48, 1)) ** 2
    found = sweep(factor, 2, 6, theta, first=9, n_samples=500)
    assert_allclose(found.eigenvalues, twin_sweep(factor, 2, 6, theta, first=9, n_samples=500)[1])
