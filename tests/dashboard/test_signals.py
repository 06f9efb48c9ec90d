import threading
from dataclasses import dataclass

import numpy as np
import pytest
import xarray as xr
from lspca_dashboard.state.choices import Choices, Settings
from lspca_dashboard.state.origins import Files
from lspca_dashboard.state.recipes import Recipe
from lspca_dashboard.tabs.signals import state
from lspca_dashboard.tabs.signals.state import Excerpt, SignalsState

import lspca
from lspca.common.views import ASIDE
from lspca.plots.trace_pages import overview_drawing, page_drawing
from lspca.recordings.recording import make_recording
from lspca.traces.montages import MOST_ROWS
from tests.traces.signals import RATE, eeg, wave


@dataclass(frozen=True, eq=False)
class Made:
    """A source that is a recording in memory."""

    recording: xr.DataArray
    title: str = "made"

    def load(self, _options, _progress):
        return self.recording


class Reader:
    """Does something to the viewer, and gives the page that is then drawn."""

    def __init__(self, workspace, loop):
        self.workspace, self.loop, self.viewer = workspace, loop, workspace.state(SignalsState)

    def open(self, origin, tab="Signals", **prepare):
        origin = Made(origin) if isinstance(origin, xr.DataArray) else origin
        recipe = Recipe(origin, prepare=prepare, fit={"d": 1, "s": 4, "theta": 0.6})
        return self(self.workspace.start, Choices(Settings(recipe), tab=tab))

    def __call__(self, action, *args, **options):
        action(*args, **options)
        return self.page

    @property
    def page(self):
        self.loop.settle(self.workspace)
        assert (self.workspace.error, self.viewer.pages.error) == (None, "")
        return self.viewer.shown and self.viewer.shown.page

    @property
    def traces(self):
        return {trace.name: trace for trace in self.page.traces}

    @property
    def prepared(self):
        assert self.page
        return self.workspace.main.result.data.prepared


@pytest.fixture
def reader(workspace, loop):
    return Reader(workspace, loop)


def test_a_negative_wave_goes_up_at_its_full_size_and_changes_no_gain(reader):
    x = eeg()
    x.loc[:, "Pz"] -= 4000 * np.exp(-(((x["time"] - 15) / 0.15) ** 2))
    first = reader.open(x, bad_channels=[], reject=[])
    reader.viewer.use_montage("recorded")
    page = reader(reader.viewer.turn, 1)
    assert page.sensitivity == first.sensitivity
    drawing, peak = page_drawing(page), reader.traces["Pz"].values.min()
    assert peak < -2500
    assert drawing.y.limits[0] > drawing.y.limits[1]
    highest = np.nanmin(drawing.layers["signals"].columns["y"])
    assert highest == pytest.approx(page.baselines[-1] + peak / page.sensitivity)
    assert np.nanmax(np.diff(drawing.layers["scale"].columns["y"])) == 1
    assert drawing.layers["scale_text"].columns["text"][0] == f"{page.sensitivity:g} µV"
    assert list(page.overshoot()) == ["Pz"]
    assert not reader(reader.viewer.fit_page).overshoot()
    assert reader(reader.viewer.amplify, 1).overshoot()


def test_paging_keeps_to_file_time_and_passes_over_gaps(reader):
    x = eeg(seconds=50)
    time = x["time"].values + 100 + 500 * (x["time"].values >= 25)
    viewer = reader.viewer
    assert reader.open(x.assign_coords(time=time)).window == (100, 110)
    assert reader(viewer.turn, -1).window == (100, 110)
    assert reader(viewer.turn, 0.1).window == (101, 111)
    page = reader(viewer.go_to, 300)
    assert page.window == (120, 130)
    assert page.gaps == [(125, 625, "Not recorded")]
    assert [reader(viewer.turn, 1).window[0] for _ in range(4)] == [625, 635, 645, 645]
    assert [reader(viewer.turn, -1).window[0] for _ in range(3)] == [635, 625, 115]
    assert reader(viewer.stretch, 1).window == (115, 135)
    assert not viewer.pager.left_out.all


