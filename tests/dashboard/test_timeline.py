import pytest
from lspca_dashboard.state.data import Recipe
from lspca_dashboard.state.downloads import write_with_time
from lspca_dashboard.state.lessons import LESSONS
from lspca_dashboard.state.options import fields_of
from lspca_dashboard.state.sources import Example

from lspca.summaries.timeline import strongest

(LESSON,) = (lesson for lesson in LESSONS if lesson.tab == "Time")
WINDOW, _ = fields_of("track")


@pytest.fixture
def timeline(workspace, loop):
    workspace.main._tunes = False
    workspace.set_scene(LESSON, LESSON.scenes[0])
    loop.until(lambda: workspace.timeline.band and not workspace.timeline.busy)
    return workspace.timeline


def test_the_lesson_opens_on_the_episode_that_it_tells_of(workspace, timeline, tmp_path):
    episode, view = timeline.band.episode, timeline.tracked.picture.view
    assert (episode.start, episode.stop) == pytest.approx((130, 180), abs=3)
    assert episode.start < timeline.cursor.value < episode.stop
    power = timeline.band.powers["lspca"]
    assert [strongest(power[view.nearest(time)], view)[0] for time in (140, 172)] == ["T8", "F7"]
    assert "theta" in timeline.change

    write_with_time(timeline.for_report(), workspace.main.analysis(), tmp_path / "report.html")
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "T8, then F7" in report
    assert report.index("changes over time") < report.index("strongest at")


def test_clicks_sliders_and_options_are_followed(workspace, timeline, loop):
    def settled():
        loop.until(lambda: not (timeline.busy or workspace.main.busy) and loop.callbacks.empty())
        return timeline.band

    assert timeline.choose_at(20, 10)
    assert settled().episode.start == 0
    assert not timeline.choose_at(20, 30)
    assert (settled().episode, timeline.band.limits) == (None, (29, 31))
    workspace.main.s = 3
    assert (settled().tracked.picture.view.s, timeline.band.limits) == (3, (29, 31))

    timeline.enter(WINDOW, "999")
    assert settled().tracked.picture.view.window == 4
    assert "longer than the recording" in timeline.trouble
    timeline.enter(WINDOW, "8")
    assert (settled().tracked.picture.view.window, timeline.trouble) == (8, "")


def test_a_long_recording_fills_in_and_can_be_cancelled(workspace, loop, monkeypatch):
    monkeypatch.setattr("lspca.timecourse.periods.PERIOD_WINDOWS", 10)
    workspace.main._tunes, workspace.tab, timeline = False, "Time", workspace.timeline
    workspace.main.open(Recipe(Example("episode")))
    loop.until(lambda: timeline.tracked)
    timeline.cancel()
    loop.until(lambda: not timeline.busy)
    assert (timeline.tracked.told, timeline.activity) == (None, None)
    assert timeline.tracked.picture.view.extent[1] < 60 < timeline.tracked.picture.whole[1]
    assert "Stopped" in timeline.trouble
    timeline.restart()
    loop.until(lambda: timeline.band)
    assert timeline.tracked.told.total > 1
