import json
import zipfile

import numpy as np
import pytest
from numpy.testing import assert_allclose

import lspca
from lspca.common.views import RecordingView
from lspca.recordings.electrodes.positions import cap_positions, standard_positions
from lspca.recordings.files import file_states, group_files
from tests.recordings.writing import (
    NAMES,
    VALUES,
    bearings,
    names,
    notes,
    run_lengths,
    said,
    simulated,
    write_bids,
    write_brainvision,
)

CHANNELS = "name\ttype\tunits\tstatus\nT7\tEEG\tmV\tbad\nFp1\tVEOG\tmV\tn/a\nCz\tEEG\tmV\tgood\n"
CHANNELS += "O1\tEEG\tmV\tgood\n"
EVENTS = "onset\tduration\ttrial_type\tvalue\n0.25\t0.5\tdozing\t3\n1\tn/a\tn/a\t8\n"
EVENTS += "1.5\t0\tboundary\tn/a\n"
NUMBERED = ["S1", "S2", "S3", "S4"]
# At the nose, the right ear, the back and the left ear, as (right, front, up).
COMPASS = np.array([[0, 80, 30], [80, 0, 30], [0, -80, 30], [-80, 0, 30]])


def electrodes(labels, xyz):
    rows = ("\t".join(map(str, [name, *at])) for name, at in zip(labels, xyz, strict=True))
    return "\n".join(["name\tx\ty\tz", *rows])


def nose_along_x(xyz):
    return np.column_stack([xyz[:, 1], -xyz[:, 0], xyz[:, 2]])


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text,
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    ],
)
def test_types_marks_units_and_events(tmp_path, saved):
    sidecars = {"_channels.tsv": saved(CHANNELS), "_events.tsv": saved(EVENTS)}
    x = lspca.read(write_bids(tmp_path, sidecars, values=VALUES / 1000, unit=""))
    assert (names(x), x.attrs["marked_bad"], run_lengths(x)) == (NAMES[1:], ["T7"], [192, 64])
    assert [(*at, text.lower()) for *at, text in notes(x)] == [(32, 64, "dozing"), (128, 0, "8")]
    assert_allclose(x, VALUES[:, 1:], atol=0.01)
    assert RecordingView(x).aside[0].kind == "eog"


def test_sidecars_are_inherited_from_within_the_data_set_only(tmp_path):
    sidecars = {
        "task-nap_eeg.json": '{"PowerLineFrequency": 60}',
        "task-run_eeg.json": '{"PowerLineFrequency": 50}',
        "_eeg.json": '{"TaskName": "nap"}',
        "task-nap_channels.tsv": CHANNELS,
        "sub-07/ses-b/eeg/sub-07_ses-b_task-nap_run-2_events.tsv": EVENTS,
    }
    path = write_bids(tmp_path, sidecars)
    x, states = lspca.read(path), file_states([path])
    assert (RecordingView(x).mains, names(x), notes(x)) == (60, NAMES[1:], [])
    (tmp_path / "dataset_description.json").unlink()
    assert (RecordingView(lspca.read(path)).mains, names(lspca.read(path))) == (None, NAMES)
    assert file_states([path]) != states


def test_the_name_of_an_ieeg_file_says_that_its_contacts_are_inside(tmp_path):
    path = write_bids(tmp_path, {}, ["T3", "17", "18", "EKG"])
    x = lspca.read(path.rename(path.with_name("sub-07_task-nap_ieeg.edf")))
    assert (names(x), RecordingView(x).is_intracranial) == (["T3", "17", "18"], True)


def test_sidecars_travel_with_their_recording(tmp_path):
    files = sorted(write_bids(tmp_path, {"_channels.tsv": CHANNELS}).parent.iterdir())
    assert group_files(files) == [files[::-1]]
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for file in files:
            archive.write(file, file.name)
    assert names(lspca.read(tmp_path / "a.zip")) == names(lspca.read(files)) == NAMES[1:]


@pytest.mark.parametrize(
    ("system", "xyz"),
    [
        ({"EEGCoordinateSystem": "CapTrak"}, COMPASS / 1000),
        ({"EEGCoordinateSystem": "EEGLAB-HJ"}, nose_along_x(COMPASS)),
        ({"EEGCoordinateSystemDescription": "ALS, as EEGLAB has it"}, nose_along_x(COMPASS) / 10),
        (
            {
                "AnatomicalLandmarkCoordinates": {
                    "NAS": [0, -9, 0],
                    "LPA": [8, 0, 0],
                    "RPA": [-8, 0, 0],
                }
            },
            COMPASS * [-1, -1, 1],
        ),
    ],
)
def test_positions_face_as_their_system_says(tmp_path, system, xyz):
    sidecars = {
        "_space-A_electrodes.tsv": electrodes(NUMBERED, xyz),
        "_space-A_coordsystem.json": json.dumps(system),
    }
    x = lspca.read(write_bids(tmp_path, sidecars, NUMBERED))
    assert bearings(x).tolist() == [0, 90, 180, 270]
    assert_allclose(x["z"], 0.03)