def test_many_channels_come_in_sets_and_the_ecg_with_each(reader):
    x = eeg(seconds=12, channels=64)
    beats = xr.Variable("time", wave(x, 5, 2).astype("f4"), {"kind": "ecg", "units": "mV"})
    reader.open(x.assign_coords({ASIDE + "ECG": beats}))
    reader.viewer.use_montage("average")
    seen = []
    for _ in range(4):
        *channels, ecg = reader.page.traces
        assert len(channels) <= MOST_ROWS
        assert (ecg.name, ecg.scale) == ("ECG", (3, "mV"))
        assert ecg.values.max() == pytest.approx(2, rel=0.05)
        kinds = [trace.kind for trace in channels]
        assert kinds.count("left") == kinds.count("right")
        seen += [trace.name for trace in channels]
        reader.viewer.scroll(1)
    assert sorted(seen) == sorted(x["channel"].values)
    assert {"O1", "O2", "PO8"} <= reader.traces.keys()


def test_show_me_goes_to_the_burst_and_not_to_a_larger_noise(reader, workspace):
    x = eeg(seconds=90, channels=64)
    x.loc[:, "PO8"] += wave(x, 17, 25, 62, 68)
    x.loc[20:23, "PO8"] += np.random.default_rng(0).normal(0, 150, 3 * RATE + 1)
    assert reader.open(x, "Explore", bad_channels=[]) is None
    page = reader(reader.viewer.show_band, (16.5, 17.5))
    assert workspace.choices.tab == "Signals"
    assert page.window[0] <= 62
    assert page.window[1] >= 68
    assert reader.viewer.display.marked[0] == "PO8"
    assert reader.viewer.display.montage == "average"
    assert reader.traces["PO8"].is_marked
    assert not reader.traces["P7"].is_marked
    burst = (page.times > 63) & (page.times < 67)
    rebuilt = reader.traces["PO8"].rebuilt[burst]
    assert np.corrcoef(rebuilt, np.sin(2 * np.pi * 17 * page.times[burst]))[0, 1] > 0.9
    page = reader(reader.viewer.change, rebuilt=False)
    assert not len(page_drawing(page).layers["overlay"].columns["y"])


def test_traces_are_drawn_though_show_me_was_overtaken_by_an_edit(
    reader, workspace, loop, monkeypatch
):
    gate = threading.Event()
    monkeypatch.setattr(state, "strongest_moment", lambda *_: gate.wait(60))
    reader.open(eeg(), "Explore")
    reader.viewer.show_band((9, 11))
    reader.viewer.edits.reject((1, 2))
    loop.until(lambda: workspace.main.is_current and loop.callbacks.empty())
    gate.set()
    assert reader.page.left_out == [(1, 2, "Rejected by hand")]


def test_a_cursor_turns_the_page_only_when_it_leaves_it(reader):
    reader.open(eeg())
    assert reader(reader.viewer.point_at, 22.4, ["F8"]).window == (17, 27)
    assert [name for name, trace in reader.traces.items() if trace.is_marked] == ["Fp2-F8", "F8-T8"]
    assert reader(reader.viewer.point_at, 25, ["F8"]).window == (17, 27)
    assert reader(reader.viewer.point_at, 39, []).window == (30, 40)


def test_spans_are_rejected_kept_alone_and_brought_back(reader):
    first = reader.open(eeg())
    viewer, edits = reader.viewer, reader.viewer.edits
    viewer.choose((2.0012, 4.4991))
    page = reader(viewer.apply, edits.reject)
    assert page.left_out == [(2, 4.5, "Rejected by hand")]
    assert viewer.chosen is None
    assert reader.prepared.sizes["time"] == 37.5 * RATE
    np.testing.assert_array_equal(page.traces[0].values, first.traces[0].values)
    edits.reject((4, 6))
    reader(edits.bring_back, (3, 5))
    assert edits.rejected_spans == [(2, 3), (5, 6)]
    viewer.choose_at(5.5)
    assert viewer.chosen == (5, 6)

    page = reader(edits.analyse_only, (8, 30))
    assert page.left_out == [(0, 8, "Not analysed")]
    assert page.sensitivity == first.sensitivity
    assert reader.prepared["time"].values[[0, -1]].tolist() == [8, 30 - 1 / RATE]
    assert len(reader(reader.workspace.undo).left_out) == 2
    reader(edits.bring_back_spans)
    assert reader.prepared.sizes["time"] == 40 * RATE
    for _ in range(4):
        reader.workspace.undo()
    assert not reader.page.left_out
    assert reader.workspace.undoable.before is None


