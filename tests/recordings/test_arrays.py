import pickle
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import rdata
import scipy.io
import xarray as xr
from numpy.testing import assert_allclose

from lspca.common.errors import InputError
from lspca.recordings.reading import read
from tests.recordings.writing import NAMES, SFREQ, VALUES, names, notes, run_lengths

TIMES = np.arange(len(VALUES)) / SFREQ


def assert_is_the_recording(x):
    assert (names(x), x.attrs["sfreq"], x.attrs["is_eeg"]) == (NAMES, SFREQ, True)
    assert_allclose(x, VALUES)


@pytest.mark.parametrize(
    "array", [VALUES, VALUES.T, np.asfortranarray(VALUES), VALUES.astype(">f8")]
)
def test_npy_in_any_layout(tmp_path, array):
    np.save(tmp_path / "a.npy", array)
    assert_allclose(read(tmp_path / "a.npy"), VALUES)


@pytest.mark.parametrize(
    "variables",
    [
        {"data": VALUES.T, "fs": SFREQ, "labels": NAMES},
        {"rest": VALUES, "times": TIMES, "ch_names": NAMES, "mixing": np.eye(4)},
        {**dict(zip(NAMES, VALUES.T, strict=True)), "sampling_rate": SFREQ},
    ],
)
def test_rate_and_names_are_found_among_the_variables(tmp_path, variables):
    np.savez_compressed(tmp_path / "a.npz", **variables)
    scipy.io.savemat(tmp_path / "a.mat", variables)
    scipy.io.savemat(tmp_path / "nested.mat", {"study": variables}, do_compression=True)
    for name in ("a.npz", "a.mat", "nested.mat"):
        assert_is_the_recording(read(tmp_path / name))


def test_a_first_column_of_times_is_no_channel(tmp_path):
    np.save(tmp_path / "a.npy", np.column_stack([TIMES, VALUES]))
    assert read(tmp_path / "a.npy").attrs["sfreq"] == SFREQ
    assert_allclose(read(tmp_path / "a.npy"), VALUES)


def test_two_like_variables_need_a_choice(tmp_path):
    np.savez(tmp_path / "a.npz", before=VALUES, after=-VALUES)
    with pytest.raises(InputError, match=r"before and after.*`variable`"):
        read(tmp_path / "a.npz")
    assert_allclose(read(tmp_path / "a.npz", variable="after"), -VALUES)


def test_fieldtrip_trials(tmp_path):
    trials = np.empty(2, dtype=object)
    trials[:] = [VALUES[:100].T, None]
    trials[1] = VALUES[100:].T
    scipy.io.savemat(
        tmp_path / "a.mat",
        {"data": {"trial": trials, "fsample": SFREQ, "label": np.array(NAMES, object)}},
    )
    x = read(tmp_path / "a.mat")
    assert_is_the_recording(x)
    assert run_lengths(x) == [100, 156]


def cells(*items):
    array = np.empty(len(items), dtype=object)
    for i, item in enumerate(items):
        array[i] = item
    return array


def test_fieldtrip_types_and_units_come_from_its_header_but_not_its_old_rate_or_order(tmp_path):
    header = {
        "Fs": 1024,
        "label": cells("MZC01", *NAMES[::-1]),
        "chantype": cells("meggrad", "eeg", "eeg", "eeg", "eog"),
        "chanunit": cells("T", "mV", "mV", "mV", "mV"),
    }
    samples = np.vstack([VALUES.T / 1e3, VALUES[:, 0] * 1e-14])
    data = {"hdr": header, "trial": cells(samples), "label": cells(*NAMES, "MZC01")}
    scipy.io.savemat(tmp_path / "a.mat", {"rest": data | {"fsample": SFREQ}})
    x = read(tmp_path / "a.mat")
    assert (names(x), x.attrs["sfreq"]) == (NAMES[1:], SFREQ)
    assert_allclose(x, VALUES[:, 1:])


def test_bnci_runs_with_their_cues(tmp_path):
    shared = {"fs": SFREQ, "classes": cells("left", "right"), "channels": cells(*NAMES)}
    first = {"X": VALUES[:128], "trial": [], "y": [], **shared}
    second = {"X": VALUES[128:], "trial": [11, 61], "y": [2, 1], **shared}
    scipy.io.savemat(tmp_path / "a.mat", {"data": cells(first, second)})
    assert_is_the_recording(x := read(tmp_path / "a.mat"))
    assert (run_lengths(x), notes(x)) == ([128, 128], [(138, 0, "right"), (188, 0, "left")])
    scipy.io.savemat(tmp_path / "a.mat", {"data": cells(first, second | {"fs": 100})})
    with pytest.raises(InputError, match="differ in their rate"):
        read(tmp_path / "a.mat")


