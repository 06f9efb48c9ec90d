"""Telling a table's header from titles, notes, units and samples."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from lspca.common import InputError
from lspca.recordings.electrodes.names import clean_name, is_scalp
from lspca.recordings.kinds import bookkeeping_kind
from lspca.recordings.tables.cells import (
    ANY_MARK,
    COMMENT_MARKS,
    SPACES,
    VALUE_SORTS,
    sort_of,
    split,
)
from lspca.recordings.units import voltage_unit

_OTHER_UNIT = re.compile(r"[(\[].*[)\]]|m?s|sec|seconds|hz|g|a\.?u\.?|%|-|units?", re.IGNORECASE)
_PERSONAL = re.compile(
    r"(?:patient|subject|participant|name|born|dob|(?:date of )?birth)[\w ]*:\s*\S", re.IGNORECASE
)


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
