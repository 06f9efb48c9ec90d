import numpy as np
import pytest
import xarray as xr

import lspca
from lspca.common.errors import InputError
from lspca.model.resampling import random_half
from lspca.recordings.recording import contiguous_runs, make_recording


@pytest.fixture(scope="module")
def small():
    recording = lspca.simulate(p=12, n=256, c=1)
    return recording, lspca.fit(recording, s=5, eta=50, theta=0.6)


def white(seed, n=1024, p=32):
    return np.random.default_rng(seed).normal(size=(n, p))


@pytest.mark.parametrize(("c", "s", "seed"), [(1, 5, 0), (3, 5, 1), (3, 8, 2)])
def test_planted_channels_and_frequencies_score_high_and_noise_low(c, s, seed):
    spec = lspca.spectrum(lspca.simulate(c=c, seed=seed))
    fit = lspca.fit(spec, s=s, eta=205, theta=0.6)
    result, band = lspca.stability(spec, fit, n_resamples=20), lspca.truth(fit)["selected"]
    assert result["channel_stability"][:5].min() >= 0.9
    assert result["channel_stability"][5:].max() <= 0.5
    assert result["channel_stability"][5:].mean() < 0.1
    assert result["frequency_stability"][band].mean() > 0.9
    assert result["frequency_stability"][~band].mean() < 0.1
    np.testing.assert_allclose(
        result["stability"].sum("channel"), s * result["frequency_stability"]
    )


def test_each_band_of_the_simulated_eeg_has_its_own_stable_channels():
    spec = lspca.spectrum(lspca.prepare(lspca.simulate_eeg(seconds=20), fmax=20))
    fit = lspca.fit(spec, d=1, s=6, eta=110, theta=0.6)
    channels = lspca.stability(spec, fit, n_resamples=10)["channel_stability"]
    assert channels.sel(channel=["AFz", "C5", "Oz"]).min() >= 0.8
    assert channels.sel(channel=["T8", "C4", "CP6"]).max() <= 0.2


def test_what_is_forced_out_of_white_noise_is_not_stable():
    fit = lspca.fit(white(0), s=5, eta=50, theta=0.6)
    result = lspca.stability(white(0), fit, n_resamples=20)
    assert result["frequency_stability"][fit["selected"]].mean() < 0.4
    assert result["channel_stability"].max() < 0.75


def test_no_band_gives_zeros(small):
    recording, fit = small
    result = lspca.stability(recording, lspca.reselect(fit, 0))
    assert not any(values.any() for values in result.data_vars.values())


def test_half_of_the_samples_stay_in_place_and_none_is_repeated():
    recording = make_recording(white(1, p=2))
    half = random_half(recording, contiguous_runs(recording), np.random.default_rng(0))
    gain = (half / (recording - recording.mean("time"))).values
    np.testing.assert_allclose(gain[:, 0], gain[:, 1], atol=1e-9)
    assert gain.mean() == pytest.approx(0.5, abs=0.01)
    assert -1e-9 < gain.min() < gain.max() < 1 + 1e-9


def test_nothing_passes_across_a_gap():
    recording = make_recording(white(2, p=2)).drop_isel(time=range(300, 350))
    changed = recording.where(recording["time"] < 300, 1000 * recording + 1e6)
    first, second = (
        random_half(each, contiguous_runs(each), np.random.default_rng(0))
        for each in (recording, changed)
    )
    xr.testing.assert_identical(first[:300], second[:300])
    np.testing.assert_allclose(second[300:], 1000 * first[300:], atol=1e-6)


def test_epochs_keep_their_grid_as_a_recording_or_a_spectrum():
    recording = lspca.simulate(p=8, c=1).assign_coords(run=("time", np.arange(1024) // 128))
    recording = recording.drop_isel(time=range(256, 384))
    spec = lspca.spectrum(recording)
    fit = lspca.fit(spec, s=5, eta=25, theta=0.6)
    result = lspca.stability(spec, fit, n_resamples=5)
    assert result["channel_stability"].values.tolist() == [1] * 5 + [0] * 3
    xr.testing.assert_identical(result, lspca.stability(recording, fit, n_resamples=5))


def test_the_seed_decides_the_draws(small):
    first, again, other = (lspca.stability(*small, n_resamples=4, seed=seed) for seed in (1, 1, 2))
    xr.testing.assert_identical(first, again)
    assert not first.equals(other)


def test_progress_rises_to_one_and_can_cancel(small):
    shares = []
    lspca.stability(*small, n_resamples=4, progress=lambda share, _: shares.append(share))
    assert list(dict.fromkeys(shares)) == [0, 0.25, 0.5, 0.75, 1]
    with pytest.raises(ZeroDivisionError):
        lspca.stability(*small, progress=lambda share, _: 1 / share)


def test_what_cannot_be_resampled_is_refused(small):
    recording, fit = small
    for x, result, options, message in [
        (recording[:200], fit, {}, "other channels or frequencies"),
        (recording[:40], fit, {}, "too few to cut into blocks"),
        (fit, fit, {}, "needs the samples"),
        (recording, lspca.classical(recording), {}, "sparse fit"),
        (recording, fit, {"n_resamples": 0}, "n_resamples must be"),
    ]:
        with pytest.raises(InputError, match=message):
            lspca.stability(x, result, **options)
