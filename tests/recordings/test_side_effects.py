"""What reading does to the process and the system around it."""

import os
import subprocess
import sys
import tempfile
import zipfile

import mne
import numpy as np
import pandas as pd
import psutil
import pytest
import scipy.io
import xarray as xr

import lspca
from tests.recordings.writing import (
    NAMES,
    VALUES,
    mne_raw,
    names,
    patch,
    simulated,
    write_bids,
    write_brainvision,
    write_edf,
    write_persyst,
)

WRITERS = {
    "a-epo.fif": lambda path: mne.make_fixed_length_epochs(mne_raw(), verbose="error").save(path),
    "a_raw.fif": lambda path: mne_raw().save(path),
    "a.edf": lambda path: write_edf(path.parent).rename(path),
    "a.npy": lambda path: np.save(path, simulated(40_000)),
    "a.nc": lambda path: xr.DataArray(VALUES).to_netcdf(path, engine="h5netcdf"),
    "a.xlsx": lambda path: pd.DataFrame(VALUES, columns=NAMES).to_excel(path, index=False),
}


@pytest.mark.parametrize("name", WRITERS)
def test_no_file_is_open_when_the_scratch_folder_goes(tmp_path, monkeypatch, name):
    """Windows cannot remove a file that is open or mapped."""
    WRITERS[name](tmp_path / name)
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.write(tmp_path / name, name)
    held, cleanup = [], tempfile.TemporaryDirectory.cleanup

    def looking(folder):
        processes = [psutil.Process(), *psutil.Process().children()]
        files = [one.path for each in processes for one in each.open_files() + each.memory_maps()]
        held.append([path for path in files if path.startswith(folder.name)])
        cleanup(folder)

    monkeypatch.setattr(tempfile.TemporaryDirectory, "cleanup", looking)
    assert lspca.read(tmp_path / "a.zip").shape[1] == 4
    assert held == [[]]


def test_text_is_read_alike_whatever_the_systems_encoding(tmp_path):
    (tmp_path / "p").mkdir()
    paths = [
        write_brainvision(tmp_path, markers=["Comment,Ärger,9,1,0"]),
        write_persyst(tmp_path / "p", "1.0,0.5,0,65536,Ärger\n"),
        write_bids(tmp_path, {"_events.tsv": "onset\tduration\ttrial_type\n1\t0\tÄrger\n"}),
    ]
    script = (
        "import sys, lspca\nfor path in sys.argv[1:]:"
        " print(ascii(lspca.read(path).attrs['annotations'][0]['description'][-5:]))"
    )
    plain = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    printed = subprocess.check_output([sys.executable, "-c", script, *paths], env=plain, text=True)
    assert printed.split() == [ascii("Ärger")] * 3


def test_a_file_that_crashes_its_library_is_only_refused(tmp_path):
    variables = {"data": VALUES, "labels": NAMES}
    for name in ("whole.mat", "broken.mat"):
        scipy.io.savemat(tmp_path / name, variables)
    patch(tmp_path / "broken.mat", 176, b"\xff\xff")  # a type of number that SciPy looks up blindly
    (tmp_path / "broken.cnt").write_bytes(b"RIFF\x00\x10\x00\x00CNT " + VALUES.tobytes())
    for name in ("broken.mat", "broken.cnt"):
        with pytest.raises(lspca.InputError, match=f"{name} could not be read: it is damaged"):
            lspca.read(tmp_path / name)
    assert names(lspca.read(tmp_path / "whole.mat")) == NAMES
