"""Telling saved results from recordings, without letting a damaged file end the server."""

from functools import lru_cache
from pathlib import Path

from lspca.common import InputError
from lspca.group import Assignment, GroupView, comparison_of
from lspca.results import load, load_apart, saved_kind

_HDF5 = b"\x89HDF\r\n\x1a\n"


def may_be_saved(path: Path) -> bool:
    """Whether a file begins as a saved result does. Only then does `kind_of_saved` take time."""
    try:
        with path.open("rb") as file:
            return file.read(len(_HDF5)) == _HDF5
    except OSError:
        return False


def kind_of_saved(path: Path) -> str | None:
    """`saved_kind`, asked in another process and only once for each state of a file."""
    if not may_be_saved(path):
        return None
    state = path.stat()
    return _asked_apart(path, state.st_size, state.st_mtime_ns)


def saved_group(path: Path) -> tuple[list[str], Assignment | None] | None:
    """The people of a saved group and their two groups; None for any other file."""
    return _people_of(path, path.stat().st_mtime_ns) if kind_of_saved(path) == "group" else None


@lru_cache(maxsize=64)
def _people_of(path: Path, _state: int) -> tuple[list[str], Assignment | None]:
    group = GroupView(load_apart(load, path))
    comparison = comparison_of(group)
    return list(map(str, group.names)), comparison and comparison.assignment


@lru_cache(maxsize=256)
def _asked_apart(path: Path, *_state: int) -> str | None:
    try:
        return load_apart(saved_kind, path)
    except InputError:  # loading will say what is wrong, and does so apart too
        return "fit"
