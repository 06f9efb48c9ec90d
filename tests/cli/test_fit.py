import json
import subprocess

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import lspca
from benchmarks.recordings import write_simulated_edf
from lspca.cli import main
from lspca.model.workflow import analyse
from tests.cli.commands import LSPCA, QUICK, fit, write_table


@pytest.fixture(scope="module")
def rest(tmp_path_factory):
    return write_simulated_edf(tmp_path_factory.mktemp("data") / "rest.edf", seconds=12)


def test_a_real_recording_gives_a_result_a_report_and_its_bands(shared, tmp_path, capsys):
    assert fit(shared / "edf/S001R02.edf", "--out", tmp_path / "new/out", "--report") == 0
    out, printed = tmp_path / "new/out", capsys.readouterr()
    assert {path.name for path in out.iterdir()} == {"S001R02.nc", "S001R02.html", "bands.csv"}
    alpha = pd.read_csv(out / "bands.csv").nlargest(1, "power").iloc[0]
    assert (alpha["file"], alpha["name"], alpha["d"], alpha["s"]) == ("S001R02.edf", "alpha", 2, 8)
    assert alpha["fmin"] < 10 < alpha["fmax"]
    assert "Alpha" in printed.out
    assert "padding" in printed.out
    assert printed.err == ""
    assert "Alpha" in (out / "S001R02.html").read_text(encoding="utf-8")


def test_without_flags_the_result_is_the_one_the_dashboard_opens_with(rest, tmp_path):
    assert fit(rest, "--out", tmp_path) == 0
    xr.testing.assert_equal(lspca.load(tmp_path / "rest.nc"), analyse(rest).fit)


def test_flags_reach_their_stages(rest, tmp_path):
    flags = """--d 1 --s 3 --eta 7 --theta 0.2 --channels=Oz,O1,O2,Cz,Pz,Fz --tmin 1 --tmax 11
        --highpass 2 --notch 50 --fmax none --reference Cz --bad-channels Fz --reject flat,spikes
        --standardize --no-detrend --positions biosemi64 --method dpss --n-tapers 5"""
    assert fit(rest, "--out", tmp_path, *flags.split()) == 0
    result = lspca.load(tmp_path / "rest.nc")
    assert [result.attrs[name] for name in ("d", "s", "eta", "theta")] == [1, 3, 7, 0.2]
    assert set(result["channel"].values) == {"Oz", "O1", "O2", "Pz"}
    assert result["frequency"].values[[0, -1]] == pytest.approx([2, 64], abs=0.11)
    assert [result.attrs[name] for name in ("n_samples", "method", "n_tapers")] == [1280, "dpss", 5]
    prepared = result.attrs["prepared"]
    assert (prepared["notch"], prepared["standardize"], prepared["detrend"]) == (50, True, False)


def test_the_papers_variant_is_reached_by_flags(rest, tmp_path):
    flags = "--start lowest --truncation unweighted --criterion full --eta 9"
    assert fit(rest, "--out", tmp_path, *flags.split()) == 0
    used = lspca.load(tmp_path / "rest.nc").attrs["settings"]["fit"]
    assert (used["start"], used["truncation"], used["criterion"]) == (
        "lowest",
        "unweighted",
        "full",
    )


def test_auto_tunes_a_value(rest, tmp_path):
    channels = ["Oz", "O1", "O2", "Cz", "Fz", "T7", "T8", "F7", "F8", "P3"]
    assert fit(rest, "--out", tmp_path, "--s", "auto", "--channels", ",".join(channels)) == 0
    tuned = analyse(rest, {"read": {"channels": channels}, "fit": {"s": None}}).fit
    assert lspca.load(tmp_path / "rest.nc").attrs["s"] == tuned.attrs["s"] != 8


