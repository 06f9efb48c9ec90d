"""Writing a file so that it is either whole or untouched."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from lspca.common import InputError


@contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Give a temporary path to write to, which replaces `path` only if the block succeeds.

    A process that is killed meanwhile leaves at most a hidden file named `.lspca-*.part`.
    """
    target = Path(os.path.realpath(Path(path).expanduser()))
    # Beside the target, since a rename is atomic only within one file system. Not by `tempfile`,
    # whose files only their owner may read.
    partial = target.parent / f".lspca-{secrets.token_hex(8)}.part"
    with _explained(target):
        partial.touch(exist_ok=False)
    try:
        with _explained(target):
            yield partial
            with partial.open("r+b") as written:
                os.fsync(written.fileno())
            if target.is_file():
                partial.chmod(target.stat().st_mode)
            partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: str | os.PathLike[str], text: str, encoding: str = "utf-8") -> None:
    """Write a text file atomically, with its line ends as they are."""
    with atomic_write(path) as partial:
        # File names that are not valid Unicode reach the text as lone surrogates.
        partial.write_bytes(text.encode(encoding, errors="backslashreplace"))


@contextmanager
def _explained(target: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = os.strerror(error.errno).lower() if error.errno else "the system refused"
        raise InputError(
            f"{target.name} could not be written: {cause}. Give a file name in a folder that "
            "exists, has room and may be written to."
        ) from error
