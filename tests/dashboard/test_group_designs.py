import pandas as pd
import pytest
from lspca_dashboard.state.group_recipe import GroupRecipe, simulated
from lspca_dashboard.state.origins import Files
from lspca_dashboard.state.table_columns import Design
from lspca_dashboard.tabs.group.grouping import offered_lists
from lspca_dashboard.tabs.group.state import GroupState

import lspca
from lspca.cli import main as command
from lspca.group.comparison import comparison_of
from lspca.group.view import GroupView

PEOPLE = 9


@pytest.fixture
def folder(table, tmp_path):
    """Nine simulated people with two runs each, and their table."""
    (tmp_path / "study").mkdir()
    rows = ["participant_id\tgroup\tstage\tage\tsite\tremark"]
    for n in range(PEOPLE):
        rows.append(f"sub-{n}\t{'xy'[n % 2]}\t{'abc'[n % 3]}\t{20 + n * n}\t{'uv'[n // 5]}\tr{n}")
        for run in (1, 2):
            table(f"study/sub-{n}_run-{run}.csv", n=256, seed=2 * n + run)
    (tmp_path / "study/participants.tsv").write_text("\n".join(rows))
    return tmp_path / "study"


@pytest.fixture
def group(main, workspace, folder):
    workspace.open_files("group", sorted(folder.iterdir()))
    return workspace.state(GroupState)


@pytest.fixture
def settled(workspace, group, loop):
    def result():
        loop.settle(workspace)
        assert (group.fits.opening.error, workspace.error) == ("", None)
        return group.result

    return result


@pytest.mark.parametrize(
    ("design", "flags"),
    [
        (Design(("stage",), None, ("c", "a"), ("age",)), "--by stage --groups c a --adjust age"),
        (Design(("group", "run")), "--by group,run"),
    ],
)
def test_the_page_finds_what_the_command_finds(group, settled, folder, tmp_path, design, flags):
    group.design(design)
    command(["group", str(folder), *flags.split(), "--out", str(tmp_path / "out")])
    study, result = lspca.load(tmp_path / "out/group.nc"), settled()
    assert result.comparison.closest
    assert result.comparison._replace(options=None) == comparison_of(GroupView(study))._replace(
        options=None
    )
    pd.testing.assert_frame_equal(lspca.people(result.group), lspca.people(study))


def test_runs_count_as_one_person(settled):
    result = settled()
    assert (result.title, len(result.view.names)) == ("9 people", PEOPLE)
    assert result.units["sub-3_run-2"] == result.units["sub-3_run-1"] == "sub-3"
    assert not result.recipe.is_plain


def test_a_shared_band_counts_people_in_two_conditions_once(group, settled):
    group.design(Design(("run",)))
    assert len(settled().view.names) == 2 * PEOPLE
    assert 0 < settled().shared["n_people"].max() <= PEOPLE


@pytest.mark.parametrize("recipe", [GroupRecipe(), simulated()])
def test_a_table_needs_recordings(recipe, tmp_path):
    (tmp_path / "list.csv").write_text("file,group\nr0,patient\nr1,control\n")
    with pytest.raises(lspca.InputError, match="Open the recordings first"):
        recipe.with_table(tmp_path / "list.csv")


def test_a_table_of_other_people_is_not_only_called_a_bad_recording(workspace, settled, tmp_path):
    (tmp_path / "list.csv").write_text("file,group\nfoo,x\nbar,y\n")
    workspace.open_files("group", [tmp_path / "list.csv"])
    assert "“Open a table” says why" in settled().problems[0]


def test_by_hand_too_a_bids_name_says_whose_run_it_is(group, settled):
    group.design(Design())
    for name in group.recipe.people:
        group.assign(name, "AB"[int(name[4]) % 2])
    assert [settled().assignment.n_people(label) for label in "AB"] == [5, 4]
    group.assign("sub-0_run-1", "B")
    assert "sub-0 is in more than one group" in settled().obstacle
    assert settled().comparison is None


def test_only_usable_lists_and_columns_are_offered(group):
    lists = offered_lists(group.recipe)
    assert list(lists) == ["by", "adjust", "crossed"]
    assert lists["adjust"]["options"] == ["stage", "age", "site", "run"]
    group.design(Design(("stage",)))
    assert offered_lists(group.recipe)["groups"]["value"] == ["a", "b", "c"]
    group.design(Design())
    assert list(offered_lists(group.recipe)) == ["by"]


def test_a_refused_design_stays_to_be_corrected(group, settled):
    group.design(Design(("stage",), groups=("a",)))
    assert "Name two or more" in settled().obstacle
    assert offered_lists(group.recipe)["groups"]["value"] == ["a"]


def test_a_saved_study_reopens_with_its_design_and_takes_another(
    workspace, group, settled, tmp_path
):
    group.design(Design(("age",), adjust=("site",)))
    before = settled()
    lspca.save(before.group, tmp_path / "study.nc")
    workspace.open_files("group", [tmp_path / "study.nc"])
    assert (settled().data, settled().comparison.closest) == (None, before.comparison.closest)
    lists = offered_lists(group.recipe)
    assert (lists["by"]["value"], lists["adjust"]["value"]) == ("age", ["site"])
    group.design(group.recipe.design._replace(by=("stage",), adjust=()))
    assert len(settled().comparison.contrasts(settled().view)) == 3


def test_a_column_that_seems_to_name_people_is_pointed_out(table, tmp_path):
    files = [table(f"r{n}.csv", n=64, seed=n) for n in range(12)]
    rows = "".join(f"r{n},{'xy'[n // 6]},p{n // 2}\n" for n in range(12))
    (tmp_path / "list.csv").write_text("file,group,code\n" + rows)
    recipe = GroupRecipe().joined([Files((each,)) for each in [*files, tmp_path / "list.csv"]])
    assert (recipe.unused_people, recipe.assignment.n_people()) == (["code"], 12)
    assert "code" in offered_lists(recipe)["person"]["options"]
    named = recipe.designed(recipe.design._replace(person="code"))
    assert (named.unused_people, named.assignment.n_people()) == ([], 6)
