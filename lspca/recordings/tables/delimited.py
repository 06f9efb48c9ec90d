"""CSV, TSV and other text tables."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from lspca.common import InputError, Reading, check_size, listed
from lspca.recordings.contents import Channel, Contents, Opening, cut_at, load_interleaved
from lspca.recordings.selection import select
from lspca.recordings.tables.cells import split
from lspca.recordings.tables.clock import moments_in_seconds
from lspca.recordings.tables.columns import interpret
from lspca.recordings.tables.decoding import Text, decode
from lspca.recordings.tables.layout import (
    Layout,
    find_layout,
    find_separator,
    read_head,
    usual_lines,
)
from lspca.recordings.tables.orientation import has_channels_in_rows, transpose
from lspca.recordings.tables.rows import Rows, parse_rows
from lspca.recordings.tables.statements import (
    device_names,
    names_device,
    stated_rate,
    stated_unit,
)
from lspca.recordings.timeline import merged

# A signal column with a larger share of words is misunderstood rather than blemished.
_MOST_UNREADABLE = 0.05
# Columns without telling names that may yet prove to be a counter, a time and a label.
_UNNAMED_EXTRAS = 3
# A cell takes at least a byte. Far more, and padding the short lines would fill the disk.
_MOST_CELLS_PER_BYTE = 8


def open_delimited(opening: Opening) -> Contents:
    """Describe a text table."""
    text, notices = decode(opening.path, opening.options.encoding)
    return open_text(text, opening, notices)


def open_text(
    text: Text, opening: Opening, notices: Sequence[str], separator: str = ""
) -> Contents:
    """Describe a table whose encoding, and perhaps separator, is known."""
    options, notices = opening.options, list(notices)
    head = read_head(text)
    separator = separator or find_separator(head)
    n_lines = sum(1 for _ in text.lines())
    if options.channels_in == "rows" or (
        options.channels_in is None and has_channels_in_rows(head, separator, n_lines)
    ):
        notices.append("Each row was read as a channel (`channels_in`).")
        text, separator = transpose(text, separator, opening.scratch), "\t"
        head, n_lines = read_head(text), sum(1 for _ in text.lines())
    layout = find_layout(opening.path.name, head, separator, options.decimal)
    if n_lines * len(layout.sorts) > _MOST_CELLS_PER_BYTE * text.path.stat().st_size:
        raise InputError(f"Most lines of {opening.path.name} lack most columns. Export it again.")
    channels = _channels(layout, split(usual_lines(head)[0], separator))
    if not any(channel.label for channel in channels):
        notices.append("The table has no header, so its columns are numbered ch1, ch2 and so on.")
    has_names = any(re.search(r"[^\W\d]", name) for name in layout.names)
    eeg_device = names_device(layout.preamble) and (not has_names or _is_numbered(layout.names))
    _refuse_early(channels, eeg_device, n_lines - len(layout.preamble) - 1, options)

    rows = parse_rows(text, layout, n_lines, opening.scratch, opening.progress)
    moments = {
        i: moments_in_seconds(pd.Series(np.concatenate(parts)).str.decode("utf-8"))
        for i, parts in rows.moments.items()
    }
    contents = Contents(
        channels,
        rows.count,
        load_interleaved(rows.store, "f8", rows.width),
        stated_rate(layout.preamble),
        eeg_device=eeg_device,
        runs=cut_at(rows.joins),
        events=merged(rows.events),
    )
    contents = interpret(contents, moments, options)
    chosen = select(contents.channels, eeg_device, options)
    notices += _row_notices(rows, {i: chosen.names[i] for i in chosen.picks})
    return replace(contents, notices=[*notices, *contents.notices])


def _channels(layout: Layout, first_row: list[str]) -> list[Channel]:
    blank = [""] * len(layout.sorts)
    names = layout.names or device_names(layout.preamble, layout.sorts, first_row) or blank
    unit = stated_unit(layout.preamble)
    return [
        Channel(name, kind={"text": "text", "moment": "time"}.get(sort, ""), unit=own or unit)
        for name, sort, own in zip(names, layout.sorts, layout.units or blank, strict=True)
    ]


def _is_numbered(names: list[str]) -> bool:
    """Whether some columns are called Ch1, Channel 2, E3 and the like."""
    pattern = r"(?:ch|chan|channel|e|electrode)[ _.-]?\d+.*"
    return sum(bool(re.fullmatch(pattern, name, re.IGNORECASE)) for name in names) > 1


def _refuse_early(channels: list[Channel], eeg_device: bool, n_rows: int, options: Reading) -> None:
    """Spare the wait for a table that is plainly past the limits."""
    chosen = select(channels, eeg_device, options)
    has_range = options.tmin is not None or options.tmax is not None
    try:
        check_size(0 if has_range else n_rows, len(chosen.picks) - _UNNAMED_EXTRAS)
    except InputError:
        check_size(0 if has_range else n_rows, len(chosen.picks))


def _row_notices(rows: Rows, signals: dict[int, str]) -> Iterator[str]:
    if blemished := [i for i in signals if rows.unreadable[i]]:
        worst = max(blemished, key=rows.unreadable.__getitem__)
        line, cell = rows.examples[worst]
        example = f"{cell!r} in line {line:,}, column {signals[worst]}"
        if rows.unreadable[worst] > max(_MOST_UNREADABLE * rows.count, 1):
            raise InputError(
                f"{rows.unreadable[worst]:,} cells are not numbers, such as {example}. "
                "Correct them, or leave the column out with `channels`."
            )
        total = sum(rows.unreadable[i] for i in blemished)
        yield f"Cells that are not numbers count as missing: {total:,}, such as {example}."
    if rows.short_lines:
        lines = listed([str(line) for line in rows.short_lines])
        yield f"Lines with too few cells count as missing samples: {lines}."
    if rows.skipped_lines:
        yield f"Lines without samples were skipped: {listed([str(n) for n in rows.skipped_lines])}."
    if rows.is_cut_off:
        yield "The last line is cut off and was left out."