def test_an_edit_that_leaves_nothing_is_refused_and_the_next_one_works(reader, workspace, loop):
    reader.open(eeg())
    reader.viewer.edits.reject((0, 40))
    loop.settle(workspace)
    assert workspace.error
    assert not reader.viewer.shown.page.left_out
    assert reader(reader.viewer.edits.reject, (1, 2)).left_out == [(1, 2, "Rejected by hand")]


def test_a_click_changes_one_channel_and_a_rejected_one_is_still_drawn(reader, shared):
    reader.open(Files((shared / "edf/S003R01.edf",)))
    edits = reader.viewer.edits
    assert reader.viewer.pager.rejected.keys() == {"CP6", "C4"}
    assert reader.traces["F4-C4"].kind == "rejected"
    assert reader.traces["F4-C4"].values.std() > 20
    edits.toggle_channel("C4")
    edits.toggle_channel("O1")
    assert reader.traces["F4-C4"].kind == "right"
    assert reader.viewer.pager.rejected.keys() == {"CP6", "O1"}
    reader.workspace.undo()
    reader(reader.workspace.undo)
    assert reader.workspace.choices.main.recipe.prepare == {}


def test_a_channel_that_was_not_chosen_can_be_brought_in(reader):
    reader.open(eeg(), channels=["o1", "O2", "P7"])
    assert reader.viewer.pager.rejected["Pz"] == "not chosen"
    reader(reader.viewer.edits.toggle_channel, "Pz")
    reader(reader.viewer.edits.toggle_channel, "O1")
    assert set(reader.prepared["channel"].values) == {"O2", "P7", "Pz"}


def test_the_overview_shows_where_the_recording_is_large(reader):
    x = make_recording(np.random.default_rng(0).normal(size=(4000, 3)))
    x.values[3000:3200] *= 5
    page, shown = reader.open(x), reader.viewer.shown
    assert (page.window, page.time_label) == ((0, 400), "Sample")
    layers = overview_drawing(shown.overview, shown.pager.recorded.whole, page.window, None).layers
    bars = layers["amplitude"].columns
    assert 3000 <= bars["left"][np.argmax(bars["top"])] < 3200
    assert set(layers["page"].columns["x"]) == {0, 400}


def test_each_recording_keeps_its_place_and_a_saved_analysis_has_none(reader, workspace, tmp_path):
    first = Made(eeg())
    reader.open(first)
    reader.viewer.turn(2)
    lspca.save(workspace.main.result.fit, tmp_path / "saved.nc")
    assert reader.open(eeg(seed=1)).window == (0, 10)
    assert reader.open(Files((tmp_path / "saved.nc",))) is None
    assert reader(reader.viewer.show_band, (8, 12)) is None
    assert reader(reader.viewer.point_at, 3.0) is None
    assert reader(workspace.choose, "main", first).window == (20, 30)


def test_a_band_is_glimpsed_where_it_is_strongest_and_fits_its_page(reader, workspace, loop):
    x = eeg(seconds=60)
    x.loc[:, "O1"] += wave(x, 17, 300, 42, 48) + wave(x, 6, 30, 12, 18)
    reader.open(x, bad_channels=[])
    excerpt = Excerpt(workspace)
    for limits, middle in [((16.5, 17.5), 45), ((5.5, 6.5), 15)]:
        asked = workspace.main.result.band_at(limits), ["O1", "O2"]
        excerpt.of_band(*asked)
        loop.settle(workspace)
        page = excerpt.of_band(*asked)
        assert np.mean(page.window) == pytest.approx(middle, abs=1)
        assert [trace.name for trace in page.traces] == ["O1", "O2"]
        assert not page.overshoot()
