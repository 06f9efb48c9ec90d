import pytest
from lspca_dashboard.state.address import open_query
from lspca_dashboard.state.group_recipe import simulated
from lspca_dashboard.state.lessons import LESSONS
from lspca_dashboard.state.table_columns import Design
from lspca_dashboard.tabs.group.result import retested
from lspca_dashboard.tabs.group.state import GroupState
from lspca_dashboard.tabs.learn.state import set_scene

import lspca
from lspca.group.comparing import compare_within

(LESSON,) = (lesson for lesson in LESSONS if lesson.tab == "Group")


@pytest.fixture
def group(main, workspace):
    return workspace.state(GroupState)


@pytest.fixture
def settled(workspace, group, loop):
    def result(tab=workspace):
        state = tab.state(GroupState)
        loop.settle(tab)
        assert (state.fits.opening.error, tab.error) == ("", None)
        return state.result

    return result


@pytest.fixture
def files(table):
    return [table(f"r{n}.csv", seed=n) for n in range(8)]


@pytest.fixture
def listing(tmp_path):
    """A table of two groups, which has a row for one recording more than `files`."""
    rows = "".join(f"r{n},{'xy'[n % 2]}\n" for n in range(9))
    (tmp_path / "list.csv").write_text("id,arm\n" + rows)
    return tmp_path / "list.csv"


def test_the_lesson_finds_its_truth_and_nothing_in_one_population(workspace, settled):
    set_scene(workspace, LESSON, LESSON.scenes[0])
    found = {row.part: row for row in settled().comparison.differences}
    assert len(settled().comparison.differences) == 2
    assert found["rhythm"].peak == pytest.approx(20, abs=1)
    assert found["rhythm"].channels[0] == "C3"
    assert (found["background"].peak < 4, found["background"].channels[0]) == (True, "T8")
    assert {row.higher for row in found.values()} == {"a"}
    set_scene(workspace, LESSON, LESSON.scenes[1])
    assert settled().comparison.differences == []


def test_the_sliders_move_the_group_only_in_its_tab(workspace, group, settled):
    workspace.update(tab="Group")
    before = settled()
    workspace.move(workspace.active_side, "s", 3)
    assert ((settled().fit["loadings"] != 0).any("component").sum("channel") == 3).all()
    assert workspace.main.result.values["s"] == 5
    group.show_person("patient 02")
    assert workspace.active_side == "main"
    assert workspace.choices.main.recipe.origin is before.recipe.people["patient 02"]
    assert workspace.choices.main.recipe.origin in workspace.origins


def test_a_move_of_s_is_drawn_at_once_and_then_tested_again(
    workspace, group, settled, loop, monkeypatch
):
    def saying_its_s(view, *others):
        return compare_within(view, *others)._replace(notices=[f"s = {view.s}"])

    monkeypatch.setattr("lspca_dashboard.tabs.group.result.compare_within", saying_its_s)
    workspace.update(tab="Group")
    settled()
    workspace.move("group", "theta", 0.2)
    loop.until(lambda: group.result.values["theta"] == 0.2)
    assert not group.result.is_stale
    workspace.move("group", "s", 4)
    loop.until(lambda: group.result.values["s"] == 4)
    early = group.result
    assert (early.is_stale, early.comparison.notices) == (True, ["s = 8"])
    assert (settled().is_stale, settled().comparison.notices) == (False, ["s = 4"])
    assert retested(early).comparison.notices == ["s = 4"]  # as a download does


def test_a_link_and_a_reload_bring_back_the_groups_and_their_sliders(
    workspace, group, settled, reload, follow_link
):
    workspace.update(tab="Group")
    group.assign("patient 01", None)
    for name, value in {"s": 3, "eta": 7, "theta": 0.2}.items():
        workspace.move("group", name, value)
    values = settled().values
    for again in (follow_link, reload):
        result = settled(again(workspace))
        assert result.values == values == {"d": 2, "s": 3, "eta": 7, "theta": 0.2}
        assert result.comparison.differences[0].n_a == 11


def test_a_saved_group_opens_can_be_regrouped_and_gives_its_people(
    workspace, group, settled, loop, tmp_path
):
    workspace.update(tab="Group")
    before = settled()
    lspca.save(before.group, tmp_path / "group.nc")
    workspace.open_files("main", [tmp_path / "group.nc"])
    saved = settled()
    assert (saved.data, saved.comparison.differences) == (None, before.comparison.differences)
    group.assign("patient 01", None)
    assert settled().comparison.differences[0].n_a == 11
    group.show_person("control 03")
    assert loop.settle(workspace).view.source == "Simulated control 03"


