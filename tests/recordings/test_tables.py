import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from lspca.common.errors import InputError
from lspca.recordings.reading import read
from tests.recordings.writing import (
    NAMES,
    SFREQ,
    VALUES,
    names,
    run_lengths,
    said,
    simulated,
    table_lines,
    write_lines,
)

TIMES = np.arange(len(VALUES)) / SFREQ
PREAMBLES = [
    [],
    ["Séance du matin"],
    ["# made by an amplifier", "% gain 24", ""],
    ["Room 12", "2024"],
]


@settings(max_examples=100)
@given(
    marks=st.sampled_from(
        [",.", ";,", ";.", "\t.", "\t,", " .", " ,", "|.", (", ", "."), (", ", ",")]
    ),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    number=st.sampled_from(["{:.2f}", "{:+.5f}", "{:.6e}", "{:g}", '"{:.2f}"']),
    preamble=st.sampled_from(PREAMBLES),
    has_header=st.booleans(),
    has_time=st.booleans(),
    in_rows=st.booleans(),
    blank_at=st.lists(st.integers(0, 200), max_size=3),
    ending=st.sampled_from(["", "\n", "\n\n\n", "\nEnd of export\n"]),
)
def test_any_spelling_gives_the_same_values(
    tmp_path_factory,
    marks,
    encoding,
    line_end,
    number,
    preamble,
    has_header,
    has_time,
    in_rows,
    blank_at,
    ending,
):
    separator, decimal = marks
    cells = [[number.format(value) for value in row] for row in VALUES]
    if has_time:
        cells = [[f"{time:.7f}", *row] for time, row in zip(TIMES, cells, strict=True)]
    cells = [[cell.replace(".", decimal) for cell in row] for row in cells]
    if has_header:
        cells.insert(0, ["time"] * has_time + NAMES)
    lines = [separator.join(row) for row in (zip(*cells, strict=True) if in_rows else cells)]
    for place in blank_at:
        lines.insert(place, "")
    path = tmp_path_factory.mktemp("table") / "table.txt"
    path.write_bytes(
        ("\n".join(preamble + lines) + ending).replace("\n", line_end).encode(encoding)
    )
    x = read(path)
    assert_allclose(x, VALUES)
    assert x.attrs["sfreq"] == (SFREQ if has_time else None)
    assert (names(x) == NAMES) == x.attrs["is_eeg"] == has_header


PIECES = [
    *b'0123456789,;\t\n\r ."-+e:#%\x00\xff\xb5',
    *(b"NaN", b"time", b"Fp1", b"1e999", b"fs=", b"12:30:01"),
]
FRAGMENTS = st.lists(
    st.sampled_from(PIECES).map(lambda p: p if isinstance(p, bytes) else bytes([p])), max_size=60
).map(b"".join)


@settings(max_examples=300)
@given(
    base=st.sampled_from(
        [
            [],
            table_lines(VALUES[:12]),
            table_lines(VALUES[:12], separator=";", time=TIMES),
            table_lines(VALUES[:12], None, " ", time=[f"10:00:00.{i:02}" for i in range(12)]),
            table_lines(VALUES[:12].T, None),
        ]
    ),
    edits=st.lists(
        st.tuples(st.integers(0, 500), st.integers(0, 40), FRAGMENTS), min_size=1, max_size=4
    ),
)
def test_damaged_text_is_read_or_refused_for_a_reason(tmp_path_factory, base, edits):
    content = "\n".join(base).encode()
    for start, length, fragment in edits:
        content = content[:start] + fragment + content[start + length :]
    path = tmp_path_factory.mktemp("fuzz") / "table.csv"
    path.write_bytes(content)
    refusal = x = None
    try:
        x = read(path)
    except InputError as error:
        refusal = error
    # A cause would be an exception that the parser did not expect.
    assert refusal is None or refusal.__cause__ is None
    assert x is None or ((np.diff(x["time"]) > 0).all() and len(set(names(x))) == x.shape[1])


@pytest.mark.parametrize("options", [{}, {"index": False}, {"index": False, "sep": "\t"}])
@pytest.mark.parametrize("columns", [NAMES, None])
def test_what_pandas_writes(tmp_path, options, columns):
    pd.DataFrame(VALUES, columns=columns).to_csv(tmp_path / "a.csv", **options)
    assert_allclose(read(tmp_path / "a.csv"), VALUES)


