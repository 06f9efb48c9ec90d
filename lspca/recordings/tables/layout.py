"""Where the header and the samples lie in a text table, judged from its first lines."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from lspca.common import InputError
from lspca.recordings.tables.cells import (
    COMMA_SPACE,
    COMMENT_MARKS,
    SPACES,
    VALUE_SORTS,
    Notation,
    find_notation,
    sort_of,
    split,
)
from lspca.recordings.tables.decoding import Text
from lspca.recordings.tables.header import (
    align,
    check_split_decimals,
    find_header,
    first_samples,
)

# Lines that are looked at, fewer if they are very long. A preamble may fill half of them.
_HEAD_LINES = 400
_HEAD_CHARACTERS = 4_000_000
_FEWEST_HEAD_LINES = 8
_SAMPLED_ROWS = 40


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
