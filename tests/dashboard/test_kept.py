"""Each recording keeps its own work, and each browser gets back its own and no other's."""

import time
from urllib.parse import parse_qs

import pytest
from lspca_dashboard.state import browsers as registry
from lspca_dashboard.state.address import open_query, to_query
from lspca_dashboard.state.browsers import Browsers
from lspca_dashboard.state.lessons import LESSONS
from lspca_dashboard.state.sources import EXAMPLES, Files
from lspca_dashboard.state.workspace import Workspace

import lspca

LINK = "example=paper&p=8&n=256&c=1&d=1&s=3&eta=20&theta=0.2"


@pytest.fixture
def browsers():
    return Browsers()


@pytest.fixture
def visit(browsers, loop):
    """Open a tab as a browser with this key would, and go on where it left off."""
    opened = []

    def open_tab(key="", user=None, number=None, takes_key=True):
        key, kept = browsers.find([key], user)
        tab = Workspace(loop, kept)
        opened.append(tab)
        if takes_key:
            browsers.admit(key, user, kept)
        if place := kept.place(number):
            tab.resume(place)
            drawn(tab)
        return key, tab

    def drawn(tab):
        loop.until(lambda: not (tab.main.loading or tab.other.loading))

    yield open_tab
    for tab in opened:
        tab.forget()
        tab.kept.forget()
        loop.settle(tab)


@pytest.fixture
def upload(loop, table):
    def send(tab, name="table.csv", study=None, path=None, **simulation):
        tab.uploads.begin()
        tab.uploads.receive(name, (path or table(name, **simulation)).read_bytes(), first=True)
        study = study or tab.main
        tab.open_files(study, tab.uploads.finish())
        loop.until(lambda: not study.loading)
        return study.result.recipe.source

    return send


@pytest.fixture
def work_on(loop):
    def change(tab):
        tab.main.adjust("spectrum", n_tapers=5)
        loop.until(lambda: not tab.main.loading)
        values = {"d": 2, "s": 4, "eta": 17, "theta": 0.35}
        tab.main.param.update(**values, notes="Slow waves", focus=(0.1, 0.2))
        tab.own("page", 1).value = 7
        loop.until(lambda: tab.main.result.values | values == tab.main.result.values)
        return state_of(tab)

    return change


def state_of(tab):
    study = tab.main
    return (
        study.result.recipe,
        study.result.values,
        study.focus,
        study.notes,
        tab.own("page", 1).value,
    )


def uploads_of(tab):
    return [source.title for source in tab.sources if isinstance(source, Files)]


def test_each_recording_keeps_its_own_and_carries_none_over(visit, upload, work_on, loop):
    _, tab = visit()
    first = upload(tab, "a.csv")
    left, pages_when_drawn = work_on(tab), []
    tab.main.param.watch(lambda _: pages_when_drawn.append(tab.own("page", 1).value), "result")
    upload(tab, "b.csv", seed=1)
    assert (tab.main.recipe.spectrum, *state_of(tab)[2:]) == ({}, None, "", 1)
    assert tab.main.theta != 0.35
    tab.choose(tab.main, first)
    loop.until(lambda: not tab.main.loading)
    assert state_of(tab) == left
    assert pages_when_drawn == [1, 7]


def test_a_reload_brings_back_both_recordings_and_the_view(visit, upload, work_on):
    key, tab = visit()
    upload(tab, "a.csv")
    upload(tab, "b.csv", tab.other, seed=1)
    tab.param.update(tab="Compare", part="phase", linked=False)
    left = work_on(tab)
    tab.close()
    same_key, again = visit(key)
    assert (same_key, state_of(again)) == (key, left)
    assert (again.tab, again.part, again.linked) == ("Compare", "phase", False)
    assert again.other.result.recipe.source.title == "b.csv"
    assert to_query(again) == ""


