import mne
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from lspca.common.errors import InputError
from lspca.recordings.objects import as_recording
from lspca.recordings.recording import make_recording
from tests.recordings.writing import NAMES, SFREQ, VALUES, mne_raw, names, run_lengths

TIMES = np.arange(len(VALUES)) / SFREQ


@pytest.mark.parametrize(
    "data",
    [
        pd.DataFrame(VALUES, columns=NAMES).assign(time=TIMES, state="rest"),
        pd.DataFrame(VALUES, pd.to_timedelta(TIMES, unit="s"), NAMES),
        xr.DataArray(VALUES.T, {"channel": NAMES, "time": TIMES}),
        xr.DataArray(VALUES, {"site": NAMES}, ("row", "site"), attrs={"sfreq": SFREQ}),
        make_recording(VALUES, NAMES, sfreq=SFREQ, is_eeg=True).T,
        mne_raw(),
    ],
    ids=lambda data: type(data).__name__,
)
def test_labelled_objects_give_the_same_recording(data):
    x = as_recording(data)
    assert (names(x), x.attrs["sfreq"], x.attrs["is_eeg"]) == (NAMES, SFREQ, True)
    assert_allclose(x, VALUES)
    assert_allclose(x["time"], TIMES)
    assert as_recording(x) is x


def test_an_array_is_neither_copied_nor_transposed():
    assert np.shares_memory(as_recording(VALUES).values, VALUES)
    assert as_recording(VALUES.T).shape == VALUES.T.shape


def test_values_in_memory_are_never_rescaled_by_a_guess():
    assert_allclose(as_recording(pd.DataFrame(VALUES / 1e6, columns=NAMES)), VALUES / 1e6)


def test_a_rate_relabels_a_recording_and_keeps_its_gaps():
    x = as_recording(VALUES).drop_isel(time=[100])
    timed = as_recording(x, SFREQ)
    assert (timed.attrs["sfreq"], x.attrs["sfreq"], run_lengths(timed)) == (SFREQ, None, [100, 155])


@pytest.mark.parametrize("preload", [True, False])
def test_epochs_are_separate_runs(preload):
    epochs = mne.make_fixed_length_epochs(mne_raw(), 0.5, preload=preload, verbose="error")
    x = as_recording(epochs)
    assert_allclose(x, VALUES)
    assert run_lengths(x) == [64] * 4


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (VALUES[None], "two dimensions"),
        (VALUES * 1j, "real numbers"),
        (None, "real numbers"),
        ([[1, 2], [3]], "differ in length"),
        (np.zeros((4, 5000)), "Transpose"),
        ("rest.edf", r"lspca\.read"),
    ],
)
def test_other_objects_are_refused(data, message):
    with pytest.raises(InputError, match=message):
        as_recording(data)
