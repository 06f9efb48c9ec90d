"""Where the header and the samples lie in a text table, judged from its first lines."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from lspca.common import InputError
from lspca.recordings.channel_types import bookkeeping_kind
from lspca.recordings.electrodes.names import clean_name, is_scalp
from lspca.recordings.tables.text import (
    ANY_MARK,
    COMMA_SPACE,
    COMMENT_MARKS,
    SPACES,
    VALUE_SORTS,
    Notation,
    Text,
    find_notation,
    sort_of,
    split,
)
from lspca.recordings.units import voltage_unit

# Lines that are looked at, fewer if they are very long. A preamble may fill half of them.
_HEAD_LINES = 400
_HEAD_CHARACTERS = 4_000_000
_FEWEST_HEAD_LINES = 8
_SAMPLED_ROWS = 40


_OTHER_UNIT = re.compile(r"[(\[].*[)\]]|m?s|sec|seconds|hz|g|a\.?u\.?|%|-|units?", re.IGNORECASE)
_PERSONAL = re.compile(
    r"(?:patient|subject|participant|name|born|dob|(?:date of )?birth)[\w ]*:\s*\S", re.IGNORECASE
)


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
    head, size, n_telling = [], 0, 0
    for number, line in text.lines():
        if line.strip(',;|"\t \n'):
            head.append((number, line))
            size += len(line)
            n_telling += _is_telling(line) or size >= _HEAD_CHARACTERS
        if n_telling >= (_HEAD_LINES if size < _HEAD_CHARACTERS else _FEWEST_HEAD_LINES):
            break
    if not head:
        raise InputError(f"{text.path.name} is empty. Export the recording again.")
    return head


def usual_lines(head: Sequence[tuple[int, str]]) -> list[str]:
    """Lines from late in the head, past any preamble and short of a cut-off end."""
    lines = [line for _, line in head if _is_telling(line)]
    late = lines[len(lines) // 2 :]
    return late[:: max(len(late) // _SAMPLED_ROWS, 1)]


def find_separator(head: Sequence[tuple[int, str]]) -> str:
    """The first of the usual separators that accounts for about the most digits."""
    # The start of a long line is enough, if it is not cut inside a separator.
    lines = [line[:600].rstrip(", ") for line in usual_lines(head)]
    candidates = ["\t", ";", "|", ",", SPACES]
    text = "\n".join(lines)
    if re.search(r'\d,[\de+-]+, "?[+-]?\d+,\d', text) and not re.search(
        r",\d+,\d|, -?\d+\.\d+,", text
    ):
        candidates.insert(0, COMMA_SPACE)
    digits = {mark: sum(_digits_explained(line, mark) for line in lines) for mark in candidates}
    return next(mark for mark, count in digits.items() if count >= 0.7 * max(digits.values()))


def find_layout(
    name: str, head: Sequence[tuple[int, str]], separator: str, decimal: str | None
) -> Layout:
    """Find the header, the first row of samples, and how numbers are written."""
    usual = [split(line, separator) for line in usual_lines(head)]
    usual = [row for row in usual if any(sort_of(cell) == "number" for cell in row)]
    if not usual:
        raise InputError(
            f"{name} has no samples: it holds text but no rows of numbers. "
            "A table needs a column for each channel and a row for each sample."
        )
    n_cells = max(Counter(map(len, usual)).items(), key=lambda item: item[::-1])[0]
    usual = [row for row in usual if len(row) == n_cells]
    tallies = [Counter(map(sort_of, column)) for column in zip(*usual, strict=True)]
    sorts = [max(("number", "moment", "text"), key=tally.__getitem__) for tally in tallies]
    filled = [
        i for i, tally in enumerate(tallies) if 2 * sum(tally[s] for s in VALUE_SORTS) > len(usual)
    ]

    rows = [split(line, separator) for _, line in head]
    first = first_samples(rows, filled)
    header, names, units = find_header(head, rows, first, filled, separator)
    if header is not None:
        names = align(names, usual, sorts, f"Line {head[header][0]} of {name}")
    elif first and separator == "," and 2 * len(rows[first - 1]) == n_cells:
        check_split_decimals(rows[first - 1], usual, name)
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


def _digits_explained(line: str, separator: str) -> int:
    """The digits that lie in numbers, or in the dates and notes beside several numbers."""
    cells = split(line, separator)
    numbers = [cell for cell in cells if sort_of(cell) == "number"] if len(cells) > 1 else []
    if separator == ",":
        # Between the commas of `1,250 310,125` stands no number with a space for thousands.
        numbers = [cell for cell in numbers if " " not in cell]
    if len(numbers) > 1:
        numbers += [cell for cell in cells if re.search(r"[^\W\deE]|:", cell)]
    return sum(map(str.isdigit, "".join(numbers)))


def _is_telling(line: str) -> bool:
    """Whether a line can show the layout: it has a digit and is no comment."""
    return bool(re.search(r"\d", line)) and not line.lstrip().startswith(COMMENT_MARKS)


def first_samples(rows: Sequence[list[str]], filled: Sequence[int]) -> int:
    """The first row of values that has no header of names just below it."""
    for i, row in enumerate(rows):
        sorts = _sorts_in(row, filled)
        is_values = 2 * sum(sorts[s] for s in VALUE_SORTS) > len(filled)
        is_worded = sorts["text"] and not _is_spoilt_sample(row, sorts)
        is_comment = row[0].startswith(COMMENT_MARKS) and sort_of(row[0]) != "missing"
        if not is_values or is_worded or is_comment or _is_units(row):
            continue
        below = _sorts_in(rows[min(i + 1, len(rows) - 1)], filled)
        is_numbering = _is_counting(row) or (not row[0] and _is_counting(row[1:]))
        if below["text"] < max(len(filled), 1) and not (is_numbering and i + 1 < len(rows)):
            return i
    return len(rows) // 2


def _is_spoilt_sample(row: Sequence[str], sorts: Counter[str]) -> bool:
    """Whether a word stands among measurements. Numbers that name columns are whole, or rise."""
    numbers = [ANY_MARK.number(cell) for cell in row if sort_of(cell) == "number"]
    is_scale = all(0 <= a < b for a, b in pairwise(numbers))
    has_name = any(bookkeeping_kind(cell) or _states_something(cell) for cell in row)
    return sorts["text"] == 1 and not (has_name or is_scale or all(map(float.is_integer, numbers)))


def find_header(
    head: Sequence[tuple[int, str]],
    rows: Sequence[list[str]],
    first: int,
    filled: Sequence[int],
    separator: str,
) -> tuple[int | None, list[str], list[str]]:
    """The place of the header among the rows above the samples, its names, and any row of units."""
    candidates = {}
    for i in range(first):
        names = _as_names(head[i][1], rows[first], separator)
        if not names:
            continue
        sorts = _sorts_in(names, filled)
        is_named = 2 * sorts["text"] > len(filled) or _is_counting(names) or _is_counting(names[1:])
        is_last = i == first - 1 and len(names) == len(rows[first]) and not sorts["blank"]
        is_statement = any(map(_states_something, names)) or _is_about_someone(names)
        is_pair = len(filled) == 2 and sorts["number"] == 1 and names[-1] not in ("0", "1")
        if (is_named or (is_last and not is_pair)) and not is_statement and not _is_units(names):
            candidates[i] = names
    if not candidates:
        return None, [], []

    def merit(i: int) -> tuple[bool, int, bool, int]:
        names = [cell for cell in candidates[i] if cell]
        electrodes = sum(is_scalp(clean_name(cell)) for cell in names)
        is_text = 2 * sum(cell[0].isalpha() for cell in names) > len(names)
        return is_text, electrodes, len(set(names)) >= len(filled) - 1, i

    header = max(candidates, key=merit)
    has_units = header + 1 < first and _is_units(rows[header + 1])
    units = [cell.strip("()[]- ") for cell in rows[header + 1]] if has_units else []
    return header, candidates[header], units


def _states_something(cell: str) -> bool:
    """Whether a cell is part of "rate=250" or "rate: 250", unlike "Fp1 (ref=Cz)" or "=A1"."""
    outside_brackets = re.sub(r"\(.*\)|\[.*\]|<.*>", "", cell)
    return bool(re.search(r"\w\s*=|^=[\s\d.]*$|:$|^labels:", outside_brackets))


def _is_about_someone(cells: Sequence[str]) -> bool:
    """Whether a line as wide as the table is a title all the same: it holds a name or a date."""
    if any(is_scalp(clean_name(cell)) for cell in cells):
        return False
    sorts = Counter(map(sort_of, cells))
    return 0 < sorts["moment"] <= sorts["text"] or any(map(_PERSONAL.match, cells))


def align(names: list[str], usual: Sequence[list[str]], sorts: list[str], where: str) -> list[str]:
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


def check_split_decimals(above: Sequence[str], usual: Sequence[list[str]], name: str) -> None:
    """Refuse rows twice as wide as their header, because decimal commas split every number."""
    is_split = all(row[1].isdigit() and "." not in row[0] for row in usual)
    if is_split and all(sort_of(cell) == "text" for cell in above):
        raise InputError(
            f"{name} seems to have only one channel, with decimal commas. Export at least two."
            if len(above) == 1
            else f"{name} seems to use the comma both between columns and as the decimal mark. "
            "Export it again with semicolons between the columns."
        )


def _as_names(line: str, samples: Sequence[str], separator: str) -> list[str]:
    """A line split as a header; empty if it cannot be one for such a row of samples."""
    bare = re.sub(r"^\s*(?:#+|%+|//) *(?=[^,;\t ])", "", line)
    names = split(bare, separator)
    if len(names) == len(samples) or (separator != SPACES and bare == line):
        return names
    aligned = re.split(r"\s{2,}|\t", bare.strip())
    if separator == SPACES and len(aligned) == len(samples):
        return aligned
    has_row_names = '"' in line and len(names) == len(samples) - 1
    return names if has_row_names or any(is_scalp(clean_name(name)) for name in names) else []


def _is_units(row: Sequence[str]) -> bool:
    cells = [cell for cell in row if cell]
    return bool(cells) and all(voltage_unit(cell) or _OTHER_UNIT.fullmatch(cell) for cell in cells)


def _is_counting(cells: Sequence[str]) -> bool:
    """Whether cells are 0, 1, 2 ... or 1, 2, 3 ..., perhaps behind one prefix as in V1, V2, V3."""
    prefix = cells[0].rstrip("01") if cells else ""
    return len(cells) > 1 and any(
        all(cell == f"{prefix}{i}" for i, cell in enumerate(cells, start)) for start in (0, 1)
    )


def _sorts_in(row: Sequence[str], columns: Sequence[int]) -> Counter[str]:
    return Counter(sort_of(row[i]) for i in columns if i < len(row))
