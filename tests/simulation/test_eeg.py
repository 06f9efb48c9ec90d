import numpy as np
import pytest
import xarray as xr
from scipy.signal import welch

import lspca
from lspca.simulation.simple import RHYTHMS


def test_the_settings_repeat_it_and_the_seed_changes_it():
    x = lspca.simulate_eeg(seconds=10, sfreq=200, seed=3)
    assert x.shape == (2000, 64)
    xr.testing.assert_identical(x, lspca.simulate_eeg(**x.attrs["settings"]["simulate_eeg"]))
    assert not np.allclose(x, lspca.simulate_eeg(seconds=10, sfreq=200, seed=4))


def test_the_background_falls_with_frequency_and_is_shared_by_neighbours():
    x = lspca.simulate_eeg().sel(channel=["C4", "C6", "P7"]).values
    frequency, power = welch(x[:, 0], 128, nperseg=64)
    assert power[frequency == 4] > 2 * power[frequency == 30]
    near, far = np.corrcoef(x.T)[0, 1:]
    assert near > 0.6 > 0.1 > abs(far)


@pytest.mark.parametrize("seed", range(4))
def test_the_default_analysis_finds_what_the_notice_says_was_planted(seed):
    x = lspca.prepare(lspca.simulate_eeg(seed=seed))
    assert x.sizes["channel"] == 64
    table = lspca.bands(lspca.fit(lspca.spectrum(x), d=2, s=8, theta=0.6))
    assert table["name"].tolist() == ["delta", "theta", "alpha"]
    for rhythm, band in zip(RHYTHMS, table.itertuples(), strict=True):
        assert f"{rhythm.fmax:g} Hz around {rhythm.electrode}" in x.attrs["notices"][0]
        assert (band.fmin, band.fmax) == pytest.approx((rhythm.fmin, rhythm.fmax), abs=0.5)
        assert rhythm.electrode in band.channels[:2]


@pytest.mark.parametrize("arguments", [{"seconds": 0}, {"sfreq": 10}, {"seed": -1}, {"seed": 0.5}])
def test_impossible_arguments_are_refused(arguments):
    with pytest.raises(lspca.InputError, match=next(iter(arguments))):
        lspca.simulate_eeg(**arguments)


def test_the_default_is_the_released_recording():
    x = lspca.simulate_eeg()
    assert x.values[[0, 777], [0, 60]] == pytest.approx([12.68541617, 22.12889043])
    assert x.attrs["settings"] == {"simulate_eeg": {"seconds": 60, "sfreq": 128, "seed": 0}}
    assert "truth" not in x.attrs
