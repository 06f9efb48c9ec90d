"""Results follow the record of choices, and nothing stale or wrong stays beside them."""

from dataclasses import replace
from urllib.parse import parse_qs

import numpy as np
import pytest
import xarray as xr
from lspca_dashboard.state import fits
from lspca_dashboard.state.address import open_query, to_query
from lspca_dashboard.state.choices import Viewpoint
from lspca_dashboard.state.fields import RATE
from lspca_dashboard.state.origins import EXAMPLES, Example
from lspca_dashboard.state.recipes import as_fields
from lspca_dashboard.tabs.explore.state import TuningState
from lspca_dashboard.tabs.export.state import analysis_of
from lspca_dashboard.tabs.stability.state import StabilityState

import lspca
from lspca.common.stages import STAGES, Preparation, Reading
from lspca.model.criteria import suggested_d
from lspca.plots.fit_sheets import sheets

SPANS = Preparation.declared()["reject_spans"]


def move(workspace, side="main", **values):
    for name, value in values.items():
        workspace.move(side, name, value)


def spans(workspace):
    return [tuple(each) for each in workspace.choices.main.recipe.prepare.get("reject_spans", ())]


def test_eeg_opens_at_the_usual_values(workspace, loop):
    workspace.choose("main", EXAMPLES["eeg"])
    values = loop.settle(workspace).values
    assert (values["d"], values["s"], values["theta"]) == (2, 8, 0.6)
    assert values == workspace.main.values
    assert {"delta", "theta", "alpha"} <= {row.name for row in workspace.main.result.rows}


def test_examples_are_shared_between_tabs_and_uploads_are_not(
    main, workspace, new_tab, loop, table
):
    tuning, visitors = workspace.state(TuningState), [new_tab(), new_tab()]
    loop.settle(workspace)
    for visitor in visitors:
        visitor.start(replace(workspace.choices, tab="Compare"))
        visitor.open_files("other", [table()])
        own = visitor.state(TuningState)
        loop.settle(visitor)
        assert own.curves.current is tuning.curves.current is not None
    assert visitors[0].other.result.data is not visitors[1].other.result.data


def test_the_last_position_wins(main, workspace, loop):
    for s in (6, 7, 8, 9, 3):
        move(workspace, s=s)
    move(workspace, theta=0.2)
    loop.settle(workspace)
    expected = lspca.fit(main.result.data.spectrum, d=1, s=3, eta=50, theta=0.2)
    xr.testing.assert_identical(main.result.fit, expected)


def test_eta_only_reselects(main, workspace, loop, monkeypatch):
    monkeypatch.setattr(fits, "fit", None)
    reference = main.result.classical
    move(workspace, eta=20)
    loop.settle(workspace)
    assert main.result.fit["selected"].sum() == 20
    assert main.result.classical is reference
    assert workspace.error is None


def test_fewer_channels_than_components_cannot_be_set(main, workspace, loop):
    move(workspace, d=7)
    assert main.values["s"] == 7
    move(workspace, s=2, eta=10_000)
    tuning = workspace.state(TuningState)
    assert loop.settle(workspace).values == {"d": 7, "s": 7, "eta": 128, "theta": 0.6}
    assert tuning.curves.current.attrs["d"] == 7


def test_a_refit_that_fails_says_so_and_its_move_is_taken_back(
    main, workspace, loop, reload, monkeypatch
):
    def fit(spectrum, **arguments):
        if arguments["s"] == 9:
            raise MemoryError
        return lspca.fit(spectrum, **arguments)

    monkeypatch.setattr(fits, "fit", fit)
    move(workspace, theta=0.2)
    good = loop.settle(workspace).values
    move(workspace, s=9)
    loop.settle(workspace)
    assert "not enough memory" in workspace.error.message
    assert main.values == main.result.values == good
    workspace.show_error("")
    loop.settle(workspace)
    assert workspace.error is None
    assert reload(workspace).main.result.values == good


def test_suggested_values_are_applied(main, workspace, loop):
    tuning = workspace.state(TuningState)
    move(workspace, d=suggested_d(main.result.fit), s=12)
    loop.settle(workspace)
    tuning.apply()
    tuned = lspca.tune(main.result.data.spectrum, d=main.values["d"]).attrs
    assert loop.settle(workspace).values == {name: tuned[name] for name in fits.SLIDERS}


