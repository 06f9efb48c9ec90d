"""Each recording keeps its own work, and each browser gets back its own and no other's."""

import io
import time
from urllib.parse import parse_qs

import numpy as np
import pytest
from lspca_dashboard.state import browser_state
from lspca_dashboard.state.address import open_query, to_query
from lspca_dashboard.state.browser_state import Browsers
from lspca_dashboard.state.lessons import LESSONS
from lspca_dashboard.state.origins import EXAMPLES, Files
from lspca_dashboard.tabs.learn.state import set_scene
from lspca_dashboard.tabs.stability.state import StabilityState

import lspca
from lspca.common.stages import Reading
from lspca.traces.pager import Display

LINK = "example=paper&p=8&n=256&c=1&d=1&s=3&eta=20&theta=0.2"


@pytest.fixture
def browsers():
    return Browsers()


@pytest.fixture
def visit(browsers, new_tab, loop):
    """Open a tab as a browser with this key would, and go on where it left off."""
    opened = []

    def open_tab(key="", user=None, number=None, takes_key=True):
        key, browser = browsers.find([key], user)
        opened.append(tab := new_tab(browser))
        if takes_key:
            browsers.admit(key, user, browser)
        if snapshot := browser.snapshot(number):
            tab.start(snapshot.choices)
            loop.settle(tab)
        return key, tab

    yield open_tab
    for tab in opened:
        tab.browser.forget()


@pytest.fixture
def work_on(loop):
    def change(tab):
        tab.set_arguments("main", "spectrum", n_tapers=5)
        origin = loop.settle(tab).recipe.origin
        values = {"d": 2, "s": 4, "eta": 17, "theta": 0.35}
        for name, value in values.items():
            tab.move("main", name, value)
        tab.browser.write_note(origin, "Slow waves")
        tab.update_view(focus=(0.1, 0.2), display=Display(start=7))
        assert loop.settle(tab).values == values
        return state_of(tab)

    return change


def state_of(tab):
    result = tab.main.result
    return result.recipe, result.values, tab.view.focus, tab.note, tab.view.display.start


def uploads_of(tab):
    return [origin.title for origin in tab.origins if isinstance(origin, Files)]


def test_each_recording_keeps_its_own_and_carries_none_over(visit, upload, work_on, loop):
    _, tab = visit()
    first = upload(tab, "a.csv")
    left, drawn = work_on(tab), set()
    tab.param.watch(
        lambda _: tab.is_switching or drawn.add((tab.main.result.title, tab.view.display.start)),
        "changed",
    )
    upload(tab, "b.csv", seed=1)
    assert (tab.main.result.recipe.spectrum, *state_of(tab)[2:]) == ({}, None, "", None)
    assert tab.main.values["theta"] != 0.35
    tab.choose("main", first)
    loop.settle(tab)
    assert state_of(tab) == left
    assert drawn == {("b.csv", None), ("a.csv", 7)}


def test_a_reload_brings_back_both_recordings_and_the_view(visit, upload, work_on):
    key, tab = visit()
    upload(tab, "a.csv")
    upload(tab, "b.csv", "other", seed=1)
    tab.update(tab="Compare", part="phase", relative=True)
    tab.link(False)
    left = work_on(tab)
    tab.close()
    same_key, again = visit(key)
    assert (same_key, state_of(again)) == (key, left)
    choices = again.choices
    assert (choices.tab, choices.part) == ("Compare", "phase")
    assert (choices.linked, choices.relative) == (False, True)
    assert again.other.result.recipe.origin.title == "b.csv"
    assert to_query(again) == ""


def test_a_reload_keeps_a_finished_stability_result(main, workspace, loop, reload):
    workspace.move("main", "s", 4)
    loop.settle(workspace)
    workspace.state(StabilityState).start()
    loop.settle(workspace)
    done = workspace.state(StabilityState).resampled
    again = reload(workspace)
    assert again.state(StabilityState).resampled is done
    assert done.values == again.main.result.values
    again.set_arguments("main", "spectrum", n_tapers=5)
    loop.settle(again)
    assert again.state(StabilityState).resampled is None


def test_a_saved_analysis_comes_back_at_its_eta_with_its_notes(visit, upload, loop, tmp_path):
    fit = lspca.fit(lspca.simulate(p=8, n=256), s=3, eta=20, theta=0.5)
    lspca.save(fit.assign_attrs(notes="From the file"), tmp_path / "saved.nc")
    key, tab = visit()
    upload(tab, "saved.nc", content=(tmp_path / "saved.nc").read_bytes())
    tab.move("main", "eta", 9)
    loop.settle(tab)
    _, again = visit(key)
    assert (again.main.result.values["eta"], again.note) == (9, "From the file")


def test_each_tab_comes_back_to_its_own_recording(visit, upload):
    key, first = visit()
    upload(first, "a.csv")
    _, second = visit(key)
    upload(second, "b.csv", seed=1)
    assert uploads_of(first) == ["b.csv", "a.csv"]
    assert visit(key)[1].main.result.title == "b.csv"
    assert visit(key, number=first.number)[1].main.result.title == "a.csv"


def test_two_tabs_show_one_note_and_neither_undoes_the_others_work(visit, upload, loop):
    key, first = visit()
    origin, (_, second), drawn = upload(first), visit(key), []
    second.param.watch(lambda _event: drawn.append(second.note), "changed")
    first.browser.write_note(origin, "Slow waves")
    first.move("main", "s", 3)
    loop.settle(first)
    assert drawn == ["Slow waves"]
    second.move("main", "theta", 0.25)
    second.browser.write_note(origin, second.note + ", on the left")
    first.choose("main", origin)
    values = loop.settle(first).values
    assert (first.note, values["s"], values["theta"]) == ("Slow waves, on the left", 3, 0.25)


