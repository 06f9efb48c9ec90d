from pathlib import PurePath

import numpy as np
import openpyxl
import pandas as pd
import pytest

from lspca.common.errors import InputError
from lspca.group.assigning import from_table
from lspca.group.participants import in_order, read_participants

FILES = {name: PurePath(f"/data/{name}.edf") for name in ("S01", "S02", "S03")}
BIDS = {
    (name := f"sub-0{n}_task-{task}_eeg"): PurePath(f"/ds/sub-0{n}/eeg/{name}.vhdr")
    for n in (1, 2)
    for task in ("open", "shut")
}
GROUPS = {"S01": "ill", "S02": "well", "S03": "ill"}


def read(tmp_path, text, files=FILES, by="group", encoding="utf-8"):
    (tmp_path / "t.csv").write_text(text, encoding=encoding)
    return read_participants(tmp_path / "t.csv", files, by)


@pytest.mark.parametrize(
    "text",
    [
        "file,group\nS01.edf,ill\nS02.edf,well\nS03.edf,ill",
        "Our study;;\n\nAge;File; Group \n3;s01;ill\n1,5;s02;well\n;;\n2;s03;ILL. \n"
        "6,5;Total;\nTyped in May;;",
        'Subject\tgroup (at entry)\n1\till\n2.0\t"well"\n003\till',
        "group,path\nill,D:\\eeg\\S01.edf\nwell,data/S02.edf\nill,S03",
    ],
)
@pytest.mark.parametrize("by", ["group", ""])
def test_a_table_is_read_as_people_type_it(tmp_path, text, by):
    table = read(tmp_path, text, by=by, encoding="utf-16")
    assert (table.values("group"), table.problems) == (GROUPS, [])


def test_a_workbook_is_read_from_the_sheet_that_names_the_files(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me", "first"])
    sheet = book.create_sheet()
    for row in [["ID", "Group"], [1, "ill"], [2, "well"], [3, "ill"]]:
        sheet.append(row)
    book.save(tmp_path / "t.xlsx")
    assert read_participants(tmp_path / "t.xlsx", FILES).values("group") == GROUPS


def test_what_has_no_match_or_no_group_is_named(tmp_path):
    table = read(tmp_path, "file,group\nS01,ill\nS02,n/a\nS09,well")
    assert table.values("group") == {"S01": "ill"}
    assert "S09" in table.problems[0]
    assert "S03.edf" in table.problems[1]


def test_bids_participants_match_and_their_tasks_are_a_column(tmp_path):
    table = read(tmp_path, "participant_id\tsex\nsub-01\tF\nsub-02\tF", BIDS, "task")
    assignment, _ = from_table(table, "task", "participant_id")
    assert assignment.members("open") == ["sub-01_task-open_eeg", "sub-02_task-open_eeg"]
    assert assignment.pairs["sub-02_task-shut_eeg"] == "sub-02"
    kept, (problem,) = assignment.among(list(BIDS)[1:])
    assert (len(kept.labels), "sub-01_task-shut_eeg" in problem) == (2, True)
    assert from_table(table, "task")[0].pairs == assignment.pairs


def test_two_of_several_groups_are_chosen_in_their_order(tmp_path):
    table = read(tmp_path, "file,group\nS01,a\nS02,b\nS03,c")
    assignment, (notice,) = from_table(table, "group", groups=["C", "a"])
    assert (assignment.groups, "S02" in notice) == (("c", "a"), True)
    assert from_table(table, "group")[0].groups == ("a", "b", "c")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("file,group\nS01,a\nS02,a", "nothing to compare.*1 value: a"),
        ("file;group\nS01;950\nS02;1,204\nS03;870", "such as 1,204.*thousands"),
        ("file;group\nS01;950\nS02;1.204\nS03;870", "such as 1.204.*thousands"),
        ("file,sex\nS01,F\nS02,M", "no column 'group'. Choose one of file and sex"),
        ("file,group\nS01,a\nS01,b", "lists S01 more than once"),
        ("file,group,group\nS01,a,b", "several columns"),
        ("file,name,group\nS01,Doe, Jo,a", "row of S01 has more cells"),
        ("age,group\n1,a\n2,b\n3,a", "No column .* names any"),
        ("file,person,group\nS01,Al,a\nS02,Al,b\nS03,Bo,a\nS04,Cy,b", "Al is in more than one"),
    ],
)
def test_doubt_is_refused_with_its_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        from_table(read(tmp_path, text, FILES | {"S04": PurePath("S04.edf")}), "group")


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,204.5", "950", "2,310"], ["1204.5", "950", "2310"]),
        (["1.204,5", "950", "2.310"], ["1204.5", "950", "2310"]),
        (["1 204", "950", "12 000"], ["1204", "950", "12000"]),
        (["1.204", "950", "0.5"], ["1.204", "950", "0.5"]),
    ],
)
def test_a_column_says_whether_its_marks_group_thousands(tmp_path, cells, expected):
    rows = map(";".join, zip(FILES, cells, strict=True))
    table = read(tmp_path, "\n".join(["file;score", *rows]), by="score")
    assert list(table.values("score").values()) == expected


@pytest.mark.parametrize("cell", ["open", "resting state", "n/a"])
def test_a_column_named_task_in_participants_tsv_chooses_nothing(tmp_path, cell):
    file = tmp_path / "participants.tsv"
    file.write_text(f"participant_id\ttask\nsub-01\t{cell}\nsub-02\t{cell}")
    for given in (file, pd.read_csv(file, sep="\t")):
        table = read_participants(given, BIDS, "task")
        assert (list(table.values("task").values()), table.problems) == (["open", "shut"] * 2, [])
        assert table.columns == ["participant_id", "task_in_table", "task"]


def test_a_row_for_each_task_describes_that_recording(tmp_path):
    rows = [f"sub-0{n},{task},{task}{n}" for n in (1, 2) for task in ("open", "shut")]
    table = read(tmp_path, "\n".join(["participant_id,task,group", *rows]), BIDS)
    assert list(table.values("group").values()) == ["open1", "shut1", "open2", "shut2"]
    table = read_participants(tmp_path / "t.csv", BIDS, "group", unwanted=list(BIDS)[::2])
    assert (list(table.values("group").values()), table.problems) == (["shut1", "shut2"], [])


def test_a_dataframe_of_any_types_gives_its_cells():
    frame = pd.DataFrame(
        {
            "age": np.array([31.5, np.nan, 40], "float32"),
            "score": pd.array([1, 2, None], "Int64"),
            "group": pd.Categorical(["ill", None, "ill"]),
            7: [True, False, pd.NA],
        },
        index=list(FILES),
    )
    for table in (read_participants(frame[::-1], FILES), in_order(frame, list(FILES))):
        assert table.values("age") == {"S01": "31.5", "S03": "40"}
        assert table.values("score") == {"S01": "1", "S02": "2"}
        assert table.values("group") == {"S01": "ill", "S03": "ill"}
        assert table.values("7") == {"S01": "True", "S02": "False"}


@pytest.mark.parametrize(
    ("people", "message"),
    [(["sub-01"] * 3, "3 rows for 4 recordings"), (["sub-01", "sub-02"] * 2, "another order")],
)
def test_rows_that_cannot_be_in_the_recordings_order_are_refused(people, message):
    with pytest.raises(InputError, match=message):
        in_order(pd.DataFrame({"participant_id": people}), list(BIDS))
