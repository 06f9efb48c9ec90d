"""CSV, TSV and other text tables."""

import csv
import io
import re
from collections import Counter, defaultdict, deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import dropwhile, islice
from pathlib import Path

import numpy as np
import pandas as pd

from lspca.common import FloatArray, InputError, Progress, Reading, check_size, listed, max_channels
from lspca.recordings.channel_types import auxiliary_kind, select_channels
from lspca.recordings.contents import (
    Channel,
    Contents,
    Event,
    ReadRequest,
    load_interleaved,
    runs_after,
)
from lspca.recordings.events import merge_events, text_events
from lspca.recordings.tables.clock import datetimes_in_seconds
from lspca.recordings.tables.columns import interpret_columns
from lspca.recordings.tables.preamble import device_names, names_device, stated_rate, stated_unit
from lspca.recordings.tables.sniffing import (
    Layout,
    find_layout,
    find_separator,
    read_head,
    typical_lines,
)
from lspca.recordings.tables.text import (
    COMMENT_MARKS,
    TextFile,
    cell_type,
    decode,
    delimiter_of,
    normalize_line,
    split,
)

# If more of a signal column's cells are words, the table has probably been misread.
_MAX_UNREADABLE = 0.05
# Up to this many unnamed columns may still turn out to be a counter, a time and a label.
_UNNAMED_EXTRAS = 3
# A cell takes at least a byte. With far more cells than bytes, padding would fill the disk.
_MAX_CELLS_PER_BYTE = 8

# Longer than any number, time or channel name; it bounds the memory that a stray cell can take.
_LONGEST_CELL = 80

_BLOCK_CELLS = 500_000
# This many empty rows in a row are missing samples. Fewer may be only spacing, so they are a gap.
_SHORTEST_MISSING_SPAN = 4
# Enough lines to show that a column always has the same number of decimals.
_RECENT_LINES = 100
# Takes the place of a separator inside a quoted cell while pandas parses the line.
_PLACEHOLDER = "\x1f"
_SUMMARY = re.compile(
    r'[\s,;"|]*(?:grand )?(?:totals?|sum|mean|average|avg|std|sd|min|max)\b', re.I
)


@dataclass
class _ParsedRows:
    """The result of parsing. The numbers are in the file `store` as float64, row after row.

    `datetimes` holds the cells of date and time columns. `gaps` holds the rows that follow a
    repeated header or a few empty rows, each with the number of samples lost there.
    `unreadable` counts each column's cells that are not numbers, and `examples`
    has the first of them. `events` holds the text in marker columns.
    """

    store: Path
    width: int
    count: int = 0
    datetimes: dict[int, list[np.ndarray]] = field(default_factory=lambda: defaultdict(list))
    gaps: dict[int, int] = field(default_factory=dict)
    unreadable: Counter[int] = field(default_factory=Counter)
    examples: dict[int, tuple[int, str]] = field(default_factory=dict)
    short_lines: list[int] = field(default_factory=list)
    skipped_lines: list[int] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    is_cut_off: bool = False


def open_delimited(request: ReadRequest) -> Contents:
    """Describe a text table."""
    text, notices = decode(request.path, request.options.encoding)
    return open_table(text, request, notices)


def open_table(
    text: TextFile, request: ReadRequest, notices: Sequence[str], separator: str = ""
) -> Contents:
    """Describe a table whose encoding, and perhaps separator, is known."""
    options, notices = request.options, list(notices)
    head = read_head(text)
    separator = separator or find_separator(head, options.decimal)
    n_lines = sum(1 for _ in text.lines())
    if options.channels_in == "rows" or (
        options.channels_in is None and _has_channels_in_rows(head, separator, n_lines)
    ):
        notices.append("Each row was read as a channel (`channels_in`).")
        text, separator = _transpose(text, separator, request.scratch), "\t"
        head, n_lines = read_head(text), sum(1 for _ in text.lines())
    layout = find_layout(request.path.name, head, separator, options.decimal)
    if n_lines * len(layout.types) > _MAX_CELLS_PER_BYTE * text.path.stat().st_size:
        raise InputError(f"Most lines of {request.path.name} lack most columns. Export it again.")
    channels = _channels(layout, split(typical_lines(head)[0], separator))
    if not any(channel.label for channel in channels):
        notices.append("The table has no header, so its columns are numbered ch1, ch2 and so on.")
    has_names = any(re.search(r"[^\W\d]", name) for name in layout.names)
    eeg_device = names_device(layout.preamble) and (not has_names or _is_numbered(layout.names))
    _refuse_early(channels, eeg_device, n_lines - len(layout.preamble) - 1, options)

    rows = _parse_rows(text, layout, n_lines, request.scratch, request.progress)
    datetimes = {
        i: datetimes_in_seconds(pd.Series(np.concatenate(parts)).str.decode("utf-8"))
        for i, parts in rows.datetimes.items()
    }
    contents = Contents(
        channels,
        rows.count,
        load_interleaved(rows.store, "f8", rows.width),
        stated_rate(layout.preamble),
        eeg_device=eeg_device,
        runs=runs_after(rows.gaps),
        events=merge_events(rows.events),
    )
    contents = interpret_columns(contents, datetimes, options)
    chosen = select_channels(contents.channels, eeg_device, options)
    notices += _row_notices(rows, {i: chosen.names[i] for i in chosen.picks})
    return replace(contents, notices=[*notices, *contents.notices])


