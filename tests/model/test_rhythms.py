"""Rhythms above the background, on simulated EEG. The rates are measured in the benchmark."""

import re

import mne
import numpy as np
import pytest
import xarray as xr

import lspca
from benchmarks.rhythm_trials import flicker, on_few_channels
from lspca.model.tuning import NO_PEAK
from lspca.summaries.band_table import by_power
from lspca.summaries.fit_overview import describe

SLIDERS = {"d": 2, "s": 5, "theta": 0.6}
ALPHA = {"frequency": 10, "size": 10, "place": "O2"}


def eeg(*rhythms, seed=1, channels=19, **more):
    return lspca.simulate_eeg(
        realistic=True, seed=seed, channels=channels, rhythms=list(rhythms), **more
    )


def fitted(x, **preparing):
    return lspca.fit(lspca.prepare(x, **preparing), **SLIDERS, background="aperiodic")


def rows(x, **preparing):
    return by_power(lspca.bands(fitted(x, **preparing)))


@pytest.fixture(scope="module")
def spec():
    theta = {"frequency": 6, "size": 5, "place": "Fz"}
    return lspca.spectrum(lspca.prepare(eeg(ALPHA, theta, blinks=12)))


@pytest.fixture(scope="module")
def fit(spec):
    return lspca.fit(spec, **SLIDERS, background="aperiodic")


def test_each_planted_rhythm_is_one_row_with_its_place_size_and_certainty():
    x = eeg(ALPHA, {"frequency": 22, "size": 4, "place": "C3"}, blinks=12, muscle=4)
    found = sorted(row for row in rows(x) if not row.is_artefact)
    assert [row.name for row in found] == ["alpha", "beta"]
    for row, truth in zip(found, x.attrs["truth"]["rhythms"], strict=True):
        assert row.peak_low <= truth["frequency"] <= row.peak_high < row.peak_low + 0.6
        assert row.channels[0] == row.significant_channels[0] == truth["channels"][0]
        assert row.height == pytest.approx(1 + truth["size"], rel=0.35)
        assert row.amplitude == pytest.approx(truth["amplitude"], rel=0.2)
        assert row.p_value < 1e-4


@pytest.mark.parametrize(
    "more",
    [{}, {"blinks": 20}, {"muscle": 10}, {"heart": 70}, {"lowpass": 28, "seconds": 20}],
    ids=str,
)
def test_without_a_rhythm_none_is_reported(more):
    fit = fitted(eeg(**more))
    assert "rhythm" not in lspca.bands(fit)["kind"].tolist()
    assert describe(fit).startswith("No rhythm stands out from the background.")


def test_the_released_simulated_eeg_has_its_three_rhythms_and_no_more():
    found = sorted(rows(lspca.simulate_eeg()))
    assert [(row.name, row.kind, row.channels[0]) for row in found] == [
        ("delta", "rhythm", "AFz"),
        ("theta", "rhythm", "C5"),
        ("alpha", "rhythm", "Oz"),
    ]


@pytest.mark.parametrize("seed", range(3))
def test_a_line_is_found_in_a_few_short_epochs(seed):
    trial = flicker(seed, window=2)
    fit = lspca.fit(trial.recording, **SLIDERS, background="aperiodic")
    assert lspca.bands(fit)["peak"].tolist() == pytest.approx([trial.frequency], abs=0.3)


def test_a_faint_line_is_found_by_its_having_one_phase_in_every_epoch():
    def is_found(seed, phases):
        noise = np.random.default_rng(seed).standard_normal((8, 3, 640))
        line = 0.13 * np.sin(2 * np.pi * 12 * np.arange(640) / 128 + phases[:, None, None])
        info = mne.create_info(3, 128, "eeg")
        epochs = mne.EpochsArray(1e-6 * (noise + line * [[1], [0], [0]]), info, verbose=False)
        table = lspca.bands(lspca.classical(epochs, background="aperiodic"))
        return table["peak"].between(11.7, 12.3).any()

    assert sum(is_found(seed, np.zeros(8)) for seed in range(10)) >= 6
    assert sum(is_found(seed, np.arange(8.0)) for seed in range(10)) <= 2


def test_only_channels_that_have_the_rhythm_are_significant():
    trial = on_few_channels(0)
    table = lspca.bands(lspca.fit(trial.recording, **SLIDERS, background="aperiodic"))
    (significant,) = table.query("kind == 'rhythm'")["significant_channels"]
    assert trial.channels[0] in significant
    assert set(significant) <= set(trial.channels)


