import numpy as np
import pytest

import lspca
from lspca.common.stages import Comparing
from lspca.group.assigning import Assignment
from lspca.group.comparing import compare_within
from lspca.group.comparison import with_comparison
from lspca.group.contrasts import contrasts_of
from lspca.group.default_fit import first_fit, with_problems
from lspca.group.fitting import roster_of
from lspca.group.view import GroupView
from lspca.kernels.compiled.tasks import no_tick
from tests.group.people import spectra

PEOPLE = ["anna", "bob", "carla", "de Vries", "emil", "fay"]
FORMS = [
    ("S{n:03}_open", "S{n:03}_closed"),
    ("S{n:03}R01", "S{n:03}R02"),
    ("sub-{n:02}_ses-1", "sub-{n:02}_ses-2"),
    ("sub-{n}_ses-1_task-rest", "sub-{n}_ses-2_task-rest"),
    ("pre_{who}", "post_{who}"),
    ("{who}Before", "{who}After"),
    ("{who}", "{who} (2)"),
    ("patient {n:02}", "control {n}"),
    ("open_{who}", "{who}_eyes_closed"),
    ("{who}_2024-03-1{n}", "{who}_2024-05-2{n}"),
]


def assigned(a, b):
    return Assignment(("A", "B"), dict.fromkeys(a, "A") | dict.fromkeys(b, "B"))


def names(form):
    return [form.format(n=n, who=who) for n, who in enumerate(PEOPLE, start=1)]


@pytest.mark.parametrize("forms", FORMS)
def test_names_give_the_pairs_and_nobody_is_shifted_onto_another(forms):
    a, b = map(names, forms)
    assert set(assigned(a, b[::-1]).paired(True).couples()) == set(zip(a, b, strict=True))
    # The groups are of equal size, but each lacks another person.
    assignment = assigned(a[1:], b[:-1]).paired(True)
    whole = set(zip(a[1:-1], b[1:-1], strict=True))
    assert set(assignment.couples()) == whole | {(None, b[0]), (a[-1], None)}
    assert assignment.among(a + b)[1] == [
        f"A pair is broken, so {a[-1]} and {b[0]} had to be left out."
    ]
    (contrast,) = contrasts_of(assignment, a + b)
    assert contrast.model.observing @ np.arange(12) == pytest.approx([-len(a)] * 4)
    assert (a[0], b[0]) in assignment.moved(a[0], "A").couples()


def test_a_name_of_another_form_does_not_spoil_the_rest():
    a, b = map(names, FORMS[0])
    couples = assigned([*a[1:], "stray"], b).paired(True).couples()
    assert set(couples) == {*zip(a[1:], b[1:], strict=True), ("stray", None), (None, b[0])}


def test_names_that_tell_nothing_go_by_order_and_only_in_equal_groups():
    a, b = ["r1", "r2", "r3", "r4"], ["r8", "r9", "r10", "r11"]
    assignment = assigned(a, b).paired(True)
    assert assignment.couples() == list(zip(a, b, strict=True))
    fewer = assignment.moved("r9", None).moved("r4", None).moved("r12", "B")
    assert set(fewer.couples()) == {
        *[("r1", "r8"), ("r3", "r10")],
        *[("r2", None), (None, "r11"), (None, "r12")],
    }
    assert ("r2", "r9") in fewer.moved("r9", "B").couples()
    unequal = assigned(a, b[1:]).paired(True)
    assert all(None in couple for couple in unequal.couples())
    assert unequal.among(a + b)[1][0].startswith("No recording has a partner.")
    assert assignment.paired(False).couples() == []


def test_pairs_can_be_built_one_recording_at_a_time():
    a, b = map(names, FORMS[0])
    assignment = assigned([], []).paired(True)
    for one, other in zip(a, b[::-1], strict=True):
        assignment = assignment.moved(one, "A").moved(other, "B")
    assert assignment.couples() == list(zip(a, b, strict=True))


def test_the_pairs_of_a_table_outlast_a_new_recording():
    labels = {"a1": "A", "a2": "A", "b1": "B", "b2": "B"}
    table = Assignment(("A", "B"), labels, {"a1": "x", "b2": "x", "a2": "y", "b1": "y"})
    assert table.moved("a3", "A").couples() == [("a1", "b2"), ("a2", "b1"), ("a3", None)]


def test_a_report_and_a_saved_group_name_who_was_left_out(tmp_path):
    a, b = map(names, FORMS[0])
    roster = roster_of(dict(zip(a[1:] + b, spectra(range(11)), strict=True)), None, True, no_tick)
    group = first_fit(roster, {})
    comparison = compare_within(GroupView(group), assigned(a, b).paired(True), Comparing(), roster)
    problem = f"{a[0]} is left out. It is damaged."
    group = with_problems(with_problems(with_comparison(group, comparison), [problem]), [problem])
    lspca.save(group, tmp_path / "group.nc")
    lspca.report(lspca.load(tmp_path / "group.nc"), tmp_path / "group.html")
    report = (tmp_path / "group.html").read_text(encoding="utf-8")
    assert report.count(problem) == 1
    assert f"so {b[0]} had to be left out" in report
    assert "with 5 pairs, no p under 0.05 is possible" in report
    assert "No difference" not in report
