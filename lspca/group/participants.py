"""Read a table of participants, and match its rows to recordings."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path, PurePath
from typing import Any

import pandas as pd

from lspca.common import InputError, counted, listed
from lspca.recordings import SPACES, cell_type, decode, find_notation, sheet_cells, split

Cells = list[list[str]]

BIDS_TABLE = "participants.tsv"
FRAME = "`table`"  # what messages call a DataFrame

# "none" is not a missing value here, because it may name a group.
_NO_VALUE = re.compile(r"|n[/.]?a\.?|nan|null|#n/?a|[-–—?.]+", re.IGNORECASE)
_ENTITY = re.compile(r"(?:^|_)(ses|task|acq|run)-([a-z0-9]+)", re.IGNORECASE)
_ENTITY_NAMES = {"ses": "session", "task": "task", "acq": "acquisition", "run": "run"}
_THOUSANDS = re.compile(r"(?<![\d.,])[1-9]\d{0,2}[.,\s'’]\d{3}(?![\de])")
_NAMES_PEOPLE = re.compile(r"participant|subject|person|patient|\bsub|\bid\b|file|recording")


@dataclass(frozen=True)
class Participants:
    """The table's rows for each recording, and notices about what could not be matched."""

    title: str
    columns: list[str]
    key: str  # the column that names the recordings; empty if they are matched in order
    rows: dict[str, list[list[str]]]  # by recording; more than one if it is listed again
    problems: list[str]
    # A DataFrame's types say which columns are amounts, and which are labels even if numbered.
    numeric: tuple[str, ...] = ()
    categorical: tuple[str, ...] = ()

    def column(self, name: str) -> str:
        """The table's own spelling of a column's name."""
        return self.columns[self._column_index(name)]

    def values(self, column: str) -> dict[str, str]:
        """Each recording's value, without thousands marks. Missing values are left out."""
        found, is_typed = (
            self._spelled(column),
            self.column(column) in self.numeric + self.categorical,
        )
        marked = [cell for cell in found.values() if _THOUSANDS.search(cell)]
        if is_typed or not marked or set(map(cell_type, found.values())) != {"number"}:
            return found
        try:
            notation = find_notation([list(found.values())], ";", None)
        except InputError:
            raise InputError(
                f"The column {column!r} of {self.title} has numbers such as {marked[0]}, whose "
                "mark may be a decimal mark or group thousands. Remove the marks of thousands, or "
                "add a fourth decimal."
            ) from None
        return {name: f"{notation.number(cell):.15g}" for name, cell in found.items()}

    def _spelled(self, column: str) -> dict[str, str]:
        """Each recording's cell, in its most common spelling."""
        at = self._column_index(column)
        cells = {name: [row[at] for row in rows] for name, rows in self.rows.items()}
        spelled = Counter(cell for own in cells.values() for cell in own)
        usual = {normalise(cell): cell for cell, _ in reversed(spelled.most_common())}
        found = {}
        for name, own in cells.items():
            values = sorted(
                {usual[normalise(cell)] for cell in own if not _NO_VALUE.fullmatch(cell)}
            )
            if len(values) > 1:
                raise InputError(
                    f"{self.title} lists {name} more than once, with the {column} "
                    f"{listed(values)}. Give each recording one row, with its file's name."
                )
            if values:
                found[name] = values[0]
        return found

    def levels(self, column: str) -> list[str]:
        """The distinct values of a column, in sorted order."""
        return sorted(set(self.values(column).values()), key=normalise)

    def extended(self, cells: Mapping[str, Mapping[str, str]]) -> "Participants":
        """Add columns, from each recording's `cells` by column. An existing column is kept."""
        taken = set(map(_column_key, self.columns))
        names = dict.fromkeys(column for own in cells.values() for column in own)
        added = [column for column in names if _column_key(column) not in taken]
        rows = {
            name: [row + [cells.get(name, {}).get(column, "") for column in added] for row in own]
            for name, own in self.rows.items()
        }
        return replace(self, columns=self.columns + added, rows=rows)

    def _column_index(self, column: str) -> int:
        for same in (str, normalise, _column_key):
            alike = [n for n, name in enumerate(self.columns) if same(name) == same(column)]
            if len(alike) == 1:
                return alike[0]
            if alike:
                raise InputError(
                    f"{self.title} has several columns {column!r}. Rename all but one."
                )
        raise InputError(
            f"{self.title} has no column {column!r}. Choose one of "
            f"{listed(filter(None, self.columns), 20)}."
        )