@pytest.mark.parametrize("saved", ["settings.json", "analysis.nc"])
def test_saved_settings_repeat_the_fit_and_flags_override_them(rest, tmp_path, saved, capsys):
    settings = {"prepare": {"tmax": 8}, "spectrum": {"bandwidth": 2}, "fit": {"d": 1, "s": 4}}
    original = analyse(rest, settings).fit
    # Earlier releases exported every setting.
    (tmp_path / "settings.json").write_text(json.dumps(original.attrs["settings"]))
    lspca.save(original, tmp_path / "analysis.nc")
    command = [rest, "--out", tmp_path / "out", "--settings", tmp_path / saved]

    assert fit(*command) == 0
    xr.testing.assert_equal(lspca.load(tmp_path / "out/rest.nc"), original)
    eta = f"--eta {original.attrs['eta']}."
    assert f"{saved} forces on every recording: --tmax 8 and {eta}" in capsys.readouterr().err
    assert fit(*command, "--tmax", 10, "--n-tapers", 6, "--s", 5) == 0
    assert f"forces on every recording: {eta}" in capsys.readouterr().err
    changed = lspca.load(tmp_path / "out/rest.nc").attrs
    assert [changed[name] for name in ("n_samples", "n_tapers", "d", "s")] == [1280, 6, 1, 5]


def test_without_a_rate_it_says_so_and_names_the_flag_on_a_rerun_too(tmp_path, capsys):
    table = write_table(tmp_path / "a.csv")
    for _ in range(2):
        assert fit(table, "--out", tmp_path / "out", "--s", 2, "--theta", 0) == 0
        printed = capsys.readouterr().out
        assert "cycles per sample" in printed
        assert "--sfreq" in printed
    assert set(pd.read_csv(tmp_path / "out/bands.csv")["frequency_units"]) == {"cycles/sample"}


def test_a_recording_without_bands_still_gives_a_table(tmp_path, capsys):
    np.save(tmp_path / "noise.npy", np.random.default_rng(0).standard_normal((500, 6)))
    assert fit(tmp_path / "noise.npy", "--out", tmp_path, *QUICK) == 0
    assert "No band stands out" in capsys.readouterr().out
    table = pd.read_csv(tmp_path / "bands.csv")
    assert table.empty
    assert "fmin" in table


def test_names_stay_text_in_the_terminal_and_the_spreadsheet(tmp_path, capsys):
    assert fit(write_table(tmp_path / "=1+1\x1b[2J.csv"), "--out", tmp_path / "out", *QUICK) == 0
    assert "\x1b" not in capsys.readouterr().out
    assert pd.read_csv(tmp_path / "out/bands.csv")["file"][0].startswith("'=1+1")


@pytest.mark.parametrize(
    "flags",
    [
        "--d 0",
        "--s many",
        "--theta 1.5",
        "--eta -1",
        "--sfreq 0",
        "--sfreq nan",
        "--tmax inf",
        "--jobs 2 --scheduler x",
    ],
)
def test_a_bad_flag_is_named(rest, tmp_path, capsys, flags):
    with pytest.raises(SystemExit, match="2"):
        fit(rest, "--out", tmp_path, *flags.split())
    assert flags.split()[0] in capsys.readouterr().err.splitlines()[-1]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--settings absent.json", "absent.json cannot be opened"),
        ("--settings wrong.json", "'colour', which fit does not have"),
        ("--positions absent.tsv", "absent.tsv does not exist"),
        ("--reject blinks", "reject must be"),
        ("--out wrong.json", "Give --out a folder"),
        ("--channels Oz,Qz", "Qz"),
        ("--d 3 --s 2", "rest.edf failed"),
    ],
)
def test_a_bad_setting_gives_its_cause(rest, tmp_path, monkeypatch, capsys, flags, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "wrong.json").write_text(json.dumps({"fit": {"colour": 1}}))
    assert fit(rest, "--out", "out", *flags.split()) == 1
    assert cause in capsys.readouterr().err
    assert not list(tmp_path.rglob("*.nc"))


def test_a_failure_ends_the_process_with_no_traceback_even_on_an_ascii_terminal(tmp_path):
    command = [*LSPCA, "fit", tmp_path / "Müller.edf", "--out", tmp_path]
    ended = subprocess.run(command, capture_output=True, env={"PYTHONIOENCODING": "ascii"})
    assert ended.returncode == 1
    assert b"There is no file M\\xfcller.edf" in ended.stderr
    assert b"Traceback" not in ended.stderr


@pytest.mark.parametrize("command", ["", "fit", "serve"])
def test_help(capsys, command):
    with pytest.raises(SystemExit, match="0"):
        main([*command.split(), "--help"])
    assert capsys.readouterr().out.startswith(f"usage: lspca {command}")
