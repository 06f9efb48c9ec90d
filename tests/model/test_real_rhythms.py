"""The rhythms that Welch's spectra show in the real resting recordings."""

from functools import cache

import pytest

import lspca
from lspca.summaries.band_table import by_power
from lspca.summaries.fit_overview import describe

BACK = {"O1", "O2", "Oz", "Iz", "PO3", "PO4", "PO7", "PO8", "POz"}
FILES = ["S001R02", "S001R01", "S002R02", "S003R01", "Subject00_1"]


@cache
def fitted(path):
    x = lspca.prepare(lspca.read(path))
    return lspca.fit(x, d=2, s=8, theta=0.6, background="aperiodic")


def rhythms(path):
    return [row for row in by_power(lspca.bands(fitted(path))) if row.kind == "rhythm"]


@pytest.mark.parametrize(
    ("name", "low", "high", "channels"),
    [
        ("S001R02", 9.5, 10.5, {"PO8", "O1", "O2", "Oz"}),
        ("S001R02", 15, 22, set()),
        ("S001R01", 12, 13, {"O1", "Oz"}),
        ("S002R02", 10.8, 11.8, {"O2", "POz", "O1"}),
        ("S002R02", 19, 24, set()),
        ("S003R01", 10, 11, {"O1", "O2"}),
        ("Subject00_1", 9.9, 10.9, {"O2"}),
        ("Subject00_1", 19, 24, set()),
        ("Subject00_1", 3.3, 4.3, {"Cz"}),
    ],
)
def test_a_known_rhythm_is_one_row_in_its_place(shared, name, low, high, channels):
    (row,) = (row for row in rhythms(shared / f"edf/{name}.edf") if low <= row.peak <= high)
    assert row.p_value < 0.05
    assert channels <= set(row.channels[: len(channels) + 1])
    assert channels or BACK & set(row.channels[:3])


@pytest.mark.parametrize("name", FILES)
def test_alpha_leads_and_nothing_slow_is_a_rhythm(shared, name):
    path = shared / f"edf/{name}.edf"
    assert min(row.peak for row in rhythms(path)) >= 3
    assert describe(fitted(path)).startswith("Alpha at")


def test_the_line_on_cz_has_its_harmonic(shared):
    (row,) = (row for row in rhythms(shared / "edf/Subject00_1.edf") if row.harmonic_of < 5)
    assert (row.peak, row.harmonic_of) == pytest.approx((7.7, 3.8), abs=0.3)
    assert row.channels[0] == "Cz"


def test_the_hump_on_t8_is_muscle(shared):
    table = lspca.bands(fitted(shared / "edf/S001R01.edf"))
    assert [names[0] for names in table.query("kind == 'muscle'")["channels"]] == ["T8"]


def test_a_narrow_peak_at_the_vertex_is_no_muscle_though_muscle_comes_later(shared):
    (row,) = (row for row in rhythms(shared / "edf/seizure.edf") if row.peak > 13)
    assert (row.peak, row.channels[0]) == (pytest.approx(14.5, abs=0.5), "Pz")


def test_the_line_on_cz_is_not_passed_off_as_slowing(shared):
    said = describe(fitted(shared / "edf/Subject00_1.edf"))
    assert "3.8 Hz (one electrode, so perhaps an artefact), strongest at Cz:" in said
