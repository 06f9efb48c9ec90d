import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from lspca.common.errors import InputError
from lspca.recordings.reading import read
from tests.recordings.writing import (
    NAMES,
    names,
    run_lengths,
    said,
    simulated,
    table_lines,
    write_lines,
)

N = 1500
VALUES = simulated(N)
SECONDS = np.arange(N) / 256
UNIX = 1.7e9 + SECONDS
# These cross midnight, from the 1st to the 2nd of February.
MOMENTS = pd.Timestamp("2024-02-01 23:59:58") + pd.to_timedelta(SECONDS, unit="s")
MUSE = ["TP9", "AF7", "AF8", "TP10"]


def read_timed(folder, label, times, values=VALUES, header=NAMES, **options):
    return read(write_lines(folder, table_lines(values, header, ";", **{label: times})), **options)


@pytest.mark.parametrize(
    ("label", "times"),
    [
        ("time", SECONDS.round(3)),
        ("time", (SECONDS * 1000).round()),
        ("Time (ms)", SECONDS * 1000),
        ("t_us", (SECONDS * 1e6).round()),
        ("Zeit [s]", SECONDS + 100),
        ("timestamp", UNIX),
        ("stamp", (UNIX * 1000).astype(int)),
        ("time", 45_000 + SECONDS / 86_400),
        ("when", MOMENTS.strftime("%Y-%m-%dT%H:%M:%S.%f+01:00")),
        ("time", MOMENTS.strftime("%d/%m/%Y %H:%M:%S.%f")),
        ("time", MOMENTS.strftime("%m/%d/%Y %I:%M:%S.%f %p")),
        ("time", MOMENTS.strftime("%d.%m.%Y %H:%M:%S,%f")),
        ("time", MOMENTS.strftime("%H:%M:%S.%f")),
        ("time", MOMENTS.strftime("%M:%S.%f")),
        ("time", pd.to_timedelta(SECONDS, unit="s")),
    ],
)
def test_the_rate_comes_from_any_time_column(tmp_path, label, times):
    x = read_timed(tmp_path, label, times)
    assert (x.attrs["sfreq"], run_lengths(x)) == (256, [N])
    assert_allclose(x, VALUES)


@pytest.mark.parametrize(
    ("line", "sfreq"),
    [
        ("%Sample Rate = 250.0 Hz", 250),
        ("Sampling frequency (Hz),500,,", 500),
        ("# fs: 1 kHz", 1000),
        ("Sampling rate: 1,000 Hz", 1000),
        ("Abtastrate: 127,5 Hz", 127.5),
        ("Sampling interval: 4 ms", 250),
        ("Heart rate: 72", None),
        ("Low-pass filter: 70 Hz", None),
    ],
)
def test_a_stated_rate(tmp_path, line, sfreq):
    x = read(write_lines(tmp_path, [line, *table_lines()]))
    assert (x.attrs["sfreq"], names(x)) == (sfreq, NAMES)


def test_a_stated_rate_wins_over_the_times_and_a_given_one_over_both(tmp_path):
    path = write_lines(tmp_path, ["# sfreq=200", *table_lines(VALUES, time=SECONDS)])
    assert read(path).attrs["sfreq"] == 200
    assert "gives 256 Hz" in said(read(path))
    assert read(path, sfreq=100).attrs["sfreq"] == 100


@pytest.mark.parametrize(
    ("label", "times"),
    [
        ("time", np.arange(N)),
        ("time", 2 * np.arange(N)),
        ("sample", np.arange(N)),
        ("date", pd.date_range("1900-01-01", periods=N, freq="MS").strftime("%Y-%m-%d")),
        ("period", pd.period_range("1700Q1", periods=N, freq="Q")),
    ],
)
def test_a_rate_is_never_made_up(tmp_path, label, times):
    x = read_timed(tmp_path, label, times, header=list("abcd"))
    assert (x.attrs["sfreq"], run_lengths(x)) == (None, [N])
    assert "cycles per sample" in said(x)
    assert_allclose(x, VALUES)


@pytest.mark.parametrize("lost", [1, 12, 100_000])
def test_lost_samples_are_a_gap_and_do_not_bend_the_rate(tmp_path, lost):
    times = SECONDS + (np.arange(N) >= 600) * lost / 256
    x = read_timed(tmp_path, "time", times.round(4))
    assert (x.attrs["sfreq"], run_lengths(x)) == (256, [600, 900])
    assert_allclose(x["time"], times, rtol=1e-4)


def test_many_lost_samples_are_told_from_rounded_times(tmp_path):
    kept = np.sort(np.random.default_rng(0).choice(int(1.1 * N), N, replace=False))
    x = read_timed(tmp_path, "time", kept / 250)
    assert x.attrs["sfreq"] == 250
    assert_allclose(x["time"], (kept - kept[0]) / 250)
    x = read_timed(tmp_path, "time", (np.arange(N) / 980).round(3))
    assert (x.attrs["sfreq"], run_lengths(x)) == (980, [N])


def test_bursts_and_a_stall_are_no_gap_but_a_pause_is(tmp_path):
    arrival = np.ceil(np.arange(N) / 12) * 12 / 256
    arrival[300:400] = np.maximum(arrival[300:400], arrival[400])
    x = read_timed(tmp_path, "timestamp", 1.7e9 + arrival + 5 * (np.arange(N) >= 1000))
    assert (x.attrs["sfreq"], run_lengths(x)) == (256, [1000, 500])


