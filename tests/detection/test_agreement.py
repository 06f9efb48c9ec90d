"""Bands, episodes and both rules give one answer on real recordings."""

import pytest

import lspca
from lspca.summaries.posterior_and_slowing import posterior_rhythm

SMALL = {"d": 1, "s": 3, "theta": 0}


@pytest.mark.parametrize(
    ("name", "frequency", "kind"),
    [
        ("icu_gpd2", 20, "mains"),  # the third harmonic of 60 Hz, sampled at 200 Hz
        ("icu_lrda2", 20, "mains"),
        ("icu_other1", 20, "mains"),
        ("icu_other3", 20, "mains"),
        ("icu_grda1", 2, "rhythm"),  # rhythmic delta over the forehead
        ("icu_grda3", 2, "rhythm"),
        ("icu_lpd3", 2, "rhythm"),
    ],
)
def test_a_peak_has_one_kind_in_bands_and_episodes(shared, name, frequency, kind):
    x = lspca.prepare(lspca.read(shared / f"patients/{name}.edf"))
    bands = lspca.bands(lspca.fit(x, **SMALL, background="aperiodic"))
    episodes = lspca.episodes(lspca.track(x, **SMALL, tau=0))
    for table in (bands, episodes):
        assert set(table[abs(table["peak"] - frequency) < 0.3]["kind"]) == {kind}


def test_the_posterior_rhythm_has_one_size_under_both_rules(shared, tmp_path):
    x = lspca.prepare(lspca.read(shared / "edf/S001R02.edf"))
    lspca.save(lspca.fit(x, **SMALL, eta=100), tmp_path / "flat.nc")
    fits = lspca.load(tmp_path / "flat.nc"), lspca.fit(x, **SMALL, background="aperiodic")
    flat, aperiodic = map(posterior_rhythm, fits)
    assert flat == pytest.approx(aperiodic)
    assert flat.frequency == pytest.approx(10, abs=0.2)
    for table in map(lspca.bands, fits):
        (size,) = table[abs(table["peak"] - 10) < 0.5]["amplitude"]
        assert size == pytest.approx(flat.amplitude)