def test_spans_rejected_in_two_tabs_add_up_and_are_undone_in_turn(visit, upload, loop):
    key, first = visit()
    origin, (_, second) = upload(first), visit(key)
    for tab, span in ((first, [5, 8]), (second, [30, 33])):
        tab.set_arguments("main", "prepare", reject_spans=[span])
        loop.settle(tab)
    first.choose("main", origin)
    assert loop.settle(first).recipe.prepare["reject_spans"] == [[5, 8], [30, 33]]
    first.undo()
    assert loop.settle(first).recipe.prepare["reject_spans"] == [[5, 8]]


def test_no_upload_pushes_out_a_recording_with_work_on_it(visit, upload, loop, monkeypatch):
    _, tab = visit()
    noted = upload(tab, "noted.csv")
    tab.browser.write_note(noted, "Slow waves")
    upload(tab, "tuned.csv")
    tab.move("main", "s", 3)
    upload(tab, "studied.csv")
    tab.state(StabilityState).start()
    loop.settle(tab)
    upload(tab, "glanced.csv")
    for number in range(24):
        upload(tab, f"{number}.csv", content=b"no recording" if number % 3 else None, n=256)
    assert uploads_of(tab)[8:] == ["glanced.csv", "studied.csv", "tuned.csv", "noted.csv"]

    monkeypatch.setenv("LSPCA_KEPT_BYTES", str(3 * noted.paths[0].stat().st_size))
    upload(tab, "last.edf", content=b"no recording")
    assert uploads_of(tab) == ["21.csv", "studied.csv", "tuned.csv", "noted.csv"]
    assert "left the list" in tab.error.message
    assert "last.edf" in tab.error.message
    tab.choose("main", noted)
    assert (loop.settle(tab).title, tab.note) == ("noted.csv", "Slow waves")

    monkeypatch.setenv("LSPCA_KEPT_BYTES", "100")
    with pytest.raises(lspca.InputError, match="no room"):
        upload(tab, "more.csv")
    assert uploads_of(tab) == ["21.csv", "studied.csv", "tuned.csv", "noted.csv"]
    stored = set(noted.paths[0].parents[1].glob("*/*"))
    assert stored == {each.paths[0] for each in tab.browser.uploads}


def test_two_uploads_of_one_name_keep_their_labels(visit, upload):
    key, tab = visit()
    first, second, third = (upload(tab, "rest.csv", seed=seed) for seed in range(3))
    labels = {first: "rest.csv", second: "rest.csv (2)", third: "rest.csv (3)"}
    tab.choose("main", first)
    for each in (tab, visit(key)[1]):
        assert {origin: origin.title for origin in each.origins[:3]} == labels


def test_a_refused_file_leaves_the_list_and_its_name_to_the_good_one(main, workspace, upload):
    upload(workspace, "rest.csv", content=b"no recording")
    assert (uploads_of(workspace), workspace.error.refused.origin.title) == ([], "rest.csv")
    upload(workspace, "rest.csv")
    assert (uploads_of(workspace), workspace.error) == (["rest.csv"], None)


def test_a_refused_file_that_is_mended_in_the_form_is_listed_again(main, workspace, upload, loop):
    arrays = io.BytesIO()
    np.savez(arrays, one=lspca.simulate(p=8, n=256), two=lspca.simulate(p=8, n=256, seed=1))
    upload(workspace, "both.npz", content=arrays.getvalue())
    assert uploads_of(workspace) == []
    workspace.enter_option("main", Reading.declared()["variable"], "two")
    assert [loop.settle(workspace).title] == uploads_of(workspace) == ["both.npz"]
    assert workspace.error is None


def test_the_message_for_an_empty_file_names_it(main, workspace, loop):
    workspace.uploads.empty = ["nothing.edf"]
    workspace.uploads.begin()
    workspace.open_files("main", workspace.uploads.finish())
    loop.settle(workspace)
    assert "nothing.edf is empty" in workspace.error.message
    assert uploads_of(workspace) == []


def test_neither_another_key_nor_another_login_finds_the_work(visit, upload):
    key, tab = visit(user="ann")
    upload(tab)
    for given, user in [("", "ann"), ("chosen-by-a-visitor", "ann"), (key, "bob"), (key, None)]:
        issued, stranger = visit(given, user)
        assert issued not in (key, given)
        assert (uploads_of(stranger), stranger.main.result, stranger.browser.snapshot()) == (
            [],
            None,
            None,
        )


def test_a_link_shows_what_it_says_and_a_lesson_changes_no_settings(visit, work_on, loop):
    _, tab = visit()
    open_query(tab, parse_qs(LINK))
    loop.settle(tab)
    linked, left = state_of(tab), work_on(tab)
    lesson = next(each for each in LESSONS if each.scenes[0].example == "paper")
    set_scene(tab, lesson, lesson.scenes[0])
    tab.move("main", "s", 2)
    loop.settle(tab)
    tab.choose("main", EXAMPLES["paper"])
    loop.settle(tab)
    assert state_of(tab) == left
    open_query(tab, parse_qs(LINK))
    loop.settle(tab)
    assert state_of(tab)[:3] == linked[:3]


def test_forgetting_removes_the_files_at_once_and_empties_every_tab(visit, upload, loop):
    key, tab = visit()
    path = upload(tab).paths[0]
    _, second = visit(key)
    tab.browser.forget()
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
        tab.browser.left_at += number
    monkeypatch.setenv("LSPCA_KEPT_BYTES", str(2 * paths[0].stat().st_size))
    browsers.sweep()
    assert [path.exists() for path in paths] == [False, True, True]
    monkeypatch.setattr(browser_state, "_MOST_ABSENT", 1)
    browsers.sweep()
    assert [path.exists() for path in paths] == [False, False, True]
