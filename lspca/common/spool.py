"""Arrays that grow in a temporary file, so that a long recording needs little memory."""

import mmap
import tempfile
import threading
import time
import weakref
from contextlib import suppress
from typing import IO

import numpy as np

from lspca.common.errors import InputError

_RELEASE_SECONDS = 0.02


class Spool:
    """Joins arrays along their first axis. The file has no name, and so is never left behind."""

    def __init__(self, on_disk: bool = True) -> None:
        self._held: list[np.ndarray] = []
        self._file: IO[bytes] | None = None
        self._on_disk = on_disk

    def add(self, values: np.ndarray) -> None:
        if not self._on_disk:
            self._held.append(values)
            return
        self._dtype, self._shape = values.dtype, values.shape[1:]
        try:
            if self._file is None:
                self._file = tempfile.TemporaryFile()  # noqa: SIM115
                weakref.finalize(self, _close, self._file)
            self._file.write(np.ascontiguousarray(values).data)
            self._file.flush()
        except OSError as error:
            raise InputError(
                f"A long recording is kept in a temporary file, which could not be written: "
                f"{str(error.strerror).lower()}. Make room, or set TMPDIR to a larger disk."
            ) from error

    def joined(self) -> np.ndarray:
        """All that was added, mapped into memory. The file lasts as long as the array."""
        if self._file is None:
            return np.concatenate(self._held)
        mapped = mmap.mmap(self._file.fileno(), 0)
        if hasattr(mmap, "MADV_DONTNEED"):
            threading.Thread(target=_release, args=[weakref.ref(mapped)], daemon=True).start()
        return np.frombuffer(mapped, self._dtype).reshape(-1, *self._shape)


def _close(file: IO[bytes]) -> None:
    with suppress(OSError):  # on a full disk it would try to write again
        file.close()


def _release(reference: "weakref.ref[mmap.mmap]") -> None:
    """Hand pages back to the system's cache. Dask and Slurm count them against a job's memory."""
    while (mapped := reference()) is not None:
        mapped.madvise(mmap.MADV_DONTNEED)
        del mapped
        time.sleep(_RELEASE_SECONDS)
