"""A command loses nothing: to a full disk, to a namesake, or to being killed."""

import json
import os
import shutil
import subprocess
import sys
import zlib
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lspca
from lspca.batch import identity
from lspca.batch.inputs import find_recordings
from lspca.cli import main
from lspca.results.scratch import scratch_path
from tests.batch.study import PEOPLE, samples
from tests.cli.commands import LSPCA, QUICK, fit, peaks, room_for, write_table, written_at


def run(*arguments):
    return main(list(map(str, arguments)))


def contents(folder):
    return {
        p.relative_to(folder).as_posix(): p.read_bytes() for p in folder.rglob("*") if p.is_file()
    }


@pytest.fixture
def study(tmp_path):
    """The arguments of `lspca group`, but for the folder of results."""
    (folder := tmp_path / "study").mkdir()
    for number, who in enumerate(PEOPLE["participant_id"][:8]):
        np.save(folder / f"{who}.npy", samples(number, number % 2))
    PEOPLE[:8].to_csv(folder / "participants.tsv", sep="\t", index=False)
    return ["group", folder, "--by", "group", *QUICK]


@pytest.mark.parametrize("command", ["fit", "track", "group"])
def test_a_full_disk_gives_one_line_and_keeps_the_old_files(command, study, tmp_path, capsys):
    given = study if command == "group" else [command, *sorted(study[1].glob("*.npy"))[:2], *QUICK]
    out = tmp_path / "out"
    assert run(*given, "--out", out) == 0
    before = contents(out)
    with room_for(20_000):
        status = run(*given, "--out", out, "--theta", 0.2)
    (said,) = capsys.readouterr().err.splitlines()
    assert (status, ".nc could not be written: file too large" in said) == (1, True)
    assert contents(out) == before


def test_saving_and_exporting_survive_a_full_disk_at_any_point(tmp_path):
    result = lspca.fit(lspca.simulate(p=8, n=256), s=5, eta=50, theta=0.6)
    lspca.save(result, path := tmp_path / "fit.nc")
    before = contents(tmp_path)
    for room in (0, 100, 5000, path.stat().st_size - 1):
        with pytest.raises(lspca.InputError, match=r"fit\.nc could not be"), room_for(room):
            lspca.save(result, path)
    with pytest.raises(lspca.InputError, match=r"a\.csv could not be"), room_for(10):
        lspca.export(result, tmp_path / "a.csv", "bands")
    assert contents(tmp_path) == before


def test_no_room_for_the_receipt_keeps_the_old_result(tmp_path, capsys):
    np.save(file := tmp_path / "a.npy", samples(0, 1))
    out = tmp_path / "out"
    assert fit(file, "--out", out, *QUICK) == 0
    before = contents(out)
    file.touch()
    with room_for(before["a.nc"].rindex(b"lspca receipt") + 20):
        status = fit(file, "--out", out, *QUICK)
    assert (status, contents(out)) == (1, before)
    assert "a.nc could not be written" in capsys.readouterr().err


def test_no_room_to_read_a_table_is_not_called_damage(tmp_path):
    table = write_table(tmp_path / "a.csv")
    with pytest.raises(lspca.InputError, match="no room"), room_for(1000):
        lspca.read(table)


def test_no_module_is_cached_in_part(tmp_path):
    (tmp_path / "long.py").write_text(f"TEXT = '{'x' * 50_000}'")
    command = [
        sys.executable,
        "-c",
        "import sys; sys.dont_write_bytecode = False; import lspca, long",
    ]
    with room_for(20_000):
        subprocess.run(command, cwd=tmp_path, check=True)
    subprocess.run(command, cwd=tmp_path, check=True)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_output_that_cannot_be_written_is_named(tmp_path):
    command = [*LSPCA, "fit", write_table(tmp_path / "a.csv"), "--out", tmp_path / "out", *QUICK]
    assert fit(*command[4:]) == 0
    with Path("/dev/full").open("w") as full:
        ended = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True, check=False)
    (said,) = ended.stderr.splitlines()
    assert (ended.returncode, "Standard output could not be written" in said) == (1, True)


@pytest.mark.parametrize("other", ["b/rest.npy", "a/rest.npy"])
def test_a_recording_is_known_by_its_content(tmp_path, other):
    values, out = samples(0, 1).to_numpy(copy=True), tmp_path / "out"
    found = []
    for name in ("a/rest.npy", other):
        (file := tmp_path / name).parent.mkdir(exist_ok=True)
        np.save(file, np.ascontiguousarray(values))
        os.utime(file, (1e9, 1e9))
        assert fit(file, "--out", out, *QUICK) == 0
        found.append(peaks(out)["rest"])
        values[200:400, :2] += 9 * np.sin(2 * np.pi * 0.3 * np.arange(200))[:, None]
    assert found == [10, 30]
    assert contents(out).keys() == {"rest.nc", "bands.csv"}


def test_a_rerun_reads_a_recording_only_once_after_it_has_moved(tmp_path, monkeypatch):
    table, out, read = write_table(tmp_path / "a/rest.csv"), tmp_path / "out", []
    assert fit(table, "--out", out, *QUICK) == 0
    before, digest = written_at(out), identity.file_digest
    monkeypatch.setattr(identity, "file_digest", lambda path: read.append(path) or digest(path))
    copy = shutil.copytree(table.parent, tmp_path / "b") / table.name
    for file in (table, copy, copy):
        assert fit(file, "--out", out, *QUICK) == 0
    assert (read, written_at(out)) == ([copy], before)


