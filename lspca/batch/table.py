"""The cohort's one table: each recording's rows, behind its name and its file's."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from lspca.results import write_rows

TABLE_NAME, EPISODES_NAME = "bands.csv", "episodes.csv"
ANNOTATIONS_ENDING = ".annotations.txt"
# The tables that the commands write, which are not recordings.
RESULT_TABLES = (TABLE_NAME, EPISODES_NAME)
HEADER_START = b"recording,file,"


def write_table(parts: Iterable[tuple[str, str, Mapping[str, Sequence[Any]]]], path: Path) -> None:
    """Join the recordings' tables. Each part is a name, a file's name and the columns."""
    columns, rows = dict.fromkeys(["recording", "file"]), []
    for name, file, table in parts:
        columns |= dict.fromkeys(table)
        for cells in zip(*table.values(), strict=True):
            rows.append({"recording": name, "file": file, **dict(zip(table, cells, strict=True))})
    write_rows([columns, *(map(row.get, columns) for row in rows)], path)


def is_result_table(path: Path) -> bool:
    """Tell such a table from a recording in CSV, and so too the annotations of episodes."""
    if path.name.endswith(ANNOTATIONS_ENDING):
        return True
    if path.name not in RESULT_TABLES or not path.is_file():
        return False
    with path.open("rb") as file:
        return HEADER_START in file.read(2 * len(HEADER_START))