def test_the_suggested_d_comes_from_the_scree_and_not_from_the_slider(main, workspace, loop):
    tuning = workspace.state(TuningState)
    move(workspace, d=3)
    loop.settle(workspace)
    assert tuning.suggested["d"] == suggested_d(main.result.data.spectrum) < 3


def test_one_eta_is_suggested_and_the_end_of_the_grid_is_not(main, workspace, loop):
    tuning = workspace.state(TuningState)
    move(workspace, s=9, theta=0.0, eta=3)
    loop.settle(workspace)
    assert tuning.suggested["eta"] == tuning.criteria.current.attrs["eta"]
    tuning.apply()
    assert loop.settle(workspace).values == tuning.suggested
    assert main.values["s"] == 5
    tuning.curves.value = tuning.curves.value.assign_attrs(s=12)
    assert tuning.suggested["s"] == 5


def test_a_late_click_on_the_suggestion_changes_nothing(main, workspace, loop, table):
    tuning, before = workspace.state(TuningState), workspace.choices
    tuning.apply()
    assert workspace.choices is before
    loop.settle(workspace)
    workspace.open_files("main", [table()])
    before = workspace.choices
    assert tuning.suggested
    tuning.apply()
    assert workspace.choices is before


def test_a_change_recomputes_only_the_stages_after_it(main, workspace, loop):
    before = main.result.data
    workspace.set_arguments("main", "spectrum", n_tapers=6)
    loop.settle(workspace)
    assert main.result.data.prepared is before.prepared
    assert main.result.fit.attrs["n_tapers"] == 6
    workspace.set_arguments("main", "prepare", standardize=True)
    loop.settle(workspace)
    assert main.result.data.raw is before.raw
    np.testing.assert_allclose(main.result.data.prepared.std("time"), 1, rtol=0.01)
    assert main.result.truth is None
    workspace.set_arguments("main", "prepare", standardize=...)
    loop.settle(workspace)
    np.testing.assert_array_equal(main.result.data.prepared, before.prepared)


def test_a_slider_moved_while_opening_is_not_undone(main, workspace, loop):
    origin = Example("paper", {"p": 12, "n": 256, "c": 1, "seed": 1})
    workspace.set_recipe("main", replace(workspace.draft("main"), origin=origin))
    move(workspace, s=9)
    loop.settle(workspace)
    assert main.result.values["s"] == 9
    assert main.result.fit.attrs["settings"]["simulate"]["seed"] == 1


def test_eta_set_by_hand_survives_a_rejected_span_and_undo_gives_it_back(eeg, workspace, loop):
    first = eeg.result.values
    move(workspace, eta=first["eta"] + 17)
    by_hand = loop.settle(workspace).values
    workspace.set_arguments("main", "prepare", reject_spans=[[2, 9]])
    assert loop.settle(workspace).values == by_hand != first
    workspace.undo()
    assert (loop.settle(workspace).values, spans(workspace)) == (by_hand, [])
    workspace.undo()
    assert loop.settle(workspace).values == first


def test_eta_that_was_left_to_the_program_is_chosen_again(eeg, workspace, loop):
    first = eeg.result.values["eta"]
    workspace.set_arguments("main", "prepare", fmin=7)
    assert loop.settle(workspace).values["eta"] < first
    assert "eta" not in workspace.choices.main.recipe.fit


def test_the_chosen_band_survives_a_rejected_span(eeg, workspace, loop):
    (alpha,) = (band for band in eeg.result.bands if band.row.name == "alpha")
    workspace.focus_on((alpha.peak, alpha.peak))
    workspace.set_arguments("main", "prepare", reject_spans=[[2, 9]])
    assert loop.settle(workspace).band_at(workspace.view.focus).row.name == "alpha"


