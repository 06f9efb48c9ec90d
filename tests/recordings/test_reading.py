import gzip
import json
import tempfile
import tracemalloc
import zipfile
from pathlib import Path
from pkgutil import resolve_name

import numpy as np
import pytest
import scipy.io
import xarray as xr
from numpy.testing import assert_allclose

from lspca.common.errors import InputError
from lspca.recordings.files import group_files, is_recording
from lspca.recordings.formats import FORMATS
from lspca.recordings.reading import read
from tests.recordings.writing import (
    NAMES,
    SFREQ,
    VALUES,
    patch,
    simulated,
    table_lines,
    write_brainvision,
    write_edf,
    write_lines,
)


def text(*args, **options):
    return "\n".join(table_lines(*args, **options)).encode()


def write_zip(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def long_edf(folder, seconds):
    """64 channels: one second of noise, and then zeros that take no room on disk."""
    path = write_edf(folder, [f"E{i}" for i in range(64)], simulated(SFREQ, 64))
    patch(path, 236, f"{seconds:<8}".encode())
    with path.open("r+b") as file:
        file.truncate(65 * 256 + seconds * SFREQ * 64 * 2)
    return path


def peak_bytes(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.edf", b"", "is empty"),
        ("a.csv", b"\n \n,,\n", "is empty"),
        ("a.csv", b"Fp1,Fp2\n", "no rows of numbers"),
        ("a.txt", b"Dear colleague,\nplease find the recording attached.\n", "no rows of numbers"),
        ("a.csv", text(VALUES[:3]), "too short"),
        ("a.csv", text(np.ones((50, 4))), "constant"),
        ("a.csv", text(VALUES[:, :1], ["marker"]), "no signal channel"),
        ("a.edf", b"%PDF-1.7 and so on", "PDF document"),
        ("a.csv", b"\x89PNG\r\n", "a picture"),
        ("a.edf", b"<!DOCTYPE html><title>404</title>", "web page"),
        ("a.edf", text(), "valid EDF or BDF header"),
        ("a.csv", np.random.default_rng(0).bytes(2000), "neither a text table"),
        ("a.fif", b"words", "does not begin as"),
        ("a.mat", b"words" * 100, "damaged"),
        ("a.vhdr", b"words", r"needs a\.eeg"),
        ("a.zip", b"PK\x03\x04 cut", "damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_unusable_file_has_its_own_message(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=message) as refusal:
        read(tmp_path / name)
    assert name in str(refusal.value)
    assert str(tmp_path) not in str(refusal.value)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sfreq": 0}, "sfreq must"),
        ({"sfreq": float("nan")}, "sfreq must"),
        ({"tmin": "start"}, "tmin must"),
        ({"tmin": 100, "tmax": 50}, "time range"),
        ({"channels": ["Pz"]}, "no channel 'Pz'.*Fp1"),
        ({"channels": []}, "no signal channel"),
        ({"decimal": ";"}, "decimal must"),
        ({"encoding": "runes"}, "not known"),
        ({"units": "furlongs"}, "`units`"),
    ],
)
def test_bad_options_are_named(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        read(write_lines(tmp_path, table_lines()), **options)


def test_the_settings_repeat_the_read(tmp_path):
    path = write_lines(tmp_path, table_lines())
    x = read(path, sfreq=np.int64(SFREQ), channels=("o1", "FP1"), tmin=0.5, tmax=1)
    assert_allclose(x, VALUES[64:128, [2, 0]])
    assert x["time"].values[0] == 0.5
    xr.testing.assert_identical(
        read(path, **json.loads(json.dumps(x.attrs["settings"]["read"]))), x
    )


def test_a_zip_with_folders_notes_and_companions(tmp_path):
    write_brainvision(tmp_path, stem="renamed")
    members = {f"study/{path.name}": path.read_bytes() for path in tmp_path.iterdir()}
    members |= {
        "__MACOSX/study/._renamed.vhdr": b"\x00",
        "study/notes.txt": b"fine",
        "scan.pdf": b"%PDF",
    }
    assert_allclose(read(write_zip(tmp_path / "a.zip", members)), VALUES, atol=1e-4)


def test_a_zip_of_two_recordings_needs_a_choice(tmp_path):
    path = write_zip(
        tmp_path / "a.zip", {"one.csv": text(), "two.csv.gz": gzip.compress(text(-VALUES))}
    )
    with pytest.raises(InputError, match=r"one\.csv and two\.csv\.gz"):
        read(path)
    assert_allclose(read(path, variable="two.csv.gz"), -VALUES)


@pytest.mark.parametrize("entry", ["../../../out.csv", "..\\..\\..\\out.csv", "{}/out.csv"])
def test_nothing_is_written_outside_the_scratch_folder_or_left_in_it(tmp_path, monkeypatch, entry):
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    path = write_zip(tmp_path / "a.zip", {entry.format(tmp_path): text()})
    assert_allclose(read(path), VALUES)
    with pytest.raises(InputError):
        read(path, channels=["Pz"])
    assert set(tmp_path.rglob("*")) == {scratch, path}


def test_archives_are_refused_by_their_unpacked_size(tmp_path, monkeypatch):
    monkeypatch.setenv("LSPCA_MAX_UPLOAD_BYTES", "5000")
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(text()))
    for path in (tmp_path / "a.csv.gz", write_zip(tmp_path / "a.zip", {"a.csv": text()})):
        with pytest.raises(InputError, match="LSPCA_MAX_UPLOAD_BYTES"):
            read(path)


@pytest.mark.parametrize(
    ("variable", "limit", "less"),
    [
        ("LSPCA_MAX_VALUES", "600", {"tmax": 1}),
        ("LSPCA_MAX_CHANNELS", "3", {"channels": NAMES[:2]}),
    ],
)
def test_past_a_limit_less_can_be_chosen(tmp_path, monkeypatch, variable, limit, less):
    monkeypatch.setenv(variable, limit)
    for path in (write_edf(tmp_path), write_lines(tmp_path, ["# fs=128", *table_lines()])):
        with pytest.raises(InputError, match=f"`{next(iter(less))}`.*{variable}"):
            read(path)
        assert read(path, **less).size == 512


def test_a_matlab_structure_is_measured_before_it_is_unpacked(tmp_path, monkeypatch):
    monkeypatch.setenv("LSPCA_MAX_VALUES", "600")
    scipy.io.savemat(tmp_path / "a.mat", {"study": {"data": VALUES}}, do_compression=True)
    with pytest.raises(InputError, match="loaded whole"):
        read(tmp_path / "a.mat")


def test_a_limit_must_be_a_number(tmp_path, monkeypatch):
    monkeypatch.setenv("LSPCA_MAX_VALUES", "lots")
    with pytest.raises(InputError, match="LSPCA_MAX_VALUES is set to 'lots'"):
        read(write_edf(tmp_path))


def test_an_overnight_file_is_refused_or_read_in_part_without_its_memory(tmp_path):
    read(write_edf(tmp_path))
    path = long_edf(tmp_path, 24 * 3600)

    def work():
        with pytest.raises(InputError, match="707,788,800 values"):
            read(path)
        assert read(path, tmax=30).shape == (30 * SFREQ, 64)

    assert peak_bytes(work) < 20e6


def test_a_long_read_shows_progress_and_takes_little_more_than_its_samples(tmp_path):
    read(write_edf(tmp_path))
    path, shares = long_edf(tmp_path, 3600), []
    peak = peak_bytes(lambda: read(path, progress=lambda share, _: shares.append(share)))
    assert peak < 1.3 * 3600 * SFREQ * 64 * 8
    assert (shares == sorted(shares), len(shares) > 10, shares[-1]) == (True, True, 1)


def test_an_exception_in_progress_cancels_unchanged(tmp_path):
    def cancel(share, text):
        raise TimeoutError

    with pytest.raises(TimeoutError):
        read(write_lines(tmp_path, table_lines()), progress=cancel)


def test_every_reader_that_the_table_of_formats_names_exists():
    assert all(callable(resolve_name(f"lspca.recordings.{each.reader}")) for each in FORMATS)


def test_loose_files_are_grouped():
    files = "a.eeg b.edf a.vmrk a.VHDR c.set old.fdt d_raw-1.fif d_raw.fif e.vmrk a_channels.tsv"
    groups = [" ".join(path.name for path in group) for group in group_files(files.split())]
    assert groups == [
        "b.edf",
        "a.VHDR a.eeg a.vmrk",
        "c.set old.fdt",
        "d_raw.fif d_raw-1.fif",
        "e.vmrk",
    ]


def test_separate_recordings_are_not_read_as_one(tmp_path):
    with pytest.raises(InputError, match="separate recordings"):
        read([write_edf(tmp_path), write_lines(tmp_path, table_lines())])


def test_walking_a_folder_finds_main_files_only(tmp_path):
    mains = ["s_eeg.vhdr", "b.EDF", "c.csv.gz", "d_raw.fif"]
    others = [
        "s_eeg.eeg",
        "s_eeg.json",
        "s_events.tsv",
        "participants.tsv",
        "README.txt",
        "._b.edf",
        "d_raw-1.fif",
    ]
    for name in mains + others:
        Path(tmp_path, name).touch()
    assert {path.name for path in tmp_path.iterdir() if is_recording(path)} == set(mains)
