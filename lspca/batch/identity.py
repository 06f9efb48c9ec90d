"""Tell whether a result was made from the recording and the settings at hand."""

import hashlib
import json
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from lspca.common import __version__
from lspca.recordings import stored_files


class Identity:
    """What a result depends on: the version, the `request`, and a recording's files.

    `fingerprint` covers the files' names, sizes, dates and whole contents. `stamp` has their places
    and times of last change in place of the contents. It costs no reading, and no copy or edit can
    keep it, so a result with the same stamp has the same fingerprint.
    """

    def __init__(self, request: Any, files: Sequence[Path]) -> None:
        found = {path: path.stat() for path in stored_files(files)}
        self._files = sorted(found, key=lambda path: (path.name, path))
        states = sorted((p.name, each.st_size, each.st_mtime_ns) for p, each in found.items())
        places = sorted((str(p), each.st_ino, each.st_ctime_ns) for p, each in found.items())
        self._outline = _digest([__version__, request, states])
        self.stamp = _digest([self._outline, places])

    @cached_property
    def fingerprint(self) -> str:
        return self._outline + _digest(list(map(file_digest, self._files)))

    def has(self, fingerprint: object) -> bool:
        """Compare, reading the files only if all else is equal."""
        return str(fingerprint).startswith(self._outline) and fingerprint == self.fingerprint


def file_digest(path: Path) -> str | None:
    """Digest a file's content. Give None if it is no file, or cannot be read."""
    if not path.is_file():
        return None
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:32]
