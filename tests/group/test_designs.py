"""Each design finds what is planted in it, and counts people."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lspca
from lspca.group.comparison import comparison_of
from lspca.group.view import GroupView
from tests.group.people import USUAL, recording, spectra, spectrum


def with_beta(shifts):
    return [spectrum(n, replace(USUAL, size=2, shift=int(each))) for n, each in enumerate(shifts)]


def effects(people, table, **design):
    found = lspca.effects(lspca.fit_study(people, pd.DataFrame(table), **design))
    assert (found["effect_low"] * found["effect_high"] > 0).all()
    return found


def notices(people, table, **design):
    return " ".join(effects(people, table, **design).attrs["notices"])


def test_two_groups_are_compared_as_by_compare_groups():
    people = with_beta([5] * 6 + [0] * 6)
    columns = ["fmin", "fmax", "channels", "effect", "effect_low", "part", "p_value"]
    found = effects(people, {"group": ["a"] * 6 + ["b"] * 6})
    assert len(found) == 1
    pd.testing.assert_frame_equal(
        found[columns], lspca.compare_groups(people[:6], people[6:])[columns]
    )


def test_a_row_is_of_one_quantity():
    study = lspca.fit_study(
        with_beta([5] * 6 + [0] * 6), pd.DataFrame({"group": [*"aaaaaabbbbbb"]})
    )
    (row,) = comparison_of(GroupView(study)).differences
    a, b = np.reshape(row.values, (2, 6))
    assert row.difference == pytest.approx(a.mean() - b.mean())
    assert row.effect == pytest.approx(stats.ttest_ind(a, b).statistic / 3**0.5 * (1 - 3 / 39))


def test_a_number_has_a_slope():
    shifts = np.arange(18) % 6
    (found,) = effects(with_beta(shifts), {"dose": 10.5 * shifts}, by="dose").itertuples()
    assert (round(found.peak), found.channels[0], found.effect > 1) == (20, "C3", True)


def test_a_confound_is_named_and_can_be_adjusted_away():
    shifts = np.r_[[5] * 11, [0] * 3, [5] * 3, [0] * 11]
    table = {"group": ["a"] * 14 + ["b"] * 14, "site": np.where(shifts, "north", "south")}
    people = with_beta(shifts)
    assert "site (a: north for 11 and south for 3; b: south for 11" in notices(people, table)
    adjusted = effects(people, table, adjust="site")
    assert adjusted.empty
    assert "site (" not in " ".join(adjusted.attrs["notices"])
    assert adjusted.attrs["smallest_p"]["p_value"] >= 0.05
    assert (
        adjusted.attrs["largest_effect"]["effect_low"] < adjusted.attrs["largest_effect"]["effect"]
    )


def test_adjusting_uncovers_an_effect_that_a_site_hides():
    group, site = np.arange(24) % 2, np.arange(24) // 12
    people, table = with_beta(3 * group + 8 * site), {"group": group, "site": site}
    assert "rhythm" not in set(effects(people, table)["part"])
    found = effects(people, table, adjust="site")
    assert (round(found["peak"][0]), found["effect"][0] > 0) == (20, True)


def test_of_three_groups_only_the_pairs_with_the_odd_one_differ():
    found = effects(with_beta([0] * 16 + [5] * 8), {"group": np.repeat([*"abc"], 8)})
    assert sorted(found["contrast"]) == ["a against c", "b against c"]
    assert set(found["higher"]) == {"c"}
    assert (found["p_value"] >= 3 / 1001).all()


def test_an_interaction_is_neither_of_its_main_effects():
    person, visit = np.arange(32) // 2, np.arange(32) % 2
    group = person % 2
    table = {"person": person, "group": np.array([*"ab"])[group], "visit": np.array([*"xy"])[visit]}
    assert effects(with_beta(3 * group + 3 * visit + 2), table, by=["group", "visit"]).empty
    (found,) = effects(with_beta(8 * group * visit), table, by=["group", "visit"]).itertuples()
    assert (round(found.peak), found.effect > 0, found.n_a, found.n_b) == (20, True, 8, 8)


def test_runs_are_pooled_and_people_are_counted():
    whole = [recording(seed, replace(USUAL, seconds=60)) for seed in range(8)]
    runs = {
        f"sub-{n}_run-{run}": x[run * len(x) // 3 : (run + 1) * len(x) // 3]
        for n, x in enumerate(whole)
        for run in range(3)
    }
    study = lspca.fit_study(runs, pd.DataFrame({"group": ["a"] * 12 + ["b"] * 12}))
    found, people = lspca.effects(study), lspca.people(study)
    assert found.empty
    assert found.attrs["smallest_p"]["n_a"] == 4
    assert people["person"].tolist() == [f"sub-{n}" for n in range(8)]
    assert (set(people["n_runs"]), set(people["seconds"].round())) == ({3}, {60})
    unsplit = lspca.people(lspca.fit_group(whole, s=8, theta=0.6))
    assert people["alpha"].tolist() == pytest.approx(unsplit["alpha"].tolist(), rel=0.05)


def test_handling_that_follows_the_groups_is_named():
    table = {"group": ["a"] * 5 + ["b"] * 5}
    usual = spectra(range(5, 10))
    assert "fake" not in notices(spectra(range(10)), table)
    rejected = [
        each.assign_attrs(prepared=each.attrs["prepared"] | {"share_used": 0.33})
        for each in spectra(range(5))
    ]
    for changed, text in [
        (rejected, "rejected time (67% in a, 0% in b)"),
        ([recording(n)[:1280] for n in range(5)], "length (10 s in a, 20 s in b)"),
        (spectra(range(5), lacking=("O1", "O2")), "the number of channels (17 in a, 19 in b)"),
        ([lspca.prepare(USUAL.person(n), reference="Cz") for n in range(5)], "reference (a: Cz"),
        ([USUAL.person(n) for n in range(5)], "EEG is compared unprepared"),
    ]:
        assert text in notices(changed + usual, table)


def test_a_covariate_that_is_the_predictor_is_refused():
    table = {"group": [*"aaaabbbb"], "site": [*"xxxxyyyy"]}
    with pytest.raises(lspca.InputError, match="cannot be told apart from site"):
        effects(spectra(range(8)), table, adjust="site")


def test_a_column_of_patients_names_people_unless_it_says_yes_or_no():
    people, who = spectra(range(16)), np.arange(16) // 2
    table = {"patient": who, "eyes": ["open", "closed"] * 8, "group": who % 2}
    said = notices(people, table)
    assert "16 recordings of 8 people are pooled" in said
    assert "pooled recordings differ in their eyes (closed and open)" in said
    with pytest.raises(lspca.InputError, match="The same patient has more than one value of"):
        effects(people, table, by="eyes")
    named = table | {"patient": [f"P{n}" for n in who]}
    assert "compared with themselves" in notices(people, named, by="eyes")
    assert "pooled" not in notices(people, table | {"patient": who < 4})


@pytest.mark.parametrize("other", [["A"] * 16, 20230101 + np.arange(16) % 5 * 7])
def test_a_constant_or_large_covariate_spoils_no_other(other):
    shifts = np.r_[5, 5, 5, 5, 5, 5, 3, 1, 0, 0, 0, 0, 0, 1, 2, 4]
    table = {"group": np.repeat([*"ab"], 8), "age": 20.5 + 9 * shifts, "other": other}
    study = lspca.fit_study(with_beta(shifts), pd.DataFrame(table), adjust=["age", "other"])
    view = GroupView(study)
    (contrast,) = comparison_of(view).contrasts(view)
    assert contrast.model.difference(table["age"]) == pytest.approx(0, abs=1e-6)


def test_an_age_that_grows_between_visits_is_tested_between_people():
    who = np.arange(24) // 2
    table = {"person": who, "age": 20 + 10 * (who % 6) + np.arange(24) % 2 / 10}
    found = effects(with_beta(2 * (who % 6)), table, by="age")
    assert (round(found["peak"][0]), found["n_a"][0]) == (20, 12)
    assert "each person's mean" in " ".join(found.attrs["notices"])


def test_odd_columns_are_named_or_refused():
    people, group = spectra(range(16)), np.arange(16) % 2
    days = np.r_[999, np.arange(15) + 30]
    table = {"group": group, "days in hospital": days}
    assert "days in hospital of 0 (999) is far" in notices(people, table, adjust="days in hospital")
    sites = np.array([1, 3, 2, 4, 7, 5, 8, 6] * 2)
    assert "site (" in notices(
        [*people, *spectra(range(16, 24))],
        {"group": np.arange(24) % 2, "site": np.r_[sites, sites[:8]]},
    )
    with pytest.raises(lspca.InputError, match="1 person in 1 and m"):
        effects(people, {"group": group, "sex": [*"mmmfmfmfffffffff"]}, by=["group", "sex"])


def test_a_very_short_run_does_not_blur_the_study():
    runs = {f"sub-{n}_run-1": recording(n) for n in range(8)}
    runs["sub-0_run-2"] = recording(9)[:384]
    study = lspca.fit_study(runs, pd.DataFrame({"group": [*"aaaabbbba"]}))
    assert "would blur the rest: sub-0_run-2" in " ".join(lspca.effects(study).attrs["notices"])
    assert study.attrs["bandwidth"] == pytest.approx(spectrum(0).attrs["bandwidth"])
