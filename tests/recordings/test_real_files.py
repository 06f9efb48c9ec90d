import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from lspca.recordings.electrodes.names import is_bipolar, is_scalp
from lspca.recordings.reading import read
from tests.recordings.writing import names, run_lengths, said


@pytest.mark.parametrize(
    ("file", "shape", "sfreq", "is_eeg"),
    [
        ("edf/S001R02.edf", (9760, 64), 160, True),
        ("edf/Subject00_1.edf", (91000, 19), 500, True),
        ("edf/test_edf_stim_channel.edf", (1228, 19), 128, True),
        ("edf/duplicate_channel_labels.edf", (2500, 3), 250, True),
        ("edf/chb01_01_sample.edf", (512, 23), 256, True),
        ("bdf/biosemi_64.bdf", (2048, 64), 2048, True),
        ("mat/test_bdf_eeglab.mat", (2048, 72), None, False),
        ("brainvision/asalab_export_bv.vhdr", (4722, 30), 512, True),
        ("fif/preproc_S1.fif", (33 * 501, 31), 500, True),
        ("tables/openbci_v6.txt", (9595, 8), 250, True),
        ("tables/muse_lsl.csv", (28508, 4), 256, True),
        ("tables/eeg-eye-state.csv", (13366, 14), None, True),
        ("tables/fmri_timeseries.csv", (250, 31), None, False),
        ("tables/macrodata.csv", (203, 12), None, False),
        ("paper/D.npz", (1024, 64), None, False),
        ("paper/FEP.npz", (2048, 64), None, False),
        ("paper/HC.rda", (2048, 64), None, False),
    ],
)
def test_each_file_opens_without_options(shared, file, shape, sfreq, is_eeg):
    x = read(shared / file)
    assert (x.shape, x.attrs["sfreq"], x.attrs["is_eeg"]) == (shape, sfreq, is_eeg)
    assert x.attrs["units"] == ("µV" if is_eeg else "")
    assert ("`sfreq`" in said(x)) == (sfreq is None)
    assert run_lengths(x) == ([501] * 33 if file.endswith(".fif") else [shape[0]])
    assert np.isfinite(x.values).all()


@pytest.mark.parametrize(
    "file", ["edf/S001R02.edf", "edf/test_edf_stim_channel.edf", "bdf/biosemi_64.bdf"]
)
def test_samples_are_those_that_mne_decodes(shared, file):
    x, raw = read(shared / file), mne.io.read_raw(shared / file, verbose="error")
    assert_allclose(x, raw.get_data(x["label"].values.tolist()).T * 1e6, rtol=1e-9, atol=1e-6)


def test_dotted_labels_are_cleaned_and_kept(shared):
    x = read(shared / "edf/S001R02.edf")
    assert (names(x)[0], x["label"].values[0]) == ("FC5", "Fc5.")
    assert all(map(is_scalp, names(x)))


def test_ears_and_heart_are_left_out_but_can_be_asked_for(shared):
    path = shared / "edf/Subject00_1.edf"
    x = read(path, tmax=2)
    assert set(x.attrs["left_out"]) == {"A2-A1", "ECG ECG"}
    assert {"T7", "T8", "P7", "P8"} <= set(names(x))
    assert "aside ECG" in x.coords
    both = read(path, channels=["T3", "ECG ECG"], tmax=2)
    assert both["kind"].values.tolist() == ["eeg", "ecg"]
    assert_array_equal(both[:, 0], x.sel(channel="T7"))


def test_duplicates_keep_their_own_data(shared):
    x = read(shared / "edf/duplicate_channel_labels.edf")
    assert names(x) == ["F1", "F2", "F1 (2)"]
    assert not np.allclose(x[:, 0], x[:, 2])


def test_bipolar_pairs_stay_pairs(shared):
    found = names(read(shared / "edf/chb01_01_sample.edf"))
    assert all(map(is_bipolar, found))
    assert {"Fp1-F7", "T8-P8", "T8-P8 (2)"} <= set(found)


def test_the_same_data_in_two_formats_agree(shared):
    bdf = read(shared / "bdf/biosemi_64.bdf")
    assert_allclose(read(shared / "mat/test_bdf_eeglab.mat")[:, :64], bdf, atol=0.05)
    assert_array_equal(read(shared / "paper/HC.rda"), read(shared / "paper/HC.npz"))


@pytest.mark.parametrize(
    ("file", "columns"),
    [
        ("openbci_v6.txt", slice(1, 9)),
        ("muse_lsl.csv", slice(1, 5)),
        ("macrodata.csv", slice(2, 14)),
    ],
)
def test_tables_hold_the_values_that_pandas_reads(shared, file, columns):
    path = shared / "tables" / file
    assert_allclose(read(path), pd.read_csv(path, comment="%").iloc[:, columns])


def test_epochs_bring_their_positions(shared):
    x = read(shared / "fif/preproc_S1.fif", tmax=1).sel(channel="Fp1")
    assert x["x"] < 0 < x["y"]
