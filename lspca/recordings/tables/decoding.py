"""From a text file's bytes to its lines."""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from lspca.common import InputError

_SNIFFED_BYTES = 1 << 18
_MARKS = {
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
_MOST_LINES_IN_CELL = 20


@dataclass(frozen=True)
class Text:
    """A text file that can be walked through more than once."""

    path: Path
    encoding: str = "utf-8"

    def lines(self) -> Iterator[tuple[int, str]]:
        """Each line that is not blank, with its number and its line end."""
        with self.path.open(encoding=self.encoding, errors="replace") as file:
            numbered = enumerate(file, start=1)
            for number, line in numbered:
                if not line.isascii() or "\x00" in line or "\x1a" in line:
                    line = _INVISIBLE.sub("", line).replace("\xa0", " ")
                if _has_open_quote(line):
                    yield from _join_cell((number, line), numbered)
                elif line.strip(" \n"):
                    yield number, line


def decode(path: Path, encoding: str | None) -> tuple[Text, list[str]]:
    """Find a file's encoding; a notice says so if it had to be guessed."""
    if encoding:
        return Text(path, encoding), []
    with path.open("rb") as file:
        head = file.read(_SNIFFED_BYTES)
    if wide := _wide_encoding(head):
        return Text(path, wide), []
    if len(_CONTROL.findall(head.rstrip(b"\x00"))) > len(head) / 100 or not head.strip(b"\x00"):
        raise InputError(
            f"{path.name} is neither a text table nor a recording in a known format. "
            "Export the recording as EDF or CSV."
        )
    as_utf8 = codecs.getincrementaldecoder("utf-8")("replace").decode(head)
    # A stray byte does not undo the evidence of many well-formed characters.
    if 2 * as_utf8.count("\ufffd") > len(re.findall(r"[^\x00-\x7f]", as_utf8)):
        guess = _code_page(head)
        notice = f"The text was read as {guess}. If names look wrong, give the `encoding`."
        return Text(path, guess), [notice]
    return Text(path), []


def _wide_encoding(head: bytes) -> str | None:
    for mark, name in _MARKS.items():
        if head.startswith(mark):
            return name
    even, odd = (head[start::2].count(0) > len(head) / 4 for start in (0, 1))
    return None if even == odd else "utf-16-be" if even else "utf-16-le"


def _code_page(head: bytes) -> str:
    # Lone accents and µ are too little to tell code pages apart, and nearly always Western.
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", head):
        return "cp1252"
    from charset_normalizer import from_bytes

    words = b" ".join(re.findall(rb"[A-Za-z]*[\x80-\xff][A-Za-z\x80-\xff]*", head))
    best = from_bytes(words, cp_exclusion=["utf_16", "utf_16_be", "utf_16_le"]).best()
    return best.encoding if best else "cp1252"


def _has_open_quote(line: str) -> bool:
    return line.count('"') % 2 == 1 and _OPEN_QUOTE.search(line) is not None


def _join_cell(
    first: tuple[int, str], rest: Iterator[tuple[int, str]]
) -> Iterator[tuple[int, str]]:
    taken = [first]
    for number, line in islice(rest, _MOST_LINES_IN_CELL):
        taken.append((number, line))
        if line.count('"') % 2:
            yield first[0], " ".join(part.rstrip("\n") for _, part in taken) + "\n"
            return
    yield first[0], first[1].replace('"', "")
    yield from (item for item in taken[1:] if item[1].strip(" \n"))