def _channels(layout: Layout, first_row: list[str]) -> list[Channel]:
    blank = [""] * len(layout.types)
    names = layout.names or device_names(layout.preamble, layout.types, first_row) or blank
    unit = stated_unit(layout.preamble)
    return [
        Channel(
            name, kind={"text": "text", "datetime": "time"}.get(column_type, ""), unit=own or unit
        )
        for name, column_type, own in zip(names, layout.types, layout.units or blank, strict=True)
    ]


def _is_numbered(names: list[str]) -> bool:
    """Whether some columns are called Ch1, Channel 2, E3 and the like."""
    pattern = r"(?:ch|chan|channel|e|electrode)[ _.-]?\d+.*"
    return sum(bool(re.fullmatch(pattern, name, re.IGNORECASE)) for name in names) > 1


def _refuse_early(channels: list[Channel], eeg_device: bool, n_rows: int, options: Reading) -> None:
    """Refuse a table that is clearly over the limits, before the slow parsing starts."""
    chosen = select_channels(channels, eeg_device, options)
    has_range = options.tmin is not None or options.tmax is not None
    try:
        check_size(0 if has_range else n_rows, len(chosen.picks) - _UNNAMED_EXTRAS)
    except InputError:
        check_size(0 if has_range else n_rows, len(chosen.picks))


def _row_notices(rows: _ParsedRows, signals: dict[int, str]) -> Iterator[str]:
    if with_words := [i for i in signals if rows.unreadable[i]]:
        worst = max(with_words, key=rows.unreadable.__getitem__)
        line, cell = rows.examples[worst]
        example = f"{cell!r} in line {line:,}, column {signals[worst]}"
        if rows.unreadable[worst] > max(_MAX_UNREADABLE * rows.count, 1):
            raise InputError(
                f"{rows.unreadable[worst]:,} cells are not numbers, such as {example}. "
                "Correct them, or leave the column out with `channels`."
            )
        total = sum(rows.unreadable[i] for i in with_words)
        yield f"Cells that are not numbers count as missing: {total:,}, such as {example}."
    if rows.short_lines:
        lines = listed([str(line) for line in rows.short_lines])
        yield f"Lines with too few cells count as missing samples: {lines}."
    if rows.skipped_lines:
        yield f"Lines without samples were skipped: {listed([str(n) for n in rows.skipped_lines])}."
    if rows.is_cut_off:
        yield "The last line is cut off and was left out."