def test_a_weak_rhythm_beside_a_tall_one_keeps_its_own_channels():
    x = eeg(ALPHA | {"size": 60}, {"frequency": 12, "size": 4, "place": "F3"})
    assert [(round(row.peak), row.channels[0]) for row in sorted(rows(x))] == [
        (10, "O2"),
        (12, "F3"),
    ]


def test_a_harmonic_names_its_fundamental():
    wave = {"width": 0.3, "place": "C3"}
    first, second = sorted(
        rows(eeg(wave | {"frequency": 9, "size": 40}, wave | {"frequency": 18, "size": 10}))
    )
    assert np.isnan(first.harmonic_of)
    assert second.harmonic_of == first.peak


@pytest.mark.parametrize(("sfreq", "mains", "line"), [(128, 50, 50), (100, 60, 40)])
def test_mains_and_its_alias_are_no_rhythm(sfreq, mains, line):
    found = rows(eeg(sfreq=sfreq, mains=mains), notch=None, fmax=None)
    assert [(row.kind, round(row.peak)) for row in found] == [("mains", line)]


def test_a_strong_heartbeat_is_named():
    x = eeg()
    beats = np.exp(-0.5 * ((x["time"] % 0.85 - 0.4) / 0.015) ** 2)
    assert {row.kind for row in rows(x.copy(data=x + beats * x["x"] * 700))} == {"heart"}


def test_a_hump_of_muscle_is_named_and_set_apart():
    x = eeg(ALPHA, {"frequency": 28, "width": 12, "size": 8, "place": "T8"})
    fit = fitted(x)
    assert lspca.bands(fit)["kind"].tolist() == ["rhythm", "muscle"]
    assert "Probably artefact: muscle at T8" in describe(fit)


@pytest.mark.parametrize("unevenness", [0, 0.3])
def test_a_rhythm_that_the_average_reference_erases_is_widespread(unevenness):
    x, slow = eeg(), eeg({"frequency": 5, "size": 30, "place": "Cz"})
    wave = (slow - x).sel(channel="Cz", drop=True) * (1 + unevenness * x["y"] / 0.1)
    said = describe(fitted(x.copy(data=x + wave)))
    assert re.match(r"Theta at (4.9|5.0|5.1) Hz, widespread", said)


def test_focal_slowing_has_no_peak_but_is_tabulated():
    fit = fitted(eeg(ALPHA, slowing=[{"place": "T7", "size": 8}]))
    assert lspca.bands(fit)["name"].tolist() == ["alpha"]
    table = lspca.background(fit)
    assert table["delta_relative"].idxmax() == table["exponent"].idxmax() == "T7"
    assert table.filter(like="_relative").sum(axis=1).tolist() == pytest.approx([1] * 19)


def test_the_exponent_and_offset_are_those_of_a_power_law():
    exponents, rate, n = np.array([0, 1, 2]), 128, 128 * 120
    frequencies = np.fft.rfftfreq(n, 1 / rate).clip(0.5)[:, None]
    white = np.fft.rfft(np.random.default_rng(0).standard_normal((n, 3)), axis=0)
    x = np.fft.irfft(white * np.sqrt(10 * rate / 2 / frequencies**exponents), axis=0)
    x += np.sin(2 * np.pi * 10 * np.arange(n) / rate)[:, None] * 5
    fit = lspca.classical(lspca.spectrum(x, sfreq=rate, fmin=1, fmax=45), background="aperiodic")
    assert fit["exponent"].values == pytest.approx(exponents, abs=0.1)
    assert fit["offset"].values == pytest.approx([1, 1, 1], abs=0.1)


def test_eta_keeps_the_significant_peaks_and_the_slider_only_reselects(spec, fit):
    assert (fit["selected"] == fit["peaks"].sel(measure="peak").notnull()).all()
    for eta in (0, 3, 400):
        moved = lspca.reselect(fit, eta)
        xr.testing.assert_identical(
            moved, lspca.fit(spec, **SLIDERS, eta=eta, background="aperiodic")
        )
        table = lspca.bands(moved)
        assert (table["fmax"] - table["fmin"] >= fit.attrs["bandwidth"] * 0.999).all()
    assert (table["p_value"] < 0.05).sum() == 2 < len(table)


