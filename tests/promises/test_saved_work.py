"""Saved files must open for ever. Never rewrite a fixture: add one for each new format version."""

import json

import h5py
import numpy as np
import pandas as pd
import pytest

import lspca
from benchmarks.recordings import write_simulated_edf
from lspca.cli import main
from lspca.cli.settings import read_settings
from lspca.results.files import write_csv
from lspca.summaries.study_tables import effects, people_table
from tests.promises.released import (
    COMPARED,
    FIXTURES,
    GROUP,
    REVIEW,
    SOURCES,
    TRACK,
    VERSION_3,
    rows,
    tables,
)

VERSION_1 = FIXTURES / "version1.nc"


def test_version_1_gives_the_values_that_were_saved():
    analysis = lspca.load_analysis(VERSION_1)
    fit = analysis.fit
    assert fit.attrs["settings"]["simulate"] == {"p": 6, "n": 128, "c": 1, "seed": 0}
    assert fit.attrs["notes"] == "Simulated data, saved in format version 1."
    assert fit.attrs["sfreq"] is None
    assert fit["loadings"][10, 1].item() == pytest.approx(0.064713 - 0.401937j, abs=1e-6)
    band = lspca.bands(fit).iloc[0]
    assert (band["fmin"], band["fmax"], band["channels"][0]) == (7 / 128, 34 / 128, "ch5")
    assert analysis.classical.attrs["estimate"] == "classical"
    assert "cv_theta" in analysis.tuning
    assert analysis.stability.attrs["n_resamples"] == 10


def test_fits_of_version_1_get_their_power_as_their_score():
    analysis = lspca.load_analysis(VERSION_1)
    for fit in (analysis.fit, analysis.classical):
        np.testing.assert_array_equal(fit["score"], fit["eigenvalues"].values.sum(axis=1))


def test_version_1_can_still_be_reported_and_its_settings_used(tmp_path):
    lspca.report(lspca.load_analysis(VERSION_1), tmp_path / "report.html")
    assert "saved in format version 1" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert read_settings(VERSION_1)["fit"] == {"d": 1, "s": 5, "eta": 26, "theta": 0.6}


@pytest.mark.parametrize("file", sorted(FIXTURES.glob("version1*.nc")), ids=lambda file: file.name)
def test_every_number_of_version_1_is_loaded_and_saved_again(file, tmp_path):
    lspca.save(lspca.load_analysis(file), tmp_path / "again.nc")
    for analysis in map(lspca.load_analysis, (file, tmp_path / "again.nc")):
        assert not any("has changed" in notice for notice in analysis.fit.attrs["notices"])
        with h5py.File(file) as root:
            groups = {name: item for name, item in root.items() if isinstance(item, h5py.Group)}
            for part, group in {"fit": root, **groups}.items():
                for name, stored in group.items():
                    if isinstance(stored, h5py.Dataset) and stored.dtype.kind in "biufc":
                        np.testing.assert_array_equal(getattr(analysis, part)[name], stored[()])


def test_an_eeg_of_version_1_keeps_its_bands_and_can_be_reselected(tmp_path):
    analysis = lspca.load_analysis(FIXTURES / "version1-eeg.nc")
    table = lspca.bands(analysis.fit)
    assert table[["fmin", "fmax", "peak"]].values.tolist() == [
        [5.125, 6.625, 6.0],
        [9.125, 11.125, 10.0],
    ]
    assert table["name"].tolist() == ["theta", "alpha"]
    assert table["channels"][1] == ["O1", "O2", "Fp2"]
    assert table["power"].tolist() == pytest.approx([132.965422, 201.933685])
    assert lspca.reselect(analysis.fit, 30)["selected"].equals(analysis.fit["selected"])
    assert lspca.reselect(analysis.classical, 7)["selected"].sum() == 7
    lspca.report(analysis, tmp_path / "report.html")
    assert "saved in format version 1" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["version1-settings.json", "version1-eeg.nc"])
def test_settings_of_version_1_still_mean_the_papers_rule(name, tmp_path):
    write_simulated_edf(tmp_path / "rest.edf")
    arguments = [tmp_path / "rest.edf", "--settings", FIXTURES / name, "--out", tmp_path]
    assert main(["fit", *map(str, arguments)]) == 0
    fit = lspca.load(tmp_path / "rest.nc")
    assert fit.attrs["settings"]["fit"] == {
        "d": 2,
        "s": 3,
        "eta": 30,
        "theta": 0.6,
        "start": "lowest",
    }
    assert fit.sizes["channel"] == 8
    power = fit["eigenvalues"].sum("component")
    assert power[fit["selected"]].min() >= power[~fit["selected"]].max()


def test_version_2_gives_the_rhythm_and_the_background_that_were_saved(tmp_path):
    fit = lspca.load(FIXTURES / "version2.nc")
    assert not any("has changed" in notice for notice in fit.attrs["notices"])
    loading = fit["loadings"].sel(channel="O1").sel(frequency=10, method="nearest").item()
    assert loading == pytest.approx(0.072305 + 0.028119j, abs=1e-6)
    assert fit["exponent"].sel(channel="O2").item() == pytest.approx(0.6151851)
    (band,) = lspca.bands(fit).itertuples()
    assert (band.kind, band.significant_channels) == ("rhythm", ["O2"])
    assert (band.peak, band.height, band.amplitude) == pytest.approx((9.8, 12.423910, 12.762129))
    assert lspca.reselect(fit, 19)["selected"].equals(fit["selected"])
    lspca.report(fit, tmp_path / "report.html")
    assert "saved in format version 2" in (tmp_path / "report.html").read_text(encoding="utf-8")