def test_bbci_counts_in_tenths_of_a_microvolt(tmp_path):
    about = {"fs": SFREQ, "clab": cells(*NAMES), "classes": cells("left", "foot")}
    steps, marks = np.rint(VALUES * 10).astype("i2"), {"pos": [21, 91], "y": [1, -1]}
    scipy.io.savemat(tmp_path / "a.mat", {"cnt": steps, "nfo": about, "mrk": marks})
    x = read(tmp_path / "a.mat")
    assert (names(x), notes(x)) == (NAMES, [(20, 0, "foot"), (90, 0, "left")])
    assert_allclose(x, steps / 10)


@pytest.mark.parametrize(("key", "rate"), [("samp.rate", 90), ("heart.rate", None)])
def test_r_whole_numbers_with_na_and_a_dotted_name(tmp_path, key, rate):
    counts = np.ma.masked_greater(np.rint(VALUES).astype("i4"), 70)
    rdata.write_rds(tmp_path / "a.rds", {"a": counts[:, 0], "b": counts[:, 1], key: 90.0})
    x = read(tmp_path / "a.rds")
    assert_allclose(x, counts[:, :2].astype(float).filled(np.nan))
    assert (x.attrs["sfreq"], bool(x.isnull().any())) == (rate, True)


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (VALUES.reshape(4, 64, 4), r"two-dimensional.*\(4, 64, 4\)"),
        (VALUES * 1j, "real numbers"),
    ],
)
def test_other_arrays_are_refused(tmp_path, array, message):
    np.save(tmp_path / "a.npy", array)
    with pytest.raises(InputError, match=message):
        read(tmp_path / "a.npy")


@pytest.mark.parametrize("array", [VALUES[:, 0], VALUES[:, :1], VALUES[:, :1].T])
def test_a_vector_is_one_channel(tmp_path, array):
    np.save(tmp_path / "a.npy", array)
    assert_allclose(read(tmp_path / "a.npy"), VALUES[:, :1])


@pytest.mark.parametrize("compression", ["gzip", "xz", "bzip2", None])
def test_r_data_frames(tmp_path, compression):
    frame = pd.DataFrame(VALUES, columns=NAMES).assign(time=TIMES)
    frame.columns = frame.columns.astype(object)
    rdata.write_rds(tmp_path / "a.rds", frame, compression=compression)
    rdata.write_rda(tmp_path / "a.RData", {"rest": frame, "age": 3.0}, compression=compression)
    assert_is_the_recording(read(tmp_path / "a.rds"))
    assert_is_the_recording(read(tmp_path / "a.RData"))


@pytest.mark.parametrize("engine", ["h5netcdf", "scipy"])
@pytest.mark.parametrize(
    "time", [TIMES, pd.Timestamp("2024-01-01") + pd.to_timedelta(TIMES, unit="s")]
)
def test_netcdf(tmp_path, engine, time):
    array = xr.DataArray(VALUES.T / 1e3, {"channel": NAMES, "time": time}, attrs={"units": "mV"})
    array.to_netcdf(tmp_path / "a.nc", engine=engine)
    array.to_dataset("channel").map(lambda x: x * 1e3).to_netcdf(
        tmp_path / "each.nc", engine=engine
    )
    assert_is_the_recording(read(tmp_path / "a.nc"))
    assert_is_the_recording(read(tmp_path / "each.nc"))


def test_a_saved_result_points_to_load(tmp_path):
    xr.Dataset({"a": (("i", "j"), VALUES)}, attrs={"lspca_format_version": 1}).to_netcdf(
        tmp_path / "a.nc"
    )
    with pytest.raises(InputError, match=r"lspca\.load"):
        read(tmp_path / "a.nc")


def test_hdf5_cannot_fetch_data_from_other_files(tmp_path):
    VALUES.tofile(tmp_path / "private")
    with h5py.File(tmp_path / "stored.nc", "w") as file:
        file.create_dataset(
            "data", VALUES.shape, "f8", external=[(str(tmp_path / "private"), 0, VALUES.nbytes)]
        )
    with h5py.File(tmp_path / "linked.mat", "w", userblock_size=512) as file:
        file["data"] = h5py.ExternalLink("stored.nc", "data")
    for name in ("stored.nc", "linked.mat"):
        with pytest.raises(InputError, match="other files"):
            read(tmp_path / name)


class Touch:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_pickles_are_never_loaded(tmp_path):
    objects = np.array([Touch(tmp_path / "ran")], dtype=object)
    np.save(tmp_path / "a.npy", objects)
    np.savez(tmp_path / "a.npz", data=objects)
    (tmp_path / "b.npy").write_bytes(pickle.dumps(objects))
    for name in ("a.npy", "a.npz", "b.npy"):
        with pytest.raises(InputError, match="never loaded"):
            read(tmp_path / name)
    np.savez(tmp_path / "b.npz", data=VALUES, notes=objects)
    assert_allclose(read(tmp_path / "b.npz"), VALUES)
    assert not (tmp_path / "ran").exists()
