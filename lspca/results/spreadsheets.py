"""CSV that a spreadsheet cannot take for formulas."""

import csv
import io
import math
import os
import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from lspca.results.atomic import write_text

if TYPE_CHECKING:  # importing it would take as long as all the rest of a finished cohort's rerun
    import pandas as pd

# Where a cell may begin, counting those of a spreadsheet that splits at semicolons or tabs.
FORMULA_START = re.compile(r'(^|[;\t\r\n])(?=[ "]*[=+\-@＝＋－＠])')


def flattened(table: "pd.DataFrame") -> "pd.DataFrame":
    """Copy a table, with each list of channels as one text."""
    flat = table.copy()
    for column in table.columns[table.dtypes == "object"]:
        flat[column] = table[column].map(
            lambda cell: ", ".join(map(str, cell)) if isinstance(cell, list | tuple) else cell
        )
    return flat


def write_csv(table: "pd.DataFrame", path: str | os.PathLike[str]) -> None:
    """Write a table as `write_rows` does."""
    columns = (
        [
            None if is_missing else cell
            for cell, is_missing in zip(each.array, each.isna(), strict=True)
        ]
        for _, each in flattened(table).items()
    )
    write_rows([table.columns, *zip(*columns, strict=True)], path)


def write_rows(rows: Iterable[Iterable[Any]], path: str | os.PathLike[str]) -> None:
    """Write rows atomically. Text that would run as a formula gets an apostrophe in front."""
    written = io.StringIO()
    csv.writer(written).writerows(map(_as_cell, row) for row in rows)
    text = written.getvalue()
    # Excel reads UTF-8 only after a byte order mark, which plainer tools are spared where possible.
    write_text(path, text, "utf-8" if text.isascii() else "utf-8-sig")


def _as_cell(value: Any) -> Any:
    if isinstance(value, str):
        return FORMULA_START.sub(r"\1'", value)
    return None if isinstance(value, float) and math.isnan(value) else value
