import numpy as np
import pytest

import lspca
from lspca.recordings.recording import contiguous_runs
from tests.preparing.signals import names, notices, power_at


def prepared(shared, name, **arguments):
    return lspca.prepare(lspca.read(shared / name), **arguments)


def bands(x):
    return lspca.bands(lspca.fit(lspca.spectrum(x), d=2, s=8, theta=0.6))


@pytest.mark.parametrize(
    ("name", "shape"),
    [
        ("S001R01", (9760 - 128, 64)),
        ("S001R02", (9760 - 128, 64)),
        ("S002R02", (9760 - 144, 64)),
        # Its last 455 samples are constant, and the 535 before them are another constant.
        ("Subject00_1", (91_000 - 455 - 535, 19)),
    ],
)
def test_clean_recordings_lose_their_padding_and_nothing_else(shared, name, shape):
    x = prepared(shared, f"edf/{name}.edf")
    assert x.shape == shape
    assert x.attrs["prepared"]["reference"] == "average"
    assert np.isfinite(x["x"]).all()


@pytest.mark.parametrize("start", [0, 20, 40])
@pytest.mark.parametrize("name", ["S001R01", "S001R02", "S002R02"])
def test_no_part_of_a_clean_recording_has_a_bad_electrode(shared, name, start):
    x = prepared(shared, f"edf/{name}.edf", tmin=start, tmax=start + 20)
    assert x.attrs["prepared"]["bad_channels"] == []


@pytest.mark.parametrize(
    ("name", "edges", "channels"),
    [
        ("S001R02", (8.9, 10.8), {"PO8", "O1", "O2", "Oz"}),
        ("S002R02", (10.2, 12.0), {"O2", "POz", "O1", "PO8"}),
        ("Subject00_1", (9.9, 12.5), {"O2"}),
    ],
)
def test_alpha_is_found_where_it_is(shared, name, edges, channels):
    table = bands(prepared(shared, f"edf/{name}.edf"))
    alpha = table[table["name"].str.contains("alpha")].nlargest(1, "power").iloc[0]
    assert (alpha["fmin"], alpha["fmax"]) == pytest.approx(edges, abs=0.75)
    assert alpha["channels"][0] in channels


def test_open_eyes_show_blinks_and_no_alpha(shared):
    table = bands(prepared(shared, "edf/S001R01.edf"))
    assert not table["name"].str.contains("alpha").any()
    assert table.iloc[0]["channels"][0] in {"Fp1", "Fp2", "AF7", "AF8"}


def test_two_bad_electrodes_would_take_over_the_result(shared):
    x = prepared(shared, "edf/S003R01.edf")
    assert x.attrs["prepared"]["bad_channels"] == ["CP6", "C4"]
    assert bands(x).iloc[0]["channels"][0].startswith(("Fp", "AF"))
    left_in = prepared(shared, "edf/S003R01.edf", bad_channels=[])
    assert bands(left_in).iloc[0]["channels"][0] == "CP6"


def test_broken_electrodes_huge_offsets_and_a_constant_end(shared):
    x = prepared(shared, "edf/test_edf_stim_channel.edf")
    assert x.attrs["prepared"]["bad_channels"][:2] == ["P8", "F8"]  # P8 is the old T6
    assert x.shape == (1228 - 512, 16)
    assert np.abs(x).max() < 200
    assert "look bad too" in notices(x)


def test_a_bipolar_montage_is_not_re_referenced(shared):
    x = prepared(shared, "edf/chb01_01_sample.edf")
    assert x.attrs["prepared"]["reference"] is None
    assert x.shape == (512, 23)
    assert "bipolar" in notices(x)


def test_a_channel_without_a_position_is_listed_and_kept(shared):
    x = prepared(shared, "edf/duplicate_channel_labels.edf")
    assert "F1 (2)" in names(x)
    assert "without a position on the scalp maps: F1 (2)" in notices(x)


def test_one_second_is_too_short_for_the_filter(shared):
    x = prepared(shared, "bdf/biosemi_64.bdf")
    assert "too short" in notices(x)
    assert len(x) == 2048
    np.testing.assert_allclose(x.mean("time"), 0, atol=1e-6)


def test_flat_channels_are_left_out(shared):
    everything = lspca.read(shared / "brainvision/asalab_export_bv.vhdr", channels="all")
    x = lspca.prepare(everything, bad_channels=[])
    assert set(names(everything)) - set(names(x)) == {"M1", "M2", "HEOG", "VEOG"}


def test_epochs_stay_apart_unless_they_overlap(shared):
    x = prepared(shared, "fif/preproc_S1.fif")
    lengths = [run.stop - run.start for run in contiguous_runs(x)]
    # Ten begin halfway through the one before. In four, cleaning has changed the shared samples.
    assert 6 <= 33 - len(lengths) <= 10
    assert {length % 250 for length in lengths} == {1}
    assert x.sizes["channel"] == 31


def test_large_offsets_are_removed(shared):
    x = prepared(shared, "tables/openbci_v6.txt")
    assert (np.abs(x.mean("time")) < 0.02 * x.std("time")).all()


def test_mains_hum_is_removed(shared):
    x, raw = (prepared(shared, "tables/muse_lsl.csv", notch=notch) for notch in ("auto", None))
    assert x.attrs["prepared"]["notch"] == 50
    assert power_at(x, "TP9", 50) < 0.01 * power_at(raw, "TP9", 50)
    assert x.sizes["channel"] == 4


@pytest.mark.parametrize("sfreq", [128, None])
def test_four_glitches_are_left_out(shared, sfreq):
    x = lspca.prepare(lspca.read(shared / "tables/eeg-eye-state.csv", sfreq=sfreq))
    assert "4 glitches" in notices(x)
    assert x.shape == (13_366 - 12, 14)
    assert np.abs(x).max() < 500


def test_fmri_gets_no_eeg_steps(shared):
    raw = lspca.read(shared / "tables/fmri_timeseries.csv", sfreq=0.529)
    x = lspca.prepare(raw)
    np.testing.assert_array_equal(x, raw)
    assert x.attrs["prepared"]["fmin"] is None
    assert np.isnan(x["x"]).all()


def test_economic_series_are_detrended_and_standardised(shared):
    x = prepared(shared, "tables/macrodata.csv")
    assert x.shape == (203, 12)
    np.testing.assert_allclose(x.std("time"), 1)
    np.testing.assert_allclose(np.polyfit(np.arange(203), x.values, 1), 0, atol=1e-9)


@pytest.mark.parametrize("name", ["D", "HC", "FEP"])
def test_the_papers_data_pass_through_unchanged(shared, name):
    values = np.load(shared / f"paper/{name}.npz")["x"]
    np.testing.assert_array_equal(lspca.prepare(values), values)


def test_real_blinks_are_removed(shared):
    before, after = (prepared(shared, "edf/S001R01.edf", remove_blinks=on) for on in (False, True))
    assert power_at(after, "Fp1", 2) < 0.2 * power_at(before, "Fp1", 2)
    assert power_at(after, "O1", 12.5) == pytest.approx(power_at(before, "O1", 12.5), rel=0.1)


@pytest.mark.parametrize("reference", ["bipolar", "laplacian"])
def test_alpha_is_at_the_back_in_other_montages(shared, reference):
    x = prepared(shared, "edf/S001R02.edf", reference=reference)
    alpha = bands(x).query("fmin < 10 < fmax").iloc[0]
    assert x["y"].sel(channel=alpha["channels"][0]) < -0.05
