"""Text tables at the lowest level: the encoding, lines, cells, and numbers in any locale."""

import codecs
import csv
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import NoReturn

from lspca.common import InputError

_SNIFFED_BYTES = 1 << 18
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")
# Byte-order marks of joined files, zero-width spaces, padding and the DOS end of file.
_INVISIBLE = re.compile("[\ufeff\u200b\x00\x1a]")
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t|])"(?:[^"]|"")*$')
# A quoted note may hold line breaks. A quote still open after this many is a stray one.
_MAX_LINES_IN_CELL = 20

SPACES = " "
# Written where the comma is also the decimal mark: `1,5, 2,5`.
COMMA_SPACE = ", "
SEPARATORS = ("\t", ";", "|", ",", SPACES)
COMMENT_MARKS = ("#", "%", "//")
# The types of cell that occur in rows of samples.
VALUE_TYPES = ("number", "missing", "datetime")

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
# In 1,234 and 1.234, the mark may be a thousands mark or a decimal mark.
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_DATETIME = re.compile(
    r"\[?(?:\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|\d+:\d\d|\d{4}[- ]?[QMW]\d|\d{4}-\d\d$|\d+ days? "
    r"|\d{1,2}[- ][a-z]{3,9}\.?[- ]\d{2,4}|[a-z]{3,9}\.? \d{1,2},? \d{4})",
    re.IGNORECASE,
)
_SIGNS = str.maketrans({"−": "-", "–": "-", "’": " ", "'": " "})
# A currency or unit symbol that a spreadsheet adds to every number of a column.
_SYMBOL = re.compile(r"[$€£¥] ?(?=[-+\d.,])|(?<=\d) ?(?:[$€£¥%]|[uμ]V)$")
_ACCOUNTING = re.compile(r"\((\d[\d.,]*)\)|(\d[\d.,]*)-")
_DATE_THEN_CLOCK = re.compile(r"(?<=\d[-/.]\d\d) (?=\d\d?:)|(?<=[-/.]\d{4}) (?=\d\d?:)")


@dataclass(frozen=True)
class TextFile:
    """A text file that can be iterated over more than once."""

    path: Path
    encoding: str = "utf-8"

    def lines(self) -> Iterator[tuple[int, str]]:
        """Each line that is not blank, with its number and its line end."""
        with self.path.open(encoding=self.encoding, errors="replace") as file:
            numbered = enumerate(file, start=1)
            for number, line in numbered:
                if not line.isascii() or "\x00" in line or "\x1a" in line:
                    line = _INVISIBLE.sub("", line).replace("\xa0", " ")
                if line.count('"') % 2 and _OPEN_QUOTE.search(line):
                    yield from _join_cell((number, line), numbered)
                elif line.strip(" \n"):
                    yield number, line


def decode(path: Path, encoding: str | None) -> tuple[TextFile, list[str]]:
    """Find a file's encoding; a notice says so if it had to be guessed."""
    if encoding:
        return TextFile(path, encoding), []
    with path.open("rb") as file:
        head = file.read(_SNIFFED_BYTES)
    if wide := _wide_encoding(head):
        return TextFile(path, wide), []
    if len(_CONTROL.findall(head.rstrip(b"\x00"))) > len(head) / 100 or not head.strip(b"\x00"):
        raise InputError(
            f"{path.name} is neither a text table nor a recording in a known format. "
            "Export the recording as EDF or CSV."
        )
    as_utf8 = codecs.getincrementaldecoder("utf-8")("replace").decode(head)
    # Stay with UTF-8 if most non-ASCII characters are valid in it.
    if 2 * as_utf8.count("\ufffd") > len(re.findall(r"[^\x00-\x7f]", as_utf8)):
        guess = _code_page(head)
        notice = f"The text was read as {guess}. If names look wrong, give the `encoding`."
        return TextFile(path, guess), [notice]
    return TextFile(path), []


def text_lines(path: Path) -> list[str]:
    """The lines of a small text file in any encoding, without the blank ones."""
    return [line for _, line in decode(path, None)[0].lines()]


def _wide_encoding(head: bytes) -> str | None:
    for mark, name in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return name
    even, odd = (head[start::2].count(0) > len(head) / 4 for start in (0, 1))
    return None if even == odd else "utf-16-be" if even else "utf-16-le"


def _code_page(head: bytes) -> str:
    # Single accents and µ cannot identify a code page, and are nearly always Western European.
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", head):
        return "cp1252"
    from charset_normalizer import from_bytes

    words = b" ".join(re.findall(rb"[A-Za-z]*[\x80-\xff][A-Za-z\x80-\xff]*", head))
    best = from_bytes(words, cp_exclusion=["utf_16", "utf_16_be", "utf_16_le"]).best()
    return best.encoding if best else "cp1252"


def _join_cell(
    first: tuple[int, str], rest: Iterator[tuple[int, str]]
) -> Iterator[tuple[int, str]]:
    taken = [first]
    for number, line in islice(rest, _MAX_LINES_IN_CELL):
        taken.append((number, line))
        if line.count('"') % 2:
            yield first[0], " ".join(part.rstrip("\n") for _, part in taken) + "\n"
            return
    yield first[0], first[1].replace('"', "")
    yield from (item for item in taken[1:] if item[1].strip(" \n"))