def test_files_with_their_table_are_grouped_and_a_bad_one_is_named(
    workspace, group, settled, files, listing
):
    files[7].write_text("a,b\n1,2\n")
    listing.write_text(listing.read_text().replace("r8,x\n", ""))
    workspace.open_files("group", [*files, listing])
    result = settled()
    assert result.comparison.assignment.members("y") == ["r1", "r3", "r5"]
    assert [problem[:15] for problem in result.problems] == ["r7 is left out."]
    group.assign("r1", "x")
    assert "group y has only r3 and r5" in settled().obstacle
    assert all(a[1] is b[1] for a, b in zip(result.spectra, settled().spectra, strict=True))


def test_a_damaged_file_is_not_counted_and_the_report_names_it(
    workspace, settled, files, listing, tmp_path
):
    files[7].write_text("a,b\n1,2\n")
    workspace.open_files("group", [*files, listing])
    lspca.report(settled().group, tmp_path / "report.html")
    assignment = settled().comparison.assignment
    assert [len(assignment.members(label)) for label in "xy"] == [4, 3]
    assert settled().title == "7 people"
    assert "r7 is left out" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_groups_and_pairs_made_by_hand_survive_an_added_recording(
    workspace, group, settled, files, table
):
    workspace.open_files("group", files)
    for number, path in enumerate(files):
        group.assign(path.stem, "AB"[number % 2])
    group.pair(True)
    by_hand = settled().comparison.assignment
    workspace.open_files("group", [table("late.csv", seed=9)])
    assert "late" in settled().view.names
    assert group.recipe.assignment == settled().comparison.assignment == by_hand
    assert len(by_hand.couples()) == 4


def test_a_table_places_a_newcomer_but_undoes_no_move_by_hand(
    workspace, group, files, listing, table
):
    workspace.open_files("group", [*files, listing])
    workspace.open_files("group", [table("r8.csv", seed=8)])
    assert group.recipe.assignment.labels["r8"] == "x"
    group.assign("r0", "y")
    workspace.recordings.add([table("late.csv", seed=9)])
    group.add_opened()
    assert (group.recipe.assignment.labels["r0"], len(group.recipe.people)) == ("y", 10)
    assert group.recipe.assignment.table["r0"]["arm"] == "y"  # as the people's table will say


def test_a_saved_group_keeps_its_groups_beside_ones_own_table(
    workspace, group, settled, files, listing, tmp_path
):
    workspace.open_files("group", [*files, listing])
    held, own = settled().comparison.assignment, tmp_path / "own.csv"
    lspca.save(settled().group, tmp_path / "group.nc")
    own.write_text("file,sex\n" + "".join(f"r{n}.csv,{'fm'[n // 4]}\n" for n in range(8)))
    workspace.open_files("group", [own, tmp_path / "group.nc"])
    assert (settled().data, settled().comparison.assignment) == (None, held)
    group.change(lambda now: now.with_table(own))
    assert settled().comparison.assignment == held
    group.design(Design(("sex",)))
    assert settled().comparison.assignment.members("f") == ["r0", "r1", "r2", "r3"]


def test_a_link_to_the_simulated_groups_leaves_ones_own_an_undo_away(workspace, settled, files):
    workspace.open_files("group", files)
    own = settled().recipe
    open_query(workspace, {"tab": ["Group"], "group.differ": ["True"]}, workspace.choices.group)
    assert workspace.choices.group.recipe.truth
    workspace.undo()
    assert settled().recipe is own


def test_one_recording_joins_or_leaves_and_one_in_neither_group_is_remarked_on(
    workspace, group, settled, files, listing, table
):
    workspace.open_files("group", [*files, listing])
    held = settled().comparison.assignment
    workspace.open_files("main", [table("extra.csv", seed=9)])
    assert "extra" not in settled().view.names
    assert "and left out: extra.csv" in " ".join(settled().problems)
    group.design(Design())
    assert "extra" in settled().view.names
    assert "in neither group" in " ".join(settled().comparison.notices)
    group.change(lambda now: now.without("extra"))
    assert (len(settled().view.names), settled().comparison.assignment) == (8, held)
    assert "in neither group" not in " ".join(settled().comparison.notices)


def test_neither_the_table_nor_the_result_outlives_its_people(
    workspace, group, settled, files, listing
):
    workspace.open_files("group", [*files, listing])
    own = settled().recipe
    workspace.open_group(simulated())
    assert (group.result, group.recipe.columns, group.recipe.design) == (None, None, Design())
    workspace.undo()
    assert settled().recipe is own