def read_participants(
    table: Path | pd.DataFrame,
    recordings: Mapping[str, PurePath],
    by: str | Sequence[str] = "",
    unwanted: Collection[str] = (),
) -> Participants:
    """Match a table to `recordings`, each a path by its name, through whichever column names them.

    A cell may hold a file's name or path, or a part of either such as a BIDS participant. The
    session, task, acquisition and run in a BIDS name are columns too. `by` names the columns that
    are compared, which help to find the header. `unwanted` recordings are dropped after matching,
    so that neither they nor their rows are reported.
    """
    named = [by, *re.split("[,:*]", by)] if isinstance(by, str) else map(str, by)
    compared = set(map(_column_key, named)) - {""}
    if isinstance(table, pd.DataFrame):
        title, tables = FRAME, [_frame_cells(table)]
    else:
        title, tables = table.name, _file_tables(table, compared)
    keys = {name: _keys(name, file) for name, file in recordings.items()}
    tried = [
        (header, rows, column, [_matches(row[column], name, keys, recordings) for row in rows])
        for header, rows in tables
        for column, name in enumerate(header)
        if _column_key(name) not in compared
    ]
    tried = [(*each[:3], _narrowed(*each, recordings, title)) for each in tried]
    best = max(tried, key=lambda each: _match_score(each[3]), default=None)
    if best is None or not any(best[3]):
        raise InputError(
            f"No column of {title} names any of the recordings, such as "
            f"{listed([file.name for file in recordings.values()], 3)}. It needs a header, and a "
            "column of file names or of BIDS participants beside that of the groups."
        )
    header, rows, column, matches = best
    matched: dict[str, Cells] = {}
    for row, names in zip(rows, matches, strict=True):
        if names and any(row[len(header) :]):
            raise InputError(
                f"In {title}, the row of {row[column]} has more cells than the header, so they "
                "may have slipped. Correct that row."
            )
        for name in names:
            matched.setdefault(name, []).append(row[: len(header)])
    absent = [
        r[column]
        for r, names in zip(rows, matches, strict=True)
        if not names and _is_entry(r, column)
    ]
    wanted = [name for name in recordings if name not in unwanted]
    unlisted = [recordings[name].name for name in wanted if name not in matched]
    problems = [f"No recording was found for {listed(absent, None)} of {title}."] * bool(absent)
    problems += [f"Not in {title}, and left out: {listed(unlisted, None)}."] * bool(unlisted)
    # A row cannot give the task of recordings whose tasks differ, so their names give it.
    varying = {entity for names in matches for entity in _varying(recordings[n] for n in names)}
    columns = [f"{name}_in_table" if _column_key(name) in varying else name for name in header]
    ordered = {name: matched[name] for name in wanted if name in matched}
    found = Participants(title, columns, header[column], ordered, problems, *_typed_columns(table))
    return found.extended({name: bids_entities(recordings[name]) for name in ordered})


def in_order(table: pd.DataFrame, names: Sequence[str]) -> Participants:
    """Give each of the recordings `names` the row at its position."""
    if len(table) != len(names):
        raise InputError(
            f"{FRAME} has {counted(len(table), 'row')} for {counted(len(names), 'recording')}. "
            "Give it a row for each, in the same order."
        )
    header, rows = _frame_cells(table)
    for texts in (names, [name.partition("_")[0] for name in names if name.startswith("sub-")]):
        own = list(map(normalise, texts))
        for column, cells in zip(header, zip(*rows, strict=True), strict=False):
            stated = [normalise(PurePath(cell).stem) for cell in cells]
            if stated != own and sorted(stated) == sorted(own) and not "".join(own).isdigit():
                raise InputError(
                    f"The column {column!r} of {FRAME} lists the recordings in another order than "
                    "they were given. Sort the rows as the recordings are."
                )
    by_name = {name: [row] for name, row in zip(names, rows, strict=True)}
    found = Participants(FRAME, header, "", by_name, [], *_typed_columns(table))
    return found.extended({name: bids_entities(PurePath(name)) for name in names})


