"""The review on the page: when it is made, and where its findings lead."""

import pytest
from lspca_dashboard.state import fits
from lspca_dashboard.state.choices import Choices, Settings
from lspca_dashboard.state.origins import EXAMPLES
from lspca_dashboard.state.recipes import Recipe
from lspca_dashboard.tabs.export.state import analysis_of
from lspca_dashboard.tabs.export.view import Export
from lspca_dashboard.tabs.findings import open_finding
from lspca_dashboard.tabs.signals.state import SignalsState

import lspca
from benchmarks.recordings import write_simulated_edf
from lspca.plots.trace_pages import page_drawing

NOT_REVIEWED = "Slowing and faint patterns were not looked for."


@pytest.fixture
def opened(workspace, loop):
    def open_example(name, **prepare):
        recipe = Recipe(EXAMPLES[name], prepare=prepare, fit={"d": 1, "s": 4, "theta": 0})
        workspace.start(Choices(Settings(recipe)))
        return loop.settle(workspace)

    return open_example


def test_the_first_result_has_its_review_and_only_channels_and_times_renew_it(
    workspace, loop, opened
):
    first = opened("discharges", tmax=40)
    assert first.overview.sentences[0].startswith("Periodic discharges at 1.0 Hz, on the left")
    workspace.move("main", "d", 2)
    workspace.set_arguments("main", "prepare", highpass=2)
    assert loop.settle(workspace).review is first.review
    workspace.set_arguments("main", "prepare", tmax=20)
    assert loop.settle(workspace).review.extent == pytest.approx([0, 20], abs=0.1)
    workspace.set_arguments("main", "prepare", tmax=6)
    assert loop.settle(workspace).overview.sentences[-1] == NOT_REVIEWED


def test_a_fault_in_the_review_is_logged_and_the_recording_opens(opened, monkeypatch, caplog):
    monkeypatch.setattr(fits, "review_recording", lambda *_: 1 / 0)
    assert opened("discharges", tmax=20).overview.scope == [NOT_REVIEWED]
    assert "ZeroDivisionError" in caplog.text


def test_a_finding_leads_to_its_marked_traces_and_a_link_keeps_them(
    workspace, loop, opened, follow_link
):
    row = opened("discharges").findings[0]
    workspace.state(SignalsState).use_montage("average")
    open_finding(workspace, "traces", "0")
    for tab in (workspace, follow_link(workspace)):
        viewer = tab.state(SignalsState)
        loop.settle(tab)
        page = viewer.shown.page
        assert (tab.choices.tab, viewer.display.montage) == ("Signals", "longitudinal")
        assert page.window[0] <= row.clearest <= page.window[1]
        assert {"F7-T7", "T7-P7"} <= {trace.name for trace in page.traces if trace.is_marked}
        assert [note.text for note in page.annotations] == ["Periodic discharges on the left"]
        assert len(page.waves) == pytest.approx(10, abs=1)
    assert set(page_drawing(page).layers["waves"].columns["x"]) >= set(page.waves)
    workspace.state(SignalsState).unmark()
    loop.settle(workspace)
    assert not workspace.state(SignalsState).shown.page.waves


def test_an_event_is_fitted_in_its_own_time_and_keeps_the_whole_review(
    workspace, loop, opened, follow_link, reload
):
    whole = opened("evolving")
    row = whole.findings[0]
    open_finding(workspace, "components", "0")
    assert loop.settle(workspace).review is whole.review
    for tab in (follow_link(workspace), again := reload(workspace)):
        result = tab.main.result
        band = result.band_at(tab.view.focus)
        assert result.view.n_samples / result.view.rate == pytest.approx(
            row.stop - row.start, abs=1
        )
        assert result.overview.headlines == whole.overview.headlines
        assert band.label.startswith("Evolving rhythm, ")
        assert result.view.channels[band.power_in(result.fit).argmax()] == "T8"
        assert band.is_kept_by(result.fit)
    again.undo()
    assert loop.settle(again).recipe == whole.recipe
    again.redo()
    again.set_arguments("main", "prepare", tmax=30)
    assert loop.settle(again).recipe.during is None


def test_a_lasting_rhythm_is_chosen_without_a_new_fit(workspace, loop, opened):
    first = opened("delta", tmax=40)
    for number in ("99", "x", "0"):
        open_finding(workspace, "components", number)
    assert loop.settle(workspace) is first
    assert first.band_at(workspace.view.focus).peak == pytest.approx(2, abs=0.2)


def test_a_saved_analysis_keeps_its_findings_and_a_saved_review_is_read_out(
    workspace, loop, opened, tmp_path
):
    first = opened("discharges", tmax=20)
    lspca.save(analysis_of(workspace), tmp_path / "analysis.nc")
    lspca.save(first.review, tmp_path / "review.nc")
    workspace.open_files("main", [tmp_path / "analysis.nc"])
    assert loop.settle(workspace).overview.sentences == first.overview.sentences
    open_finding(workspace, "components", "0")
    assert loop.settle(workspace).band_at(workspace.view.focus)
    workspace.open_files("main", [tmp_path / "review.nc"])
    loop.settle(workspace)
    assert "is a saved review" in workspace.error.message
    assert first.overview.sentences[0] in workspace.error.message


def test_exported_annotations_start_when_the_recording_does(workspace, loop, tmp_path):
    path = write_simulated_edf(tmp_path / "ward.edf", seconds=10)
    path.write_bytes(path.read_bytes().replace(b"01.01.8500.00.00", b"01.01.8513.45.10", 1))
    workspace.open_files("main", [path])
    loop.settle(workspace)
    Export(workspace)._writer("edf")(tmp_path / "findings.edf")
    assert (tmp_path / "findings.edf").read_bytes()[176:184] == b"13.45.10"
