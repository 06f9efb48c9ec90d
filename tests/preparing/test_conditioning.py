import numpy as np
import pytest

import lspca
from tests.preparing.signals import ALL_OFF, eeg, names, noise, notices, power_at, sine


def test_the_high_pass_removes_offset_and_drift_and_keeps_the_range_in_phase():
    x = noise(7680, 2, sfreq=128, is_eeg=True)
    rhythm = sine(x, 1) + sine(x, 10)
    x[:, 0] = rhythm + 200_000 + 50 * x["time"].values + 20 * sine(x, 0.02)
    y = lspca.prepare(x)
    np.testing.assert_allclose(y[256:-256, 0], rhythm[256:-256], atol=0.1)
    assert y.attrs["prepared"]["highpass"] == 1


@pytest.mark.parametrize("gap", ["missing", "run", "time"])
def test_no_filter_crosses_a_gap(gap):
    x = eeg()
    if gap == "missing":
        x[2000] = np.nan
    elif gap == "run":
        x = x.assign_coords(run=("time", np.arange(len(x)) >= 2000))
    else:
        x = x.drop_isel(time=[2000])
    changed = x.copy(deep=True)
    changed[2000:] = 3 * changed[2000:].values + 1000
    first, second = (lspca.prepare(each, notch=50)[:2000] for each in (x, changed))
    np.testing.assert_array_equal(first, second)


def test_a_recording_too_short_for_the_filter_is_detrended_instead():
    x = eeg(seconds=2)
    x += 1000 * x["time"].values[:, None] * np.arange(64)
    y = lspca.prepare(x)
    assert "too short for the 1 Hz high-pass" in notices(y)
    assert (y.attrs["prepared"]["highpass"], y.attrs["prepared"]["detrend"]) == (None, True)
    assert np.abs(y).max() < 100


@pytest.mark.parametrize("mains", [50, 60])
def test_mains_hum_is_found_and_removed_with_its_harmonic(mains):
    clean = eeg(sfreq=256)
    x = clean.copy(deep=True)
    x.loc[:, ["T7", "T9", "C5"]] += 100 * (sine(x, mains) + sine(x, 2 * mains))[:, None]
    y, plain = lspca.prepare(x), lspca.prepare(x, notch=None)
    assert y.attrs["prepared"]["notch"] == mains
    for harmonic in (mains, 2 * mains):
        assert power_at(y, "T7", harmonic) < 1e-3 * power_at(plain, "T7", harmonic)
    assert power_at(y, "T7", 40) == pytest.approx(power_at(plain, "T7", 40), rel=0.02)
    assert lspca.prepare(clean).attrs["prepared"]["notch"] is None


@pytest.mark.parametrize(
    ("sfreq", "arguments", "expected"),
    [
        (128, {}, (1, 45)),
        (64, {}, (1, 32)),
        (128, {"highpass": 0.5}, (0.5, 45)),
        (128, {"fmin": 8, "fmax": 13}, (8, 13)),
        (128, {"fmin": None, "fmax": None}, (None, None)),
    ],
)
def test_the_frequency_range(sfreq, arguments, expected):
    prepared = lspca.prepare(eeg(sfreq=sfreq), **arguments).attrs["prepared"]
    assert (prepared["fmin"], prepared["fmax"]) == expected


def test_the_average_reference_covers_scalp_channels_only():
    x = eeg()
    x = x.assign_coords(kind=("channel", ["ecg"] + ["eeg"] * 63))
    y = lspca.prepare(x, highpass=None)
    np.testing.assert_allclose(y[:, 1:].mean("channel"), 0, atol=1e-10)
    np.testing.assert_array_equal(y[:, 0], x[:, 0])


def test_a_named_reference_need_not_be_analysed():
    x = eeg()
    y = lspca.prepare(x, **{**ALL_OFF, "reference": ["T9", "T10"], "channels": ["Oz", "Cz"]})
    mean = x.sel(channel=["T9", "T10"]).values.mean(axis=1, keepdims=True)
    np.testing.assert_allclose(y, x.sel(channel=["Oz", "Cz"]).values - mean)


def test_a_single_reference_is_dropped_because_it_is_zero():
    assert "Cz" not in names(lspca.prepare(eeg(), reference="Cz"))


def test_mastoids_are_dropped_once_they_have_served_as_the_reference():
    x = noise(1000, 4, names=["Cz", "Oz", "M1", "M2"], sfreq=128, is_eeg=True)
    x = x.assign_coords(kind=("channel", ["eeg", "eeg", "reference", "reference"]))
    assert names(lspca.prepare(x, reference=["M1", "M2"])) == ["Cz", "Oz"]


def test_few_channels_are_averaged_only_on_request():
    x = eeg()[:, :8]
    assert lspca.prepare(x).attrs["prepared"]["reference"] is None
    np.testing.assert_allclose(lspca.prepare(x, reference="average").sum("channel"), 0, atol=1e-9)


def test_depth_electrode_pairs_are_not_re_referenced():
    x = noise(2000, 20, names=[f"LA{i}-LA{i + 1}" for i in range(20)], sfreq=128, is_eeg=True)
    assert "bipolar" in notices(lspca.prepare(x))


def test_other_series_are_detrended_and_standardised_only_where_needed():
    x = noise()
    trending = x.copy(data=x.values + 0.01 * np.arange(1000)[:, None] * [1, 0, 0, 0])
    mixed = x.copy(data=x.values * [1, 1000, 1, 0.1])
    done = [lspca.prepare(each).attrs["prepared"] for each in (x, trending, mixed)]
    assert [(each["detrend"], each["standardize"]) for each in done] == [
        (False, False),
        (True, False),
        (False, True),
    ]
    np.testing.assert_allclose(lspca.prepare(trending), x, atol=0.25)
    np.testing.assert_allclose(lspca.prepare(mixed).std("time"), 1)
    np.testing.assert_array_equal(lspca.prepare(mixed, standardize=False), mixed)
    np.testing.assert_array_equal(lspca.prepare(trending, detrend=False), trending)


def test_standardised_eeg_loses_its_unit():
    assert lspca.prepare(eeg(), standardize=True).attrs["units"] == ""


def test_a_filter_in_hz_needs_the_rate():
    with pytest.raises(lspca.InputError, match="sampling rate"):
        lspca.prepare(noise(), highpass=1)
