"""The rows of a text table, parsed block by block into a scratch file."""

import csv
import io
import re
from collections import Counter, defaultdict, deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import dropwhile, islice
from pathlib import Path

import numpy as np
import pandas as pd

from lspca.common import FloatArray, InputError, Progress
from lspca.recordings.contents import Event
from lspca.recordings.kinds import bookkeeping_kind
from lspca.recordings.tables.cells import COMMENT_MARKS, mark_of, plain_line, sort_of, split
from lspca.recordings.tables.decoding import Text
from lspca.recordings.tables.layout import Layout
from lspca.recordings.timeline import worded_events

_BLOCK_CELLS = 500_000
# Fewer empty rows in a row are spacing. More are how a spreadsheet writes missing samples.
_SHORTEST_MISSING_SPAN = 4
# Enough lines to show that a column always has the same number of decimals.
_RECENT_LINES = 100
# Takes the place of a separator inside a quoted cell while pandas parses the line.
_STAND_IN = "\x1f"
_SUMMARY = re.compile(
    r'[\s,;"|]*(?:grand )?(?:totals?|sum|mean|average|avg|std|sd|min|max)\b', re.I
)


@dataclass
class Rows:
    """What parsing found. The numbers lie in `store` as float64, row after row.

    `moments` holds the cells of date and time columns; `joins` the rows before which the header
    came again; `unreadable` the count and first example of each column's cells that are no number;
    `events` the words in columns of markers.
    """

    store: Path
    width: int
    count: int = 0
    moments: dict[int, list[np.ndarray]] = field(default_factory=lambda: defaultdict(list))
    joins: list[int] = field(default_factory=list)
    unreadable: Counter[int] = field(default_factory=Counter)
    examples: dict[int, tuple[int, str]] = field(default_factory=dict)
    short_lines: list[int] = field(default_factory=list)
    skipped_lines: list[int] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    is_cut_off: bool = False