def test_a_users_files_are_set_aside_only_when_they_are_in_the_way(tmp_path, capsys):
    (out := tmp_path / "out").mkdir()
    command = [write_table(tmp_path / "rest.csv"), "--out", out, *QUICK]
    for name in ("rest.nc", "rest.kept-1.nc", "rest.html", "bands.csv"):
        (out / name).write_text(name)
    assert fit(*command) == 0
    assert (out / "rest.html").read_text() == "rest.html"
    assert fit(*command, "--report") == 0
    assert fit(*command, "--report", "--s", 3) == 0
    kept = {name: text for name, text in contents(out).items() if "kept" in name}
    assert kept == {
        "rest.kept-1.nc": b"rest.kept-1.nc",
        "rest.kept-2.nc": b"rest.nc",
        "rest.kept-1.html": b"rest.html",
        "bands.kept-1.csv": b"bands.csv",
    }
    assert capsys.readouterr().out.count(" is kept as ") == 3


def test_edited_results_and_those_of_another_command_are_set_aside(tmp_path):
    given = [write_table(tmp_path / "rest.csv", n=3000), "--out", out := tmp_path / "out", *QUICK]
    assert fit(*given) == 0
    lspca.save(lspca.load(out / "rest.nc").assign_attrs(notes="Seen."), out / "rest.nc")
    assert fit(*given, "--s", 3) == 0
    pd.read_csv(out / "bands.csv").assign(verdict="real").to_csv(out / "bands.csv", index=False)
    assert fit(*given, "--s", 3) == 0
    assert run("track", *given) == run("track", *given, "--s", 3) == 0
    assert lspca.load(out / "rest.kept-1.nc").attrs["notes"] == "Seen."
    assert lspca.load_analysis(out / "rest.kept-2.nc").fit.attrs["s"] == 3
    assert "verdict" in pd.read_csv(out / "bands.kept-2.csv")
    assert len(list(out.glob("*kept*"))) == 4
    assert fit(tmp_path, "--out", tmp_path / "again", *QUICK) == 0
    assert list(written_at(tmp_path / "again")) == ["rest.nc"]


def test_a_result_with_the_receipt_of_an_earlier_release_is_replaced(tmp_path):
    given = [write_table(tmp_path / "rest.csv", n=3000), "--out", out := tmp_path / "out", *QUICK]
    assert run("track", *given) == 0
    result, mark, line = (out / "rest.nc").read_bytes().rpartition(b"\nlspca receipt ")
    line = json.dumps(["0", json.loads(line[8:])[1]]).encode()
    (out / "rest.nc").write_bytes(result + mark + b"%08x" % zlib.crc32(result + line) + line)
    assert run("track", *given, "--s", 3) == 0
    assert contents(out).keys() == {"rest.nc", "rest.annotations.txt", "episodes.csv"}


def test_a_group_never_has_old_and_new_files_side_by_side(study, tmp_path, monkeypatch):
    out, seen = tmp_path / "out", []
    assert run(*study, "--out", out, "--bids") == 0
    old = contents(out)

    def watched(step, *arguments):
        seen.append({k: v for k, v in contents(out).items() if k in old})
        return step(*arguments)

    monkeypatch.setattr(shutil, "move", partial(watched, shutil.move))
    assert run(*study, "--out", out, "--groups", "well", "ill") == 0
    new = contents(out)
    assert (new.keys(), new["group.nc"] != old["group.nc"]) == (old.keys(), True)
    assert len(seen) > 3
    assert all(each.items() <= old.items() or each.items() <= new.items() for each in seen)


def test_only_the_scratch_files_of_dead_runs_are_removed(study, tmp_path):
    (out := tmp_path / "out").mkdir()
    (out / ".lspca-1.part").touch()
    (out / ".lspca-2.part/figures").mkdir(parents=True)
    (out / ".lspca-2.lock").touch()
    with scratch_path(out) as live:
        live.touch()
        assert run(*study, "--out", out) == 0
        assert {path.stem for path in out.glob(".*")} == {live.stem}
        assert live.exists()
    assert not list(out.rglob(".*"))


@pytest.mark.parametrize("is_linked", [True, False])
def test_a_linked_or_read_only_result_is_left_as_it_is_but_gets_a_report(tmp_path, is_linked):
    np.save(file := tmp_path / "a.npy", samples(0, 1))
    given = [file, "--out", tmp_path / "out", *QUICK]
    assert fit(*given) == 0
    stored = result = tmp_path / "out" / "a.nc"
    if is_linked:
        result.symlink_to(stored := result.rename(tmp_path / "archived.nc"))
    else:
        result.chmod(0o444)
    before, mode = stored.read_bytes(), stored.stat().st_mode
    file.chmod(0o444)  # the recording's stamp changes
    assert (fit(*given), result.is_symlink(), stored.read_bytes()) == (0, is_linked, before)
    assert (fit(*given, "--report"), result.stat().st_mode) == (0, mode)
    assert not is_linked or stored.read_bytes() == before


def test_a_studys_tables_are_never_taken_for_recordings(study):
    out = study[1] / "results"
    assert run(*study, "--out", out) == 0
    (out / "people.csv").rename(out / "people.kept-1.csv")
    found, _ = find_recordings([study[1]], out)
    assert {each.files[0].suffix for each in found} == {".npy"}


def test_a_users_numbers_with_gaps_are_saved_as_numbers(tmp_path):
    result = lspca.classical(lspca.simulate(p=8, n=256), eta=50)
    lspca.save(result.assign(dose=("visit", [1.5, None])), path := tmp_path / "a.nc")
    np.testing.assert_array_equal(lspca.load(path)["dose"], [1.5, np.nan])