def assert_same_rows(now, then, where):
    """Compare the columns that the release had. Numbers may differ by rounding."""
    assert len(now) == len(then), where
    for number, (row, old) in enumerate(zip(now, then, strict=True)):
        for column, value in old.items():
            # A tiny p-value magnifies the rounding of the single-precision powers behind it.
            expected = within(1e-2 if column == "p_value" else 1e-4, value)
            assert row[column] == expected, f"{where}, row {number}, {column}"


def within(tolerance, value):
    if isinstance(value, list):
        return [within(tolerance, each) for each in value]
    if isinstance(value, dict):
        return {key: within(tolerance, each) for key, each in value.items()}
    return pytest.approx(value, rel=tolerance, abs=0) if isinstance(value, float) else value


def loaded_and_saved_again(file, folder):
    result = lspca.load(file)
    lspca.save(result, folder / "again.nc")
    again = lspca.load(folder / "again.nc")
    assert again.identical(result)
    return result, again


@pytest.mark.parametrize("file", sorted(FIXTURES.glob("version2*.nc")), ids=lambda file: file.name)
def test_all_of_version_2_is_loaded_and_saved_again(file, tmp_path):
    result, _ = loaded_and_saved_again(file, tmp_path)
    assert not any("has changed" in notice for notice in result.attrs["notices"])
    with h5py.File(file) as root:
        assert {
            name for name in root.attrs if not name.startswith(("lspca_", "_", "coord"))
        } <= set(result.attrs)
        for name, stored in root.items():
            if b"not a netCDF variable" in stored.attrs.get("NAME", b""):  # an axis without labels
                continue
            if whole := stored.attrs.get("lspca_part_of"):
                values = getattr(result[whole].values, name.rpartition("_")[2])
            else:
                values = result[name].values
            is_text = stored.dtype.kind == "O"
            np.testing.assert_array_equal(values, (stored.asstr() if is_text else stored)[()])


@pytest.mark.parametrize("file", [TRACK, GROUP, COMPARED], ids=lambda file: file.name)
def test_a_track_or_group_of_version_2_gives_the_tables_that_it_gave(file, tmp_path):
    released = json.loads(file.with_suffix(".json").read_text(encoding="utf-8"))
    for result in loaded_and_saved_again(file, tmp_path):
        now = tables(result)
        for name, then in released.items():
            assert_same_rows(now[name], then, name)


@pytest.mark.parametrize("file", VERSION_3.values(), ids=VERSION_3)
def test_version_3_gives_its_tables_without_the_detector(file, tmp_path, monkeypatch):
    monkeypatch.delattr("lspca.timecourse.episodes.find_episodes")
    monkeypatch.delattr("lspca.model.rules.peaks_of")
    released = json.loads(file.with_suffix(".json").read_text(encoding="utf-8"))
    for result in loaded_and_saved_again(file, tmp_path):
        now = tables(result)
        for name, then in released.items():
            assert_same_rows(now[name], then, name)


def test_a_review_of_version_3_gives_its_table_its_report_and_its_settings(tmp_path):
    then = json.loads(REVIEW.with_suffix(".json").read_text(encoding="utf-8"))["review"]
    for result in loaded_and_saved_again(REVIEW, tmp_path):
        assert_same_rows(tables(result)["review"], then, "review")
    lspca.report(result, tmp_path / "report.html")
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(text in report for text in ("An evolving rhythm", "Periodic discharges", "Trends"))
    assert read_settings(REVIEW)["read"]["sfreq"] == 100


def test_sources_of_version_3_give_their_table_and_their_report(tmp_path):
    for result in loaded_and_saved_again(SOURCES, tmp_path):
        lspca.export(result, tmp_path / "sources.csv", "sources")
        table = pd.read_csv(tmp_path / "sources.csv").query("trusted").set_index("name")
        assert table["peak"].round().to_dict() == {"left occipital alpha": 9, "left mu": 11}
        assert (table["power_in_rest"] > 0).all()
    lspca.report(result, tmp_path / "report.html")
    assert "left mu" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(("name", "table"), [("differences", effects), ("people", people_table)])
def test_a_comparison_of_version_2_gives_the_tables_that_the_command_wrote(name, table, tmp_path):
    then = rows(pd.read_csv(FIXTURES / f"{COMPARED.stem}-{name}.csv"))
    for result in loaded_and_saved_again(COMPARED, tmp_path):
        write_csv(table(result), tmp_path / "now.csv")
        assert_same_rows(rows(pd.read_csv(tmp_path / "now.csv")), then, name)


@pytest.mark.parametrize(
    ("file", "words"),
    [(TRACK, "harmonic"), (GROUP, "3 of 3"), (COMPARED, "higher in drowsy at C3")],
    ids=["track", "group", "comparison"],
)
def test_a_track_or_group_of_version_2_can_be_reported(file, words, tmp_path):
    lspca.report(lspca.load(file), tmp_path / "report.html")
    assert words in (tmp_path / "report.html").read_text(encoding="utf-8")