@pytest.mark.parametrize("mirror", [1, -1])
@pytest.mark.parametrize("is_net", [False, True])
def test_names_overrule_a_wrong_system(tmp_path, mirror, is_net):
    labels = [f"E{k}" for k in range(1, 125)] if is_net else ["Fp2", "F7", "C4", "P3", "Oz"]
    net = cap_positions("GSN-HydroCel-128")
    right = np.array([net[name] for name in labels]) if is_net else standard_positions(labels)
    sidecars = {
        "_electrodes.tsv": electrodes(labels, nose_along_x(right * [mirror, 1, 1])),
        "_coordsystem.json": '{"EEGCoordinateSystem": "CapTrak"}',
    }
    x = lspca.read(write_bids(tmp_path, sidecars, labels, values=simulated(p=len(labels))))
    assert_allclose(RecordingView(x).positions, right)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("_electrodes.tsv", electrodes(NUMBERED, COMPASS), "where the nose is"),
        ("_channels.tsv", CHANNELS, "names none"),
        ("_events.tsv", "start\tend\n1\t2\n", "no header with onset and duration"),
        ("_eeg.json", "{'PowerLineFrequency': 50}", "cannot be read"),
    ],
)
def test_a_sidecar_that_cannot_be_used_is_named(tmp_path, name, text, cause):
    x = lspca.read(write_bids(tmp_path, {name: text}, NUMBERED))
    assert f"{name} was not used" in said(x)
    assert cause in said(x)
    assert np.isnan(x["x"]).all()


def test_tables_follow_the_rules_of_bids(tmp_path):
    events = "onset\tduration\ttrial_type\tOnset\n0.25\tn/a\tNA\t250\n1\t0.5\tnull\t1000\n"
    assert notes(lspca.read(write_bids(tmp_path, {"_events.tsv": events}))) == [
        (32, 0, "NA"),
        (128, 64, "null"),
    ]
    for lenient in (EVENTS.replace("\t", ";"), EVENTS.upper()):
        x = lspca.read(write_bids(tmp_path, {"_events.tsv": lenient}))
        assert (notes(x), "events.tsv was not used" in said(x)) == ([], True)


def test_an_event_in_the_file_and_the_table_counts_once(tmp_path):
    marks = ["Stimulus,S  1,33,1,0", "Stimulus,S  2,129,1,0", "Comment,cough,129,1,0"]
    path = write_brainvision(tmp_path, "sub-1_eeg", "sub-1_eeg.eeg", marks)
    events = "onset\tduration\ttrial_type\n0.25\t0\tStimulus/S  1\n1\t0\ttarget\n"
    (tmp_path / "sub-1_events.tsv").write_text(events)
    texts = sorted(text for *_, text in notes(lspca.read(path)))
    assert texts == ["Comment/cough", "Stimulus/S  1", "target"]


@pytest.mark.parametrize("stated", ["PD", "MISC", "WHATEVER"])
def test_a_type_that_is_not_eeg_is_not_analysed(tmp_path, stated):
    table = f"name\ttype\nFp1\tEEG\nCz\tEEG\nO1\tEEG\nextra\t{stated}\n"
    x = lspca.read(write_bids(tmp_path, {"_channels.tsv": table}, [*NAMES[:3], "extra"]))
    assert names(x) == NAMES[:3]


@pytest.mark.parametrize(("length", "runs"), [(0.5, [64] * 4), (0.7, [256]), (None, [256])])
def test_a_recording_in_epochs_is_split_or_that_is_said(tmp_path, length, runs):
    settings = json.dumps({"RecordingType": "epoched", "EpochLength": length})
    x = lspca.read(write_bids(tmp_path, {"_eeg.json": settings}))
    assert (run_lengths(x), "EpochLength" in said(x)) == (runs, runs == [256])


def test_a_bad_span_survives_whatever_the_table_leaves_open(tmp_path):
    path = write_brainvision(tmp_path, "sub-1_eeg", "sub-1_eeg.eeg", ["Bad Interval,,33,64,0"])
    events = "onset\tduration\ttrial_type\tchannel\n0.25\tn/a\tBad Interval/\tall\n"
    (tmp_path / "sub-1_events.tsv").write_text(events)
    expected = {"onset": 0.25, "duration": 0.5, "description": "Bad Interval/"}
    assert lspca.read(path).attrs["annotations"] == [expected]


def test_stated_filters_and_the_channel_of_an_event_are_kept(tmp_path):
    sidecars = {
        "_channels.tsv": "name\ttype\tlow_cutoff\thigh_cutoff\nFp1\tEEG\t0.5\t30\n",
        "_events.tsv": "onset\tduration\ttrial_type\tchannel\n1\t0.5\tBAD_pop\tT7\n",
    }
    view = RecordingView(lspca.read(write_bids(tmp_path, sidecars)))
    assert (list(view.stated_band), view.annotations[0]["channels"]) == ([0.5, 30], ["T7"])
