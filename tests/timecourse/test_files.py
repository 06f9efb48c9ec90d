import time
import tracemalloc

import mne
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import lspca
from benchmarks.recordings import write_simulated_edf
from lspca.cli import main
from lspca.timecourse import pieces, tracking
from lspca.timecourse.periods import Periods
from tests.timecourse.conftest import BURST

QUICK = {"d": 1, "s": 3, "tau": 0.4}


def write(path, seconds=120):
    return write_simulated_edf(path, seconds=seconds, realistic=True, channels=19, rhythms=[BURST])


@pytest.fixture(scope="module")
def edf(tmp_path_factory):
    return write(tmp_path_factory.mktemp("recordings") / "night.edf")


@pytest.fixture
def in_pieces(monkeypatch):
    monkeypatch.setattr(pieces, "WHOLE_VALUES", 0)
    monkeypatch.setattr("lspca.preparing.pieces.PIECE_VALUES", 19 * 3333)


@pytest.mark.parametrize("prepare", [{}, {"reject_spans": [[24, 29]]}, {"tmin": 35, "tmax": 80}])
def test_pieces_give_what_the_whole_gives(edf, in_pieces, prepare):
    whole = lspca.track(lspca.prepare(lspca.read(edf), **prepare), **QUICK)
    pieced = lspca.track_file(edf, **QUICK, prepare=prepare)
    assert any("prepared in 5 pieces" in notice for notice in pieced.attrs["notices"])
    np.testing.assert_allclose(pieced["time"], whole["time"])
    np.testing.assert_allclose(pieced["channel_power"], whole["channel_power"], rtol=1e-2)
    for name in ("duration_used", "share_used", "rejected"):
        assert pieced.attrs["prepared"][name] == whole.attrs["prepared"][name]
    assert lspca.episodes(pieced)["start"].tolist() == lspca.episodes(whole)["start"].tolist()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"prepare": {"span": "sleep"}}, "no annotation 'sleep'"),
        ({"prepare": {"reject_spans": [[0, 120]]}}, "Nothing of the recording is left"),
        ({"prepare": {"tmax": 3.5}}, "Choose a `window` of at most 3.5"),
        ({"prepare": {"notches": 50}}, "no option 'notches'"),
        ({"window": 500}, "from 0.125 to 120 s"),
    ],
)
def test_what_cannot_be_done_in_pieces_is_explained(edf, in_pieces, options, message):
    with pytest.raises(lspca.InputError, match=message):
        lspca.track_file(edf, **options)


def test_a_long_track_lists_a_pattern_that_lasts_a_minute(tmp_path, monkeypatch):
    monkeypatch.setattr("lspca.timecourse.pieces.WHOLE_VALUES", 1)
    wave = {"kind": "periodic discharges", "frequency": 1.2, "start": 100, "stop": 170}
    contents = {"realistic": True, "channels": 19, "patterns": [wave]}
    path = write_simulated_edf(tmp_path / "long.edf", seconds=240, **contents)
    table = lspca.episodes(lspca.track_file(path, **QUICK))
    (row,) = table[abs(table["peak"] - 1.2) < 0.3].itertuples()
    assert (row.kind, row.channels[0]) == ("rhythm", "T7")
    assert (row.start, row.stop) == pytest.approx((100, 170), abs=6)


def test_memory_grows_only_by_the_result(tmp_path, in_pieces, monkeypatch):
    monkeypatch.setattr("lspca.timecourse.periods.PERIOD_WINDOWS", 10)
    peaks, sizes = [], []
    for seconds in (120, 120, 720):  # the first run loads what the others need
        path = write(tmp_path / "long.edf", seconds)
        tracemalloc.start()
        sizes.append(lspca.track_file(path, **QUICK, step=4).nbytes)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] - peaks[1] < 2.5 * (sizes[2] - sizes[1]) < 600 * 128 * 19 * 8 / 2


def test_cancelling_stops_the_work(edf, in_pieces):
    def cancel(share, doing):
        if "Following" in doing and share > 0.1:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        lspca.track_file(edf, **QUICK, progress=cancel)


def test_a_track_is_saved_and_loaded_whole(tracked, tmp_path):
    lspca.save(tracked, tmp_path / "track.nc")
    loaded = lspca.load(tmp_path / "track.nc")
    xr.testing.assert_identical(loaded, tracked)
    pd.testing.assert_frame_equal(lspca.episodes(loaded), lspca.episodes(tracked))
    with pytest.raises(lspca.InputError, match="channels that it does not have"):
        lspca.save(tracked.isel(channel=[0, 1]), tmp_path / "cut.nc")


def test_mne_reads_the_annotations(tracked, tmp_path):
    odd = tracked.assign_coords(channel=[f"{name},#µ\n" for name in tracked["channel"].values])
    lspca.export(odd, tmp_path / "episodes.txt", "annotations")
    (note,), (row,) = (
        mne.read_annotations(tmp_path / "episodes.txt"),
        lspca.episodes(odd).itertuples(),
    )
    assert (note["onset"], note["duration"], note["orig_time"]) == (
        row.start,
        row.stop - row.start,
        None,
    )
    assert note["description"].startswith(f"rhythm theta {row.peak:.3g} Hz T8")
    with pytest.raises(lspca.InputError, match=r"ends in \.txt"):
        lspca.export(tracked, tmp_path / "episodes.csv", "annotations")
    with pytest.raises(lspca.InputError, match="Choose from episodes, annotations"):
        lspca.export(tracked, tmp_path / "bands.csv", "bands")


def test_the_command_writes_everything_and_resumes(edf, tmp_path, capsys):
    command = ["track", str(edf), "--out", str(tmp_path), "--s", "4", "--report"]
    assert main(command) == 0
    assert "A rhythmic episode at" in capsys.readouterr().out
    (row,) = pd.read_csv(tmp_path / "episodes.csv").itertuples()
    assert (row.recording, row.kind, row.s, row.channels[:3]) == ("night", "rhythm", 4, "T8,")
    assert lspca.episodes(lspca.load(tmp_path / "night.nc"))["start"].tolist() == [row.start]
    assert len(mne.read_annotations(tmp_path / "night.annotations.txt")) == 1
    report = (tmp_path / "night.html").read_text(encoding="utf-8")
    assert "A rhythmic episode at" in report
    assert "Channels over time" in report

    assert main(command) == 0
    assert "1 already up to date" in capsys.readouterr().out
    assert main([*command, "--window", "500"]) == 1
    assert "Choose a --window from 0.125 to 120 s" in capsys.readouterr().err


def test_a_track_that_waits_on_disk_is_the_same_and_can_be_changed(edf, monkeypatch):
    held = lspca.track_file(edf, **QUICK)
    monkeypatch.setattr(tracking, "Periods", lambda on_disk: Periods(on_disk=True))
    spooled = lspca.track_file(edf, **QUICK)
    assert spooled.identical(held)
    spooled["channel_power"] *= 2
    time.sleep(0.1)  # its pages are handed back meanwhile
    assert spooled["channel_power"].equals(2 * held["channel_power"])
