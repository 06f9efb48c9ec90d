"""Write a result's figures: all in one file, or each by itself in a folder."""

import os
import re
import textwrap
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from lspca.results.files import make_folder, write_bytes, write_text
from lspca.results.suffixes import suffix_of

if TYPE_CHECKING:
    from lspca.plots import Paper, Sheet

Sheets = Callable[["Paper"], list["Sheet"]]  # lays out a result's figures
_HEADING_CHARACTERS = 90
_NAME_CHARACTERS = 40


def write_figures(title: str, sheets: Sheets, path: str | os.PathLike[str]) -> None:
    """Write a PDF with a page for each figure, one picture of all under `title`, or a folder."""
    # Imported here so that `import lspca` does not load matplotlib.
    from lspca.plots import DOUBLE_COLUMN, REPORT, to_pdf, to_png, to_svg

    if os.fspath(path).endswith(("/", os.sep)) or Path(path).expanduser().is_dir():
        _write_each(sheets, make_folder(path))
        return
    suffix = suffix_of(path)
    paper = DOUBLE_COLUMN if suffix in (".svg", ".pdf") else REPORT
    pages = [
        [replace(sheet.row, heading=_wrapped(sheet.row.heading)), *sheet.below]
        for sheet in sheets(paper)
    ]
    if suffix == ".pdf":
        write_bytes(path, to_pdf(pages, paper))
        return
    first, *rest = (row for page in pages for row in page)
    heading = f"{_wrapped(title)}\n\n{first.heading}"
    rows = [replace(first, heading=heading), *rest]
    write_bytes(path, to_svg(rows, paper) if suffix == ".svg" else to_png(rows))


def _wrapped(heading: str) -> str:
    return textwrap.fill(heading, _HEADING_CHARACTERS)


def _write_each(sheets: Sheets, folder: Path) -> None:
    """Journals set headings and captions as text, so those go in a file of their own."""
    from lspca.plots import DOUBLE_COLUMN, SINGLE_COLUMN, to_pdf, to_svg

    captions = {}
    for paper in (SINGLE_COLUMN, DOUBLE_COLUMN):
        for number, sheet in enumerate(sheets(paper), start=1):
            words = re.sub("[^a-z0-9]+", "-", sheet.row.heading.lower())
            name = f"{number:02}-{words[:_NAME_CHARACTERS]}".strip("-")
            stem = f"{name}-{paper.millimetres:.0f}mm"
            write_bytes(folder / f"{stem}.svg", to_svg(sheet.rows, paper))
            write_bytes(folder / f"{stem}.pdf", to_pdf([sheet.rows], paper))
            captions[name] = f"{name}\n{sheet.row.heading}. {sheet.caption}\n"
    write_text(folder / "captions.txt", "\n".join(captions.values()))
