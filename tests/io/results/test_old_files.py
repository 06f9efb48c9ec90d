"""Saved files must open for ever. Never rewrite a fixture: add one for each new format version."""

from pathlib import Path

import pytest

import lspca
from lspca.io.results.settings import read_settings

VERSION_1 = Path(__file__).resolve().parents[2] / "fixtures" / "version1.nc"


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


def test_version_1_can_still_be_reported_and_its_settings_used(tmp_path):
    lspca.report(lspca.load_analysis(VERSION_1), tmp_path / "report.html")
    assert "saved in format version 1" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert read_settings(VERSION_1)["fit"] == {"d": 1, "s": 5, "eta": 26, "theta": 0.6}
