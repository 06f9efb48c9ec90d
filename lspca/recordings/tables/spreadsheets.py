"""Excel workbooks. A sheet is written out as text and then read like any other table."""

import io
import re
from collections.abc import Generator, Iterable
from contextlib import closing
from datetime import timedelta
from pathlib import Path
from typing import Any

from lspca.common import InputError
from lspca.recordings.archives import check_bytes, check_unpacked_size
from lspca.recordings.contents import Contents, ReadRequest, choose_largest
from lspca.recordings.tables.delimited import open_table
from lspca.recordings.tables.text import TextFile

Sheets = Generator[tuple[str, int, Iterable[Iterable[Any]]], None, None]


def open_xlsx(request: ReadRequest) -> Contents:
    """Describe a sheet of an .xlsx workbook. Formulas give their saved values and are not run."""
    check_unpacked_size(request.path)
    with closing(_xlsx_sheets(request.path)) as sheets:
        return _open_sheet(sheets, request)


def open_xls(request: ReadRequest) -> Contents:
    """Describe a sheet of an Excel 97-2003 workbook."""
    return _open_sheet(_xls_sheets(request.path), request)


def _open_sheet(sheets: Sheets, request: ReadRequest) -> Contents:
    texts, sizes, widths = {}, {}, {}
    for number, (title, n_rows, rows) in enumerate(sheets):
        wanted = request.options.variable in (None, title)
        texts[title] = TextFile(request.scratch / f"sheet{number}" / request.path.name)
        texts[title].path.parent.mkdir()
        sizes[title] = widths[title] = 0
        with texts[title].path.open("w", encoding="utf-8") as file:
            for i, row in enumerate(rows if wanted else ()):
                if i % 1000 == 0:
                    check_bytes(file.tell(), request.path)
                    request.progress(min(i / max(n_rows, 1), 1.0) * 0.9, "Reading the workbook")
                cells = [_text(cell) for cell in row]
                sizes[title] += sum(cell[-1:].isdigit() for cell in cells)
                widths[title] = max(widths[title], len(cells))
                file.write("\t".join(cells) + "\t" * (widths[title] - len(cells)) + "\n")
    if request.options.variable is None:
        sizes = {title: size for title, size in sizes.items() if size}
    if not sizes:
        raise InputError(
            f"{request.path.name} has no sheet with numbers. Export the recording again."
        )
    title, notices = choose_largest(sizes, request.options.variable, "sheet")
    # A CSV file opened with the wrong separator has whole lines in its first column.
    return open_table(texts[title], request, notices, "\t" if widths[title] > 1 else "")


def _text(cell: Any) -> str:
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    # The exponent keeps 1.234 from being taken for a number with a thousands mark.
    if isinstance(cell, float) and re.fullmatch(r"-?\d+\.\d{3}", repr(cell)):
        return f"{cell}e0"
    return "" if cell is None else re.sub(r'[\s"]+', " ", str(cell)).strip()


def _xlsx_sheets(path: Path) -> Sheets:
    import openpyxl

    with (
        path.open("rb") as file,
        closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book,
    ):
        for sheet in book.worksheets:
            n_rows = sheet.max_row or 0
            # Many programs write a wrong size, at which openpyxl would stop.
            sheet.reset_dimensions()
            yield sheet.title, n_rows, sheet.iter_rows(values_only=True)


def _xls_sheets(path: Path) -> Sheets:
    import xlrd

    book = xlrd.open_workbook(file_contents=path.read_bytes(), logfile=io.StringIO())

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return "#N/A" if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    for sheet in book.sheets():
        yield sheet.name, sheet.nrows, (map(value, row) for row in sheet.get_rows())


def sheet_cells(path: Path) -> list[list[list[str]]]:
    """The rows of text in each sheet of a small workbook."""
    is_old = path.suffix.lower() == ".xls"
    try:
        if not is_old:
            check_unpacked_size(path)
        with closing((_xls_sheets if is_old else _xlsx_sheets)(path)) as sheets:
            return [[[_text(cell) for cell in row] for row in rows] for _, _, rows in sheets]
    except InputError:
        raise
    except Exception as error:  # both libraries report damage through many kinds of exception
        raise InputError(f"{path.name} cannot be read. Save it again, or as CSV.") from error
