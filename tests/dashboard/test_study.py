from urllib.parse import parse_qs

import numpy as np
import pytest
import xarray as xr
from lspca_dashboard.state import stages
from lspca_dashboard.state.address import open_query, to_query
from lspca_dashboard.state.options import RATE, as_fields
from lspca_dashboard.state.sources import EXAMPLES
from lspca_dashboard.state.workspace import Workspace

import lspca


def test_eeg_opens_at_the_usual_values(workspace, loop):
    workspace.choose(workspace.main, EXAMPLES["eeg"])
    loop.until(lambda: workspace.main.result)
    values = workspace.main.result.values
    assert (values["d"], values["s"], values["theta"]) == (2, 8, 0.6)
    assert values == workspace.main.values
    assert {"delta", "theta", "alpha"} <= {row.name for row in workspace.main.result.rows}


def test_examples_are_shared_between_tabs_and_uploads_are_not(study, loop, table):
    visitors = [Workspace(loop), Workspace(loop)]
    for visitor in visitors:
        visitor.open_files(visitor.other, [table()])
        visitor.main.open(study.recipe, study.values)
        loop.settle(visitor)
        assert visitor.main.tuning is study.tuning
    assert visitors[0].other.result.data is not visitors[1].other.result.data


def test_the_last_position_wins(study, workspace, loop):
    for s in (6, 7, 8, 9, 3):
        study.s = s
    study.theta = 0.2
    loop.settle(workspace)
    expected = lspca.fit(study.result.data.spectrum, d=1, s=3, eta=50, theta=0.2)
    xr.testing.assert_identical(study.result.fit, expected)


def test_eta_only_reselects(study, workspace, loop, monkeypatch):
    monkeypatch.setattr(stages, "fit", None)
    reference = study.result.classical
    study.eta = 20
    loop.settle(workspace)
    assert study.result.fit["selected"].sum() == 20
    assert study.result.classical is reference
    assert not study.error


def test_fewer_channels_than_components_cannot_be_set(study, workspace, loop):
    study.d = 7
    assert study.s == 7
    study.s = 2
    study.eta = 10_000
    loop.settle(workspace)
    assert study.result.values == {"d": 7, "s": 7, "eta": 128, "theta": 0.6}
    assert study.tuning.attrs["d"] == 7


def test_suggested_values_are_applied(study, workspace, loop):
    study.s = 12
    study.apply_suggested()
    loop.settle(workspace)
    tuned = lspca.tune(study.result.data.spectrum, d=1).attrs
    assert study.result.values == {name: tuned[name] for name in stages.SLIDERS}


def test_a_change_recomputes_only_the_stages_after_it(study, workspace, loop):
    before = study.result.data
    study.adjust("spectrum", n_tapers=6)
    loop.settle(workspace)
    assert study.result.data.prepared is before.prepared
    assert study.result.fit.attrs["n_tapers"] == 6
    study.adjust("prepare", standardize=True)
    loop.settle(workspace)
    assert study.result.data.raw is before.raw
    np.testing.assert_allclose(study.result.data.prepared.std("time"), 1, rtol=0.01)
    assert study.result.truth is None
    study.reset("prepare")
    loop.settle(workspace)
    np.testing.assert_array_equal(study.result.data.prepared, before.prepared)


def test_a_slider_moved_while_opening_is_not_undone(study, workspace, loop):
    study.simulate(seed=1)
    study.s = 9
    loop.settle(workspace)
    assert study.result.values["s"] == 9
    assert study.result.fit.attrs["settings"]["simulate"]["seed"] == 1


def test_a_bad_file_or_setting_leaves_the_last_result(study, workspace, loop, tmp_path):
    good = study.result
    (tmp_path / "broken.edf").write_bytes(b"not a recording")
    workspace.open_files(study, [tmp_path / "broken.edf"])
    loop.settle(workspace)
    assert "broken.edf" in study.error
    study.dismiss_error()
    assert study.recipe is good.recipe
    study.adjust("spectrum", n_tapers=-1)
    loop.settle(workspace)
    assert "n_tapers" in study.error
    assert study.result is good


@pytest.mark.parametrize("text", ["fast", "1,000", "nan"])
def test_text_that_is_no_number_is_refused(study, text):
    study.enter(RATE, text)
    assert text in study.error
    assert study.recipe is study.result.recipe


def test_a_missing_rate_is_not_made_up_and_can_be_given(workspace, loop, table):
    study = workspace.main
    workspace.open_files(study, [table()])
    loop.settle(workspace)
    assert study.result.fit.attrs["frequency_units"] == "cycles/sample"
    study.enter(RATE, "200")
    loop.settle(workspace)
    assert study.result.fit["frequency"][-1] == pytest.approx(100)


def test_messages_name_the_pages_fields():
    assert as_fields("Give the rate (`sfreq`).") == "Give the rate (“Sampling rate (Hz)”)."


