"""Hidden files that are being written, and the removal of those that a killed process left."""

import secrets
import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

_ABANDONED_SECONDS = 86_400  # where the file system has no locks


@contextmanager
def scratch_path(folder: Path) -> Iterator[Path]:
    """Give an unused path in `folder`, for a file or a folder that is removed afterwards.

    A lock beside it says that it is in use. The system releases the lock if the process dies.
    """
    # `tempfile` is no use here: only the owner may read its files.
    path = folder / f".lspca-{secrets.token_hex(8)}.part"
    with ExitStack() as stack:
        stack.callback(_remove, path)
        lock = stack.enter_context(path.with_suffix(".lock").open("xb"))
        with suppress(OSError):
            _lock(lock.fileno(), wait=True)
        yield path


def remove_abandoned(folder: Path) -> None:
    """Remove the scratch files in `folder` that no process is using."""
    for found in [*folder.glob(".lspca-*.part"), *folder.glob(".lspca-*.lock")]:
        path, lock = found.with_suffix(".part"), found.with_suffix(".lock")
        with suppress(OSError), ExitStack() as stack:
            try:
                if sys.platform == "win32":
                    lock.unlink()  # refused while it is open
                else:
                    _lock(stack.enter_context(lock.open("r+b")).fileno(), wait=False)
            except FileNotFoundError:
                pass
            except OSError as error:
                age = time.time() - lock.stat().st_mtime
                if isinstance(error, BlockingIOError) or age < _ABANDONED_SECONDS:
                    continue
            _remove(path)


def _lock(descriptor: int, *, wait: bool) -> None:
    if sys.platform != "win32":
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))


def _remove(path: Path) -> None:
    shutil.rmtree(path, ignore_errors=True)
    for file in (path, path.with_suffix(".lock")):
        with suppress(OSError):
            file.unlink()
