from types import SimpleNamespace

import mne
import numpy as np
import pytest
import scipy.io
from eeglabio.raw import export_set
from numpy.testing import assert_allclose

from lspca.common.errors import InputError
from lspca.common.stages import Reading
from lspca.recordings.formats.through_mne import open_with_mne
from lspca.recordings.reading import read
from lspca.recordings.stored import StoredRecording
from tests.recordings.writing import (
    NAMES,
    SFREQ,
    VALUES,
    bearings,
    mne_raw,
    names,
    run_lengths,
    said,
    simulated,
    write_brainvision,
    write_persyst,
)

SINGLE = 1e-4  # the precision of the values as float32, in µV


def records(**fields):
    rows = list(zip(*fields.values(), strict=True))
    return np.array(rows, dtype=[(name, object) for name in fields])


def write_set(folder, data, trials=1, **fields):
    eeg = {
        "data": data,
        "srate": SFREQ,
        "nbchan": 4,
        "pnts": len(VALUES) // trials,
        "trials": trials,
    }
    places = records(labels=NAMES, X=[80.0, 0, -80, 0], Y=[30.0, 0, 30, 85], Z=[0.0, 85, 0, 0])
    scipy.io.savemat(folder / "rest.set", {"EEG": {**eeg, "chanlocs": places, **fields}})
    return folder / "rest.set"


def test_brainvision_segments_and_markers(tmp_path):
    x = read(write_brainvision(tmp_path, markers=["New Segment,,101,1,0", "Comment,fermé,129,1,0"]))
    assert_allclose(x, VALUES, atol=SINGLE)
    assert run_lengths(x) == [100, 156]
    assert [(note["onset"], note["description"]) for note in x.attrs["annotations"]] == [
        (1, "Comment/fermé")
    ]


@pytest.mark.parametrize("suffixes", [[".vhdr"], [".eeg"], [".vmrk", ".eeg", ".vhdr"]])
def test_renamed_companions_are_found_by_their_stem(tmp_path, suffixes):
    header = write_brainvision(tmp_path, stem="renamed")
    x = read([header.with_suffix(suffix) for suffix in suffixes])
    assert_allclose(x, VALUES, atol=SINGLE)
    assert (x.attrs["source"], x.attrs["notices"]) == ("renamed.vhdr", [])


def test_a_missing_companion_is_named(tmp_path):
    header = write_brainvision(tmp_path)
    header.with_suffix(".vmrk").unlink()
    assert "rest.vmrk is missing" in said(read(header))
    data = header.with_suffix(".eeg").rename(tmp_path / "other.eeg")
    with pytest.raises(InputError, match=r"needs rest\.eeg"):
        read(header)
    with pytest.raises(InputError, match=r"needs other\.vhdr"):
        read(data)
    with pytest.raises(InputError, match=r"needs rest\.fdt"):
        read(write_set(tmp_path, "rest.fdt"))


@pytest.mark.parametrize("is_absolute", [True, False])
def test_a_header_cannot_name_a_file_in_another_folder(tmp_path, is_absolute):
    upload = tmp_path / "upload"
    upload.mkdir()
    for suffix in (".eeg", ".fdt"):
        VALUES.astype("<f4").tofile(tmp_path / f"private{suffix}")
    named = str(tmp_path / "private") if is_absolute else "../private"
    header = write_brainvision(upload, data=f"{named}.eeg")
    header.with_suffix(".eeg").unlink()
    for path in (header, write_set(upload, f"{named}.fdt")):
        with pytest.raises(InputError, match="needs private"):
            read(path)


@pytest.mark.parametrize("version", ["v5", "v7.3"])
def test_eeglab_as_another_program_writes_it(tmp_path, version):
    path = str(tmp_path / "rest.set")
    notes = [["eyes closed", "boundary"], np.array([0.5, 1.0]), np.array([0.25, 0])]
    export_set(path, VALUES.T * 1e-6, SFREQ, NAMES, annotations=notes, fmt=version)
    x = read(path)
    assert (names(x), x.attrs["sfreq"], run_lengths(x)) == (NAMES, SFREQ, [128, 128])
    assert x.attrs["annotations"] == [
        {"onset": 0.5, "duration": 0.25, "description": "eyes closed"}
    ]
    assert_allclose(x, VALUES, atol=SINGLE)


def test_eeglab_with_a_renamed_data_file_a_boundary_and_positions(tmp_path):
    VALUES.astype("<f4").tofile(tmp_path / "rest.fdt")
    x = read(
        write_set(tmp_path, "C:\\study\\old.fdt", event=records(type=["boundary"], latency=[100.5]))
    )
    assert_allclose(x, VALUES, atol=SINGLE)
    assert run_lengths(x) == [100, 156]
    assert_allclose([x[axis].values[0] for axis in "xyz"], [-0.03, 0.08, 0])


@pytest.mark.parametrize(("nose", "first"), [("+X", 0), ("+Y", 90), ("-X", 180), ("-Y", 270)])
def test_eeglab_turns_its_positions_by_the_direction_of_the_nose(tmp_path, nose, first):
    places = records(labels=list("abcd"), X=[1.0, 0, -1, 0], Y=[0.0, -1, 0, 1], Z=[0.2] * 4)
    x = read(write_set(tmp_path, VALUES.T, chanlocs=places, chaninfo={"nosedir": nose}))
    assert_allclose(bearings(x), (first + np.arange(4) * 90) % 360)


