"""The last line of a result that a command saved. NetCDF readers ignore it.

A rerun reads this *receipt* and need not load the result. Its checksum covers the whole file, so a
result that has a receipt is exactly as the command left it.
"""

import json
import os
import shutil
import zlib
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import BinaryIO

from lspca.batch.tasks import Summary
from lspca.results import explained, scratch_path

_MARK = b"\nlspca receipt "
_TAIL_BYTES = (2**16, 2**26)  # the first is enough, unless the table is very long
_BLOCK_BYTES = 2**20


@dataclass(frozen=True)
class Receipt:
    """Where a result came from, and what it shows. Earlier releases wrote the first two fields."""

    fingerprint: str
    summary: Summary
    command: str = ""
    stamp: str = ""
    beside: dict[str, str] = field(default_factory=dict)  # digests of the files written with it


def add_receipt(path: Path, receipt: Receipt) -> None:
    """End a result in this receipt, in place of any other."""
    line = json.dumps(list(asdict(receipt).values())).encode()
    with path.open("r+b") as file:
        end = _start_of_receipt(file)
        checksum = zlib.crc32(line, _checksum(file, end))
        file.write(_MARK + b"%08x" % checksum + line)
        file.truncate()
        os.fsync(file.fileno())


def amend_receipt(path: Path, receipt: Receipt) -> None:
    """Replace the receipt of a result that is in use: atomically, and keeping its date and mode.

    A link is replaced and not followed, since it may lead into an archive such as DataLad's.
    """
    with explained(path), scratch_path(path.parent) as partial:
        shutil.copyfile(path, partial)
        add_receipt(partial, receipt)
        shutil.copystat(path, partial)
        partial.replace(path)


def read_receipt(path: Path) -> Receipt | None:
    """Give a file's receipt, if it has one and is unchanged."""
    if not path.is_file():
        return None
    try:
        with path.open("rb") as file:
            file.seek(end := _start_of_receipt(file))
            stated = file.read().removeprefix(_MARK)
            if not stated or stated[:8] != b"%08x" % zlib.crc32(stated[8:], _checksum(file, end)):
                return None
    except OSError:
        return None
    fingerprint, summary, *rest = json.loads(stated[8:])
    # By position, because the fields of older summaries have other names.
    return Receipt(fingerprint, Summary(*summary.values()), *rest[:3])


def _start_of_receipt(file: BinaryIO) -> int:
    """Its position, or else that of the file's end."""
    size = file.seek(0, os.SEEK_END)
    for length in _TAIL_BYTES:
        start = file.seek(max(0, size - length))
        if (found := file.read().rfind(_MARK)) >= 0:
            return start + found
    return size


def _checksum(file: BinaryIO, end: int) -> int:
    checksum = file.seek(0)
    for start in range(0, end, _BLOCK_BYTES):
        checksum = zlib.crc32(file.read(min(_BLOCK_BYTES, end - start)), checksum)
    return checksum
