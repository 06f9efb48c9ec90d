import shutil
import signal
import subprocess
import sys

import numpy as np
import pytest

import lspca
from lspca import model, results
from lspca.batch.inputs import find_recordings
from lspca.common.interrupts import uninterrupted
from tests.cli.commands import (
    LSPCA,
    QUICK,
    fit,
    peaks,
    started,
    wait_until,
    write_table,
    written_at,
)


def found(root, files, given=(".",), out="out"):
    """Make empty `files`, and give {result's name: main file} for the paths `given`."""
    for file in files:
        (root / file).parent.mkdir(parents=True, exist_ok=True)
        (root / file).touch()
    recordings, problems = find_recordings([root / path for path in given], root / out)
    assert problems == []
    return {
        recording.name: recording.files[0].relative_to(root).as_posix() for recording in recordings
    }


def test_a_folder_gives_its_recordings_without_companions_or_notes(tmp_path):
    files = "a.edf deep/b.vhdr deep/b.eeg deep/b.vmrk c.mff/signal1.bin README.txt .git/d.edf e.pdf"
    (tmp_path / "loop").symlink_to(tmp_path)
    assert found(tmp_path, files.split()) == {"a": "a.edf", "b": "deep/b.vhdr", "c": "c.mff"}


def test_a_bids_tree_gives_each_recording_once(tmp_path):
    files = """dataset_description.json participants.tsv sub-01/sub-01_scans.tsv
        sub-01/eeg/sub-01_task-rest_eeg.edf sub-01/eeg/sub-01_task-rest_eeg.json
        sub-01/eeg/sub-01_task-rest_channels.tsv sub-01/eeg/sub-01_task-rest_physio.tsv.gz
        sub-01/beh/sub-01_task-go_beh.tsv sub-02/ses-a/eeg/sub-02_ses-a_eeg.set
        sub-02/ses-a/eeg/sub-02_ses-a_eeg.fdt derivatives/clean/sub-01/eeg/sub-01_task-rest_eeg.edf
        sourcedata/raw.bdf phenotype/scores.tsv"""
    assert list(found(tmp_path, files.split())) == ["sub-01_task-rest_eeg", "sub-02_ses-a_eeg"]


def test_a_recording_reached_twice_counts_once(tmp_path):
    files = ["a.vhdr", "a.eeg", "a.vmrk"]
    assert found(tmp_path, files, given=[*files, "."]) == {"a": "a.vhdr"}


@pytest.mark.parametrize(
    "expected",
    [
        {"a_rest": "a/rest.edf", "b_rest": "b/rest.edf", "task": "b/task.edf"},
        {"a_eeg_rest": "a/eeg/rest.edf", "b_eeg_rest": "b/eeg/rest.edf"},
        {"rest_csv": "rest.csv", "rest_edf": "rest.edf", "rest.2": "rest.2.csv.gz"},
        {"a_Rest": "a/Rest.edf", "b_rest": "b/rest.edf"},
        {"x_a_rest": "x/a/rest.edf", "b_rest": "b/rest.edf", "y_a_rest": "y/a_rest.edf"},
    ],
)
def test_files_with_the_same_stem_get_names_of_their_own(tmp_path, expected):
    assert found(tmp_path, expected.values()) == expected


def test_no_result_replaces_a_recording(tmp_path, capsys):
    assert found(tmp_path, ["data/rest.nc"], out="data") == {"data_rest": "data/rest.nc"}
    table = write_table(tmp_path / "bands.csv")
    assert fit(table, "--out", tmp_path, *QUICK) == 1
    assert "would replace the input" in capsys.readouterr().err


def test_each_recording_keeps_its_own_bands(tmp_path):
    write_table(tmp_path / "a/rest.csv", 10)
    write_table(tmp_path / "b/rest.csv", 20)
    for _ in range(2):  # the second time, the folder also holds the results
        assert fit(tmp_path, "--out", tmp_path / "out", *QUICK) == 0
        assert peaks(tmp_path / "out") == {"a_rest": 10, "b_rest": 20}
        assert written_at(tmp_path / "out").keys() == {"a_rest.nc", "b_rest.nc"}


def test_bad_files_are_named_and_cost_the_others_nothing(tmp_path, capsys):
    (tmp_path / "empty.edf").touch()
    (tmp_path / "bare").mkdir()
    np.save(tmp_path / "flat.npy", np.ones((500, 4)))
    write_table(tmp_path / "good.csv")
    given = [tmp_path / name for name in ("empty.edf", "bare", "flat.npy", "gone.csv", "good.csv")]
    assert fit(*given, "--out", tmp_path / "out", *QUICK) == 1
    assert peaks(tmp_path / "out") == {"good": 10}
    errors = capsys.readouterr().err
    for cause in (
        "empty.edf is empty",
        "bare holds no",
        "flat.npy is constant",
        "no file gone.csv",
    ):
        assert cause in errors


def test_an_unexpected_error_costs_the_other_recordings_nothing(tmp_path, monkeypatch, capsys):
    analyse = model.analyse

    def faulty(x, *arguments):
        return 1 / 0 if x.attrs["source"] == "a.csv" else analyse(x, *arguments)

    monkeypatch.setattr(model, "analyse", faulty)
    tables = [write_table(tmp_path / f"{name}.csv") for name in "ab"]
    assert fit(*tables, "--out", tmp_path / "out", *QUICK) == 1
    assert "a.csv failed: Unexpected ZeroDivisionError" in capsys.readouterr().err
    assert peaks(tmp_path / "out") == {"b": 10}


