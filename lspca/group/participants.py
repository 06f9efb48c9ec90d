"""Read a table of participants, and match its rows to recordings."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePath

from lspca.common import InputError, listed
from lspca.recordings import SPACES, decode, sheet_cells, split

Cells = list[list[str]]

# "none" is not a missing value here, because it may name a group.
_NO_VALUE = re.compile(r"|n[/.]?a\.?|nan|null|#n/?a|[-–—?.]+", re.IGNORECASE)
_ENTITY = re.compile(r"(?:^|_)(ses|task|acq|run)-([a-z0-9]+)", re.IGNORECASE)
_ENTITY_NAMES = {"ses": "session", "task": "task", "acq": "acquisition", "run": "run"}
_NAMES_PEOPLE = re.compile(r"participant|subject|person|patient|\bsub|\bid\b|file|recording")


@dataclass(frozen=True)
class Participants:
    """The table's rows for each recording, and notices about what could not be matched."""

    title: str
    columns: list[str]
    key: str  # the column that names the recordings
    rows: dict[str, list[list[str]]]  # by recording; more than one if it is listed again
    problems: list[str]

    def values(self, column: str) -> dict[str, str]:
        """Each recording's value, in its most common spelling. Missing values are left out."""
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


def read_participants(path: Path, recordings: Mapping[str, PurePath], by: str = "") -> Participants:
    """Match a table to `recordings`, each a path by its name, through whichever column names them.

    A cell may hold a file's name or path, or a part of either such as a BIDS participant. The
    session, task, acquisition and run in a BIDS name are columns too, unless the table has them.
    """
    if not path.is_file():
        raise InputError(f"There is no table named {path.name}. Check its name and folder.")
    if not path.stat().st_size:
        raise InputError(f"{path.name} is empty. Save the table again.")
    tables = [table for cells in _candidate_tables(path) if (table := _split_header(cells, by))]
    keys = {name: _keys(name, file) for name, file in recordings.items()}
    tried = [
        (header, rows, column, [_matches(row, header, column, keys, recordings) for row in rows])
        for header, rows in tables
        for column in range(len(header))
        if not by or _column_key(header[column]) != _column_key(by)
    ]
    best = max(tried, key=lambda each: _match_score(each[3]), default=None)
    if best is None or not any(best[3]):
        raise InputError(
            f"No column of {path.name} names any of the recordings, such as "
            f"{listed([file.name for file in recordings.values()], 3)}. It needs a header, and a "
            "column of file names or of BIDS participants beside that of the groups."
        )
    header, rows, column, matches = best
    extra = [
        name
        for name in _ENTITY_NAMES.values()
        if name not in map(_column_key, header)
        and any(name in _entities(f) for f in recordings.values())
    ]
    matched: dict[str, list[list[str]]] = {}
    for row, names in zip(rows, matches, strict=True):
        if names and any(row[len(header) :]):
            raise InputError(
                f"In {path.name}, the row of {row[column]} has more cells than the header, so they "
                "may have slipped. Correct that row."
            )
        for name in names:
            own = _entities(recordings[name])
            matched.setdefault(name, []).append(
                row[: len(header)] + [own.get(e, "") for e in extra]
            )
    absent = [
        r[column]
        for r, names in zip(rows, matches, strict=True)
        if not names and _is_entry(r, column)
    ]
    unlisted = [file.name for name, file in recordings.items() if name not in matched]
    problems = [f"No recording was found for {listed(absent, None)} of {path.name}."] * bool(absent)
    problems += [f"Not in {path.name}, and left out: {listed(unlisted, None)}."] * bool(unlisted)
    in_order = {name: matched[name] for name in recordings if name in matched}
    return Participants(path.name, header + extra, header[column], in_order, problems)


def normalise(cell: str) -> str:
    """Fold a cell's case and spacing, and strip a whole number's leading and decimal zeros."""
    text = " ".join(unicodedata.normalize("NFKC", cell).casefold().split()).lstrip("'").rstrip(".")
    number = re.fullmatch(r"0*(\d+)(?:[.,]0{1,2})?", text)
    return number[1] if number else text


def _column_key(name: str) -> str:
    """A column's name without its unit, its marks or its underscores."""
    return " ".join(re.sub(r"[(\[].*|[_:*#-]", " ", normalise(name)).split())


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


def _split_header(cells: Cells, by: str) -> tuple[list[str], Cells] | None:
    """The header, which may lie under a title, and the rows below it."""
    rows = [row for row in cells if any(row) and not row[0].startswith("sep=")]
    filled = [sum(map(bool, row)) for row in rows]
    usual = max(2, Counter(filled).most_common(1)[0][0]) if rows else 2
    candidates = [n for n, count in enumerate(filled) if count >= 2]
    with_by = (n for n in candidates if by and _column_key(by) in map(_column_key, rows[n]))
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


def _entities(file: PurePath) -> dict[str, str]:
    return {_ENTITY_NAMES[key.lower()]: value for key, value in _ENTITY.findall(file.name)}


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
    row: list[str],
    header: list[str],
    column: int,
    keys: Mapping[str, list[set[str]]],
    recordings: Mapping[str, PurePath],
) -> list[str]:
    """The recordings that one cell names."""
    cell = normalise(row[column]).replace("\\", "/")
    # A bare number counts only in a column of participants; elsewhere it may be an age.
    if not cell or (cell.isdigit() and not _NAMES_PEOPLE.search(_column_key(header[column]))):
        return []
    parts = cell.split("/")
    ends = ["/".join(parts[n:]) for n in range(len(parts))]  # it may be a path on another computer
    tries = [*((end, 0) for end in ends), (cell, 1), (cell, 2)]
    hits = ([name for name, own in keys.items() if text in own[level]] for text, level in tries)
    stem = re.sub(r"\.[a-z]+$", "", parts[-1])  # a saved group stores only each file's stem
    saved = [name for name, file in recordings.items() if normalise(file.name) == stem]
    found: list[str] = next(filter(None, hits), saved)
    stated = {
        _column_key(title).removesuffix(" id"): value
        for title, value in zip(header, row, strict=False)
    }
    return [name for name in found if len(found) == 1 or _agrees(stated, recordings[name])]


def _agrees(stated: Mapping[str, str], file: PurePath) -> bool:
    """Whether a row's session, task and so on are those in a BIDS name."""
    return all(
        normalise(stated[entity].split("-")[-1]) == normalise(value)
        for entity, value in _entities(file).items()
        if entity in stated
    )


def _match_score(matches: Sequence[list[str]]) -> tuple[int, int]:
    """Score a column by its distinct matches, so that one row per recording wins."""
    distinct = {tuple(names) for names in matches if names}
    return len(distinct), len(set().union(*distinct))
