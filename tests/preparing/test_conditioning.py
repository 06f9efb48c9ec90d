import mne
import numpy as np
import pytest
from scipy import ndimage, signal

import lspca
from lspca.common.views import View
from lspca.recordings.electrodes.bipolar import chains
from tests.preparing.signals import ALL_OFF, eeg, names, noise, notices, power_at, realistic, sine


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


@pytest.mark.parametrize("highpass", [1, None])
def test_the_quick_way_for_long_pieces_gives_what_the_filters_give(highpass):
    x = noise(20_000, 3, sfreq=128, is_eeg=True)
    x += 500 * sine(x, 50)[:, None] + 1000
    expected = x.values
    if highpass:
        expected = signal.detrend(expected, axis=0)
        expected -= ndimage.convolve1d(expected, signal.firwin(423, 0.5, fs=128), 0, mode="mirror")
    expected = signal.filtfilt(*signal.iirnotch(50, 50, fs=128), expected, axis=0, padlen=128)
    np.testing.assert_allclose(lspca.prepare(x, highpass=highpass, notch=50), expected, atol=1e-7)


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


def test_the_average_that_is_subtracted_is_kept():
    x = eeg()
    x[1000] = np.nan
    averaged, plain = (lspca.prepare(x, reference=each, notch=50) for each in ("average", None))
    np.testing.assert_allclose(averaged["common"], plain.mean("channel"), atol=1e-4)
    assert "common" not in plain.coords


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


def test_the_mains_frequency_that_the_file_states_decides():
    x = eeg(sfreq=256).assign_attrs(mains=50.0)
    x += (5 * sine(x, 50) + 20 * sine(x, 60))[:, None]
    assert lspca.prepare(x).attrs["prepared"]["notch"] == 50
    assert lspca.prepare(eeg(sfreq=100).assign_attrs(mains=60.0)).attrs["prepared"]["notch"] is None


def test_bipolar_pairs_are_differences_placed_between_their_electrodes():
    x = eeg()
    y = lspca.prepare(x, highpass=None, reference="bipolar", bad_channels=["P8"])
    assert names(y)[:6] == ["Fp1-F7", "F7-T7", "T7-P7", "P7-O1", "Fp2-F8", "F8-T8"]
    assert y.sizes["channel"] == 16
    np.testing.assert_allclose(y.loc[:, "F3-C3"], x.loc[:, "F3"].values - x.loc[:, "C3"].values)
    between, fc3 = View(y.loc[:, ["F3-C3"]]).positions, View(x.loc[:, ["FC3"]]).positions
    np.testing.assert_allclose(between, fc3, atol=0.005)

    recorded = noise(2000, 16, names=names(y), sfreq=128, is_eeg=True)
    for reference in ("auto", "bipolar"):
        again = lspca.prepare(recorded, reference=reference)
        np.testing.assert_allclose(View(again).positions, View(y).positions)


def test_the_laplacian_is_mnes_and_makes_a_source_more_focal():
    x = realistic(rhythms=[{"frequency": 10, "place": "C3", "size": 30}])
    y, averaged = (lspca.prepare(x, reference=each) for each in ("laplacian", "average"))
    raw = mne.io.RawArray(1e-6 * averaged.values.T, mne.create_info(names(x), 128, "eeg"))
    radius, centre, _ = mne.bem.fit_sphere_to_headshape(raw.set_montage("colin27_1005").info)
    theirs = mne.preprocessing.compute_current_source_density(raw, sphere=(*centre, radius))
    c3 = 100 * theirs.get_data("C3")[0]  # from V/m² to µV/cm²
    assert np.corrcoef(c3, y.loc[:, "C3"])[0, 1] > 0.99
    assert y.loc[:, "C3"].std() == pytest.approx(c3.std(), rel=0.05)
    assert y.attrs["units"] == "µV/cm²"
    share = [
        power_at(z, "C3", 10) / sum(power_at(z, c, 10) for c in names(z)) for z in (y, averaged)
    ]
    assert share[0] > 1.5 * share[1]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"reference": "bipolar"}, "neighbours of the 10-20 system"),
        ({"reference": "laplacian"}, "16 electrodes with positions"),
        ({"remove_blinks": True}, "an electrode on the forehead"),
    ],
)
def test_steps_that_need_certain_electrodes_say_so(arguments, cause):
    with pytest.raises(lspca.InputError, match=cause):
        lspca.prepare(eeg(), channels=["Oz", "Cz", "T7"], **arguments)


@pytest.mark.parametrize(("channels", "reference"), [(64, "auto"), (19, "auto"), (19, "bipolar")])
def test_blinks_are_removed_and_a_rhythm_stays(channels, reference):
    alpha = {"channels": channels, "rhythms": [{"frequency": 10, "place": "O2"}]}
    calm, blinking = realistic(**alpha), realistic(**alpha, blinks=15)
    truth, before = (lspca.prepare(x, reference=reference) for x in (calm, blinking))
    after = lspca.prepare(blinking, reference=reference, remove_blinks=True)
    during = np.any(
        [
            abs(calm["time"] - (a + b) / 2) < 0.2
            for a, b in blinking.attrs["truth"]["blinks"]["times"]
        ],
        axis=0,
    )
    assert (after - truth)[during, 0].std() < 0.3 * (before - truth)[during, 0].std()
    back = "P8-O2" if reference == "bipolar" else "O2"
    assert power_at(after, back, 10) == pytest.approx(power_at(truth, back, 10), rel=0.1)
    np.testing.assert_array_equal(
        lspca.prepare(calm, reference=reference, remove_blinks=True), truth
    )


@pytest.mark.filterwarnings("error")
def test_a_recording_too_short_to_show_blinks_says_so():
    assert "No blinks were found" in notices(lspca.prepare(eeg(seconds=2), remove_blinks=True))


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


TEN_TWENTY = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2".split()  # noqa: SIM905


def test_each_montage_has_18_pairs_and_uses_all_19_electrodes():
    for montage in ("longitudinal", "transverse"):
        pairs = [pair for chain in chains(montage, TEN_TWENTY) for pair in chain]
        assert len(set(pairs)) == 18
        assert {name for pair in pairs for name in pair} == set(TEN_TWENTY)


def test_a_missing_electrode_costs_its_pairs():
    found = chains("longitudinal", set(TEN_TWENTY) - {"T7", "Cz"})
    assert found[0] == [("Fp1", "F7"), ("P7", "O1")]
    assert len(found) == 4