def test_what_numpy_and_r_write(tmp_path):
    np.savetxt(tmp_path / "numpy.txt", VALUES, header=" ".join(NAMES))
    rows = table_lines(header=None, separator=" ", row=[f'"{i + 1}"' for i in range(len(VALUES))])
    write_lines(tmp_path, [" ".join(f'"{name}"' for name in NAMES), *rows], "r.txt")
    for file in ("numpy.txt", "r.txt"):
        x = read(tmp_path / file)
        assert names(x) == NAMES
        assert_allclose(x, VALUES)


@pytest.mark.parametrize("marks", [".,", ",.", "\xa0,", "'."])
def test_grouped_thousands_and_typographic_minus(tmp_path, marks):
    signs = str.maketrans(",.-", marks + "−")
    rows = [";".join(f"{value:,.2f}".translate(signs) for value in row) for row in VALUES * 50]
    assert_allclose(read(write_lines(tmp_path, [";".join(NAMES), *rows])), VALUES * 50)


@pytest.mark.parametrize("negative", ["({})", "{}-", "－{}"])
def test_other_ways_to_write_a_minus(tmp_path, negative):
    rows = [",".join((negative if v < 0 else "{}").format(abs(v)) for v in row) for row in VALUES]
    assert_allclose(read(write_lines(tmp_path, [",".join(NAMES), "-,-,-,-", *rows])), VALUES)


@pytest.mark.parametrize("separator", [",", "\t", ";"])
def test_spaces_in_dates_and_notes_do_not_part_columns(tmp_path, separator):
    notes = {"Date": ["31 Jan 2024"] * len(VALUES), "My note": ["28 ℃ at 1013 hPa"] * len(VALUES)}
    assert_allclose(read(write_lines(tmp_path, table_lines(separator=separator, **notes))), VALUES)


def test_a_mark_that_may_group_thousands_is_asked_about(tmp_path):
    values = np.random.default_rng(0).integers(100, 3000, (50, 3))
    path = write_lines(tmp_path, ["\t".join(f"{value:,}" for value in row) for row in values])
    with pytest.raises(InputError, match="`decimal`"):
        read(path)
    assert_array_equal(read(path, decimal="."), values)


def test_commas_in_both_roles_are_refused(tmp_path):
    with pytest.raises(InputError, match="comma both"):
        read(write_lines(tmp_path, [line.replace(".", ",") for line in table_lines()]))


def test_one_column_with_decimal_commas_is_not_two_channels(tmp_path):
    lines = [line.replace(".", ",") for line in table_lines(VALUES[:, :1], ["Cz"])]
    assert_allclose(read(write_lines(tmp_path, lines)), VALUES[:, :1], atol=1e-3)
    untitled = write_lines(tmp_path, ["level", *lines[1:]])
    with pytest.raises(InputError, match="Give `decimal`"):
        read(untitled)
    assert_allclose(read(untitled, decimal=","), VALUES[:, :1], atol=1e-3)


def test_hundreds_of_comments_and_missing_rows_before_the_first_number(tmp_path):
    values = np.vstack([np.full((600, 4), np.nan), VALUES])
    comments = [f"# setting {i}, {i}" for i in range(600)]
    assert_allclose(read(write_lines(tmp_path, comments + table_lines(values))), values)


def test_a_legacy_code_page_is_guessed_aloud_or_given(tmp_path):
    header = ["Давление", "Температура", "Влажность", "Скорость"]
    path = tmp_path / "weather.csv"
    path.write_bytes("\n".join(table_lines(header=header)).encode("cp1251"))
    assert "`encoding`" in said(read(path))
    assert names(read(path, encoding="cp1251")) == header


@pytest.mark.parametrize(
    "header",
    [
        [",".join(f"{name} (mV)" for name in NAMES)],
        [",".join(NAMES), "mV,mV,mV,mV"],
        ["Unit: mV", ",".join(NAMES)],
    ],
)
def test_stated_units_become_microvolts(tmp_path, header):
    path = write_lines(tmp_path, [*header, *table_lines(header=None)])
    assert names(read(path)) == NAMES
    assert_allclose(read(path), VALUES * 1000)
    assert_allclose(read(path, units="uV"), VALUES)


@pytest.mark.parametrize("cut", [1, 2, 4, 9, 14])
def test_a_cut_off_last_line_is_left_out(tmp_path, cut):
    lines = table_lines()
    x = read(write_lines(tmp_path, [*lines[:-1], lines[-1][:-cut]], end=""))
    assert_allclose(x, VALUES[:-1])
    assert "cut off" in said(x)