def test_a_saved_analysis_reopens_whole(study, workspace, loop, tmp_path):
    study.notes = "<b>Eyes closed</b>"
    study.assess_stability()
    loop.settle(workspace)
    saved = study.analysis()
    lspca.save(saved, tmp_path / "saved.nc")
    workspace.open_files(study, [tmp_path / "saved.nc"])
    loop.settle(workspace)
    assert study.result.data is None
    assert study.notes == "<b>Eyes closed</b>"
    for part in ("fit", "classical", "tuning", "stability"):
        xr.testing.assert_identical(getattr(study.analysis(), part), getattr(saved, part))
    study.eta = 7
    loop.settle(workspace)
    assert study.result.fit["selected"].sum() == 7
    assert study.analysis().stability is None


def test_notes_stay_with_their_recording(workspace, loop, table):
    study = workspace.main
    workspace.open_files(study, [table("a.csv")])
    loop.settle(workspace)
    first, study.notes = study.recipe.source, "About a"
    workspace.open_files(study, [table("b.csv", seed=1)])
    loop.settle(workspace)
    assert study.notes == ""
    workspace.choose(study, first)
    loop.settle(workspace)
    assert study.notes == "About a"


def test_stability_can_be_cancelled(study, workspace, loop):
    study.assess_stability()
    study.cancel_stability()
    loop.settle(workspace)
    assert study.stability is study.stability_activity is None


def test_linked_sliders_keep_the_same_width_on_another_grid(study, workspace, loop, table):
    workspace.tab = "Compare"
    workspace.open_files(workspace.other, [table(p=6, n=512)])
    study.s = 9
    loop.settle(workspace)
    assert workspace.other.result.values == {"d": 1, "s": 6, "eta": 100, "theta": 0.6}
    workspace.linked = False
    study.theta = 0.1
    loop.settle(workspace)
    assert workspace.other.result.values["theta"] == 0.6


def test_an_opened_file_is_in_the_list_at_every_moment(study, workspace, table):
    listed = []
    study.param.watch(lambda event: listed.append(event.new.source in workspace.sources), "recipe")
    workspace.open_files(study, [table()])
    assert listed == [True]


def test_a_late_click_on_the_suggestion_changes_nothing(study):
    before, study.tuning = study.values, None
    study.apply_suggested()
    assert study.values == before


def test_eeg_opens_on_its_rhythms_unless_the_link_is_from_before_the_switch(workspace, loop):
    study, old = workspace.main, {"d": ["1"], "s": ["4"], "eta": ["50"], "theta": ["0.6"]}
    small = {"example": ["eeg"], "prepare.channels": ["Fz", "Cz", "C5", "O1", "Oz", "O2"]}
    for query, rule in ((small, "aperiodic"), (small | old, "flat")):
        open_query(workspace, query)
        loop.settle(workspace)
        assert (
            study.result.view.rule,
            study.result.classical.settings["fit"].get("background", "flat"),
        ) == (rule, rule)
        open_query(workspace, parse_qs(to_query(workspace)[1:]))
        loop.settle(workspace)
        assert study.result.view.rule == rule


def test_one_eta_is_suggested_and_the_end_of_the_grid_is_not(study, workspace, loop):
    study.param.update(s=9, theta=0.0, eta=3)
    loop.settle(workspace)
    assert study.suggested["eta"] == study.criteria.attrs["eta"]
    study.apply_suggested()
    loop.settle(workspace)
    assert study.result.values == study.suggested
    assert study.s == 5
    study.tuning = study.tuning.assign_attrs(s=12)
    assert study.suggested["s"] == 5


def test_the_warning_of_the_lowest_frequency_lasts_while_it_is_kept(workspace, loop, tmp_path):
    def warnings():
        loop.settle(workspace)
        return sum("include the lowest" in notice for notice in study.result.view.notices)

    study, steps = workspace.main, np.random.default_rng(0).standard_normal((512, 6))
    np.save(tmp_path / "walk.npy", steps + 0.3 * steps[:, :1].cumsum(axis=0))
    workspace.open_files(study, [tmp_path / "walk.npy"])
    assert warnings() == 1
    for name, value, expected in (("eta", 9, 1), ("theta", 0.15, 1), ("eta", 0, 0), ("eta", 12, 1)):
        setattr(study, name, value)
        assert warnings() == expected


def test_no_saved_file_is_opened_in_the_pages_process(
    study, workspace, loop, tmp_path, monkeypatch
):
    lspca.save(study.result.fit, tmp_path / "fit.nc")
    monkeypatch.setattr("h5py.File", lambda *_: pytest.fail("HDF5 was called here"))
    workspace.open_files(study, [tmp_path / "fit.nc"])
    loop.settle(workspace)
    assert (study.error, study.result.title, study.result.data) == ("", "fit.nc", None)
