import shutil

import edfio
import mne
import pandas as pd
import pytest

import lspca
from benchmarks.recordings import write_simulated_edf
from lspca.cli import main
from tests.cli.commands import write_table, written_at

HEAD = {"seconds": 20, "realistic": True, "channels": 19}
DISCHARGES = [{"kind": "periodic discharges", "place": "T7"}]
UNSOUGHT = "Slowing and faint patterns were not looked for."


def run(*arguments):
    return main(list(map(str, arguments)))


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ward")
    write_simulated_edf(folder / "quiet.edf", **HEAD)
    file = write_simulated_edf(folder / "ward.edf", **HEAD, patterns=DISCHARGES)
    content = file.read_bytes()
    file.write_bytes(content[:168] + b"04.03.1922.15.07" + content[184:])
    return folder


@pytest.fixture
def ward(simulated, tmp_path):
    return shutil.copytree(simulated, tmp_path / "ward")


def test_each_file_gets_its_outputs_and_one_that_fails_is_named(ward, tmp_path, capsys):
    out = tmp_path / "out"
    assert run("review", ward, write_table(tmp_path / "other.csv"), "--out", out, "--report") == 1
    printed = capsys.readouterr()
    assert "ward.edf: Periodic discharges" in printed.out
    assert printed.out.count("Never looked for") == 2
    assert "other.csv failed: A review describes EEG" in printed.err
    endings = ".nc", ".html", ".review.edf", "_review_events.tsv"
    expected = {name + ending for name in ("quiet", "ward") for ending in endings}
    assert {path.name for path in out.iterdir()} == {"review.csv", *expected}

    table = lspca.review(lspca.read(ward / "ward.edf"))
    pd.testing.assert_frame_equal(lspca.review(lspca.load(out / "ward.nc")), table)
    joined = pd.read_csv(out / "review.csv").query("recording == 'ward'")
    assert joined["sentence"].tolist() == table["sentence"].tolist()
    events = pd.read_csv(out / "ward_review_events.tsv", sep="\t")
    assert sorted(events["trial_type"]) == sorted(table["finding"])
    assert len(mne.read_annotations(out / "ward.review.edf")) == len(table)
    assert (out / "ward.review.edf").read_bytes()[168:184] == b"04.03.1922.15.07"
    assert b"22.15.07" not in (out / "ward.nc").read_bytes()


def test_a_rerun_takes_no_output_for_a_recording(ward, capsys):
    assert run("review", ward, "--out", ward) == 0
    before = written_at(ward)
    for given in ([ward], sorted(ward.glob("*.edf"))):
        assert run("review", *given, "--out", ward) == 0
        assert "0 recordings analysed, 2 already up to date" in capsys.readouterr().out
    assert written_at(ward) == before


def test_no_output_replaces_a_recording_of_its_name(ward, capsys):
    namesake = (ward / "quiet.edf").rename(ward / "ward.review.edf")
    assert run("review", ward, "--out", ward) == 0
    assert (ward / "ward_ward.review.edf").exists()
    assert len(edfio.read_edf(namesake).signals) == 19
    assert run("review", ward / "ward.edf", "--out", ward) == 0
    assert "ward.review.edf is kept as ward.kept-1.review.edf" in capsys.readouterr().out
    assert len(edfio.read_edf(ward / "ward.kept-1.review.edf").signals) == 19


def test_flags_choose_channels_and_times_in_a_worker_too(ward, tmp_path):
    flags = "--tmin 4 --bad-channels O1 --reject-spans 16-20 --jobs 1"
    assert run("review", ward / "ward.edf", "--out", tmp_path, *flags.split()) == 0
    review = lspca.load(tmp_path / "ward.nc")
    assert review.attrs["extent"] == pytest.approx([4, 16], abs=0.1)
    assert "O1" not in review["channel"]
    with pytest.raises(SystemExit, match="2"):
        run("review", ward, "--out", tmp_path, "--highpass", "5")


def test_a_fit_opens_with_the_review_or_says_that_there_is_none(ward, tmp_path, capsys):
    fit = ["fit", ward / "ward.edf", "--out", tmp_path, "--eta", "20"]
    for _ in range(2):  # computed, then from its receipt
        assert run(*fit) == 0
        assert capsys.readouterr().out.partition(": ")[2].startswith("Periodic discharges")
    review = lspca.load_analysis(tmp_path / "ward.nc").review
    assert lspca.review(review)["finding"][0] == "periodic discharges"
    assert run(*fit, "--tmax", "6") == 0
    assert UNSOUGHT in capsys.readouterr().out
    assert lspca.load_analysis(tmp_path / "ward.nc").review is None


def test_a_track_says_what_it_did_not_look_for(ward, tmp_path, capsys):
    assert run("track", ward / "ward.edf", "--out", tmp_path, "--fmax", "15", "--report") == 0
    assert UNSOUGHT in capsys.readouterr().out
    assert UNSOUGHT in (tmp_path / "ward.html").read_text(encoding="utf-8")
