import pytest
from lspca_dashboard.state.choices import Choices, Settings
from lspca_dashboard.state.fields import fields_of
from lspca_dashboard.state.lessons import LESSONS
from lspca_dashboard.state.origins import Example
from lspca_dashboard.state.recipes import Recipe
from lspca_dashboard.tabs.export.state import analysis_of, write_report
from lspca_dashboard.tabs.learn.state import set_scene
from lspca_dashboard.tabs.time.state import TimeState

from lspca.summaries.episode_sentences import strongest
from lspca.timecourse.view import TrackView

(LESSON,) = (lesson for lesson in LESSONS if lesson.tab == "Time")
WINDOW, _ = fields_of("track")


@pytest.fixture
def state(workspace, loop):
    set_scene(workspace, LESSON, LESSON.scenes[0])
    state = workspace.state(TimeState)
    loop.settle(workspace)
    return state


@pytest.fixture
def short(eeg, workspace, loop):
    """The state of a short recording."""
    workspace.update(tab="Time")
    state = workspace.state(TimeState)
    loop.settle(workspace)
    return state


def test_the_lesson_opens_on_the_episode_that_it_tells_of(workspace, state, tmp_path):
    episode, view = state.band.episode, state.tracked.picture.view
    assert (episode.course.start, episode.course.stop) == pytest.approx((130, 180), abs=3)
    assert episode.course.start < view.times[state.window] < episode.course.stop
    power = state.band.powers["lspca"]
    assert [strongest(power[view.nearest(time)], view)[0] for time in (140, 172)] == ["T8", "F7"]
    assert state.change.value is None, "the review's event says it"

    write_report(state.for_report(), analysis_of(workspace), tmp_path / "report.html")
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "T8, then F7" in report
    assert report.index("An evolving rhythm") < report.index("strongest at")
    assert "changes over time" not in report


def test_a_change_that_is_no_event_is_still_pointed_out(workspace, loop, tmp_path):
    alpha = {"frequency": 10, "size": 25, "place": "O1", "start": 30, "stop": 55}
    example = Example("eyes-closed", {"channels": 19, "rhythms": [alpha]})
    workspace.start(Choices(Settings(Recipe(example, fit={"d": 1, "s": 3}))))
    state = workspace.state(TimeState)
    loop.settle(workspace)
    assert state.change.value.startswith("This recording changes over time: alpha")
    write_report(state.for_report(), analysis_of(workspace), tmp_path / "report.html")
    assert "changes over time" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_clicks_sliders_and_options_are_followed(workspace, state, loop):
    def settled():
        loop.settle(workspace)
        return state.band

    assert state.choose_at(20, 10)
    assert settled().episode.course.start == 0
    assert not state.choose_at(20, 30)
    assert (settled().episode, state.band.limits) == (None, (29, 31))
    workspace.move("main", "s", 3)
    assert (settled().tracked.picture.view.s, state.band.limits) == (3, (29, 31))

    state.enter(WINDOW, "999")
    assert settled().tracked.picture.view.window == 4
    assert "longer than the recording" in state.warning
    state.enter(WINDOW, "8")
    assert (settled().tracked.picture.view.window, state.warning) == (8, "")


def test_a_long_recording_fills_in_and_can_be_cancelled(workspace, loop, monkeypatch):
    monkeypatch.setattr("lspca.timecourse.periods.PERIOD_WINDOWS", 10)
    workspace.start(Choices(Settings(Recipe(Example("episode"))), tab="Time"))
    state = workspace.state(TimeState)
    loop.until(lambda: state.tracked)
    state.cancel()
    loop.settle(workspace)
    assert (state.tracked.description, state.tracks.activity) == (None, None)
    assert state.tracked.picture.view.extent[1] < 60 < state.tracked.picture.whole[1]
    assert "Stopped" in state.warning
    state.restart()
    loop.settle(workspace)
    assert state.tracked.description.total > 1


def test_cancelling_a_new_window_keeps_the_old_track_in_the_field_and_the_export(
    workspace, short, loop
):
    short.enter(WINDOW, "6")
    loop.settle(workspace)
    old = short.tracked
    short.enter(WINDOW, "2")
    short.cancel()
    loop.settle(workspace)
    assert (short.tracked, short.warning, workspace.choices.main.track) == (old, "", {"window": 6})
    assert TrackView(short.for_report()()).window == 6


def test_cancelling_the_track_of_a_moved_slider_says_which_one_stays(workspace, short, loop):
    old = short.tracked
    workspace.move("main", "s", 3)
    loop.until(lambda: short.tracks.activity)
    short.cancel()
    loop.settle(workspace)
    assert short.tracked is old
    assert short.warning.startswith("Stopped. Still showing the last track")
    assert "ŝ = 4" in short.warning
    short.restart()
    loop.settle(workspace)
    assert (short.tracked.picture.view.s, short.warning) == (3, "")


def test_neither_the_track_nor_its_cursor_outlives_the_recording(workspace, short, loop, table):
    short.enter(WINDOW, "6")
    short.choose_at(20, 30)
    short.go_to_window(5)
    workspace.open_files("main", [table()])
    loop.until(lambda: not workspace.is_switching)
    assert short.tracked is short.band is short.change.value is None
    loop.settle(workspace)
    assert (workspace.view.cursor, workspace.view.moment) == (None, None)
    assert (workspace.choices.main.track, short.warning) == ({}, "")
    assert short.tracked.request.data is workspace.main.result.data
