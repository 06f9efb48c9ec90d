"""Infer a text table's separator, header, column types and notation from its first lines."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from lspca.common import InputError
from lspca.recordings.channel_types import auxiliary_kind, is_eeg_label
from lspca.recordings.electrodes.names import clean_name, is_scalp
from lspca.recordings.tables.text import (
    ANY_MARK,
    COMMA_SPACE,
    COMMENT_MARKS,
    SEPARATORS,
    SPACES,
    VALUE_TYPES,
    Notation,
    TextFile,
    cell_type,
    find_notation,
    split,
)
from lspca.recordings.units import voltage_unit

# The number of lines to inspect; fewer if they are very long. A preamble may fill half of them.
_HEAD_LINES = 400
_HEAD_CHARACTERS = 4_000_000
_MIN_HEAD_LINES = 8
_SAMPLED_ROWS = 40

_OTHER_UNIT = re.compile(r"[(\[].*[)\]]|m?s|sec|seconds|hz|g|a\.?u\.?|%|-|units?", re.IGNORECASE)
_PERSONAL = re.compile(
    r"(?:patient|subject|participant|name|born|dob|(?:date of )?birth)[\w ]*:\s*\S", re.IGNORECASE
)


@dataclass(frozen=True)
class Layout:
    """A table with its channels in columns.

    `types` holds "number", "datetime" or "text" for each column; `n_cells` is the length of a
    usual row, which may lack the header's last columns, and `n_filled` its length up to the last
    number; `first_line` is the number of the first line of samples. `is_spaced` says that empty
    lines follow every row.
    `names` and `units` are empty where the file has none.
    """

    separator: str
    notation: Notation
    preamble: list[str]
    names: list[str]
    units: list[str]
    types: list[str]
    n_cells: int
    n_filled: int
    first_line: int
    is_spaced: bool


def read_head(text: TextFile) -> list[tuple[int, str]]:
    """The first lines that hold something, numbered."""
    head, size, n_informative = [], 0, 0
    for number, line in text.lines():
        if line.strip(',;|"\t \n'):
            head.append((number, line))
            size += len(line)
            n_informative += _is_informative(line) or size >= _HEAD_CHARACTERS
        if n_informative >= (_HEAD_LINES if size < _HEAD_CHARACTERS else _MIN_HEAD_LINES):
            break
    if not head:
        raise InputError(f"{text.path.name} is empty. Export the recording again.")
    return head


def typical_lines(head: Sequence[tuple[int, str]]) -> list[str]:
    """Lines from the second half of the head, which lie past any preamble."""
    lines = [line for _, line in head if _is_informative(line)]
    late = lines[len(lines) // 2 :]
    return late[:: max(len(late) // _SAMPLED_ROWS, 1)]


def find_separator(head: Sequence[tuple[int, str]], decimal: str | None) -> str:
    """Pick the first separator that accounts for nearly as many digits as the best one."""
    # The start of a long line is enough, if it is not cut inside a separator.
    lines = [line[:600].rstrip(", ") for line in typical_lines(head)]
    # Rows such as `1,5` are one channel if the user or a lone electrode's name above them says so.
    is_lone = any(is_eeg_label(line.strip('" \n')) and "," not in line for _, line in head[:1])
    if (decimal == "," or is_lone) and all(
        cell_type(line.strip()) in VALUE_TYPES for line in lines
    ):
        return SEPARATORS[0]
    candidates = list(SEPARATORS)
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
    usual = [split(line, separator) for line in typical_lines(head)]
    usual = [row for row in usual if any(cell_type(cell) == "number" for cell in row)]
    if not usual:
        raise InputError(
            f"{name} has no samples: it holds text but no rows of numbers. "
            "A table needs a column for each channel and a row for each sample."
        )
    n_cells = max(Counter(map(len, usual)).items(), key=lambda item: item[::-1])[0]
    usual = [row for row in usual if len(row) == n_cells]
    tallies = [Counter(map(cell_type, column)) for column in zip(*usual, strict=True)]
    types = [max(("number", "datetime", "text"), key=tally.__getitem__) for tally in tallies]
    filled = [
        i for i, tally in enumerate(tallies) if 2 * sum(tally[s] for s in VALUE_TYPES) > len(usual)
    ]

    rows = [split(line, separator) for _, line in head]
    first = _first_sample_row(rows, filled)
    header, names, units = _find_header(head, rows, first, filled, separator)
    if header is not None:
        names = _align_names(names, usual, types, f"Line {head[header][0]} of {name}")
    elif first and separator == "," and 2 * len(rows[first - 1]) == n_cells:
        _check_split_decimals(rows[first - 1], usual, name)
    start = first if header is None else header + 1 + bool(units)
    width = max(len(names), n_cells)
    columns = [[row[i] for row in usual] for i in range(n_cells) if types[i] == "number"]
    steps = np.diff([number for number, _ in head[first:]])
    return Layout(
        separator,
        find_notation(columns, separator, decimal),
        preamble=[line for _, line in head[:first]],
        names=names and (names + [""] * width)[:width],
        units=units and (units + [""] * width)[:width],
        types=types + ["number"] * (width - n_cells),
        n_cells=n_cells,
        n_filled=1 + max((i for i in filled if types[i] == "number"), default=0),
        first_line=head[first][0] if header is None else head[start - 1][0] + 1,
        is_spaced=bool(steps.size and np.mean(steps > 1) > 0.9),
    )


def _digits_explained(line: str, separator: str) -> int:
    """Count the digits in cells that are numbers, or dates and notes beside several numbers."""
    cells = split(line, separator)
    numbers = [cell for cell in cells if cell_type(cell) == "number"] if len(cells) > 1 else []
    if separator == ",":
        # In `1,250 310,125`, the cell `250 310` is not a number with a space for thousands.
        numbers = [cell for cell in numbers if " " not in cell]
    if len(numbers) > 1:
        numbers += [cell for cell in cells if re.search(r"[^\W\deE]|:", cell)]
    return sum(map(str.isdigit, "".join(numbers)))


def _is_informative(line: str) -> bool:
    """Whether a line can show the layout: it has a digit and is not a comment."""
    return bool(re.search(r"\d", line)) and not line.lstrip().startswith(COMMENT_MARKS)


def _first_sample_row(rows: Sequence[list[str]], filled: Sequence[int]) -> int:
    """The first row of values that has no header of names just below it."""
    for i, row in enumerate(rows):
        types = _count_types(row, filled)
        is_values = 2 * sum(types[s] for s in VALUE_TYPES) > len(filled)
        has_words = types["text"] and not _is_sample_with_word(row, types)
        is_comment = row[0].startswith(COMMENT_MARKS) and cell_type(row[0]) != "missing"
        if not is_values or has_words or is_comment or _is_units(row):
            continue
        below = _count_types(rows[min(i + 1, len(rows) - 1)], filled)
        is_numbering = _is_counting(row) or (not row[0] and _is_counting(row[1:]))
        if below["text"] < max(len(filled), 1) and not (is_numbering and i + 1 < len(rows)):
            return i
    return len(rows) // 2


def _is_sample_with_word(row: Sequence[str], types: Counter[str]) -> bool:
    """Whether a row is a sample with one word in it. A header's numbers are whole or ascending."""
    numbers = [ANY_MARK.number(cell) for cell in row if cell_type(cell) == "number"]
    is_scale = all(0 <= a < b for a, b in pairwise(numbers))
    has_name = any(auxiliary_kind(cell) or _is_key_value(cell) for cell in row)
    return types["text"] == 1 and not (has_name or is_scale or all(map(float.is_integer, numbers)))