def delimiter_of(separator: str) -> str:
    """The single character between the cells of a normalised line."""
    return "\t" if separator == COMMA_SPACE else separator


def normalize_line(line: str, separator: str) -> str:
    """Strip a line's end, and put `delimiter_of(separator)` between its cells."""
    line = line.rstrip("\n")
    if separator == SPACES:
        return " ".join((_DATE_THEN_CLOCK.sub("T", line) if ":" in line else line).split())
    return line.replace(COMMA_SPACE, "\t") if separator == COMMA_SPACE else line


def split(line: str, separator: str) -> list[str]:
    """The cells of a line, unquoted and trimmed."""
    line, mark = normalize_line(line, separator), delimiter_of(separator)
    try:
        quoted = (
            next(csv.reader([line], delimiter=mark, skipinitialspace=True)) if '"' in line else None
        )
    except csv.Error:
        quoted = None
    return [cell.strip() for cell in quoted or line.split(mark)]


def cell_type(cell: str) -> str:
    """One of "blank", "number", "missing", "datetime" (a date or time of day) and "text"."""
    if not cell:
        return "blank"
    if _NUMBER.fullmatch(_normalize_number(cell)):
        return "number"
    if _MISSING.fullmatch(cell):
        return "missing"
    return "datetime" if _DATETIME.match(cell) else "text"


@dataclass(frozen=True)
class Notation:
    """How a file writes numbers. `mixed` says that some cells use the other decimal mark."""

    decimal: str
    mixed: bool = False

    def number(self, cell: str) -> float:
        """A cell's value; NaN if it is not a number."""
        text = _normalize_number(cell)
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


def find_notation(columns: Sequence[Sequence[str]], separator: str, given: str | None) -> Notation:
    """Infer the decimal mark from the unambiguous cells."""
    texts = [[_normalize_number(c) for c in each if cell_type(c) == "number"] for each in columns]
    numbers = [text for each in texts for text in each]
    votes = Counter(filter(None, map(_decimal_mark, numbers)))
    doubtful = [text for text in numbers if _AMBIGUOUS.fullmatch(text)]
    commas = [text for text in doubtful if "," in text]
    # Whole numbers below 1,000 among them suggest that the mark groups thousands.
    small = any(re.fullmatch(r"[+-]?[1-9]\d\d", text) for text in numbers)
    if given or votes:
        decimal = given or votes.most_common(1)[0][0]
        # A program may write its clock in one notation, and the samples in another.
        for column in [] if given or set(votes) - {decimal} else filter(None, texts):
            if all(_AMBIGUOUS.fullmatch(text) and decimal not in text for text in column):
                _ask_for_decimal(column[0])
        return Notation(decimal, mixed=bool(set(votes) - {decimal}))
    unsure = commas or (doubtful if separator == ";" else [])
    if unsure and (small or separator == "," or len(commas) not in (0, len(doubtful))):
        _ask_for_decimal(unsure[0])
    return Notation("," if commas else ".")


def _ask_for_decimal(example: str) -> NoReturn:
    raise InputError(
        f"The table has numbers such as {example}, whose mark may be a decimal mark or group "
        "thousands. Give `decimal` as '.' or ','."
    )


def _normalize_number(cell: str) -> str:
    text = cell if cell.isascii() else unicodedata.normalize("NFKC", cell)
    text = _SYMBOL.sub("", text.translate(_SIGNS).strip())
    negative = _ACCOUNTING.fullmatch(text)
    return f"-{negative[1] or negative[2]}" if negative else text


def _decimal_mark(number: str) -> str | None:
    """The decimal mark that a number must be using; None if it is ambiguous or has none."""
    marks = re.findall("[.,]", number)
    if not marks or _AMBIGUOUS.fullmatch(number):
        return None
    return marks[-1] if marks.count(marks[-1]) == 1 else {".": ",", ",": "."}[marks[-1]]


def read_list(path: Path, needed: Sequence[str]) -> list[dict[str, str]] | None:
    """Read a small table, such as one of positions; None if no line names the `needed` columns.

    Column names are returned in lower case, without a unit in brackets. Short rows are padded.
    """
    lines = iter(text_lines(path))
    for line in lines:
        for mark in SEPARATORS:
            names = [_name(cell) for cell in split(line, mark)]
            if set(needed) <= set(names):
                rows = (split(line, mark) for line in lines)
                return [_record(names, row) for row in rows if _is_entry(row, names)]
    return None


def _name(cell: str) -> str:
    return "_".join(re.sub(r"[(\[].*|^#", "", cell).lower().split())


def _is_entry(row: list[str], names: list[str]) -> bool:
    is_comment = row[0].startswith(COMMENT_MARKS) and cell_type(row[0]) == "text"
    return any(row) and not is_comment and list(map(_name, row)) != names


def _record(names: list[str], row: list[str]) -> dict[str, str]:
    if any(row[len(names) :]):
        raise ValueError("A row has more cells than the header, so they may have slipped.")
    return dict(zip(names, row + [""] * len(names), strict=False))