def test_time_stamps_in_whole_seconds(tmp_path):
    x = read_timed(tmp_path, "timestamp", (1.7e9 + np.arange(30_000) // 256), simulated(30_000))
    assert (x.attrs["sfreq"], run_lengths(x)) == (256, [30_000])


def test_times_that_start_again_are_epochs(tmp_path):
    x = read_timed(tmp_path, "time", np.tile(SECONDS[:100], 15) - 0.2)
    assert (x.attrs["sfreq"], run_lengths(x)) == (256, [100] * 15)


def test_newest_first_is_put_in_order(tmp_path):
    assert_allclose(read_timed(tmp_path, "time", SECONDS[::-1], VALUES[::-1]), VALUES)


@pytest.mark.parametrize("has_count", [True, False])
@pytest.mark.parametrize("ending", ["", ", 12:00:53.329", ", 12:00:53.329, 1557936053329"])
def test_old_openbci_with_a_dropped_packet(tmp_path, has_count, ending):
    values = simulated(600, 8)
    counter = np.delete(np.arange(603), [300, 301, 302]) % 256
    preamble = ["%OpenBCI Raw EEG Data", "%Sample Rate = 250.0 Hz", "%First Column = SampleIndex"]
    preamble += ["%Number of channels = 8"] * has_count
    preamble += ["%Other Columns = EEG data in microvolts followed by Accel Data (in G)"]
    rows = table_lines(np.hstack([values, values[:, :3] / 50]), None, ", ", index=counter)
    x = read(write_lines(tmp_path, preamble + [row + ending for row in rows], "OpenBCI-RAW.txt"))
    assert (x.attrs["sfreq"], x.attrs["is_eeg"], run_lengths(x)) == (250, True, [300, 300])
    assert x["time"].values[300] == 303 / 250
    assert_allclose(x, values)


def test_brainflow(tmp_path):
    values = simulated(N, 8)
    table = np.column_stack([np.arange(N) % 256, values, simulated(N, 13), UNIX, np.zeros(N)])
    np.savetxt(tmp_path / "BrainFlow-RAW.csv", table, "%.6f", "\t")
    x = read(tmp_path / "BrainFlow-RAW.csv")
    assert (x.attrs["sfreq"], x.attrs["is_eeg"]) == (256, True)
    assert_allclose(x, values)


def mind_monitor(folder, moments):
    header = [f"{band}_{name}" for band in ("Delta", "Alpha", "RAW") for name in MUSE]
    header += ["AUX_RIGHT", "Accelerometer_X", "Gyro_X", "HeadBandOn", "HSI_TP9", "Battery"]
    values = np.hstack([simulated(N, 8, seed=1), VALUES, simulated(N, 6, seed=2)])
    stamps = [stamp[:-3] for stamp in moments.strftime("%Y-%m-%d %H:%M:%S.%f")]
    lines = table_lines(values, [*header, "Elements"], TimeStamp=stamps)
    for row in (900, 30, 1):
        lines.insert(row, stamps[row - 1] + "," * 19 + "/muse/elements/blink")
    return write_lines(folder, lines)


def test_mind_monitor(tmp_path):
    x = read(mind_monitor(tmp_path, MOMENTS))
    assert (names(x), x.attrs["sfreq"], run_lengths(x)) == (MUSE, 256, [N])
    assert_allclose(x, VALUES)


def test_mind_monitor_at_its_default_rate_is_refused(tmp_path):
    with pytest.raises(InputError, match="1 Hz, too slowly to hold any EEG rhythm"):
        read(mind_monitor(tmp_path, pd.date_range("2024-01-01", periods=N, freq="s")))


def test_emotiv_pro(tmp_path):
    title = "title:rest, headset type:EPOCX, sampling rate:eeg_256;mot_64, samples:1500"
    header = [f"EEG.{name}" for name in [*NAMES, "RawCq", "Battery", "MarkerHardware"]]
    header += ["CQ.Fp1", "EQ.OVERALL", "MOT.Q0", "POW.Fp1.Theta", "PM.Stress.Scaled"]
    leading = {"Timestamp": UNIX, "EEG.Counter": np.arange(N) % 256, "EEG.Interpolated": [0] * N}
    lines = table_lines(np.hstack([VALUES, simulated(N, 5, seed=1)]), header, **leading)
    rows = [row + (",,," if i % 32 else ",1.5,2.5,3.5") for i, row in enumerate(lines[1:], start=5)]
    x = read(write_lines(tmp_path, [title, lines[0], *rows]))
    assert (names(x), x.attrs["sfreq"], run_lengths(x)) == (NAMES, 256, [N])
    assert_allclose(x, VALUES)


def test_emotiv_testbench(tmp_path):
    labels = f"COUNTER INTERPOLATED {' '.join(NAMES)} RAW_CQ GYROX GYROY TIME_STAMP_s CQ_Fp1"
    title = f"title:rest, sampling:128, subject:Doe, labels:{labels}, chan:11, units:emotiv"
    values = np.hstack([VALUES, simulated(N, 5, seed=1)])
    rows = table_lines(values, None, ", ", counter=np.arange(N) % 129, interpolated=[0] * N)
    x = read(write_lines(tmp_path, [title, *rows]))
    assert (names(x), x.attrs["sfreq"], run_lengths(x)) == (NAMES, 128, [N])
    assert "Doe" not in repr(x.attrs)