def test_typed_spans_are_undone_one_by_one_and_redone(eeg, workspace, loop):
    move(workspace, eta=77)
    workspace.enter_option("main", SPANS, "1-2, 5-6, 9-10")
    assert loop.settle(workspace).values["eta"] == 77
    whole = eeg.result.data.prepared.sizes["time"]
    workspace.undo()
    assert spans(workspace) == [(1, 2), (5, 6)]
    assert loop.settle(workspace).data.prepared.sizes["time"] > whole
    workspace.undo()
    assert spans(workspace) == [(1, 2)]
    for _ in range(3):
        workspace.redo()
    assert spans(workspace) == [(1, 2), (5, 6), (9, 10)]
    assert loop.settle(workspace).data.prepared.sizes["time"] == whole


def test_a_value_that_the_data_no_longer_allow_is_named_and_comes_back(main, workspace, loop):
    workspace.set_arguments("main", "prepare", tmax=64)
    assert loop.settle(workspace).values["eta"] < 50
    assert workspace.clipped_values == {"eta": 50}
    workspace.undo()
    assert (loop.settle(workspace).values["eta"], workspace.clipped_values) == (50, {})


def test_a_bad_file_beside_a_good_one_is_named_at_once(main, workspace, loop, table, tmp_path):
    (tmp_path / "bad.edf").write_text("no recording")
    workspace.open_files("main", [table("a.csv"), tmp_path / "bad.edf"])
    assert loop.settle(workspace).title == "a.csv"
    assert "bad.edf" in workspace.error.message


def test_a_drag_of_a_slider_is_one_step_to_undo(main, workspace, monkeypatch):
    monkeypatch.setattr("lspca_dashboard.state.workspace._ONE_GESTURE", np.inf)
    for name, value in (("theta", 0.2), ("s", 6), ("s", 7), ("s", 8)):
        workspace.move("main", name, value)
    workspace.undo()
    assert (main.values["s"], main.values["theta"]) == (5, 0.2)


def test_a_bad_file_or_setting_leaves_the_last_result(main, workspace, loop, upload):
    good = main.result
    upload(workspace, "broken.edf", content=b"not a recording")
    assert "broken.edf" in workspace.error.message
    workspace.show_error("")
    assert workspace.draft("main") is workspace.choices.main.recipe is good.recipe
    workspace.set_arguments("main", "spectrum", n_tapers=-1)
    loop.settle(workspace)
    assert "n_tapers" in workspace.error.message
    assert main.result is good
    assert workspace.choices.main.recipe is good.recipe


def test_a_recording_left_before_its_setting_was_refused_can_be_mended(workspace, loop, upload):
    def visit(*origins):
        for origin in origins:
            workspace.choose("main", origin)
            loop.settle(workspace)

    second, first = upload(workspace, "b.csv", seed=1), upload(workspace, "a.csv")
    move(workspace, s=3)
    workspace.set_arguments("main", "spectrum", n_tapers=-1)
    visit(second, first)
    assert "n_tapers" in workspace.error.message
    workspace.enter_option("main", STAGES["spectrum"].declared()["n_tapers"], "")
    visit(second, first)
    result = workspace.main.result
    assert (workspace.error, result.title, result.values["s"]) == (None, "a.csv", 3)


def test_the_rule_can_be_switched_while_a_refusal_stands(eeg, workspace, loop, upload):
    upload(workspace, "broken.edf", content=b"not a recording")
    assert (eeg.result.view.rule, bool(workspace.error)) == ("aperiodic", True)
    workspace.set_arguments("main", "fit", background="flat")
    assert (loop.settle(workspace).view.rule, workspace.error) == ("flat", None)


def test_a_refused_second_recording_is_refused_in_words_each_time(main, workspace, loop, tmp_path):
    (tmp_path / "broken.edf").write_bytes(b"not a recording")
    workspace.update(tab="Compare")
    (broken,) = workspace.recordings.add([tmp_path / "broken.edf"])
    for _ in range(2):
        workspace.choose("other", broken)
        loop.settle(workspace)
        assert "broken.edf" in workspace.error.message
        assert (workspace.error.side, workspace.choices.other) == ("other", None)


@pytest.mark.parametrize("text", ["fast", "1,000", "nan"])
def test_text_that_is_no_number_is_refused(main, workspace, text):
    workspace.enter_option("main", RATE, text)
    assert text in workspace.error.message
    assert workspace.choices.main.recipe is main.result.recipe