@pytest.mark.parametrize("cell", ["", "NaN", "NA", "#N/A", "-", "inf", "oops"])
@pytest.mark.parametrize("row", [0, 100])
def test_a_cell_without_a_number_is_missing(tmp_path, cell, row):
    lines, expected = table_lines(), VALUES.copy()
    lines[row + 1] = cell + lines[row + 1][lines[row + 1].index(",") :]
    expected[row, 0] = np.nan
    x = read(write_lines(tmp_path, lines))
    assert_allclose(x, expected)
    assert (f"'oops' in line {row + 2}" in said(x)) == (cell == "oops")


def test_a_span_of_empty_cells_keeps_its_length(tmp_path):
    values = VALUES.copy()
    values[50:90] = np.nan
    pd.DataFrame(values, columns=NAMES).to_csv(tmp_path / "a.csv", index=False)
    assert_allclose(read(tmp_path / "a.csv"), values)


def test_a_short_line_is_missing_and_a_long_one_is_refused(tmp_path):
    lines = table_lines()
    x = read(write_lines(tmp_path, [*lines[:9], "1.5,2.5", *lines[10:]]))
    assert np.isnan(x.values).sum(axis=1).tolist() == [4 * (i == 8) for i in range(len(VALUES))]
    with pytest.raises(InputError, match="Line 10 has 5 cells"):
        read(write_lines(tmp_path, [*lines[:9], "1,2,3,4,5", *lines[10:]]))


def test_a_wide_start_does_not_inflate_a_long_narrow_file(tmp_path):
    lines = table_lines(simulated(400, 300), None) + ["1"] * 500_000
    with pytest.raises(InputError, match="lack most columns"):
        read(write_lines(tmp_path, lines))


def test_joined_files_are_separate_runs(tmp_path):
    x = read(write_lines(tmp_path, table_lines(VALUES[:100]) + table_lines(VALUES[100:])))
    assert_allclose(x, VALUES)
    assert run_lengths(x) == [100, 156]


def test_columns_that_are_no_signal_are_left_out(tmp_path):
    n = len(VALUES)
    others = {
        "Nr": range(1, n + 1),
        "eyes": np.arange(n) // 100,
        "note": ['"fine, ""so far""\nstill fine"'] * n,
        "Gyro X": VALUES[:, 0],
        "Battery": VALUES[:, 1],
        "nothing": [""] * n,
    }
    x = read(write_lines(tmp_path, table_lines(**others)))
    assert_allclose(x, VALUES)
    assert list(x.attrs["left_out"]) == list(others)


@pytest.mark.parametrize(
    "header",
    [["F1", "F2", "F3", "F4"], ["m1", "m2", "gdp", "cpi"], ["temp", "pulse", "light", "o2"]],
)
def test_other_series_are_not_eeg_unless_told(tmp_path, header):
    path = write_lines(tmp_path, table_lines(header=header))
    assert (names(read(path)), read(path).attrs["is_eeg"]) == (header, False)
    assert read(path, is_eeg=True, channels="all").attrs["is_eeg"]


def test_a_wide_table_with_a_header_keeps_its_channels_in_columns(tmp_path):
    values = simulated(20, 50)
    path = write_lines(tmp_path, table_lines(values, [f"region {i}" for i in range(50)]))
    assert_allclose(read(path), values)
    path = write_lines(tmp_path, table_lines(values, None))
    assert_allclose(read(path), values.T)
    assert_allclose(read(path, channels_in="columns"), values)


