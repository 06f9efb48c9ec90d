"""Where the header and the samples lie in a text table, judged from its first lines."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from lspca.electrodes.names import clean_name, is_scalp
from lspca.errors import InputError
from lspca.io.recordings.tables.cells import (
    COMMA_SPACE,
    COMMENT_MARKS,
    SPACES,
    Notation,
    find_notation,
    sort_of,
    split,
)
from lspca.io.recordings.tables.decoding import Text
from lspca.io.recordings.units import voltage_unit

# Lines that are looked at, fewer if they are very long. A preamble may fill half of them.
_HEAD_LINES = 400
_HEAD_CHARACTERS = 4_000_000
_FEWEST_HEAD_LINES = 8
_SAMPLED_ROWS = 40
_VALUES = ("number", "missing", "moment")
_OTHER_UNIT = re.compile(r"[(\[].*[)\]]|m?s|sec|seconds|hz|g|a\.?u\.?|%|-|units?", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    """A table with its channels in columns.

    `sorts` holds "number", "moment" or "text" for each column; `n_cells` is the length of a
    usual row, which may lack the header's last columns, and `n_filled` its length up to the last
    number; `first_line` is the number of the first line of samples.
    `names` and `units` are empty where the file has none.
    """

    separator: str
    notation: Notation
    preamble: list[str]
    names: list[str]
    units: list[str]
    sorts: list[str]
    n_cells: int
    n_filled: int
    first_line: int


def read_head(text: Text) -> list[tuple[int, str]]:
    """The first lines that hold something, numbered."""
    head, size = [], 0
    for number, line in text.lines():
        if line.strip(',;|"\t \n'):
            head.append((number, line))
            size += len(line)
        if len(head) >= (_HEAD_LINES if size < _HEAD_CHARACTERS else _FEWEST_HEAD_LINES):
            break
    if not head:
        raise InputError(f"{text.path.name} is empty. Export the recording again.")
    return head


def usual_lines(head: Sequence[tuple[int, str]]) -> list[str]:
    """Lines from late in the head, past any preamble and short of a cut-off end."""
    lines = [line for _, line in head if not line.lstrip().startswith(COMMENT_MARKS)]
    late = lines[len(lines) // 2 :]
    return late[:: max(len(late) // _SAMPLED_ROWS, 1)]


def find_separator(head: Sequence[tuple[int, str]]) -> str:
    """The separator that leaves the largest share of cells as values."""
    # The start of a long line is enough, if it is not cut inside a separator.
    lines = [line[:600].rstrip(", ") for line in usual_lines(head)]
    candidates = ["\t", ";", "|", ",", SPACES]
    if any(re.search(r"\d,\d+, -?\d+,\d", line) for line in lines):
        candidates.insert(0, COMMA_SPACE)

    def score(separator: str) -> float:
        rows = [row for line in lines if len(row := split(line, separator)) > 1]
        sorts = [[sort_of(cell) for cell in row if cell] for row in rows]
        return sum(1 - row.count("text") / len(row) for row in sorts if "number" in row)

    return max(candidates, key=score)


def find_layout(
    name: str, head: Sequence[tuple[int, str]], separator: str, decimal: str | None
) -> Layout:
    """Find the header, the first row of samples, and how numbers are written."""
    usual = [split(line, separator) for line in usual_lines(head)]
    usual = [row for row in usual if any(sort_of(cell) == "number" for cell in row)]
    if not usual:
        raise InputError(
            f"{name} holds text but no rows of numbers. "
            "A table needs a column for each channel and a row for each sample."
        )
    n_cells = max(Counter(map(len, usual)).items(), key=lambda item: item[::-1])[0]
    usual = [row for row in usual if len(row) == n_cells]
    tallies = [Counter(map(sort_of, column)) for column in zip(*usual, strict=True)]
    sorts = [max(("number", "moment", "text"), key=tally.__getitem__) for tally in tallies]
    filled = [
        i for i, tally in enumerate(tallies) if 2 * sum(tally[s] for s in _VALUES) > len(usual)
    ]

    rows = [split(line, separator) for _, line in head]
    first = _first_samples(rows, filled)
    header, names, units = _find_header(head, rows, first, filled, separator)
    if header is not None:
        names = _align(names, usual, sorts, f"Line {head[header][0]} of {name}")
    elif first and separator != SPACES and 2 * len(rows[first - 1]) == n_cells > 2:
        _check_split_decimals(rows[first - 1], usual, name)
    start = first if header is None else header + 1 + bool(units)
    width = max(len(names), n_cells)
    numbers = (row[i] for row in usual for i in range(n_cells) if sorts[i] == "number")
    return Layout(
        separator,
        find_notation(numbers, separator, decimal),
        preamble=[line for _, line in head[:first]],
        names=names and (names + [""] * width)[:width],
        units=units and (units + [""] * width)[:width],
        sorts=sorts + ["number"] * (width - n_cells),
        n_cells=n_cells,
        n_filled=1 + max((i for i in filled if sorts[i] == "number"), default=0),
        first_line=head[first][0] if header is None else head[start - 1][0] + 1,
    )


def is_counting(cells: Sequence[str]) -> bool:
    """Whether cells are 0, 1, 2 ... or 1, 2, 3 ..., perhaps behind one prefix as in V1, V2, V3."""
    prefix = cells[0].rstrip("01") if cells else ""
    return len(cells) > 1 and any(
        all(cell == f"{prefix}{i}" for i, cell in enumerate(cells, start)) for start in (0, 1)
    )


def _sorts_in(row: Sequence[str], columns: Sequence[int]) -> Counter[str]:
    return Counter(sort_of(row[i]) for i in columns if i < len(row))


def _first_samples(rows: Sequence[list[str]], filled: Sequence[int]) -> int:
    """The first row of values that has no header of names just below it."""
    for i, row in enumerate(rows):
        sorts = _sorts_in(row, filled)
        is_values = not sorts["text"] and 2 * sum(sorts[s] for s in _VALUES) > len(filled)
        if not is_values or row[0].startswith(COMMENT_MARKS) or sorts.keys() == {"missing"}:
            continue
        below = _sorts_in(rows[min(i + 1, len(rows) - 1)], filled)
        is_numbering = is_counting(row) or (not row[0] and is_counting(row[1:]))
        if below["text"] < max(len(filled), 1) and not (is_numbering and i + 1 < len(rows)):
            return i
    return len(rows) // 2


def _find_header(
    head: Sequence[tuple[int, str]],
    rows: Sequence[list[str]],
    first: int,
    filled: Sequence[int],
    separator: str,
) -> tuple[int | None, list[str], list[str]]:
    """The place of the header among the rows above the samples, its names, and any row of units."""
    candidates = {}
    for i in range(first):
        line = head[i][1].strip()
        names = split(head[i][1], separator)
        if line.startswith(COMMENT_MARKS):
            names = split(re.sub(r"^(?:#+|%+|//) *(?=[^,;\t])", "", line), separator)
        if separator == SPACES and len(names) != len(rows[first]):
            aligned = re.split(r"\s{2,}|\t", line.lstrip("#% "))
            names = aligned if len(aligned) == len(rows[first]) else names
            if not 0 <= len(rows[first]) - len(names) <= 1:
                continue
        sorts = _sorts_in(names, filled)
        is_named = 2 * sorts["text"] > len(filled) or is_counting(names) or is_counting(names[1:])
        is_last = i == first - 1 and len(names) == len(rows[first]) and not sorts["blank"]
        is_statement = any(re.search("=|:$|^labels:", cell) for cell in names)
        is_pair = len(filled) == 2 and sorts["number"] == 1 and names[-1] not in ("0", "1")
        if (is_named or (is_last and not is_pair)) and not is_statement and not _is_units(names):
            candidates[i] = names
    if not candidates:
        return None, [], []

    def merit(i: int) -> tuple[bool, int, bool, int]:
        names = [cell for cell in candidates[i] if cell]
        electrodes = sum(is_scalp(clean_name(cell)) for cell in names)
        is_text = 2 * sum(sort_of(cell) == "text" for cell in names) > len(names)
        return is_text, electrodes, len(set(names)) >= len(filled) - 1, i

    header = max(candidates, key=merit)
    has_units = header + 1 < first and _is_units(rows[header + 1])
    units = [cell.strip("()[] ") for cell in rows[header + 1]] if has_units else []
    return header, candidates[header], units


def _is_units(row: Sequence[str]) -> bool:
    cells = [cell for cell in row if cell]
    return bool(cells) and all(voltage_unit(cell) or _OTHER_UNIT.fullmatch(cell) for cell in cells)


def _align(names: list[str], usual: Sequence[list[str]], sorts: list[str], where: str) -> list[str]:
    """Line the names up with the columns. R leaves its column of row names without a header."""
    extra = [i for i in range(len(names), len(sorts)) if any(row[i] for row in usual)]
    if not extra:
        return names
    leads = [row[0] for row in usual]
    is_rising = all(map(str.isdigit, leads)) and leads == sorted(set(leads), key=int)
    if extra == [len(names)] and (is_rising or sorts[0] != "number"):
        return ["", *names]
    if all(sorts[i] == "text" for i in extra):
        return names
    raise InputError(
        f"{where} names {len(names)} columns but the rows below have {extra[-1] + 1}. Give every "
        "column a name, and do not use the comma both between columns and as the decimal mark."
    )


def _check_split_decimals(above: Sequence[str], usual: Sequence[list[str]], name: str) -> None:
    if all(sort_of(cell) == "text" for cell in above) and all(row[1].isdigit() for row in usual):
        raise InputError(
            f"{name} seems to use the comma both between columns and as the decimal mark. "
            "Export it again with semicolons between the columns."
        )
