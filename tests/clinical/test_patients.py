"""Real recordings, all seen in development. Sides and rates of the clips are model-labelled."""

import re

import pytest

import lspca
from benchmarks.review import CLIPS, PERIODIC, RHYTHMIC, SIDES, between, remarks
from tests.clinical.reading import PATTERNS, only, rows


@pytest.fixture(scope="module")
def read(shared):
    return lambda name: lspca.read(shared / f"patients/{name}.edf")


@pytest.mark.parametrize(
    "name", ["lpd1", "lpd2", "lpd3", "gpd1", "lrda1", "lrda2", "grda1", "grda2"]
)
def test_a_clear_pattern_comes_first_and_bands_and_episodes_agree(read, name):
    x, (side, rate) = read(f"icu_{name}"), CLIPS[name]
    first = lspca.review(x).iloc[0]
    assert (first["finding"], first["side"]) == (PERIODIC if "pd" in name else RHYTHMIC, side)
    assert first["peak"] == pytest.approx(rate, abs=0.25)
    prepared = lspca.prepare(x, highpass=0.5)
    bands = lspca.bands(lspca.fit(prepared, s=4, theta=0, background="aperiodic"))
    for table in (bands, lspca.episodes(lspca.track(prepared, d=1, theta=0, tau=0))):
        own = table[abs(table["peak"] - rate) <= 0.3]
        assert set(own["kind"]) == {"rhythm"}
        assert not (table[table["peak"] < 4]["kind"] == "heart").any()


def test_harmonics_are_listed_under_a_rate_that_the_filter_hides(read):
    x = lspca.prepare(read("icu_gpd1"))
    bands = lspca.bands(lspca.fit(x, s=4, theta=0, background="aperiodic"))
    for table in (bands, lspca.episodes(lspca.track(x, d=1, theta=0, tau=0))):
        slow = table[table["peak"] < 4]
        assert set(slow["kind"]) == {"rhythm"}
        assert slow["harmonic_of"].tolist() == pytest.approx([0.7] * len(slow), abs=0.1)


def test_a_wards_steady_line_is_no_gamma_rhythm(read):
    x = lspca.prepare(read("icu_lrda1"))
    bands = lspca.bands(lspca.fit(x, s=4, theta=0, background="aperiodic"))
    for table in (bands, lspca.episodes(lspca.track(x, d=1, theta=0, tau=0))):
        assert table[abs(table["peak"] - 43.9) < 0.5]["kind"].tolist() == ["line"]


@pytest.mark.parametrize("name", ["PN00-1", "PN00-2", "PN05-2", "PN11-1", "PN13-1", "PN13-2"])
def test_a_focal_seizure_is_one_event_and_never_on_the_wrong_side(read, name):
    table = lspca.review(read(f"seizure_{name}"))
    assert table["finding"].tolist().count("evolving rhythm") == 1
    assert (table["finding"][0], round(table["start"][0])) == (
        "evolving rhythm",
        pytest.approx(70, abs=10),
    )
    assert table["side"][0] in (SIDES[name[:4]], "unclear")
    assert not (table[table["finding"] == "posterior rhythm"]["peak"] < 8).any()
    assert not re.search("seizure|epilep|normal|sleep", " ".join(table["sentence"]), re.IGNORECASE)


@pytest.mark.parametrize("patient", ["PN00", "PN05", "PN13"])
def test_neither_a_join_nor_blinks_are_an_event_or_a_pattern(read, patient):
    assert rows(read(f"between_{patient}"), "evolving rhythm", *PATTERNS).empty


def test_a_long_seizure_that_moves_is_one_event(shared):
    event = only(lspca.read(shared / "edf/seizure.edf"), "evolving rhythm")
    assert 345 <= event.start <= 375
    assert 405 <= event.stop <= 450
    assert event.side == "right"  # model-labelled; it spreads to the left within ten seconds


def test_healthy_minutes_are_seldom_remarked_on(shared):
    healthy = [between(lspca.read(path), 0, 60) for path in shared.glob("pairs/*.edf")]
    assert sum(bool(remarks(x)) for x in healthy) <= 0.1 * len(healthy)


@pytest.mark.parametrize(
    ("name", "peak"), [("S001R02", 10.0), ("S002R02", 11.3), ("Subject00_1", 10.4)]
)
def test_closed_eyes_give_a_posterior_rhythm_and_nothing_else(shared, name, peak):
    (row,) = lspca.review(lspca.read(shared / f"edf/{name}.edf")).itertuples()
    assert (row.finding, row.side, row.channels[0][0]) == ("posterior rhythm", "both", "O")
    assert row.peak == pytest.approx(peak, abs=0.5)


def test_sporadic_spikes_are_no_clear_pattern(shared):
    x = lspca.read(shared / "edf/seizure.edf")
    for start in range(0, 340, 10):
        found = rows(between(x, start, start + 10), PERIODIC)
        assert found["sentence"].str.startswith("Possibly").all()