def test_a_workbook_with_notes_a_title_and_dates(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Recorded in room", 12])
    sheet = book.create_sheet("EEG")
    for row in (["Resting state"], [], [None, "Time", *NAMES]):
        sheet.append(row)
    for i, row in enumerate(VALUES + 0.001):
        sheet.append(
            [
                None,
                datetime.datetime(2024, 2, 1) + datetime.timedelta(seconds=TIMES[i]),
                *row.round(3),
            ]
        )
    book.save(tmp_path / "a.xlsx")
    x = read(tmp_path / "a.xlsx")
    assert (names(x), x.attrs["sfreq"]) == (NAMES, SFREQ)
    assert_allclose(x, VALUES + 0.001)


def test_two_like_sheets_need_a_choice(tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as writer:
        pd.DataFrame(VALUES, columns=NAMES).to_excel(writer, sheet_name="open")
        pd.DataFrame(-VALUES, columns=NAMES).to_excel(writer, sheet_name="closed")
    with pytest.raises(InputError, match="open and closed"):
        read(tmp_path / "a.xlsx")
    assert_allclose(read(tmp_path / "a.xlsx", variable="closed"), -VALUES)


def test_an_old_workbook(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("EEG")
    for i, row in enumerate([NAMES, *VALUES.tolist()]):
        for j, cell in enumerate(row):
            sheet.write(i, j, cell)
    book.save(tmp_path / "a.xls")
    assert_allclose(read(tmp_path / "a.xls"), VALUES)


@pytest.mark.parametrize("name", ["north (ref=east)", "=SUM(A1)", "=1+1", "<a href=x>"])
def test_an_equals_sign_in_a_name_does_not_lose_the_header(tmp_path, name):
    pd.DataFrame(VALUES[:, :3], columns=[name, "south", "west"]).to_csv(
        tmp_path / "t.csv", index=False
    )
    assert read(tmp_path / "t.csv")["label"].values.tolist() == [name, "south", "west"]


def test_statements_are_not_names(tmp_path):
    header = "rate (Hz) = 100,subject=someone,session=2"
    np.savetxt(tmp_path / "t.csv", VALUES[:, :3], delimiter=",", header=header, comments="")
    assert read(tmp_path / "t.csv")["channel"].values.tolist() == ["ch1", "ch2", "ch3"]


@pytest.mark.parametrize(
    "title", ["Patient: Jo Example,ward 3,at rest", "Jo Example,1980-02-01,at rest"]
)
def test_a_title_as_wide_as_a_table_without_a_header_gives_no_names(tmp_path, title):
    rows = [",".join(map(str, row)) for row in VALUES[:, :3]]
    (tmp_path / "table.csv").write_text("\n".join([title, *rows, ""]))
    x = read(tmp_path / "table.csv")
    assert_allclose(x.values, VALUES[:, :3])
    assert "Example" not in str([x["channel"].values, x["label"].values, x.attrs])


@pytest.mark.parametrize("cell", ["#DIV/0!", "about 2.5"])
def test_a_spoilt_first_sample_is_not_taken_for_a_header(tmp_path, cell):
    rows = [",".join(map(str, row)) for row in VALUES[:, :4]]
    (tmp_path / "table.csv").write_text("\n".join([f"{cell},-2.64,12.81,2.1", *rows, ""]))
    x = read(tmp_path / "table.csv")
    assert names(x) == ["ch1", "ch2", "ch3", "ch4"]
    assert_allclose(x.values, [[np.nan, -2.64, 12.81, 2.1], *VALUES[:, :4]])


def test_rising_numbers_may_name_columns(tmp_path):
    rows = [",".join(map(str, row)) for row in VALUES[:, :4]]
    (tmp_path / "table.csv").write_text("\n".join(["surface,0.5,1.5,2.5", *rows, ""]))
    assert names(read(tmp_path / "table.csv")) == ["surface", "0.5", "1.5", "2.5"]


@pytest.mark.parametrize("pattern", ["${}", "{}\xa0€", "{}%", "{} µV"])
def test_a_symbol_around_each_number_and_a_row_of_such_symbols(tmp_path, pattern):
    rows = [f"{a},{pattern.format(b)},{c},{d}" for a, b, c, d in VALUES.tolist()]
    assert_allclose(read(write_lines(tmp_path, ["a,b,c,d", "-,$,-,-", *rows])), VALUES)


def test_a_clock_does_not_decide_the_decimal_mark_of_the_samples(tmp_path):
    values = VALUES + np.sign(VALUES)
    rows = [";".join(f"{v:.3f}".replace(".", ",") for v in row) for row in values]
    lines = [f"{1e9 + k / SFREQ:.4f};{row}" for k, row in enumerate(rows)]
    path = write_lines(tmp_path, [";".join(["timestamps", *NAMES]), *lines])
    with pytest.raises(InputError, match="`decimal`"):
        read(path)
    x = read(path, decimal=",")
    assert_allclose(x, values)
    assert x.attrs["sfreq"] == pytest.approx(SFREQ)


def test_a_row_of_empty_cells_keeps_its_time(tmp_path):
    lines = table_lines()
    lines[101] = lines[201] = ",,,"
    x = read(write_lines(tmp_path, lines), sfreq=SFREQ)
    assert run_lengths(x) == [100, 99, 55]
    assert_allclose(x["time"] * SFREQ, np.delete(np.arange(256), [100, 200]))
