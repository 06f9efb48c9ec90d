"""The sources of a band: found, named, trusted only if they come back, and kept as a result."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import lspca
from lspca.common.views import GridView
from lspca.model.band_sources import band_of_sources
from lspca.model.sources_view import SourcesView
from lspca.simulation.planting import pattern
from lspca.summaries.source_sentences import describe_sources, sources_shown

ALPHA = {"frequency": 10, "place": "Oz", "size": 12}


def eeg(*rhythms, **more):
    return lspca.prepare(lspca.simulate_eeg(realistic=True, rhythms=list(rhythms), **more))


@cache
def three():
    mu = [{"frequency": hz, "place": at, "size": 8} for hz, at in ((9, "C3"), (11, "C4"))]
    x = eeg(ALPHA, *mu)
    return x, lspca.sources(x, 8, 13, s=5)


def trusted(found):
    return sorted(found["name"].values[found["trusted"].values])


def test_alpha_and_both_mu_rhythms_are_told_apart():
    x, found = three()
    assert trusted(found) == ["left mu", "occipital alpha", "right mu"]
    patterns = found["pattern"].values / np.linalg.norm(found["pattern"], axis=1, keepdims=True)
    for truth in x.attrs["truth"]["rhythms"]:
        assert np.abs(patterns @ pattern(truth, x["channel"].values.tolist())).max() > 0.95
    assert sorted(found["peak"].values[:3]) == pytest.approx([9, 10, 11], abs=0.35)
    assert (np.diff(found["amplitude"]) <= 0).all()
    assert ((found["sparse_pattern"] != 0).sum("channel") == 5).all()
    assert (found["filter"] * found["pattern"]).sum("channel").values == pytest.approx(1)


def test_an_amplitude_is_that_on_the_strongest_channel():
    x = eeg()
    wave = 20 * np.sin(2 * np.pi * 10.25 * x["time"].values)
    field = np.exp(-((np.arange(64) - 30) ** 2) / 20)
    found = lspca.sources(x.copy(data=x.values + wave[:, None] * field), 8, 13).isel(source=0)
    assert (found["amplitude"], found["peak"]) == pytest.approx((20 / 2**0.5, 10.25), rel=0.02)


@pytest.mark.parametrize("band", [(1, 4), (4, 8), (8, 13), (13, 30), (30, 45)])
def test_nothing_is_trusted_in_a_background(band):
    for seed in range(3):
        assert not trusted(lspca.sources(eeg(seed=seed, channels=19), *band))


def test_a_source_of_one_half_is_not_named():
    found = lspca.sources(
        eeg(ALPHA, {"frequency": 11, "place": "C3", "size": 20, "stop": 25}), 8, 13
    )
    assert "left mu" in found["name"].values
    (sentence,) = describe_sources(SourcesView(found))[:1]
    assert ("occipital alpha" in sentence, "mu" in sentence) == (True, False)


def test_mu_falls_in_its_condition_while_alpha_stays():
    x = eeg(ALPHA, {"frequency": 11, "place": "C3", "size": 20, "stop": 30})
    notes = [("rest", 0, 28), ("move", 32, 28), ("click", 5, 0), ("BAD", 3, 4)]
    marks = [dict(zip(("description", "onset", "duration"), each, strict=True)) for each in notes]
    found = lspca.sources(x.assign_attrs(annotations=marks), 8, 13).swap_dims(source="name")
    assert sorted(found["condition"].values) == ["move", "rest"]
    ratio = found["condition_power"].sel(condition="move") / found["condition_power"].sel(
        condition="rest"
    )
    assert ratio.sel(name="left mu") < 0.3
    assert 0.5 < ratio.sel(name="occipital alpha") < 2


def test_theta_is_named_by_its_place_and_other_data_by_their_channels():
    theta = eeg({"frequency": 6, "place": "Fz", "size": 10})
    assert trusted(lspca.sources(theta, 4, 8)) == ["frontal midline theta"]
    values = np.random.default_rng(0).standard_normal((4000, 4))
    values[:, 2] += np.sin(2 * np.pi * 0.2 * np.arange(4000))
    table = pd.DataFrame(values, columns=["north", "east", "south", "west"])
    assert trusted(lspca.sources(table, 0.18, 0.22)) == ["rhythm at south"]
    assert trusted(lspca.sources(table[["south"]], 0.18, 0.22)) == ["rhythm at south"]


@pytest.mark.parametrize(
    ("seconds", "band", "message"),
    [(4, (8, 13), "too short"), (20, (13, 8), "must be below"), (20, (0.5, 64), "leaves none")],
)
def test_errors_give_a_remedy(seconds, band, message):
    with pytest.raises(lspca.InputError, match=message):
        lspca.sources(eeg(seconds=seconds, channels=19), *band)


@pytest.mark.parametrize("count", [3, 0])
def test_sources_save_load_report_and_export(count, tmp_path):
    found = three()[1].isel(source=slice(count))
    lspca.save(found, tmp_path / "sources.nc")
    loaded = lspca.load(tmp_path / "sources.nc")
    assert loaded.identical(found)
    lspca.report(loaded, tmp_path / "sources.html")
    assert ("left mu" in (tmp_path / "sources.html").read_text(encoding="utf-8")) == bool(count)
    for what in ("sources", "envelopes"):
        lspca.export(loaded, tmp_path / f"{what}.csv", what)
    assert pd.read_csv(tmp_path / "sources.csv")["name"].tolist() == found["name"].values.tolist()
    assert pd.read_csv(tmp_path / "envelopes.csv").shape == (found.sizes["moment"], 2 + count)


def test_a_line_is_an_artefact_and_frontal_delta_is_not():
    found = lspca.sources(lspca.simulate_eeg(realistic=True, mains=50, channels=19), 45, 55)
    assert set(found["artefact"].values) == {"mains"}
    assert "no rhythm" in describe_sources(SourcesView(found))[0]
    delta = eeg({"frequency": 3, "place": "Fp1", "size": 30, "width": 0.4}, channels=19)
    assert trusted(lspca.sources(delta, 1, 4)) == ["left frontal delta"]


def test_a_bipolar_montage_names_channels_and_no_place():
    x = lspca.simulate_eeg(realistic=True, channels=19, rhythms=[ALPHA | {"place": "F3"}])
    (name,) = trusted(lspca.sources(lspca.prepare(x, reference="bipolar"), 8, 13))
    assert name.startswith("alpha at ")
    assert "F3" in name


def test_epochs_of_one_second_will_do():
    x = eeg(ALPHA, channels=19)
    epochs = x.assign_coords(run=("time", np.arange(len(x)) // 128))
    assert trusted(lspca.sources(epochs, 8, 13)) == ["occipital alpha"]


def test_a_band_without_a_lower_flank_says_what_it_misses():
    x = eeg(channels=19)
    slow, usual = (describe_sources(SourcesView(lspca.sources(x, *b))) for b in [(1, 4), (8, 13)])
    assert ("slow rhythm may be missed" in slow[-1], len(usual)) == (True, 1)


@pytest.mark.parametrize(
    ("band", "wider"),
    [((9.6, 10.4, 10), (8, 13)), ((7, 8.2, 7.6), (6, 9)), ((1, 2, 1.5), (1, 3))],
)
def test_a_narrow_peak_is_widened_to_hold_its_neighbours(band, wider):
    assert band_of_sources(*band, GridView(lspca.spectrum(three()[0]))) == wider


@pytest.mark.parametrize(
    ("name", "band", "expected"),
    [
        ("patients/icu_lrda1", (1, 4), {"left frontal delta"}),
        ("patients/icu_grda2", (1, 4), {"frontal midline delta"}),
        ("patients/icu_lpd3", (1, 4), {"left temporal delta"}),
        ("pairs/S018_open", (1, 4), set()),  # blinks
    ],
)
def test_a_patients_slow_rhythm_needs_no_valley_below_it(name, band, expected, shared):
    found = lspca.sources(lspca.prepare(lspca.read(shared / f"{name}.edf")), *band)
    assert set(trusted(found)) == expected


def test_sources_of_one_name_are_said_once_and_doubts_are_explained():
    found = three()[1].isel(source=[0, 0, 1, 2]).copy(deep=True)
    found["trusted"][2:], found["peak_repeats"][3] = False, False
    view = SourcesView(found)
    first, second = describe_sources(view)
    assert (first.count(view.names[0]), "(2 sources, " in first) == (1, True)
    assert second == "The place of 1 weaker source is unclear."
    assert [row[3].split()[0] for row in sources_shown(view).rows] == ["yes", "yes", "in", "no;"]


@pytest.mark.parametrize(("hz", "band"), [(10, (9.5, 10.5)), (8, (8, 13))])
def test_a_narrow_band_or_its_edge_holds_a_source(hz, band):
    (name,) = trusted(lspca.sources(eeg(ALPHA | {"frequency": hz}), *band))
    assert name.startswith("occipital")


def test_no_place_is_named_where_the_channels_show_none():
    x = lspca.simulate_eeg(realistic=True, channels=19, rhythms=[ALPHA | {"place": "O1"}])
    under = lspca.sources(lspca.prepare(x, reference="O1"), 8, 13)
    assert trusted(under) == ["alpha on most channels"]
    few = lspca.sources(lspca.prepare(x).sel(channel=["O1", "Cz"]), 8, 13)
    assert trusted(few) == ["alpha at O1"]


def test_a_condition_shorter_than_a_window_is_left_out_with_a_notice():
    marks = [{"description": "tap", "onset": at + 0.5, "duration": 1} for at in range(0, 50, 2)]
    found = lspca.sources(three()[0].assign_attrs(annotations=marks), 8, 13)
    assert found.sizes["condition"] == 0
    assert "No power is given for tap" in found.attrs["notices"][-1]


def test_the_strongest_alpha_of_a_real_minute_is_trusted_beside_mu(shared):
    found = lspca.sources(lspca.prepare(lspca.read(shared / "edf/S001R02.edf")), 8, 13)
    assert (found["name"][0], found["trusted"][0]) == ("occipital alpha", True)
    assert "left mu" in trusted(found)
