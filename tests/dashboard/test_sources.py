"""A band's sources on the page: when they are computed and drawn, and their exports."""

import numpy as np
import pandas as pd
import pytest
from lspca_dashboard.state.choices import Choices, Settings
from lspca_dashboard.state.origins import Example
from lspca_dashboard.state.recipes import Recipe
from lspca_dashboard.tabs.explore.sources import BandSources
from lspca_dashboard.tabs.explore.state import SourcesState
from lspca_dashboard.tabs.export.view import Export
from lspca_dashboard.tabs.signals.state import Excerpt

import lspca
from lspca.batch.tasks import TASKS
from lspca.model.sources_view import SourcesView
from tests.dashboard.test_views import keep_drawn, plots, text

RHYTHMS = [{"frequency": hz, "size": 15, "place": at} for hz, at in [(10, "P3"), (10.6, "P4")]]
TWO = Example("two-sources", {"channels": 19, "seconds": 60, "rhythms": RHYTHMS})


def opened(workspace, loop, origin=TWO, **prepare):
    workspace.start(Choices(Settings(Recipe(origin, prepare=prepare, fit={"d": 1, "s": 4}))))
    state = workspace.state(SourcesState)
    loop.settle(workspace)
    return state


def test_no_slider_separates_again_and_plots_wait_until_they_are_wanted(workspace, loop):
    state = opened(workspace, loop)
    found, view = state.found, BandSources(workspace)
    assert "left parietal alpha" in state.summary
    keep_drawn(workspace, view.draw)
    assert "right parietal alpha" in text(view)
    assert not plots(view)
    for slider, value in {"d": 2, "s": 6, "theta": 0.2, "eta": 250}.items():
        workspace.move("main", slider, value)
        loop.settle(workspace)
        assert state.found is found
    view.is_wanted = True
    workspace.redraw()
    loop.settle(workspace)
    assert plots(view) >= {"band-components", "source-1-envelope", "source-traces"}

    workspace.focus_on((30, 36))
    assert (state.found, state.summary) == (None, "looking…")
    loop.settle(workspace)
    assert (state.summary, plots(view)) == ("none could be told apart reliably.", set())
    workspace.focus_on(None)
    workspace.move("main", "eta", found.view.n_frequencies)
    loop.settle(workspace)
    assert state.found is found


@pytest.mark.parametrize(
    ("prepare", "reason"),
    [({"channels": ["P3"], "reference": None}, "one channel"), ({"tmax": 3}, "too short")],
)
def test_the_page_says_why_there_are_none(workspace, loop, prepare, reason):
    state = opened(workspace, loop, **prepare)
    workspace.focus_on((8, 13))
    loop.settle(workspace)
    assert reason in state.absence
    assert (state.found, state.for_report()(), workspace.error) == (None, None, None)


def test_a_harmonic_is_split_only_as_a_dragged_range(workspace, loop):
    planted = {"rhythms": [], "patterns": [{"kind": "periodic discharges", "frequency": 2}]}
    state = opened(workspace, loop, Example(TWO.name, TWO.arguments | planted))
    peak = next(b.peak for b in workspace.main.result.bands if b.row.harmonic_of > 0)
    workspace.focus_on((peak, peak))
    loop.settle(workspace)
    assert "harmonic" in state.absence
    assert (state.found, state.for_report()()) == (None, None)
    workspace.focus_on((peak - 1, peak + 1))
    loop.settle(workspace)
    assert state.found


def test_the_exports_hold_the_sources_and_the_signals_that_are_drawn(workspace, loop, tmp_path):
    found = opened(workspace, loop, reject_spans=[[20, 45]], tmax=60).found
    assert found.trusted
    export = Export(workspace)
    for what, name in [("report", "a.html"), ("signals", "a.csv"), ("separation", "a.nc")]:
        export._writer(what)(tmp_path / name)
    first, report = found.trusted[0], (tmp_path / "a.html").read_text(encoding="utf-8")
    assert f"Source {first + 1}: {found.view.names[first]}" in report
    assert lspca.load(tmp_path / "a.nc")["name"].values.tolist() == found.view.names.tolist()
    signal = pd.read_csv(tmp_path / "a.csv", index_col="time")[f"signal_{first + 1}"]
    assert signal.std() == pytest.approx(found.view.amplitudes[first], rel=0.15)

    excerpt, pages = Excerpt(workspace), []
    for time in (10, 32):  # the second lies in what was rejected
        excerpt.of_sources(found.view, [first], time)
        loop.settle(workspace)
        pages.append(excerpt.of_sources(found.view, [first], time))
    channel, own = pages[0].traces
    assert own.name == f"Source {first + 1}"
    assert channel.name == found.view.channels_of(first)[0]
    assert np.corrcoef(own.values, signal.loc[pages[0].times])[0, 1] > 0.999
    assert np.isnan(pages[1].traces[1].values).all()
    of_another_band = SourcesView(lspca.sources(found.data.prepared, 9, 12))
    assert excerpt.of_sources(of_another_band, [0], 32) is None

    lspca.export(found.view.data, tmp_path / "a.csv", what="sources")
    assert pd.read_csv(tmp_path / "a.csv")["source"][0] == 1


def test_a_report_refuses_the_sources_of_another_recording(tmp_path):
    x = lspca.prepare(TWO.load({}, None))
    fit = lspca.fit(x, d=1, s=4, theta=0.6)
    for other in (x.assign_attrs(source="other.edf"), x.isel(channel=slice(1, None))):
        with pytest.raises(lspca.InputError, match="different recordings"):
            lspca.report(fit, tmp_path / "a.html", sources=lspca.sources(other, 8, 13))
    assert not (tmp_path / "a.html").exists()


def test_the_commands_report_names_them_too(tmp_path):
    TWO.load({}, None).to_pandas().to_csv(files := tmp_path / "two.csv", index=False)
    task, settings = TASKS["fit"], {"read": {"sfreq": 128}, "fit": {"d": 1, "s": 4, "theta": 0.6}}
    settings["fit"]["background"] = "aperiodic"
    task.report(task.compute([files], settings, None), tmp_path / "a.html", [files], settings)
    assert "left parietal alpha" in (tmp_path / "a.html").read_text(encoding="utf-8")
