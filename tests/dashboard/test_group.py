from dataclasses import replace

import pytest
from lspca_dashboard.state.lessons import LESSONS
from lspca_dashboard.state.workspace import Workspace

import lspca

(LESSON,) = (lesson for lesson in LESSONS if lesson.tab == "Group")


@pytest.fixture
def settled(workspace, loop):
    def result():
        loop.until(lambda: not workspace.group.busy and loop.callbacks.empty())
        assert not workspace.group.error
        return workspace.group.result

    return result


def test_the_lesson_finds_its_truth_and_nothing_in_one_population(workspace, settled):
    workspace.set_scene(LESSON, LESSON.scenes[0])
    found = {row.part: row for row in settled().comparison.differences}
    assert len(settled().comparison.differences) == 2
    assert found["rhythm"].peak == pytest.approx(20, abs=1)
    assert found["rhythm"].channels[0] == "C3"
    assert (found["background"].peak < 4, found["background"].channels[0]) == (True, "T8")
    assert {row.higher for row in found.values()} == {"a"}
    workspace.set_scene(LESSON, LESSON.scenes[1])
    assert settled().comparison.differences == []


def test_the_sliders_move_the_group_only_in_its_tab(workspace, settled):
    workspace.tab = "Group"
    before = settled()
    assert workspace.driven is workspace.group
    workspace.group.s = 3
    assert ((settled().fit["loadings"] != 0).any("component").sum("channel") == 3).all()
    assert settled().comparison.differences == before.comparison.differences
    workspace.show_person(before.cohort.people["patient 02"])
    assert workspace.driven is workspace.main
    assert workspace.main.recipe.source in workspace.sources


def test_a_reload_brings_back_the_groups_sliders(workspace, settled, loop):
    workspace.tab = "Group"
    settled()
    workspace.group.param.update(s=3, eta=7, theta=0.2)
    values = settled().values
    reloaded = Workspace(loop, workspace.kept)
    reloaded.resume(workspace.kept.place(workspace.number))
    loop.until(lambda: reloaded.group.result)
    assert reloaded.group.result.values == values == {"d": 2, "s": 3, "eta": 7, "theta": 0.2}
    reloaded.close()


def test_a_saved_group_opens_can_be_regrouped_and_gives_its_people(
    workspace, settled, loop, tmp_path
):
    workspace.tab = "Group"
    before = settled()
    lspca.save(before.group, tmp_path / "group.nc")
    workspace.open_files(workspace.main, [tmp_path / "group.nc"])
    saved = settled()
    assert (saved.data, saved.comparison.differences) == (None, before.comparison.differences)
    fewer = saved.cohort.assignment.moved("patient 01", None)
    workspace.cohort = replace(saved.cohort, assignment=fewer)
    assert settled().comparison.differences[0].n_a == 11
    workspace.show_person(saved.cohort.people["control 03"])
    loop.settle(workspace)
    assert workspace.main.result.view.source == "Simulated control 03"


def test_files_with_their_table_are_grouped_and_a_bad_one_is_named(workspace, settled, table):
    files = [table(f"r{n}.csv", seed=n) for n in range(8)]
    files[7].write_text("a,b\n1,2\n")
    listing = files[0].with_name("list.csv")
    listing.write_text("id,arm\n" + "".join(f"r{n},{'xy'[n % 2]}\n" for n in range(8)))
    workspace.open_group([*files, listing])
    result = settled()
    assert result.comparison.assignment.members("y") == ["r1", "r3", "r5"]
    assert [problem[:15] for problem in result.problems] == ["r7 is left out."]
    workspace.cohort = replace(result.cohort, assignment=result.cohort.assignment.moved("r1", "x"))
    assert "group y has only r3 and r5" in settled().obstacle
    assert all(a[1] is b[1] for a, b in zip(result.spectra, settled().spectra, strict=True))
