import shutil

import numpy as np
import pandas as pd
import pytest

import lspca
from lspca.cli import main
from tests.batch.study import NAMES, PEOPLE, write_bids
from tests.cli.commands import written_at


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Seven people of noise, who after a drug also have 10 Hz on `north` and `east`."""
    folder, rows = tmp_path_factory.mktemp("study"), []
    for number in range(14):
        person, state = f"<i>P{number // 2}", ("drug", "rest")[number % 2]
        values = np.random.default_rng(number).standard_normal((1000, 6))
        values[:, :2] += (state == "drug") * np.sin(2 * np.pi * np.arange(1000) / 10)[:, None]
        pd.DataFrame(values, columns=NAMES).to_csv(folder / f"r{number}.csv", index=False)
        rows.append({"file": f"r{number}.csv", "who": person, "state": state})
    pd.DataFrame(rows).to_csv(folder / "list.csv", index=False, sep=";")
    return folder


def group(folder, out, *more):
    given = [folder, "--participants", folder / "list.csv", "--by", "state", "--out", out, *more]
    return main(["group", *map(str, given), "--sfreq", "100"])


def test_a_study_gives_its_tables_and_report_and_resumes(folder, tmp_path, capsys):
    assert group(folder, tmp_path, "--paired", "who", "--report") == 0
    assert "higher in drug at" in capsys.readouterr().out
    (found,) = pd.read_csv(tmp_path / "differences.csv").itertuples()
    assert (round(found.peak), found.part, found.higher) == (10, "rhythm", "drug")
    assert set(found.channels.split(", ")) == {"north", "east"}
    people = pd.read_csv(tmp_path / "people.csv").query("found_as == 'difference'")
    heights = people.pivot_table("height", "person", "group")
    assert (heights.shape, (heights["drug"] > 3 * heights["rest"]).all()) == ((7, 2), True)
    report = (tmp_path / "group.html").read_text(encoding="utf-8")
    assert {file.suffix for file in (tmp_path / "figures").iterdir()} == {".svg", ".pdf", ".txt"}
    assert "within 7 people" in report
    assert "all 128 sign flips" in report
    assert lspca.bands(lspca.load(tmp_path / "group.nc"))["n_people"].tolist() == [7]

    before = written_at(tmp_path / "people")
    assert group(folder, tmp_path, "--groups", "rest", "drug", "--s", "3") == 0
    assert written_at(tmp_path / "people") == before
    assert pd.read_csv(tmp_path / "differences.csv")["effect"][0] < 0
    assert not (tmp_path / "group.html").exists()
    assert not list((tmp_path / "figures").iterdir())


def test_failed_and_unmatched_files_are_named_and_the_rest_go_on(folder, tmp_path, capsys):
    copy = shutil.copytree(folder, tmp_path / "study")
    (copy / "r0.csv").write_text("north,east\n1,2\n")
    shutil.copy(copy / "r5.csv", copy / "stray.csv")
    assert group(copy, copy / "out", "--paired", "who") == 1
    complaints = capsys.readouterr().err
    assert all(text in complaints for text in ("r0.csv failed", "stray.csv", "broken, so r1 had"))
    assert pd.read_csv(copy / "out/differences.csv")["n_a"].tolist() == [6]


def test_a_wrong_column_stops_before_any_work(folder, tmp_path, capsys):
    assert group(folder, tmp_path / "out", "--paired", "nobody") == 1
    assert "no column 'nobody'. Choose one of file, who and state" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_a_damaged_file_is_named_and_not_counted(folder, tmp_path, capsys):
    copy = shutil.copytree(folder, tmp_path / "study")
    (copy / "r7.csv").write_bytes(b"\0\1\2")
    assert group(copy, copy / "out", "--report") == 1
    said = capsys.readouterr()
    assert "drug (7) against rest (6)" in said.out
    assert "could not be analysed: r7.csv" in said.err
    report = (copy / "out/group.html").read_text(encoding="utf-8")
    assert "could not be analysed: r7.csv" in report
    assert "rest (n = 6)" in report


def test_five_pairs_are_told_that_they_are_too_few(folder, tmp_path, capsys):
    copy = shutil.copytree(folder, tmp_path / "study")
    for name in ("r0.csv", "r2.csv"):
        (copy / name).unlink()
    group(copy, copy / "out", "--paired", "who")
    said = capsys.readouterr().out
    assert said.count("with 5 pairs, no p under 0.05 is possible") == 1
    assert "At least 6 pairs are needed" in said
    assert "No difference" not in said


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    return write_bids(tmp_path_factory.mktemp("ds"))


def study(root, *more):
    """Every run has one folder of results, and so reuses the spectra."""
    out = root / "derivatives/lspca"
    assert main(["group", *map(str, more), str(root), "--sfreq", "100", "--out", str(out)]) == 0
    return out


def test_a_bids_root_gives_a_derivative_and_the_result_of_the_call(root, capsys):
    out = study(root, "--by", "group", "--task", "shut", "--adjust", "age", "--bids")
    assert "ill (6) against well (6), 12 people, adjusted for age" in capsys.readouterr().out
    expected = lspca.effects(lspca.fit_study(root, task="shut", adjust="age", sfreq=100))
    for found in (pd.read_csv(out / "differences.csv"), pd.read_table(out / "differences.tsv")):
        assert found["effect"].tolist() == pytest.approx(expected["effect"].tolist())
    people = pd.read_csv(out / "people_summary.csv")
    assert people["participant_id"].equals(PEOPLE["participant_id"])

    study(root, "--by", "group,task")
    found = pd.read_table(out / "differences.tsv").iloc[0]
    assert (found["contrast"], round(found["peak"])) == ("ill against well, in open minus shut", 10)
    assert len(pd.read_csv(out / "people_summary.csv")) == 24


def test_several_groups_are_taken_in_their_order_even_before_the_folder(root, capsys):
    study(root, "--by", "arm", "--task", "open", "--session", "1", "--groups", "c", "a", "b")
    assert "c (4) against a (4) against b (4), 12 people" in capsys.readouterr().out


def test_a_table_of_file_names_counts_people_and_not_files(root, tmp_path, capsys):
    files = sorted(root.glob("sub-*/*/eeg/*shut*"))
    table = pd.DataFrame({"file": files, "group": PEOPLE["group"].repeat(2).to_numpy()})
    table.to_csv(tmp_path / "files.csv")
    out = study(root, "--participants", tmp_path / "files.csv", "--by", "group", "--task", "shut")
    assert "ill (6) against well (6), 12 people" in capsys.readouterr().out
    assert pd.read_csv(out / "differences.csv")[["n_a", "n_b"]].iloc[0].tolist() == [6, 6]
    assert set(pd.read_csv(out / "people.csv").groupby("band").size()) == {12}
