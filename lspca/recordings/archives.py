"""Zip archives and compressed files, unpacked into a scratch folder within the size limit."""

import bz2
import gzip
import lzma
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from lspca.common import InputError, Progress, max_upload_bytes

_OPENERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
COMPRESSED_STARTS = tuple(_OPENERS)
COMPRESSED_SUFFIXES = (".gz", ".bz2", ".xz")
# No recording has nearly this many files.
_MAX_ENTRIES = 10_000


def check_unpacked_size(path: Path) -> None:
    """Refuse a zip by the sizes that it declares; `zipfile` never unpacks more than those."""
    with zipfile.ZipFile(path) as archive:
        entries = archive.infolist()
    if len(entries) > _MAX_ENTRIES:
        raise InputError(f"{path.name} holds {len(entries):,} files. Zip one recording alone.")
    if any(entry.flag_bits & 1 for entry in entries):
        raise InputError(f"{path.name} is protected by a password. Unpack it and open its files.")
    check_bytes(sum(entry.file_size for entry in entries), path)


def unzip(path: Path, folder: Path, progress: Progress) -> list[Path]:
    """Unpack a zip. `zipfile` keeps every entry inside `folder` and makes no links."""
    check_unpacked_size(path)
    files = []
    with zipfile.ZipFile(path) as archive:
        entries = [entry for entry in archive.infolist() if not entry.is_dir()]
        for i, entry in enumerate(entries):
            progress(0.2 * i / len(entries), "Unpacking")
            entry.filename = entry.filename.replace("\\", "/")
            files.append(Path(archive.extract(entry, folder)))
    return list(dict.fromkeys(files))


def decompress(path: Path, folder: Path) -> Path:
    """Unpack a gzip, bzip2 or xz file."""
    with path.open("rb") as file:
        start = file.read(8)
    opener = next(opener for magic, opener in _OPENERS.items() if start.startswith(magic))
    folder.mkdir()
    target = folder / (path.stem if path.suffix.lower() in COMPRESSED_SUFFIXES else path.name)
    with opener(path) as packed, target.open("wb") as unpacked:
        while block := packed.read(1 << 22):
            check_bytes(unpacked.tell() + len(block), path)
            unpacked.write(block)
    return target


def check_bytes(size: int, path: Path) -> None:
    """Refuse a file that has unpacked to more than the limit."""
    if size > max_upload_bytes():
        raise InputError(
            f"{path.name} unpacks to more than the limit of {max_upload_bytes() / 1e6:,g} MB. "
            "Unpack it yourself and choose a time range, or raise LSPCA_MAX_UPLOAD_BYTES."
        )
