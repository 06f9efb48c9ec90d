"""The one kind of damage that HDF5 does not survive.

Text lies in "global heaps", which have no checksum. When an entry's length there is zeroed, as by a
bad disk sector, the HDF5 library loops for ever while holding a lock that every thread needs.
"""

import mmap
import struct
from pathlib import Path

SIGNATURE = b"GCOL\x01"
# Both are 16 bytes and end in a length: of the whole heap, and of one entry's content.
HEAP_HEADER = struct.Struct("<8xQ")
ENTRY_HEADER = struct.Struct("<H6xQ")
FREE_SPACE = 0  # the index of the last entry, whose length counts its own header


def has_broken_heap(file: Path) -> bool:
    """Tell whether reading the text in an HDF5 file would never end."""
    with file.open("rb") as opened, mmap.mmap(opened.fileno(), 0, access=mmap.ACCESS_READ) as data:
        start, claimed = data.find(SIGNATURE), 0
        while 0 <= start <= len(data) - HEAP_HEADER.size:
            (size,) = HEAP_HEADER.unpack_from(data, start)
            # One that runs past the end is a chance match, or is refused by the library itself.
            if start + size <= len(data):
                claimed += size
                if claimed > len(data) or not _entries_add_up(data[start : start + size]):
                    return True
            start = data.find(SIGNATURE, start + 1)
    return False


def _entries_add_up(heap: bytes) -> bool:
    at = HEAP_HEADER.size
    while at + ENTRY_HEADER.size <= len(heap):
        index, length = ENTRY_HEADER.unpack_from(heap, at)
        padded = -(-length // 8) * 8
        step = length if index == FREE_SPACE else ENTRY_HEADER.size + padded
        if not 0 < step <= len(heap) - at:
            return False
        at += step
    return True