def test_a_missing_rate_is_not_made_up_and_can_be_given(workspace, loop, table):
    workspace.open_files("main", [table()])
    assert loop.settle(workspace).fit.attrs["frequency_units"] == "cycles/sample"
    workspace.enter_option("main", RATE, "200")
    assert loop.settle(workspace).fit["frequency"][-1] == pytest.approx(100)


def test_messages_name_the_pages_fields():
    assert as_fields("Give the rate (`sfreq`).") == "Give the rate (“Sampling rate (Hz)”)."


@pytest.mark.parametrize("text", ["9999", "soon"])
def test_an_error_names_the_field_that_it_is_about(workspace, loop, upload, text):
    upload(workspace)
    workspace.enter_option("main", Preparation.declared()["tmin"], text)
    loop.settle(workspace)
    assert "“From (s)”" in workspace.error.message
    assert "Read" not in as_fields(workspace.error.message)
    workspace.show_error("")
    workspace.enter_option("main", Reading.declared()["tmin"], "9999")
    loop.settle(workspace)
    assert "“Read from (s)”" in workspace.error.message


def test_a_saved_analysis_reopens_whole(main, workspace, loop, tmp_path):
    workspace.browser.write_note(main.result.recipe.origin, "<b>Eyes closed</b>")
    workspace.state(TuningState)
    workspace.state(StabilityState).start()
    loop.settle(workspace)
    saved = analysis_of(workspace)
    lspca.save(saved, tmp_path / "saved.nc")
    workspace.open_files("main", [tmp_path / "saved.nc"])
    assert loop.settle(workspace).data is None
    assert workspace.note == "<b>Eyes closed</b>"
    for part in ("fit", "classical", "tuning", "stability"):
        xr.testing.assert_identical(getattr(analysis_of(workspace), part), getattr(saved, part))
    move(workspace, eta=7)
    assert loop.settle(workspace).fit["selected"].sum() == 7
    assert analysis_of(workspace).stability is None


def test_the_report_and_the_saved_analysis_have_the_chosen_band(eeg, workspace, loop, tmp_path):
    def headings(analysis):
        return [sheet.row.heading for sheet in sheets(analysis)]

    first, chosen = eeg.result.bands[0], eeg.result.bands[-1]
    assert f"Coherence: {first.label}" in headings(analysis_of(workspace))
    workspace.focus_on((chosen.peak, chosen.peak))
    assert f"Coherence: {chosen.label}" in headings(analysis_of(workspace))
    assert chosen is not first

    lspca.save(analysis_of(workspace), tmp_path / "saved.nc")
    assert lspca.load(tmp_path / "saved.nc").attrs["focus"] == [chosen.peak, chosen.peak]
    workspace.open_files("main", [tmp_path / "saved.nc"])
    assert loop.settle(workspace).band_at(workspace.view.focus).label == chosen.label
    workspace.focus_on(None)
    loop.settle(workspace)
    assert workspace.view.focus is None
    assert f"Coherence: {first.label}" in headings(analysis_of(workspace))


def test_notes_stay_with_their_recording(workspace, loop, upload):
    first = upload(workspace, "a.csv")
    workspace.browser.write_note(first, "About a")
    upload(workspace, "b.csv", seed=1)
    assert workspace.note == ""
    workspace.choose("main", first)
    loop.settle(workspace)
    assert workspace.note == "About a"


def test_neither_the_band_nor_the_cursor_outlives_its_recording(main, workspace, loop, table):
    workspace.update_view(focus=(0.1, 0.2), cursor=40.0, zoom=(0.0, 0.3))
    workspace.open_files("main", [table()])
    workspace.update_view(focus=(0.2, 0.3))  # a click on what is still drawn
    loop.settle(workspace)
    assert workspace.view == Viewpoint()


def test_a_message_about_the_second_recording_goes_with_it(main, workspace, loop, upload):
    workspace.update(tab="Compare")
    upload(workspace, "a.csv", "other")
    workspace.set_arguments("other", "spectrum", n_tapers=-1)
    loop.settle(workspace)
    assert (workspace.error.side, workspace.draft("other").spectrum) == (
        "other",
        {"n_tapers": -1},
    )
    upload(workspace, "b.csv", "other", seed=1)
    assert (workspace.error, workspace.draft("other").spectrum) == (None, {})
    assert workspace.other.result.title == "b.csv"