def bids_entities(file: PurePath) -> dict[str, str]:
    """The session, task, acquisition and run that a BIDS name has."""
    return {_ENTITY_NAMES[key.lower()]: value for key, value in _ENTITY.findall(file.name)}


def normalise(cell: str) -> str:
    """Fold a cell's case and spacing, and strip a whole number's leading and decimal zeros."""
    text = " ".join(unicodedata.normalize("NFKC", cell).casefold().split()).lstrip("'").rstrip(".")
    number = re.fullmatch(r"0*(\d+)(?:[.,]0{1,2})?", text)
    return number[1] if number else text


def _column_key(name: str) -> str:
    """A column's name without its unit, its marks or its underscores."""
    return " ".join(re.sub(r"[(\[].*|[_:*#-]", " ", normalise(name)).split())


def _frame_cells(table: pd.DataFrame) -> tuple[list[str], Cells]:
    """The header and the rows as text. An index that has a name or holds text is a column too."""
    is_text = table.index.inferred_type == "string"
    own = [
        (name or "index", table.index.get_level_values(level))
        for level, name in enumerate(table.index.names)
        if (is_text if name is None else name not in table.columns)
    ]
    columns: list[tuple[Any, Any]] = [*own, *table.items()]
    texts = [[_as_text(cell) for cell in values.array] for _, values in columns]
    rows = [[text[n] for text in texts] for n in range(len(table))]
    return [str(name) for name, _ in columns], rows


def _typed_columns(table: Path | pd.DataFrame) -> list[tuple[str, ...]]:
    """The columns of a numeric type, and the categorical ones. A file has no types."""
    types = table.infer_objects().dtypes.items() if isinstance(table, pd.DataFrame) else []
    kinds = [(str(name), pd.api.types.is_numeric_dtype(its), its) for name, its in types]
    return [
        tuple(name for name, is_numeric, _ in kinds if is_numeric),
        tuple(name for name, _, its in kinds if isinstance(its, pd.CategoricalDtype)),
    ]


def _as_text(cell: Any) -> str:
    if pd.isna(cell) is True:
        return ""
    return str(cell).removesuffix(".0") if pd.api.types.is_float(cell) else str(cell).strip()


def _file_tables(path: Path, compared: set[str]) -> list[tuple[list[str], Cells]]:
    """The header and the rows, for each way in which the file can be read."""
    if not path.is_file():
        raise InputError(f"There is no table named {path.name}. Check its name and folder.")
    if not path.stat().st_size:
        raise InputError(f"{path.name} is empty. Save the table again.")
    return [table for cells in _candidate_tables(path) if (table := _split_header(cells, compared))]


def _candidate_tables(path: Path) -> Iterator[Cells]:
    """The cells of each sheet, or of a text with each separator."""
    if path.suffix.lower() in (".xlsx", ".xlsm", ".xls"):
        texts = []
        for cells in sheet_cells(path):
            yield cells
            texts.append([row[0] for row in cells if row and not any(row[1:])])
    else:
        texts = [[line for _, line in decode(path, None)[0].lines()]]
    for lines in texts:  # a sheet too may hold whole lines in its first column
        for mark in ("\t", ";", "|", ",", SPACES):
            yield [split(line, mark) for line in lines]


def _split_header(cells: Cells, compared: set[str]) -> tuple[list[str], Cells] | None:
    """The header, which may lie under a title, and the rows below it."""
    rows = [row for row in cells if any(row) and not row[0].startswith("sep=")]
    filled = [sum(map(bool, row)) for row in rows]
    usual = max(2, Counter(filled).most_common(1)[0][0]) if rows else 2
    candidates = [n for n, count in enumerate(filled) if count >= 2]
    with_by = (n for n in candidates if compared.intersection(map(_column_key, rows[n])))
    full = (n for n in candidates if filled[n] >= usual and not rows[n][0].startswith("# "))
    at = next(with_by, next(full, None))
    if at is None:
        return None
    header = rows[at]
    body = [row for row in rows[at + 1 :] if row != header and not row[0].startswith("#")]
    return header, [row + [""] * (len(header) - len(row)) for row in body]


