import edfio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from lspca.common.errors import InputError
from lspca.common.views import RecordingView
from lspca.recordings.reading import read
from tests.recordings.writing import (
    NAMES,
    SFREQ,
    VALUES,
    edf_signal,
    names,
    patch,
    run_lengths,
    said,
    simulated,
    write_edf,
)

STEP = 0.01  # above the 16-bit step of the simulated values, in µV


@given(
    pattern=st.sampled_from(["{}", "EEG {}", "{}..", "EEG {}-REF", "{}-LE", "{}-A1", "{}:M2"]),
    case=st.sampled_from([str, str.upper, str.lower]),
    temporal=st.sampled_from(["T7", "T3"]),
    unit=st.sampled_from([("uV", 1), ("UV", 1), ("mV", 1e3), ("V", 1e6), ("", 1), ("", 1e6)]),
    sensors=st.lists(
        st.sampled_from(
            ["EKG", "EOG left", "Chin1-Chin2", "Resp", "SpO2", "Photic", "-", "X1", "A2"]
        ),
        max_size=4,
    ),
)
def test_any_spelling_gives_the_same_recording(
    tmp_path_factory, pattern, case, temporal, unit, sensors
):
    labels = [case(pattern.format(name)) for name in [*NAMES[:3], temporal]]
    extra = [edf_signal(label, VALUES[::4, 0], SFREQ / 4) for label in sensors]
    folder = tmp_path_factory.mktemp("edf")
    x = read(write_edf(folder, labels, VALUES / unit[1], unit=unit[0], extra=extra))
    assert (names(x), x.attrs["sfreq"], x.attrs["units"]) == (NAMES, SFREQ, "µV")
    assert len(x.attrs["left_out"]) == len(sensors)
    assert_allclose(x, VALUES, atol=STEP)


def test_a_faster_sensor_does_not_resample_the_eeg(tmp_path):
    wave = np.sin(2 * np.pi * 3 * np.arange(1024) / 512)
    path = write_edf(tmp_path, extra=[edf_signal("ECG", wave, 512, "mV")])
    assert_allclose(read(path), VALUES, atol=STEP)
    both = read(path, channels="all", tmin=0.5, tmax=1.5)
    assert "Resampled to 128 Hz" in said(both)
    assert_allclose(both.sel(channel="ECG"), 1000 * wave[256:768:4], atol=5)


def test_eeg_at_another_rate_is_named_and_left_out(tmp_path):
    x = read(write_edf(tmp_path, extra=[edf_signal("Pz", VALUES[::2, 0], 64)]))
    assert x.attrs["left_out"] == {"Pz": "sampled at 64 Hz"}


def test_an_unknown_name_is_still_analysed(tmp_path):
    assert names(read(write_edf(tmp_path, ["Fp1", "Cz", "O1", "Depth 3"])))[-1] == "Depth 3"


def test_a_lettered_cap_keeps_a1_and_a2(tmp_path):
    labels = [f"{bank}{k}" for bank in "ABC" for k in range(1, 33)]
    x = read(write_edf(tmp_path, [*labels, "EXG1"], simulated(p=97)))
    assert names(x) == labels


@pytest.mark.parametrize("labels", [["EMG 1", "EMG 2", "EMG 3"], ["I", "II", "V1"]])
def test_a_file_without_eeg_is_read_but_not_called_eeg(tmp_path, labels):
    x = read(write_edf(tmp_path, [*labels, "Marker"], unit="mV"))
    assert (x.shape[1], x.attrs["is_eeg"], x.attrs["units"]) == (3, False, "mV")
    assert_allclose(x, VALUES[:, :3], atol=STEP)


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
def test_accents_are_read_and_the_patient_is_not(tmp_path, encoding):
    path = write_edf(tmp_path, annotations=[edfio.EdfAnnotation(1, 0.5, "yeux fermXXs")])
    path.write_bytes(path.read_bytes().replace(b"XXs", "és".encode(encoding).ljust(3)))
    patch(path, 8, "P-4711 F 02-MAY-1951 Müller_Zoë a=b=c".encode(encoding))
    patch(path, 176, b"25.61.00")
    patch(path, 256 + 96 * 5, "µV".encode(encoding))
    x = read(path)
    assert_allclose(x, VALUES, atol=STEP)
    assert x.attrs["annotations"] == [{"onset": 1, "duration": 0.5, "description": "yeux fermés"}]
    assert not any(secret in repr(x.attrs) for secret in ("4711", "1951", "ller"))


