"""Write text, table and picture files atomically: a file is either whole or untouched."""

import csv
import io
import math
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lspca.common import InputError, is_lack_of_room
from lspca.results.scratch import scratch_path
from lspca.results.suffixes import suffix_of

if TYPE_CHECKING:  # importing pandas would double the time of a finished batch's rerun
    import pandas as pd

# The start of a formula. Some spreadsheets also begin a new cell at a semicolon or a tab.
FORMULA_START = re.compile(r'(^|[;\t\r\n])(?=[ "]*[=+\-@＝＋－＠])')


class NoRoomError(InputError):
    """A disk is full, or a quota or the limit on a file's size is reached."""


@contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Give a temporary path to write to, which replaces `path` only if the block succeeds.

    A process that is killed meanwhile leaves at most hidden files named `.lspca-*`.
    """
    target = Path(os.path.realpath(Path(path).expanduser()))
    # A rename is atomic only within one file system, so write beside the target.
    with explained(target), scratch_path(target.parent) as partial:
        yield partial
        with partial.open("r+b") as written:
            os.fsync(written.fileno())
        if target.is_file():
            partial.chmod(target.stat().st_mode)
        partial.replace(target)


def write_bytes(path: str | os.PathLike[str], content: bytes) -> None:
    """Write a file atomically."""
    with atomic_write(path) as partial:
        partial.write_bytes(content)


def write_text(path: str | os.PathLike[str], text: str, encoding: str = "utf-8") -> None:
    """Write a text file atomically, with its line ends as they are."""
    # File names that are not valid Unicode reach the text as lone surrogates.
    write_bytes(path, text.encode(encoding, errors="backslashreplace"))


def make_folder(path: str | os.PathLike[str]) -> Path:
    """Make a folder and those above it, unless it exists."""
    folder = Path(path).expanduser()
    with explained(folder):
        folder.mkdir(parents=True, exist_ok=True)
    return folder


@contextmanager
def explained(target: Path) -> Iterator[None]:
    """Turn a failure to write `target` into a sentence."""
    try:
        yield
    except OSError as error:
        cause = os.strerror(error.errno).lower() if error.errno else "the system refused"
        if is_lack_of_room(error):
            raise NoRoomError(
                f"{target.name} could not be written: {cause}. Make room, or use another disk."
            ) from error
        raise InputError(
            f"{target.name} could not be written: {cause}. Give a file name in a folder that "
            "exists, has room and may be written to."
        ) from error


def flattened(table: "pd.DataFrame") -> "pd.DataFrame":
    """Copy a table, joining each list of channels into one string."""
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
    """Write rows atomically, with commas, or in a .tsv with tabs.

    Text that would run as a formula gets an apostrophe in front.
    """
    text = as_text(rows, csv.excel_tab if suffix_of(path) == ".tsv" else csv.excel)
    # Excel needs a byte order mark to read UTF-8. It confuses other tools, so ASCII gets none.
    write_text(path, text, "utf-8" if text.isascii() else "utf-8-sig")


def as_text(rows: Iterable[Iterable[Any]], dialect: type[csv.Dialect] = csv.excel) -> str:
    """The text that `write_rows` writes."""
    written = io.StringIO()
    csv.writer(written, dialect).writerows(map(_as_cell, row) for row in rows)
    return written.getvalue()


def _as_cell(value: Any) -> Any:
    if isinstance(value, str):
        return FORMULA_START.sub(r"\1'", value)
    return None if isinstance(value, float) and math.isnan(value) else value