def test_a_saved_analysis_comes_back_at_its_eta_with_its_notes(visit, upload, loop, tmp_path):
    fit = lspca.fit(lspca.simulate(p=8, n=256), s=3, eta=20, theta=0.5)
    lspca.save(fit.assign_attrs(notes="From the file"), tmp_path / "saved.nc")
    key, tab = visit()
    upload(tab, "saved.nc", path=tmp_path / "saved.nc")
    tab.main.eta = 9
    loop.settle(tab)
    _, again = visit(key)
    loop.settle(again)
    assert (again.main.result.values["eta"], again.main.notes) == (9, "From the file")


def test_each_tab_comes_back_to_its_own_recording(visit, upload, loop):
    key, first = visit()
    upload(first, "a.csv")
    _, second = visit(key)
    upload(second, "b.csv", seed=1)
    loop.until(lambda: uploads_of(first) == ["b.csv", "a.csv"])
    assert visit(key)[1].main.recipe.source.title == "b.csv"
    assert visit(key, number=first.number)[1].main.recipe.source.title == "a.csv"


def test_neither_another_key_nor_another_login_finds_the_work(visit, upload):
    key, tab = visit(user="ann")
    upload(tab)
    for given, user in [("", "ann"), ("chosen-by-a-visitor", "ann"), (key, "bob"), (key, None)]:
        issued, stranger = visit(given, user)
        assert issued not in (key, given)
        assert (uploads_of(stranger), stranger.main.recipe) == ([], None)


def test_a_link_shows_what_it_says_and_a_lesson_changes_no_settings(visit, work_on, loop):
    _, tab = visit()
    open_query(tab, parse_qs(LINK))
    loop.until(lambda: tab.main.result)
    linked, left = state_of(tab), work_on(tab)
    lesson = next(each for each in LESSONS if each.scenes[0].example == "paper")
    tab.set_scene(lesson, lesson.scenes[0])
    loop.until(lambda: not tab.main.loading)
    tab.choose(tab.main, EXAMPLES["paper"])
    loop.until(lambda: not tab.main.loading)
    assert state_of(tab) == left
    open_query(tab, parse_qs(LINK))
    loop.until(lambda: not tab.main.loading)
    assert state_of(tab)[:3] == linked[:3]


def test_forgetting_removes_the_files_at_once_and_empties_every_tab(visit, upload, loop):
    key, tab = visit()
    path = upload(tab).paths[0]
    _, second = visit(key)
    tab.kept.forget()
    assert not path.parents[1].exists()
    loop.until(lambda: tab.forgotten and second.forgotten)
    assert second.main.result is None
    issued, again = visit(key)
    assert (issued != key, uploads_of(again)) == (True, [])


def test_nothing_stays_for_a_browser_that_took_no_key(visit, upload):
    _, tab = visit(takes_key=False)
    path = upload(tab).paths[0]
    tab.close()
    assert not path.exists()


def test_work_goes_after_its_time_but_never_while_a_tab_is_open(
    visit, upload, browsers, monkeypatch
):
    tabs = [visit()[1] for _ in range(2)]
    paths = [upload(tab).paths[0] for tab in tabs]
    tabs[0].close()
    now = time.time()
    for minutes, expected in [(119, [True, True]), (121, [False, True])]:
        monkeypatch.setattr(time, "time", lambda minutes=minutes: now + 60 * minutes)
        browsers.sweep()
        assert [path.exists() for path in paths] == expected


def test_the_longest_absent_go_first_when_there_is_too_much(visit, upload, browsers, monkeypatch):
    tabs = [visit()[1] for _ in range(3)]
    paths = [upload(tab).paths[0] for tab in tabs]
    for number, tab in enumerate(tabs):
        tab.close()
        tab.kept.left_at += number
    monkeypatch.setenv("LSPCA_KEPT_BYTES", str(2 * paths[0].stat().st_size))
    browsers.sweep()
    assert [path.exists() for path in paths] == [False, True, True]
    monkeypatch.setattr(registry, "_MOST_ABSENT", 1)
    browsers.sweep()
    assert [path.exists() for path in paths] == [False, False, True]
