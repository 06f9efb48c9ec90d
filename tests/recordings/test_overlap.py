"""No sample counts twice."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

import lspca
from lspca.recordings.objects import as_recording
from tests.recordings.writing import SFREQ, mne_raw, run_lengths, said, simulated

LONG = simulated(20 * SFREQ)


def epochs(values, seconds=2, overlap=0.0):
    raw = mne_raw(values)
    return mne.make_fixed_length_epochs(raw, seconds, True, overlap=overlap, verbose="error")


@pytest.mark.parametrize("overlap", [0.5, 1, 1.5, 1.875])
def test_epochs_that_overlap_become_the_recording_again(overlap):
    x = as_recording(epochs(LONG, 2, overlap).apply_baseline((None, None), verbose="error"))
    assert run_lengths(x) == [len(LONG)]
    assert_allclose(x - x[0], LONG - LONG[0], atol=1e-6)
    assert "overlap" in said(x)


def test_reading_gives_what_the_file_holds_and_the_analysis_joins_it(tmp_path):
    epochs(LONG, 2, 1).save(tmp_path / "a-epo.fif", verbose="error")
    x = lspca.read(tmp_path / "a-epo.fif")
    assert run_lengths(x) == [2 * SFREQ] * 19
    fit = lspca.fit(x, s=2, eta=5, theta=0)
    assert fit.attrs["n_samples"] == len(lspca.prepare(x)) == len(LONG)
    assert lspca.reconstruct(x, fit).shape == x.shape


def test_epochs_that_overlap_out_of_order_get_a_warning():
    x = as_recording(epochs(LONG, 2, 1)[[*range(0, 19, 2), *range(1, 19, 2)]])
    assert said(as_recording(x)).count("out of order") == 1


@pytest.mark.parametrize(
    "values",
    [
        signal.sosfiltfilt(signal.butter(6, 8, fs=SFREQ, output="sos"), LONG, axis=0),
        LONG / 100 + 50 * np.sin(2 * np.pi * 10 * np.arange(len(LONG)) / SFREQ)[:, None],
        LONG + 9000 * (np.arange(len(LONG)) % (2 * SFREQ) == 50)[:, None],
    ],
    ids=["smooth", "a steady wave", "a stimulus's artefact"],
)
def test_epochs_that_only_look_alike_stay_apart(values):
    x = as_recording(epochs(values))
    assert (run_lengths(x), "overlap" in said(x)) == ([2 * SFREQ] * 10, False)
