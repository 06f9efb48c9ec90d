"""Small tables whose columns have known names, such as lists of channels or of events."""

import re
from collections.abc import Sequence
from pathlib import Path

from lspca.recordings.tables.cells import COMMENT_MARKS, SPACES, sort_of, split
from lspca.recordings.tables.decoding import decode


def read_list(path: Path, needed: Sequence[str]) -> list[dict[str, str]] | None:
    """The rows below the header that names the `needed` columns; None if no line does.

    The names are given in lower case, without a unit in brackets. A short row is filled up.
    """
    lines = (line for _, line in decode(path, None)[0].lines())
    for line in lines:
        for mark in ("\t", ";", "|", ",", SPACES):
            names = [_name(cell) for cell in split(line, mark)]
            if set(needed) <= set(names):
                rows = (split(line, mark) for line in lines)
                return [_record(names, row) for row in rows if _is_entry(row, names)]
    return None


def _name(cell: str) -> str:
    return "_".join(re.sub(r"[(\[].*|^#", "", cell).lower().split())


def _is_entry(row: list[str], names: list[str]) -> bool:
    is_comment = row[0].startswith(COMMENT_MARKS) and sort_of(row[0]) == "text"
    return any(row) and not is_comment and list(map(_name, row)) != names


def _record(names: list[str], row: list[str]) -> dict[str, str]:
    if any(row[len(names) :]):
        raise ValueError("A row has more cells than the header, so they may have slipped.")
    return dict(zip(names, row + [""] * len(names), strict=False))