def test_stability_can_be_cancelled(main, workspace, loop):
    resampling = workspace.state(StabilityState)
    resampling.start()
    resampling.cancel()
    loop.settle(workspace)
    assert resampling.resampled is resampling.job.activity is None


def test_linked_sliders_keep_the_same_width_on_another_grid(main, workspace, loop, table):
    workspace.update(tab="Compare")
    workspace.open_files("other", [table(p=6, n=512)])
    move(workspace, s=9)
    loop.settle(workspace)
    assert workspace.other.result.values == {"d": 1, "s": 6, "eta": 100, "theta": 0.6}
    workspace.link(False)
    move(workspace, theta=0.1)
    loop.settle(workspace)
    assert workspace.other.result.values == {"d": 1, "s": 6, "eta": 100, "theta": 0.6}


def test_a_linked_recording_follows_the_rule(eeg, workspace, loop, upload):
    workspace.update(tab="Compare")
    upload(workspace, side="other")
    assert (workspace.error, workspace.other.result.view.rule) == (None, "aperiodic")
    workspace.set_arguments("main", "fit", background="flat")
    loop.settle(workspace)
    assert workspace.other.result.view.rule == "flat"


def test_an_opened_file_is_in_the_list_at_every_moment(main, workspace, upload):
    listed = []
    workspace.param.watch(
        lambda event: listed.append(event.new.main.recipe.origin in workspace.browser.uploads),
        "choices",
    )
    assert upload(workspace) in workspace.origins
    assert listed == [True]


def test_eeg_opens_on_its_rhythms_unless_the_link_is_from_before_the_switch(workspace, loop):
    old = {"d": ["1"], "s": ["4"], "eta": ["50"], "theta": ["0.6"]}
    small = {"example": ["eeg"], "prepare.channels": ["Fz", "Cz", "C5", "O1", "Oz", "O2"]}
    for query, rule in ((small, "aperiodic"), (small | old, "flat")):
        open_query(workspace, query)
        result = loop.settle(workspace)
        assert result.view.rule == rule
        assert result.classical.settings["fit"].get("background", "flat") == rule
        open_query(workspace, parse_qs(to_query(workspace)[1:]))
        assert loop.settle(workspace).view.rule == rule


def test_the_warning_of_the_lowest_frequency_lasts_while_it_is_kept(workspace, loop, tmp_path):
    def warnings():
        return sum("include the lowest" in text for text in loop.settle(workspace).view.notices)

    steps = np.random.default_rng(0).standard_normal((512, 6))
    np.save(tmp_path / "walk.npy", steps + 0.3 * steps[:, :1].cumsum(axis=0))
    workspace.open_files("main", [tmp_path / "walk.npy"])
    assert warnings() == 1
    for name, value, expected in (("eta", 9, 1), ("theta", 0.15, 1), ("eta", 0, 0), ("eta", 12, 1)):
        workspace.move("main", name, value)
        assert warnings() == expected


def test_no_saved_file_is_opened_in_the_pages_process(main, workspace, loop, tmp_path, monkeypatch):
    lspca.save(main.result.fit, tmp_path / "fit.nc")
    monkeypatch.setattr("h5py.File", lambda *_: pytest.fail("HDF5 was called here"))
    workspace.open_files("main", [tmp_path / "fit.nc"])
    loop.settle(workspace)
    assert (workspace.error, main.result.title, main.result.data) == (None, "fit.nc", None)


def test_a_drawing_that_fails_stops_no_later_work(main, workspace, loop):
    faults, drawn = [RuntimeError()], []

    def draw(_event):
        if faults:
            raise faults.pop()
        drawn.append(main.result.values["s"])

    workspace.param.watch(draw, "changed")
    move(workspace, s=6)
    with pytest.raises(RuntimeError):
        loop.settle(workspace)
    move(workspace, s=7)
    loop.settle(workspace)
    assert drawn[-1] == 7
