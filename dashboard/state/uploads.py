"""Uploaded files: written to disk as they arrive, in a folder that belongs to one browser."""

import re
import shutil
import threading
from collections.abc import Collection
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp

from lspca.common import InputError, limits

_MAX_FILES = 200  # in one upload; no format has nearly as many companions
_NAME_BYTES = 240  # file systems stop at 255


class Store:
    """A browser's uploads. Each has its own folder, so a header finds only its own data file."""

    def __init__(self) -> None:
        self._root: TemporaryDirectory[str] | None = None
        self._sizes: dict[Path, int] = {}  # of the finished uploads, the oldest first
        self._lock = threading.Lock()  # each tab has a thread of its own

    @property
    def size(self) -> int:
        """In bytes."""
        with self._lock:
            return sum(self._sizes.values())

    def holds(self, path: Path) -> bool:
        return path.parent in self._sizes

    def new_folder(self) -> Path:
        with self._lock:
            self._root = self._root or TemporaryDirectory(
                prefix="lspca-upload-", ignore_cleanup_errors=True
            )
            return Path(mkdtemp(dir=self._root.name))

    def add(self, folder: Path, size: int) -> None:
        with self._lock:
            self._sizes[folder] = size

    def prune(self, needed: Collection[Path]) -> None:
        """Remove the oldest uploads past the limit, except those that hold one of these files."""
        spared = {path.parent for path in needed}
        with self._lock:
            spare = [folder for folder in self._sizes if folder not in spared]
            while spare and sum(self._sizes.values()) > limits.kept_bytes():
                del self._sizes[folder := spare.pop(0)]
                shutil.rmtree(folder, ignore_errors=True)

    def size_of(self, paths: Collection[Path]) -> int:
        """Of the uploads that hold these files."""
        return sum(self._sizes.get(folder, 0) for folder in {path.parent for path in paths})

    def clear(self) -> None:
        with self._lock:
            if self._root:
                self._root.cleanup()
            self._root, self._sizes = None, {}


class Uploads:
    """Writes one tab's uploads to its browser's store."""

    def __init__(self, store: Store) -> None:
        self.empty: list[str] = []  # the names of files for which the browser may send no chunk
        self._store = store
        self._folder: Path | None = None
        self._sizes: dict[Path, int] = {}

    def begin(self) -> None:
        """Start an upload, dropping one that never finished."""
        self.abandon()
        self._folder = self._store.new_folder()

    def receive(self, name: str, chunk: bytes, *, first: bool) -> None:
        """Add a chunk to a file. The rest of an upload that was refused is ignored."""
        if self._folder is None:
            return
        path = self._folder / _plain_name(name)
        try:
            self._check(path, len(chunk), first)
            with path.open("ab") as file:
                file.write(chunk)
        except InputError:
            self.abandon()
            raise
        except OSError as error:
            self.abandon()
            raise InputError(
                f"{path.name} could not be stored ({error.strerror}). "
                "Rename it, or free some disk space on the server."
            ) from error
        self._sizes[path] = self._sizes.get(path, 0) + len(chunk)

    def finish(self) -> list[Path]:
        """End the upload and list its files; none if it was refused."""
        empty, self.empty = self.empty, []
        for name in empty:
            self.receive(name, b"", first=False)
        if self._folder is None:
            return []
        paths = list(self._sizes)
        if not paths:
            self.abandon()
            raise InputError("The file is empty. Export or copy the recording again.")
        self._store.add(self._folder, sum(self._sizes.values()))
        self._folder, self._sizes = None, {}
        return paths

    def abandon(self) -> None:
        """Remove an upload that has not finished."""
        if self._folder:
            shutil.rmtree(self._folder, ignore_errors=True)
        self._folder, self._sizes = None, {}

    def _check(self, path: Path, added: int, first: bool) -> None:
        if sum(self._sizes.values()) + added > limits.max_upload_bytes():
            raise too_large()
        if first and path in self._sizes:
            raise InputError(f"Two of the files are called {path.name}. Open them one at a time.")
        if first and len(self._sizes) >= _MAX_FILES:
            raise InputError(f"That is more than {_MAX_FILES} files. Use `lspca fit` for a batch.")


def too_large() -> InputError:
    """The refusal of an upload that is over the limit."""
    return InputError(
        f"The upload is larger than the limit of {limits.max_upload_bytes() / 1e6:,.4g} MB. Export "
        "a shorter stretch, open it with `lspca serve FILE`, or raise LSPCA_MAX_UPLOAD_BYTES."
    )


def _plain_name(name: str) -> str:
    """The last part of the name that the browser sent, so the file stays in its folder."""
    last = re.split(r"[/\\:]", name)[-1]
    last = "".join(character for character in last if character.isprintable()).rstrip(". ")
    return last.encode()[-_NAME_BYTES:].decode(errors="ignore") or "upload"