def _find_header(
    head: Sequence[tuple[int, str]],
    rows: Sequence[list[str]],
    first: int,
    filled: Sequence[int],
    separator: str,
) -> tuple[int | None, list[str], list[str]]:
    """Return the header's index among the rows above the samples, its names, and any units."""
    candidates = {}
    for i in range(first):
        names = _as_names(head[i][1], rows[first], separator)
        if not names:
            continue
        types = _count_types(names, filled)
        is_named = 2 * types["text"] > len(filled) or _is_counting(names) or _is_counting(names[1:])
        is_last = i == first - 1 and len(names) == len(rows[first]) and not types["blank"]
        is_statement = any(map(_is_key_value, names)) or _is_personal_title(names)
        is_pair = len(filled) == 2 and types["number"] == 1 and names[-1] not in ("0", "1")
        if (is_named or (is_last and not is_pair)) and not is_statement and not _is_units(names):
            candidates[i] = names
    if not candidates:
        return None, [], []

    def score(i: int) -> tuple[bool, int, bool, int]:
        names = [cell for cell in candidates[i] if cell]
        electrodes = sum(is_scalp(clean_name(cell)) for cell in names)
        is_text = 2 * sum(cell[0].isalpha() for cell in names) > len(names)
        return is_text, electrodes, len(set(names)) >= len(filled) - 1, i

    header = max(candidates, key=score)
    has_units = header + 1 < first and _is_units(rows[header + 1])
    units = [cell.strip("()[]- ") for cell in rows[header + 1]] if has_units else []
    return header, candidates[header], units


def _is_key_value(cell: str) -> bool:
    """Whether a cell is part of "rate=250" or "rate: 250", unlike "Fp1 (ref=Cz)" or "=A1"."""
    outside_brackets = re.sub(r"\(.*\)|\[.*\]|<.*>", "", cell)
    return bool(re.search(r"\w\s*=|^=[\s\d.]*$|:$|^labels:", outside_brackets))


def _is_personal_title(cells: Sequence[str]) -> bool:
    """Whether a line is a title because it holds a person's name or a date."""
    if any(is_scalp(clean_name(cell)) for cell in cells):
        return False
    types = Counter(map(cell_type, cells))
    return 0 < types["datetime"] <= types["text"] or any(map(_PERSONAL.match, cells))


def _align_names(
    names: list[str], usual: Sequence[list[str]], types: list[str], where: str
) -> list[str]:
    """Line the names up with the columns. R leaves its column of row names without a header."""
    extra = [i for i in range(len(names), len(types)) if any(row[i] for row in usual)]
    if not extra:
        return names
    leads = [row[0] for row in usual]
    is_rising = all(map(str.isdigit, leads)) and leads == sorted(set(leads), key=int)
    if extra == [len(names)] and (is_rising or types[0] != "number"):
        return ["", *names]
    if all(types[i] == "text" for i in extra):
        return names
    raise InputError(
        f"{where} names {len(names)} columns but the rows below have {extra[-1] + 1}. Give every "
        "column a name, and do not use the comma both between columns and as the decimal mark."
    )


def _check_split_decimals(above: Sequence[str], usual: Sequence[list[str]], name: str) -> None:
    """Refuse rows twice as wide as their header, because decimal commas split every number."""
    is_split = all(row[1].isdigit() and "." not in row[0] for row in usual)
    if is_split and all(cell_type(cell) == "text" for cell in above):
        raise InputError(
            f"{name} may have one channel with decimal commas, or two without names. Give "
            "`decimal` as ',' for one, or name both columns."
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


def _count_types(row: Sequence[str], columns: Sequence[int]) -> Counter[str]:
    return Counter(cell_type(row[i]) for i in columns if i < len(row))
