import numpy as np
import pytest
from scipy.interpolate import BSpline
from scipy.linalg import eigvalsh

from lspca.detection.background import _spline_basis, fit_background
from lspca.detection.significance import filter_p_value, largest_by_chance, unsteadiness
from lspca.detection.thresholds import BACKGROUND
from tests.kernels.samples import random_factor


@pytest.mark.parametrize(("above", "below", "p"), [(8, 72, 8), (60, 360, 16)])
def test_the_best_filters_p_value_is_even_under_noise(above, below, p):
    random = np.random.default_rng(0)

    def largest_root():
        band, flanks = (random.standard_normal((2 * n, p)) for n in (above, below))
        return eigvalsh(band.T @ band / above, flanks.T @ flanks / below)[-1]

    roots = np.array([largest_root() for _ in range(2000)])
    p_values = np.array([filter_p_value(root, above, below, p) for root in roots])
    assert np.mean(p_values < 0.05) == pytest.approx(0.05, abs=0.015)
    assert np.mean(roots > largest_by_chance(above, below, p)) == pytest.approx(0.01, abs=0.007)


@pytest.mark.parametrize("share", [1, 0.5, 0.1])
def test_a_signal_that_is_there_a_share_of_the_time_has_that_share_of_the_estimates(share):
    signal = random_factor(0, 4000, 3) * (np.arange(4000) < share * 4000)[:, None]
    found = unsteadiness(np.fft.fft(signal, axis=0))
    assert found.estimates(100, 3) == pytest.approx(300 * share, rel=0.15)


def test_the_splines_are_scipys():
    at, knots = (
        np.linspace(0, 1, 50),
        np.arange(-3, BACKGROUND.n_intervals + 4) / BACKGROUND.n_intervals,
    )
    expected = BSpline.design_matrix(at, knots, 3).toarray()
    np.testing.assert_allclose(_spline_basis(at, 0, 1), expected, atol=1e-12)


def test_the_background_follows_a_knee_and_a_roll_off_and_passes_under_a_peak():
    frequencies = np.arange(30, 1351) / 30
    truth = 1 / (9 + frequencies**2) / (1 + (frequencies / 30) ** 8)
    power = truth * (1 + 20 * np.exp(-((frequencies - 10) ** 2)))
    found = fit_background(power[:, None], frequencies, 28, 14)[:, 0]
    assert (found / truth).min() > 0.8
    assert found[np.searchsorted(frequencies, 10)] <= power[frequencies < 10].min() * 1.1
    assert np.median(found / truth) == pytest.approx(1, abs=0.1)