def parse_rows(text: Text, layout: Layout, n_lines: int, folder: Path, progress: Progress) -> Rows:
    """Parse every line of samples."""
    rows = Rows(folder / "numbers", len(layout.sorts))
    lines = _sample_lines(text, layout, rows)
    with rows.store.open("wb") as store:
        while block := list(islice(lines, max(_BLOCK_CELLS // rows.width, 1))):
            progress(min(rows.count / n_lines, 1.0), "Reading the table")
            _parse_block(block, layout, rows).tofile(store)
            rows.count += len(block)
    return rows


def _sample_lines(text: Text, layout: Layout, rows: Rows) -> Iterator[tuple[int, str]]:
    """The lines that are samples, each with a cell for every column."""
    mark = mark_of(layout.separator)
    padding = mark * (rows.width - layout.n_cells)
    n_samples = n_empty = 0
    markers = _marker_columns(layout)
    recent: deque[str] = deque(maxlen=_RECENT_LINES)
    # Where rows are timed or counted, that tells whether samples are missing.
    is_paced = "moment" in layout.sorts or any(
        bookkeeping_kind(name) in ("time", "index") for name in layout.names
    )
    for number, whole in dropwhile(lambda item: item[0] < layout.first_line, text.lines()):
        line = plain_line(whole, layout.separator)
        if not line.strip(f'{mark}" \t'):
            n_empty += 1
            continue
        if not whole.endswith("\n") and _is_cut_off(line, recent, layout):
            rows.is_cut_off = True
            return
        # Most lines are regular, which shows without splitting them.
        if line.count(mark) + 1 == layout.n_cells and _is_plain(line, mark):
            line += padding
        elif (mended := _mend(number, split(whole, layout.separator), layout, rows)) is None:
            if n_samples and split(whole, layout.separator) == layout.names:
                rows.joins.append(n_samples)
            elif len(cells := split(whole, layout.separator)) == rows.width:  # an event's own row
                texts = (cells[i] for i in markers if cells != layout.names)
                rows.events += [Event(n_samples, 0, x) for x in texts if sort_of(x) == "text"]
            continue
        else:
            line = mended
        if n_empty and n_samples and not is_paced:
            if n_empty < _SHORTEST_MISSING_SPAN:
                rows.skipped_lines.append(number - 1)
            else:
                yield from [(number, mark * (rows.width - 1))] * n_empty
                n_samples += n_empty
        yield number, line
        n_samples, n_empty = n_samples + 1, 0
        recent.append(whole)


def _marker_columns(layout: Layout) -> list[int]:
    return [i for i, name in enumerate(layout.names) if bookkeeping_kind(name) == "marker"]


def _is_plain(line: str, mark: str) -> bool:
    """Whether a line begins with a number, has no quotes, and is no event among empty cells."""
    return (
        line.lstrip("-+.")[:1].isdigit()
        and '"' not in line
        and not line.endswith(mark * 2)
        and (line[-1].isdigit() or mark * 2 not in line)
    )


def _mend(number: int, cells: list[str], layout: Layout, rows: Rows) -> str | None:
    """An irregular line made regular, or None if it is a note, an event or a summary."""
    lead = next((cell for cell in cells if cell), "")
    if lead.startswith(COMMENT_MARKS) and sort_of(lead) == "text":
        return None
    if not _is_sample(cells, layout) or (layout.sorts[0] != "text" and _SUMMARY.match(lead)):
        rows.skipped_lines.append(number)
        return None
    if any(sort_of(cell) == "number" for cell in cells[rows.width :]):
        raise InputError(
            f"Line {number:,} has {len(cells)} cells where the table has {rows.width} columns. "
            "Correct or delete that line."
        )
    # The cells of a short line may have slipped sideways, so none can be trusted.
    if len(cells) < layout.n_filled:
        rows.short_lines.append(number)
        cells = []
    mark = mark_of(layout.separator)
    cells = (cells + [""] * rows.width)[: rows.width]
    return mark.join(cell.replace(mark, _STAND_IN) for cell in cells)


def _is_sample(cells: list[str], layout: Layout) -> bool:
    """Whether a row has numbers beyond a time stamp, or else no words in their place."""
    numbers = [cell for cell, sort in zip(cells, layout.sorts, strict=False) if sort == "number"]
    if not any(sort_of(x) == "number" for x in numbers) and "text" in map(sort_of, numbers):
        return False
    found = (sort for sort in map(sort_of, numbers) if sort in ("number", "missing"))
    n_values = len(list(islice(found, 3)))
    n_words = 0 if n_values == 3 else sum(sort_of(cell) == "text" for cell in cells)
    if not n_words or cells == layout.names:
        return not n_words and cells != layout.names
    return n_values >= min(2, layout.sorts[: layout.n_filled].count("number") - 1) and n_values > 0


def _is_cut_off(line: str, recent: Sequence[str], layout: Layout) -> bool:
    """Whether a last line without a line end lacks cells, or digits that all others have."""
    cells = split(line, mark_of(layout.separator))
    if len(cells) < layout.n_filled:
        return sort_of(cells[0]) != "text"
    lasts = [split(other, layout.separator)[-1] for other in recent]
    if (
        len(cells) != layout.n_cells
        or not lasts
        or any(sort_of(last) != "number" for last in lasts)
    ):
        return False
    decimals = {len(last.partition(layout.notation.decimal)[2]) for last in lasts}
    own = len(cells[-1].partition(layout.notation.decimal)[2])
    return (
        sort_of(cells[-1]) in ("blank", "text")
        or cells[-1] == "-"
        or (len(decimals) == 1 and own < min(decimals))
    )


def _parse_block(block: list[tuple[int, str]], layout: Layout, rows: Rows) -> FloatArray:
    frame = pd.read_csv(
        io.StringIO("".join(f"{line}\n" for _, line in block)),
        sep=mark_of(layout.separator),
        decimal=layout.notation.decimal,
        names=range(rows.width),
        dtype={i: str for i, sort in enumerate(layout.sorts) if sort != "number"},
        quoting=csv.QUOTE_NONE,
        skip_blank_lines=False,
        low_memory=False,
    )
    values, markers = np.full(frame.shape, np.nan), _marker_columns(layout)
    for i, sort in enumerate(layout.sorts):
        column = frame[i]
        if sort == "number" and column.dtype.kind in "fiu":
            values[:, i] = column
        elif sort != "text" or i in markers:
            cells = [
                cell.replace(_STAND_IN, mark_of(layout.separator)).strip()
                for cell in column.fillna("").astype(str)
            ]
            if sort == "moment":
                rows.moments[i].append(np.array([cell[:48].encode() for cell in cells]))
                continue
            values[:, i] = [layout.notation.number(cell) for cell in cells]
            if i in markers:
                codes = np.where(np.isnan(values[:, i]) | (sort == "text"), cells, "")
                rows.events += worded_events(codes, rows.count)
                continue
            for row in np.flatnonzero(np.isnan(values[:, i])):
                if sort_of(cells[row]) not in ("blank", "missing"):
                    rows.unreadable[i] += 1
                    rows.examples.setdefault(i, (block[row][0], cells[row][:20]))
    return values