def _parse_rows(
    text: TextFile, layout: Layout, n_lines: int, folder: Path, progress: Progress
) -> _ParsedRows:
    """Parse every line of samples."""
    rows = _ParsedRows(folder / "numbers", len(layout.types))
    lines = _sample_lines(text, layout, rows)
    with rows.store.open("wb") as store:
        while block := list(islice(lines, max(_BLOCK_CELLS // rows.width, 1))):
            progress(min(rows.count / n_lines, 1.0), "Reading the table")
            store.write(_parse_block(block, layout, rows).tobytes())  # `tofile` hides the cause
            rows.count += len(block)
    return rows


def _sample_lines(text: TextFile, layout: Layout, rows: _ParsedRows) -> Iterator[tuple[int, str]]:
    """The lines that are samples, each with a cell for every column."""
    mark = delimiter_of(layout.separator)
    padding = mark * (rows.width - layout.n_cells)
    n_samples = n_empty = 0
    markers = _marker_columns(layout)
    recent: deque[str] = deque(maxlen=_RECENT_LINES)
    # If the rows have times or a counter, those show the missing samples instead of empty rows.
    is_timed = "datetime" in layout.types or any(
        auxiliary_kind(name) in ("time", "index") for name in layout.names
    )
    for number, whole in dropwhile(lambda item: item[0] < layout.first_line, text.lines()):
        line = normalize_line(whole, layout.separator)
        if not line.strip(f'{mark}" \t'):
            n_empty += 1
            continue
        if not whole.endswith("\n") and _is_cut_off(line, recent, layout):
            rows.is_cut_off = True
            return
        # Most lines are regular, and need not be split.
        if line.count(mark) + 1 == layout.n_cells and _is_plain(line, mark):
            line += padding
        elif (
            repaired := _repair(number, cells := split(whole, layout.separator), layout, rows)
        ) is None:
            if cells == layout.names:
                rows.gaps |= {n_samples: 0} if n_samples else {}
            elif len(cells) == rows.width:  # a row that holds only an event
                texts = (cells[i] for i in markers if cell_type(cells[i]) == "text")
                rows.events += [Event(n_samples, 0, text) for text in texts]
            continue
        else:
            line = repaired
        if n_empty and n_samples and not is_timed:
            if n_empty < _SHORTEST_MISSING_SPAN and layout.is_spaced:
                rows.skipped_lines.append(number - 1)
            elif n_empty < _SHORTEST_MISSING_SPAN:
                rows.gaps.setdefault(n_samples, n_empty)
            else:
                yield from [(number, mark * (rows.width - 1))] * n_empty
                n_samples += n_empty
        yield number, line
        n_samples, n_empty = n_samples + 1, 0
        recent.append(whole)


def _marker_columns(layout: Layout) -> list[int]:
    return [i for i, name in enumerate(layout.names) if auxiliary_kind(name) == "marker"]


def _is_plain(line: str, mark: str) -> bool:
    """Whether a line begins with a number, has no quotes, and is not an event among empty cells."""
    return (
        line.lstrip("-+.")[:1].isdigit()
        and '"' not in line
        and not line.endswith(mark * 2)
        and (line[-1].isdigit() or mark * 2 not in line)
    )


def _repair(number: int, cells: list[str], layout: Layout, rows: _ParsedRows) -> str | None:
    """Repair an irregular line. Return None if it is a note, an event or a summary."""
    lead = next((cell for cell in cells if cell), "")
    if lead.startswith(COMMENT_MARKS) and cell_type(lead) == "text":
        return None
    if not _is_sample(cells, layout) or (layout.types[0] != "text" and _SUMMARY.match(lead)):
        rows.skipped_lines.append(number)
        return None
    if any(cell_type(cell) == "number" for cell in cells[rows.width :]):
        raise InputError(
            f"Line {number:,} has {len(cells)} cells where the table has {rows.width} columns. "
            "Correct or delete that line."
        )
    # The cells of a short line may have slipped sideways, so none can be trusted.
    if len(cells) < layout.n_filled:
        rows.short_lines.append(number)
        cells = []
    mark = delimiter_of(layout.separator)
    cells = (cells + [""] * rows.width)[: rows.width]
    return mark.join(cell.replace(mark, _PLACEHOLDER) for cell in cells)


def _is_sample(cells: list[str], layout: Layout) -> bool:
    """Whether a row is a sample: it has numbers besides a time stamp, or it has no words."""
    numbers = [
        cell
        for cell, column_type in zip(cells, layout.types, strict=False)
        if column_type == "number"
    ]
    if not any(cell_type(x) == "number" for x in numbers) and "text" in map(cell_type, numbers):
        return False
    found = (
        column_type
        for column_type in map(cell_type, numbers)
        if column_type in ("number", "missing")
    )
    n_values = len(list(islice(found, 3)))
    n_words = 0 if n_values == 3 else sum(cell_type(cell) == "text" for cell in cells)
    if not n_words or cells == layout.names:
        return not n_words and cells != layout.names
    return n_values >= min(2, layout.types[: layout.n_filled].count("number") - 1) and n_values > 0


def _is_cut_off(line: str, recent: Sequence[str], layout: Layout) -> bool:
    """Whether a last line without a line end lacks cells, or digits that all others have."""
    cells = split(line, delimiter_of(layout.separator))
    if len(cells) < layout.n_filled:
        return cell_type(cells[0]) != "text"
    lasts = [split(other, layout.separator)[-1] for other in recent]
    if (
        len(cells) != layout.n_cells
        or not lasts
        or any(cell_type(last) != "number" for last in lasts)
    ):
        return False
    decimals = {len(last.partition(layout.notation.decimal)[2]) for last in lasts}
    own = len(cells[-1].partition(layout.notation.decimal)[2])
    return (
        cell_type(cells[-1]) in ("blank", "text")
        or cells[-1] == "-"
        or (len(decimals) == 1 and own < min(decimals))
    )


def _parse_block(block: list[tuple[int, str]], layout: Layout, rows: _ParsedRows) -> FloatArray:
    frame = pd.read_csv(
        io.StringIO("".join(f"{line}\n" for _, line in block)),
        sep=delimiter_of(layout.separator),
        decimal=layout.notation.decimal,
        names=range(rows.width),
        dtype={i: str for i, column_type in enumerate(layout.types) if column_type != "number"},
        quoting=csv.QUOTE_NONE,
        skip_blank_lines=False,
        low_memory=False,
    )
    values, markers = np.full(frame.shape, np.nan), _marker_columns(layout)
    for i, column_type in enumerate(layout.types):
        column = frame[i]
        if column_type == "number" and column.dtype.kind in "fiu":
            values[:, i] = column
        elif column_type != "text" or i in markers:
            cells = [
                cell.replace(_PLACEHOLDER, delimiter_of(layout.separator)).strip()
                for cell in column.fillna("").astype(str)
            ]
            if column_type == "datetime":
                rows.datetimes[i].append(np.array([cell[:48].encode() for cell in cells]))
                continue
            values[:, i] = [layout.notation.number(cell) for cell in cells]
            if i in markers:
                codes = np.where(np.isnan(values[:, i]) | (column_type == "text"), cells, "")
                rows.events += text_events(codes, rows.count)
                continue
            for row in np.flatnonzero(np.isnan(values[:, i])):
                if cell_type(cells[row]) not in ("blank", "missing"):
                    rows.unreadable[i] += 1
                    rows.examples.setdefault(i, (block[row][0], cells[row][:20]))
    return values


def _has_channels_in_rows(head: list[tuple[int, str]], separator: str, n_lines: int) -> bool:
    """Whether a table is wider than long, and its names, if any, stand at the left."""
    rows = [split(line, separator) for line in typical_lines(head)[:3]]
    width = max(map(len, rows), default=0)
    if width <= n_lines or not any(
        cell_type(cell) == "number" for row in rows for cell in row[1:4]
    ):
        return False
    leads = [row[0] for row in rows]
    if len(set(leads)) == len(leads) and all(cell_type(lead) == "text" for lead in leads):
        return True
    lines = (split(line, separator) for _, line in head)
    top = next((row[1:] for row in lines if 2 * sum(map(bool, row)) > width), [])
    has_names = 2 * sum(cell_type(cell) == "text" for cell in top) > len(top)
    return not has_names or (width > max(max_channels(), 10 * n_lines) and top[0][-1:].isdigit())


def _transpose(text: TextFile, separator: str, folder: Path) -> TextFile:
    """Write the table again with rows as columns, holding one line or one block at a time."""
    # A line with less than a tenth of the cells of the longest is a title or a note.
    shortest = max(max(len(split(line, separator)) for _, line in text.lines()) / 10, 3)
    turned, store = TextFile(folder / "turned" / text.path.name), folder / "cells"
    turned.path.parent.mkdir()
    rows = []
    with store.open("w+b") as cells, turned.path.open("w", encoding="utf-8") as out:
        for _, line in text.lines():
            row = split(line, separator)
            if sum(map(bool, row)) >= shortest and not row[0].startswith(COMMENT_MARKS):
                array = np.array([cell[:_LONGEST_CELL].replace("\t", " ").encode() for cell in row])
                rows.append((cells.tell(), array.dtype, len(row)))
                cells.write(array.tobytes())
            elif not rows:
                out.write(f"# {line}")
        step = max(_BLOCK_CELLS // max(len(rows), 1), 1)
        length = max((size for *_, size in rows), default=0)
        for start in range(0, length, step):
            block = []
            for offset, dtype, size in rows:
                cells.seek(offset + start * dtype.itemsize)
                count = min(max(size - start, 0), step)
                part = np.frombuffer(cells.read(count * dtype.itemsize), dtype).tolist()
                block.append(part + [b""] * (min(step, length - start) - count))
            out.writelines(b"\t".join(row).decode() + "\n" for row in zip(*block, strict=True))
    return turned