def _is_entry(row: list[str], column: int) -> bool:
    """Whether a row describes a recording, unlike a note or a total under the table."""
    is_sum = normalise(row[column]).rstrip(":") in ("total", "sum", "mean", "average")
    return bool(row[column]) and not is_sum and sum(map(bool, row)) > 1


def _varying(files: Iterable[PurePath]) -> set[str]:
    """The entities that have several values among these BIDS names."""
    pairs = {pair for file in files for pair in bids_entities(file).items()}
    return {entity for entity, count in Counter(each for each, _ in pairs).items() if count > 1}


def _keys(name: str, file: PurePath) -> list[set[str]]:
    """The texts by which a cell may refer to a recording, from the most exact to the least."""
    parts = [normalise(part) for part in file.parts]
    stems = {normalise(file.stem), normalise(PurePath(file.stem).stem)}
    paths = {
        "/".join([*parts[n:-1], last]) for n in range(len(parts)) for last in (parts[-1], *stems)
    }
    words = re.split(r"[_ .]", normalise(file.stem))
    pieces = {"_".join(words[:n]) for n in range(1, len(words))} | {
        *map(normalise, words),
        *parts[-4:-1],
    }
    labels = {normalise(word.removeprefix("sub-")) for word in pieces if word.startswith("sub-")}
    numbers = {
        normalise(found[1]) for word in words[:1] if (found := re.fullmatch(r"\D+(\d+)", word))
    }
    return [paths | {normalise(name)}, pieces, labels | numbers]


def _matches(
    cell: str, column: str, keys: Mapping[str, list[set[str]]], recordings: Mapping[str, PurePath]
) -> list[str]:
    """The recordings that one cell names."""
    cell = normalise(cell).replace("\\", "/")
    # A bare number counts only in a column of participants; elsewhere it may be an age.
    if not cell or (cell.isdigit() and not _NAMES_PEOPLE.search(_column_key(column))):
        return []
    parts = cell.split("/")
    ends = ["/".join(parts[n:]) for n in range(len(parts))]  # it may be a path on another computer
    tries = [*((end, 0) for end in ends), (cell, 1), (cell, 2)]
    hits = ([name for name, own in keys.items() if text in own[level]] for text, level in tries)
    stem = re.sub(r"\.[a-z]+$", "", parts[-1])  # a saved group stores only each file's stem
    saved = [name for name, file in recordings.items() if normalise(file.name) == stem]
    return next(filter(None, hits), saved)


def _narrowed(
    header: list[str],
    rows: Cells,
    column: int,
    matches: list[list[str]],
    recordings: Mapping[str, PurePath],
    title: str,
) -> list[list[str]]:
    """Keep those of each row's recordings that have the row's session, task and so on.

    A column with such a name may mean something else. It chooses only if a BIDS name has one of
    its values. In participants.tsv and in a DataFrame, somebody must also have several rows.
    """
    named = [normalise(row[column]) for row, names in zip(rows, matches, strict=True) if names]
    if not named or (title in (BIDS_TABLE, FRAME) and len(set(named)) == len(named)):
        return matches
    for at, name in enumerate(header):
        entity = _column_key(name).removesuffix(" id")
        own = {
            each: normalise(value)
            for each, file in recordings.items()
            if entity in _ENTITY_NAMES.values() and (value := bids_entities(file).get(entity))
        }
        stated = [normalise(row[at].split("-")[-1]) for row in rows]
        if set(stated) & set(own.values()):
            matches = [
                [each for each in names if len(names) == 1 or own.get(each, value) == value]
                for names, value in zip(matches, stated, strict=True)
            ]
    return matches


def _match_score(matches: Sequence[list[str]]) -> tuple[int, int]:
    """Score a column by its distinct matches, so that one row per recording wins."""
    distinct = {tuple(names) for names in matches if names}
    return len(distinct), len(set().union(*distinct))
