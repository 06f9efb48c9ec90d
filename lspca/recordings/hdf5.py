"""Safety checks for HDF5 files: saved results, NetCDF, MATLAB 7.3 and SNIRF."""

import mmap
import struct
from pathlib import Path
from typing import TYPE_CHECKING

from lspca.common import InputError

if TYPE_CHECKING:
    import h5py

HEAP_SIGNATURE = b"GCOL\x01"
# Each header has 16 bytes and ends in a length: the whole heap's, or one entry's content's.
HEAP_HEADER = struct.Struct("<8xQ")
ENTRY_HEADER = struct.Struct("<H6xQ")
FREE_SPACE = 0  # the index of the last entry, whose length counts its own header


def is_hdf5(path: Path) -> bool:
    """Whether a file is HDF5."""
    import h5py

    return bool(h5py.is_hdf5(path))


def links_in(file: "h5py.File") -> dict[str, object]:
    """Every link in a file by its path, without following any."""
    links: dict[str, object] = {}
    file.visititems_links(links.__setitem__)
    return links


def arrays_inside(file: "h5py.File", links: dict[str, object], name: str) -> list["h5py.Dataset"]:
    """List a file's arrays without reading them. Refuse a file that points into other files."""
    import h5py

    items = (file[place] for place, link in links.items() if isinstance(link, h5py.HardLink))
    arrays = [item for item in items if isinstance(item, h5py.Dataset)]
    is_linked = any(isinstance(link, h5py.ExternalLink) for link in links.values())
    if is_linked or any(array.is_virtual or array.external for array in arrays):
        raise InputError(
            f"{name} refers to data in other files, which are never read. "
            "Save it again with everything inside."
        )
    return arrays


def count_values(path: Path, *, only_vectors: bool = False) -> int:
    """Count the values in a recording, refusing one that is damaged or points elsewhere."""
    import h5py

    if has_broken_heap(path):
        raise InputError(f"{path.name} is damaged. Copy or export it again.")
    with h5py.File(path, "r") as file:
        arrays = arrays_inside(file, links_in(file), path.name)
        return sum(array.size or 0 for array in arrays if array.ndim < 2 or not only_vectors)


def has_broken_heap(file: Path) -> bool:
    """Tell whether reading the text in an HDF5 file would never end.

    HDF5 keeps text in "global heaps", which have no checksum. A bad disk sector can zero the length
    of an entry there. The library then loops for ever, holding a lock that every thread needs.
    """
    with file.open("rb") as opened, mmap.mmap(opened.fileno(), 0, access=mmap.ACCESS_READ) as data:
        start, claimed = data.find(HEAP_SIGNATURE), 0
        while 0 <= start <= len(data) - HEAP_HEADER.size:
            (size,) = HEAP_HEADER.unpack_from(data, start)
            # A heap that runs past the end is a chance match, or the library itself refuses it.
            if start + size <= len(data):
                claimed += size
                if claimed > len(data) or not _entries_add_up(data[start : start + size]):
                    return True
            start = data.find(HEAP_SIGNATURE, start + 1)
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
