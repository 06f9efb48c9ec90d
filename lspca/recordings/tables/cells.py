"""Splitting lines into cells, and reading numbers in any locale."""

import csv
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from lspca.common import InputError

SPACES = " "
# Written where the comma is also the decimal mark: `1,5, 2,5`.
COMMA_SPACE = ", "
COMMENT_MARKS = ("#", "%", "//")
# The sorts of cell that stand in rows of samples.
VALUE_SORTS = ("number", "missing", "moment")

_MISSING = re.compile(
    r"[+-]?(?:nan|inf|infinity|∞|1\.#\w+)|n[/.]?a\.?|null|none|nil|missing|<na>|#.*[!?]|#n/?[av]"
    r"|[-–—?.]+",
    re.IGNORECASE,
)
_NUMBER = re.compile(
    r"[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+|[1-9]\d{0,2}(?:,\d\d)*(?:[., ]\d{3})+(?:[.,]\d*)?)"
    r"(?:[eEdD][+-]?\d+)?",
    re.ASCII,
)
# A thousands mark or a decimal mark: 1,234 and 1.234 cannot tell.
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_MOMENT = re.compile(
    r"\[?(?:\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|\d+:\d\d|\d{4}[- ]?[QMW]\d|\d{4}-\d\d$|\d+ days? "
    r"|\d{1,2}[- ][a-z]{3,9}\.?[- ]\d{2,4}|[a-z]{3,9}\.? \d{1,2},? \d{4})",
    re.IGNORECASE,
)
_SIGNS = str.maketrans({"−": "-", "–": "-", "’": " ", "'": " "})
# What a spreadsheet's format puts around every number of a column.
_SYMBOL = re.compile(r"[$€£¥] ?(?=[-+\d.,])|(?<=\d) ?(?:[$€£¥%]|[uμ]V)$")
_ACCOUNTING = re.compile(r"\((\d[\d.,]*)\)|(\d[\d.,]*)-")
_DATE_THEN_CLOCK = re.compile(r"(?<=\d[-/.]\d\d) (?=\d\d?:)|(?<=[-/.]\d{4}) (?=\d\d?:)")


def mark_of(separator: str) -> str:
    """The one character that parts the cells of a plain line."""
    return "\t" if separator == COMMA_SPACE else separator


def plain_line(line: str, separator: str) -> str:
    """A line without its end, in which `mark_of(separator)` parts the cells."""
    line = line.rstrip("\n")
    if separator == SPACES:
        return " ".join((_DATE_THEN_CLOCK.sub("T", line) if ":" in line else line).split())
    return line.replace(COMMA_SPACE, "\t") if separator == COMMA_SPACE else line


def split(line: str, separator: str) -> list[str]:
    """The cells of a line, unquoted and trimmed."""
    line, mark = plain_line(line, separator), mark_of(separator)
    try:
        quoted = (
            next(csv.reader([line], delimiter=mark, skipinitialspace=True)) if '"' in line else None
        )
    except csv.Error:
        quoted = None
    return [cell.strip() for cell in quoted or line.split(mark)]


def sort_of(cell: str) -> str:
    """One of "blank", "number", "missing", "moment" (a date or time of day) and "text"."""
    if not cell:
        return "blank"
    if _NUMBER.fullmatch(_tidy(cell)):
        return "number"
    if _MISSING.fullmatch(cell):
        return "missing"
    return "moment" if _MOMENT.match(cell) else "text"


@dataclass(frozen=True)
class Notation:
    """How a file writes numbers. `mixed` says that some cells use the other decimal mark."""

    decimal: str
    mixed: bool = False

    def number(self, cell: str) -> float:
        """A cell's value; NaN if it is not a number."""
        text = _tidy(cell)
        if not _NUMBER.fullmatch(text):
            return math.nan
        mark = _decimal_mark(text) or (None if self.mixed else self.decimal)
        for grouping in {".", ",", " "} - {mark} if mark else ():
            text = text.replace(grouping, "")
        try:
            return float(text.replace(",", ".").lower().replace("d", "e"))
        except ValueError:
            return math.nan


ANY_MARK = Notation(".", mixed=True)  # for numbers too small to have a thousands mark


def find_notation(cells: Iterable[str], separator: str, given: str | None) -> Notation:
    """Tell the decimal mark from the cells that leave no doubt."""
    numbers = [_tidy(cell) for cell in cells if sort_of(cell) == "number"]
    votes = Counter(filter(None, map(_decimal_mark, numbers)))
    if given or votes:
        decimal = given or votes.most_common(1)[0][0]
        return Notation(decimal, mixed=bool(set(votes) - {decimal}))
    doubtful = [text for text in numbers if _EITHER.fullmatch(text)]
    commas = [text for text in doubtful if "," in text]
    # Whole numbers below 1,000 among them suggest that the mark groups thousands.
    small = any(re.fullmatch(r"[+-]?[1-9]\d\d", text) for text in numbers)
    unsure = commas or (doubtful if separator == ";" else [])
    if unsure and (small or separator == "," or len(commas) not in (0, len(doubtful))):
        raise InputError(
            f"The table has numbers such as {unsure[0]}, whose mark may be a decimal mark or group "
            "thousands. Give `decimal` as '.' or ','."
        )
    return Notation("," if commas else ".")


def _tidy(cell: str) -> str:
    text = cell if cell.isascii() else unicodedata.normalize("NFKC", cell)
    text = _SYMBOL.sub("", text.translate(_SIGNS).strip())
    negative = _ACCOUNTING.fullmatch(text)
    return f"-{negative[1] or negative[2]}" if negative else text


def _decimal_mark(number: str) -> str | None:
    """The decimal mark that a number proves, if any."""
    marks = re.findall("[.,]", number)
    if not marks or _EITHER.fullmatch(number):
        return None
    return marks[-1] if marks.count(marks[-1]) == 1 else {".": ",", ",": "."}[marks[-1]]
