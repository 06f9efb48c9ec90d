"""A line after the end of a saved result, by which a rerun knows it without loading it.

It says what the result was made of and what it showed, and holds a checksum of all that comes
before. NetCDF readers stop short of it. A result without one is simply loaded.
"""

import json
import zlib
from dataclasses import asdict
from pathlib import Path

from lspca.batch.kinds import Summary

_MARK = b"\nlspca receipt "


def add_receipt(path: Path, fingerprint: str, summary: Summary) -> None:
    """Append the receipt. Should this be cut short, the result before it is still whole."""
    receipt = json.dumps([fingerprint, asdict(summary)]).encode()
    checksum = zlib.crc32(receipt, zlib.crc32(path.read_bytes()))
    with path.open("ab") as file:
        file.write(_MARK + b"%08x" % checksum + receipt)


def read_receipt(path: Path, fingerprint: str) -> Summary | None:
    """What the result showed, if it was made of the same and has not changed since."""
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    end = stored.rfind(_MARK)
    result, line = memoryview(stored)[:end], stored[end:].removeprefix(_MARK)
    checksum, receipt = line[:8], line[8:]
    if checksum != b"%08x" % zlib.crc32(receipt, zlib.crc32(result)):
        return None
    made_of, summary = json.loads(receipt)
    return Summary(**summary) if made_of == fingerprint else None
