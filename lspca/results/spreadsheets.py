"""CSV that a spreadsheet cannot take for formulas."""

import os
import re
from typing import Any

import pandas as pd

from lspca.results.atomic import write_text

# Where a cell may begin, counting those of a spreadsheet that splits at semicolons or tabs.
FORMULA_START = re.compile(r'(^|[;\t\r\n])(?=[ "]*[=+\-@＝＋－＠])')


def flattened(table: pd.DataFrame) -> pd.DataFrame:
    """Copy a table, with each list of channels as one text."""
    flat = table.copy()
    for column in table.columns[table.dtypes == "object"]:
        flat[column] = table[column].map(
            lambda cell: ", ".join(map(str, cell)) if isinstance(cell, list | tuple) else cell
        )
    return flat


def write_csv(table: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write a table atomically. Text that would run as a formula gets an apostrophe in front."""
    safe = flattened(table)
    for column in safe.select_dtypes(exclude=["number", "bool"]):
        safe[column] = safe[column].map({cell: _as_text(cell) for cell in safe[column].unique()})
    text = safe.rename(columns=_as_text).to_csv(index=False, lineterminator="\r\n")
    # Excel reads UTF-8 only after a byte order mark, which plainer tools are spared where possible.
    write_text(path, text, "utf-8" if text.isascii() else "utf-8-sig")


def _as_text(cell: Any) -> Any:
    return FORMULA_START.sub(r"\1'", cell) if isinstance(cell, str) else cell