def test_eeglab_positions_that_contradict_their_names_are_turned(tmp_path):
    x = read(write_set(tmp_path, VALUES.T, chaninfo={"nosedir": "+Y"}))
    assert_allclose(x["y"], [0.08, 0, -0.08, 0])
    assert "turned to agree with their names" in said(x)


def test_eeglab_numeric_events_and_types(tmp_path):
    places = records(labels=NAMES, type=["EOG", "EEG", "EEG", "EEG"])
    events = records(type=[-99, 12.0], latency=[40.5, 129.0])
    x = read(write_set(tmp_path, VALUES.T, chanlocs=places, event=events))
    assert (names(x), run_lengths(x)) == (NAMES[1:], [40, 216])
    assert x.attrs["annotations"] == [{"onset": 1, "duration": 0, "description": "12"}]


@pytest.mark.parametrize("name", ["a_raw.fif", "a-epo.fif"])
def test_a_saved_projector_is_applied(tmp_path, name):
    data = mne_raw().set_eeg_reference(projection=True, verbose="error")
    if "epo" in name:
        data = mne.make_fixed_length_epochs(data, proj=False, verbose="error")
    data.save(tmp_path / name, verbose="error")
    x = read(tmp_path / name, channels=NAMES[:2])
    assert_allclose(x, (VALUES - VALUES.mean(axis=1, keepdims=True))[:, :2], atol=SINGLE)
    assert "1 SSP projector" in said(x)


def test_eeglab_epochs(tmp_path):
    x = read(write_set(tmp_path, VALUES.reshape(4, 64, 4).transpose(2, 1, 0), trials=4))
    assert_allclose(x, VALUES)
    assert run_lengths(x) == [64] * 4


@pytest.mark.parametrize("name", ["a_raw.fif", "a_raw.fif.gz"])
def test_fif_keeps_types_bad_channels_and_annotations(tmp_path, name):
    raw = mne_raw(types=["eeg", "eeg", "eeg", "eog"]).crop(tmin=0.5)
    raw.info["bads"] = ["Cz"]
    raw.set_annotations(mne.Annotations([0.25], [0.5], ["BAD_move"]))
    raw.save(tmp_path / name, verbose="error")
    x = read(tmp_path / name)
    assert_allclose(x, VALUES[64:, :3], atol=SINGLE)
    assert (x.attrs["marked_bad"], x.attrs["left_out"]) == (["Cz"], {"T7": "eye movement"})
    assert x.attrs["annotations"] == [{"onset": 0.25, "duration": 0.5, "description": "BAD_move"}]


def test_meg_is_read_by_one_sensor_type(tmp_path):
    mne_raw(labels=list("abcd"), types=["grad", "grad", "mag", "stim"]).save(
        tmp_path / "a_raw.fif", verbose="error"
    )
    x = read(tmp_path / "a_raw.fif")
    assert (names(x), x.attrs["is_eeg"], x.attrs["units"]) == (["a", "b"], False, "T/m")


def test_a_split_fif_is_followed_only_within_its_folder(tmp_path):
    upload = tmp_path / "upload"
    upload.mkdir()
    values = simulated(100_000)
    first, second = mne_raw(values).save(upload / "abc_raw.fif", split_size="2MB", verbose="error")
    assert_allclose(read([second, first]), values, atol=SINGLE)
    second.rename(tmp_path / "_raw-1.fif")
    first.write_bytes(first.read_bytes().replace(b"abc_raw-1.fif", b"../_raw-1.fif"))
    with pytest.raises(InputError, match=r"needs _raw-1\.fif"):
        read(first)


def test_persyst_with_a_renamed_data_file(tmp_path):
    x = read(write_persyst(tmp_path).with_suffix(".dat"))
    assert names(x) == NAMES
    assert_allclose(x, VALUES, atol=SINGLE)


def test_midline_electrodes_that_mne_takes_for_sensors_are_read(tmp_path, monkeypatch):
    raw = mne_raw(labels=["FP1", "CZ", "O1", "DC01"], types=["eeg", "misc", "eeg", "misc"])
    monkeypatch.setattr(mne.io, "read_raw", lambda *_, **__: raw)
    contents = open_with_mne(SimpleNamespace(path=tmp_path / "a.eeg"))
    assert_allclose(StoredRecording(contents, Reading()).piece(), VALUES[:, :3])


def test_nicolet_goes_through_the_generic_reader(tmp_path):
    (tmp_path / "rest.head").write_text(
        f"elec_names=[{','.join(NAMES)}]\nsample_freq={SFREQ}\nconversion_factor=0.01\nnum_channels=4\n"
        "num_samples=256\nstart_ts=2020-01-02 10:00:00.000\nrec_id=1\nadm_id=1\npat_id=1\n"
    )
    np.rint(VALUES * 100).astype("<i2").tofile(tmp_path / "rest.data")
    assert_allclose(read(tmp_path / "rest.data"), VALUES, atol=SINGLE)


@pytest.mark.parametrize("share", [0.1, 0.5, 0.95])
def test_a_fif_that_is_cut_short_is_called_so(tmp_path, share):
    mne_raw().save(path := tmp_path / "a_raw.fif", verbose="error")
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(InputError, match="cut short"):
        read(path)
