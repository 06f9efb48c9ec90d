"""The table that joins the rows of a batch's recordings."""

import csv
import io
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from lspca.batch.receipts import read_receipt
from lspca.batch.tasks import Summary
from lspca.results import as_text

Rows = list[list[Any]]


def joined(recordings: Iterable[tuple[str, str, Summary]]) -> Rows:
    """A header and the recordings' rows, each preceded by its recording's name and file's name."""
    columns, rows = dict.fromkeys(["recording", "file"]), []
    for name, file, summary in recordings:
        columns |= dict.fromkeys(summary.table)
        for cells in zip(*summary.table.values(), strict=True):
            row = dict(zip(summary.table, cells, strict=True))
            rows.append({"recording": name, "file": file} | row)
    return [list(columns), *(list(map(row.get, columns)) for row in rows)]


def holds(path: Path, rows: Rows) -> bool:
    """Whether a file holds exactly these rows."""
    return _text(path) == as_text(rows)


def is_own_table(path: Path) -> bool:
    """Whether a table holds only what the receipts beside it do, so that nobody has edited it."""
    text = _text(path)
    if not text.startswith("recording,file"):
        return False
    try:
        rows, recordings = _filled(text), []
        for name, file in {row["recording"]: row["file"] for row in rows}.items():
            # The apostrophe is in front of a name that would run as a formula.
            results = (path.parent / f"{each}.nc" for each in (name, name.removeprefix("'")))
            if (receipt := next(filter(None, map(read_receipt, results)), None)) is None:
                return False
            recordings.append((name, file, receipt.summary))
    except (csv.Error, KeyError, OSError):
        return False
    return rows == _filled(as_text(joined(recordings)))


def _text(path: Path) -> str:
    try:
        return path.read_bytes().decode("utf-8-sig") if path.is_file() else ""
    except (OSError, UnicodeError):
        return ""


def _filled(text: str) -> list[dict[str, str]]:
    rows = csv.DictReader(io.StringIO(text, newline=""))
    return [{column: cell for column, cell in row.items() if cell} for row in rows]
