"""Tables whose channels are in rows."""

from pathlib import Path

import numpy as np

from lspca.common import max_channels
from lspca.recordings.tables.cells import COMMENT_MARKS, sort_of, split
from lspca.recordings.tables.decoding import Text
from lspca.recordings.tables.layout import usual_lines

_BLOCK_CELLS = 500_000
# Longer than any number, time or channel name; it bounds the memory that a stray cell can take.
_LONGEST_CELL = 80


def has_channels_in_rows(head: list[tuple[int, str]], separator: str, n_lines: int) -> bool:
    """Whether a table is wider than long, and its names, if any, stand at the left."""
    rows = [split(line, separator) for line in usual_lines(head)[:3]]
    width = max(map(len, rows), default=0)
    if width <= n_lines or not any(sort_of(cell) == "number" for row in rows for cell in row[1:4]):
        return False
    leads = [row[0] for row in rows]
    if len(set(leads)) == len(leads) and all(sort_of(lead) == "text" for lead in leads):
        return True
    lines = (split(line, separator) for _, line in head)
    top = next((row[1:] for row in lines if 2 * sum(map(bool, row)) > width), [])
    has_names = 2 * sum(sort_of(cell) == "text" for cell in top) > len(top)
    return not has_names or (width > max(max_channels(), 10 * n_lines) and top[0][-1:].isdigit())


def transpose(text: Text, separator: str, folder: Path) -> Text:
    """Write the table again with rows as columns, holding one line or one block at a time."""
    # A line with less than a tenth of the cells of the longest is a title or a note.
    shortest = max(max(len(split(line, separator)) for _, line in text.lines()) / 10, 3)
    turned, store = Text(folder / "turned" / text.path.name), folder / "cells"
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