def test_powers_are_those_of_the_spectrum_itself(spec, fit):
    for each in (fit, lspca.classical(spec, d=2, background="aperiodic")):
        scores = each["loadings"].values.conj().swapaxes(1, 2) @ spec["factor"].values
        np.testing.assert_allclose(
            scores @ scores.conj().swapaxes(1, 2),
            each["eigenvalues"].values[..., None] * np.eye(2),
            atol=1e-8,
        )
        assert lspca.bands(each)["peak"].tolist() == lspca.bands(fit)["peak"].tolist()


def test_tuning_keeps_the_result_sparse():
    x = lspca.prepare(eeg(ALPHA, channels=64, seconds=20))
    tuned = lspca.tune(x, d=2, theta=0.6, background="aperiodic")
    assert 3 <= tuned.attrs["s"] <= 12
    assert tuned.attrs["eta"] == (tuned["evidence"] > 1).sum() > 0


def test_the_papers_rule_says_when_a_band_is_no_peak(spec):
    flat = lspca.fit(spec, **SLIDERS, eta=60)
    slow = lspca.bands(flat).iloc[0]
    assert (slow["kind"], slow["p_value"], slow["significant_channels"]) == ("eyes", 1, [])
    assert NO_PEAK in flat.attrs["notices"]
    assert "no peak" in describe(flat)
    assert NO_PEAK not in lspca.reselect(flat, 0).attrs["notices"]


@pytest.mark.parametrize("scale", [1e-20, 1e20])
def test_the_unit_does_not_matter(scale):
    x = lspca.simulate(p=8, n=1024, c=1)
    plain, scaled = (
        lspca.fit(each, s=5, theta=0.6, background="aperiodic")
        for each in (x.values, x.values * scale)
    )
    assert plain["selected"].any()
    assert plain["selected"].equals(scaled["selected"])


@pytest.mark.parametrize("n", [16, 17, 40, 300])
@pytest.mark.parametrize("shape", ["noise", "silent channel", "twins", "sine", "pulse"])
def test_odd_series_give_a_whole_result(n, shape):
    x = np.random.default_rng(n).standard_normal((n, 3))
    if shape == "silent channel":
        x[:, 1] = 0
    elif shape == "twins":
        x[:] = x[:, :1]
    elif shape == "sine":
        x[:] = np.sin(np.arange(n))[:, None] * [1, 2, 0]
    elif shape == "pulse":
        x[np.arange(n) != n // 2] = 0
    with np.errstate(all="raise", under="ignore"):
        fit = lspca.fit(x, d=2, s=2, theta=0.6, background="aperiodic")
        table = lspca.bands(lspca.reselect(fit, 5))
    for name in ("loadings", "score", "background", "exponent"):
        assert np.isfinite(fit[name]).all()
    assert np.isfinite(table[["p_value", "height", "amplitude"]]).all(axis=None)


def test_supplied_matrices_have_their_peak_found(spec):
    factor = spec["factor"].values
    supplied = lspca.spectrum(
        factor @ factor.conj().swapaxes(1, 2),
        frequencies=spec["frequency"].values,
        sfreq=128,
        n_tapers=14,
    )
    table = lspca.bands(lspca.fit(supplied, **SLIDERS, background="aperiodic"))
    assert table.loc[table["height"].idxmax(), "peak"] == pytest.approx(10, abs=0.3)


@pytest.mark.parametrize("background", ["flat", "aperiodic"])
def test_joined_and_transposed_fits_give_each_ones_bands(background):
    made = (eeg(ALPHA | {"frequency": hz}, seconds=seconds) for hz, seconds in ((9, 20), (12, 30)))
    fits = [lspca.fit(lspca.prepare(x), **SLIDERS, eta=30, background=background) for x in made]
    joined = xr.concat([fits[0], fits[0].transpose(*reversed(list(fits[0].dims)))], "person")
    table = lspca.bands(joined.assign_coords(person=["a", "b"]))
    for name in "ab":
        own = table[table["person"] == name].drop(columns="person").reset_index(drop=True)
        assert own.equals(lspca.bands(fits[0]))
    padded = lspca.bands(xr.concat(fits, "person", join="outer"))
    assert padded["peak"].tolist() == [peak for each in fits for peak in lspca.bands(each)["peak"]]
    with pytest.raises(lspca.InputError, match=r"along 'person'.*isel"):
        lspca.coherence(joined, 8, 12)
