"""The aperiodic rule's criteria over η. The rates are measured in the benchmark."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import lspca
from benchmarks.criteria import eeg, eta_by_bic, fitted
from lspca.kernels.likelihood import gain_over_background
from lspca.model import tuning
from lspca.model.tuning import information_criteria

SETTINGS = {"d": 2, "s": 8, "theta": 0.6, "background": "aperiodic"}
CURVES = ["aic", "aicc", "bic", "evidence"]
PEAKS = (10, 22)


@pytest.fixture(scope="module")
def spec():
    return lspca.spectrum(eeg(0, 19, 60, *({"frequency": at, "width": 2} for at in PEAKS)))


@pytest.fixture(scope="module")
def fit(spec):
    return fitted(spec)


@pytest.fixture(scope="module")
def tuned(spec):
    return lspca.tune(spec, **SETTINGS)


def test_the_gain_is_whittles_on_the_best_kept_channel():
    power, background = np.array([[6.0, 2, 50], [1, 0, 50]]), np.array([[2.0, 1, 1], [2, 1, 1]])
    gains = gain_over_background(power, background, np.array([[True, True, False]] * 2))
    with_background, with_own_level = (np.log(level) + 6 / level for level in (2, 6))
    assert_allclose(gains, [with_background - with_own_level, 0])


def test_tune_and_a_fit_give_the_same_curves_and_choose_the_significant_peaks(fit, tuned):
    criteria = information_criteria(fit)
    xr.testing.assert_allclose(criteria, tuned[CURVES])
    assert_array_equal(criteria["eta"], np.arange(fit.sizes["frequency"]) + 1)
    assert_array_equal(criteria["evidence"], np.sort(fit["score"])[::-1])
    significant = (fit["score"] > 1).sum()
    assert criteria.attrs["eta"] == tuned.attrs["eta"] == fit.attrs["eta"] == significant


def test_a_fit_does_not_compute_the_curves(spec, fit, monkeypatch):
    monkeypatch.delattr(tuning, "aperiodic_criteria")
    assert fitted(spec).attrs["eta"] == fit.attrs["eta"]


def test_without_any_excess_the_curves_are_penalties_that_rise_from_zero(fit):
    criteria = information_criteria(fit.assign(channel_power=fit["background"]))
    assert_allclose(criteria["aic"], criteria["aic"].values[0] * criteria["eta"])
    assert (np.diff(criteria["bic"], prepend=0) > 0).all()
    assert ((criteria["aic"] < criteria["aicc"]) & (criteria["aic"] < criteria["bic"])).all()


def test_bic_keeps_the_planted_bands_and_little_else(spec, fit):
    for each in (fit, lspca.classical(spec, d=2, background="aperiodic")):
        kept = lspca.reselect(each, eta_by_bic(each))["selected"].values
        away = np.abs(each["frequency"].values[:, None] - PEAKS).min(axis=1)
        assert kept[away <= 1].mean() > 0.9
        assert (away[kept] <= 2).mean() > 0.9


@pytest.mark.parametrize("seed", range(3))
def test_bic_keeps_nothing_in_noise(seed):
    white = np.random.default_rng(seed).standard_normal((1024, 16))
    assert eta_by_bic(fitted(white)) == eta_by_bic(fitted(eeg(seed, 19, 60))) == 0


def test_a_long_recording_does_not_turn_the_backgrounds_error_into_a_band():
    assert eta_by_bic(fitted(eeg(0, 19, 900))) == 0


def test_the_curves_do_not_depend_on_units_or_on_repeated_channels(fit):
    bic = information_criteria(fit)["bic"]
    scaled = fit.assign({name: 1e-12 * fit[name] for name in ("channel_power", "background")})
    assert_allclose(information_criteria(scaled)["bic"], bic)
    # Copies add no evidence, and only cost the choice among twice as many channels.
    twice = fit.isel(channel=np.tile(np.arange(fit.sizes["channel"]), 2))
    choice = 2 * np.log(2) * bic["eta"] / fit.attrs["n_tapers"]
    assert_allclose(information_criteria(twice)["bic"], bic + choice)


def test_a_silent_or_missing_channel_leaves_the_curves_finite(fit):
    x = np.random.default_rng(0).standard_normal((256, 8)) * (np.arange(8) > 0)
    missing = fit.assign(background=fit["background"].where(fit["channel"] != "O1"))
    for each in (fitted(x), missing):
        assert np.isfinite(information_criteria(each).to_dataarray()).all()


@pytest.mark.parametrize("left_out", [[], ["aic", "aicc", "bic"]], ids=["whole", "evidence alone"])
def test_a_tuning_is_saved_and_loaded(fit, tuned, tmp_path, left_out):
    tuning = tuned.drop_vars(left_out)
    lspca.save(lspca.Analysis(fit, tuning=tuning), tmp_path / "analysis.nc")
    loaded = lspca.load_analysis(tmp_path / "analysis.nc")
    xr.testing.assert_identical(loaded.tuning, tuning)
    xr.testing.assert_allclose(information_criteria(loaded.fit), tuned[CURVES])


def test_a_fit_of_format_2_has_the_curves():
    fit = lspca.load(Path(__file__).parents[1] / "fixtures" / "version2.nc")
    kept = lspca.reselect(fit, eta_by_bic(fit))["selected"]
    assert kept.sel(frequency=10, method="nearest")
    assert kept.mean() < 0.5


@pytest.mark.parametrize("name", ["S001R02", "S001R01", "S002R02", "Subject00_1"])
def test_on_real_eeg_bic_is_lowest_near_the_significant_count(shared, name):
    fit = fitted(lspca.prepare(lspca.read(shared / "edf" / f"{name}.edf")))
    assert 1 / 1.5 < eta_by_bic(fit) / fit.attrs["eta"] < 1.5