def test_a_rerun_does_only_what_is_missing_damaged_or_out_of_date(tmp_path):
    out = tmp_path / "out"
    tables = [write_table(tmp_path / f"{name}.csv") for name in "abcd"]

    def redone(*flags):
        before = written_at(out)
        assert fit(*tables, "--out", out, *QUICK, *flags) == 0
        return "".join(
            sorted(name[0] for name, _ in written_at(out, "?.nc").items() - before.items())
        )

    assert redone() == "abcd"
    table = (out / "bands.csv").read_bytes()
    assert redone() == ""
    assert (out / "bands.csv").read_bytes() == table
    (out / "a.nc").unlink()
    (out / "b.nc").write_bytes((out / "b.nc").read_bytes()[:2000])
    write_table(tables[2], 30)
    assert redone() == "abc"
    assert peaks(out) == {"a": 10, "b": 10, "c": 30, "d": 10}
    assert redone("--theta", "0.1") == "abcd"


def test_a_rerun_loads_no_result_unless_it_was_touched(tmp_path, monkeypatch, capsys):
    out, loaded, load = tmp_path / "out", [], results.load_whole
    command = [*(write_table(tmp_path / f"{name}.csv") for name in "abc"), "--out", out, *QUICK]
    assert fit(*command) == 0
    table = (out / "bands.csv").read_bytes()
    lspca.save(lspca.load(out / "a.nc").assign_attrs(notes="Seen."), out / "a.nc")
    whole = (out / "b.nc").read_bytes()
    (out / "b.nc").write_bytes(
        whole[:100] + bytes(len(whole) // 2) + whole[len(whole) // 2 + 100 :]
    )

    monkeypatch.setattr(results, "load_whole", lambda at: loaded.append(at.name) or load(at))
    assert fit(*command) == 0
    assert set(loaded) == {"a.nc", "b.nc"}
    assert "1 recording analysed, 2 already up to date" in capsys.readouterr().out
    assert (out / "bands.csv").read_bytes() == table
    assert lspca.load(out / "a.nc").attrs["notes"] == "Seen."


def test_a_rerun_imports_neither_pandas_nor_the_engine(tmp_path):
    command = ["fit", str(write_table(tmp_path / "a.csv")), "--out", str(tmp_path / "out"), *QUICK]
    assert fit(*command[1:]) == 0
    code = f"import sys, lspca.cli; lspca.cli.main({command}); print(*sys.modules)"
    said = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert "1 already up to date" in said
    assert not {"xarray", "pandas", "scipy", "numba", "mne", "h5py"} & set(said.split())


def test_a_changed_companion_counts_as_a_changed_recording(shared, tmp_path):
    for file in (shared / "brainvision").iterdir():
        shutil.copyfile(file, tmp_path / file.name)
    command = [next(tmp_path.glob("*.vhdr")), "--out", tmp_path, "--tmax", 3]
    times = []
    for changes in (False, False, True):
        if changes:
            next(tmp_path.glob("*.eeg")).touch()
        assert fit(*command) == 0
        times.append(written_at(tmp_path))
    assert times[0] == times[1] != times[2]


def test_a_report_is_added_without_a_refit_and_never_outlives_its_result(tmp_path):
    command = [write_table(tmp_path / "a.csv"), "--out", tmp_path, *QUICK]
    fit(*command)
    before = written_at(tmp_path)
    assert fit(*command, "--report") == 0
    assert (tmp_path / "a.html").is_file()
    assert written_at(tmp_path) == before
    fit(*command, "--eta", 3)
    assert not (tmp_path / "a.html").exists()


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_a_run_killed_while_writing_leaves_whole_results_and_is_resumed(tmp_path, how):
    out, expected = tmp_path / "out", {f"r{i}": 5 + 5 * i for i in range(4)}
    tables = [write_table(tmp_path / f"{name}.csv", peak) for name, peak in expected.items()]
    command = [*LSPCA, "fit", *tables, "--out", out, *QUICK]
    with started(command, stderr=subprocess.PIPE) as process:
        wait_until(lambda: any(out.glob("r0.nc")) and any(out.glob(".*.part")), process)
        process.send_signal(how)
        assert process.wait() != 0
        assert b"Traceback" not in process.stderr.read()

    survivors = written_at(out)
    assert 1 <= len(survivors) < len(tables)
    assert all(lspca.load(out / name).attrs["s"] == 2 for name in survivors)
    assert fit(*tables, "--out", out, *QUICK) == 0
    assert survivors.items() <= written_at(out).items()
    assert peaks(out) == expected
    assert not list(out.glob(".*"))


def test_ctrl_c_waits_until_a_result_is_written():
    steps, usual = [], signal.signal(signal.SIGINT, lambda *_: steps.append("interrupted"))
    try:
        with uninterrupted():
            signal.raise_signal(signal.SIGINT)
            steps.append("written")
    finally:
        signal.signal(signal.SIGINT, usual)
    assert steps == ["written", "interrupted"]