@pytest.mark.parametrize("offset", [88, 200, 256 + 16 * 4, 256 + 136 * 4, 256 + 224 * 4])
def test_accents_in_any_free_text_field(tmp_path, offset):
    path = write_edf(tmp_path)
    patch(path, offset, "électrode".encode("latin-1"))
    assert_allclose(read(path), VALUES, atol=STEP)


def test_a_record_count_of_minus_one(tmp_path):
    path = write_edf(tmp_path)
    patch(path, 236, b"-1      ")
    assert_allclose(read(path), VALUES, atol=STEP)


def test_a_file_cut_short_gives_its_whole_records(tmp_path):
    path = write_edf(tmp_path)
    path.write_bytes(path.read_bytes()[:-101])
    x = read(path)
    assert_allclose(x, VALUES[:SFREQ], atol=STEP)
    assert "cut short" in said(x)


@pytest.mark.parametrize(
    ("size", "message"), [(100, "header"), (700, "header"), (1290, "no samples")]
)
def test_a_file_cut_before_its_samples_is_refused(tmp_path, size, message):
    path = write_edf(tmp_path)
    path.write_bytes(path.read_bytes()[:size])
    with pytest.raises(InputError, match=message):
        read(path)


def test_a_placeholder_without_a_range_is_left_out(tmp_path):
    path = write_edf(tmp_path)
    patch(path, 256 + 104 * 4, b"0       ")
    patch(path, 256 + 112 * 4, b"0       ")
    assert read(path).attrs["left_out"] == {"Fp1": "empty"}


def test_the_gaps_of_edf_plus_d_are_jumps_in_time(tmp_path):
    values = simulated(4 * SFREQ)
    path = write_edf(tmp_path, values=values, annotations=[edfio.EdfAnnotation(3.5, None, "late")])
    content = path.read_bytes().replace(b"EDF+C", b"EDF+D").replace(b"+3.5\x14", b"+8.5\x14")
    path.write_bytes(
        content.replace(b"+2\x14\x14", b"+7\x14\x14").replace(b"+3\x14\x14", b"+8\x14\x14")
    )
    x = read(path)
    assert run_lengths(x) == [2 * SFREQ, 2 * SFREQ]
    assert (x["time"].values[2 * SFREQ], x.attrs["annotations"][0]["onset"]) == (7, 8.5)
    assert_array_equal(read(path, tmin=3, tmax=8), x[2 * SFREQ : 3 * SFREQ])
    with pytest.raises(InputError, match="between 0 and 9 s"):
        read(path, tmin=3, tmax=6)


@pytest.mark.parametrize("name", ["a.EDF", "a.rec", "a.bdf", "a"])
def test_the_content_counts_more_than_the_suffix(tmp_path, name):
    assert_allclose(read(write_edf(tmp_path).rename(tmp_path / name)), VALUES, atol=STEP)


def test_the_header_rate_is_not_replaced(tmp_path):
    x = read(write_edf(tmp_path), sfreq=500)
    assert x.attrs["sfreq"] == SFREQ
    assert "not the 500 Hz given" in said(x)


def test_a_rec_file_dated_after_2084_opens(tmp_path):
    path = write_edf(tmp_path).rename(tmp_path / "late.rec")
    patch(path, 168, b"01.01.yy")
    assert names(read(path)) == NAMES


@pytest.mark.parametrize(
    ("text", "band"),
    [("HP:0.5Hz LP:35Hz N:50Hz", [0.5, 35]), ("HP: DC; LP: 417 Hz", [None, None])],
)
def test_the_stated_filters_are_read(tmp_path, text, band):
    signal = edfio.EdfSignal(VALUES[:, 0], SFREQ, label="Cz", prefiltering=text)
    edfio.Edf([signal]).write(tmp_path / "a.edf")
    assert list(RecordingView(read(tmp_path / "a.edf")).stated_band) == band
