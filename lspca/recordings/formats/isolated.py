"""Run a reader in another process, because a damaged file can crash or hang native code."""

from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from typing import Any

import numpy as np

from lspca.common import Process, ProcessEndedError, own_process
from lspca.recordings.contents import Contents, Reader, ReadRequest

# An undamaged file never takes this long to open or to give one block, even from a slow disk.
_TIMEOUT_SECONDS, _SECONDS_PER_BYTE = 120, 1e-6

# The state that the other process keeps between calls.
_cleanup = ExitStack()
_open_files: list[Contents] = []


def isolated(reader: Reader) -> Reader:
    """Wrap a reader so that a crash or a hang raises an exception."""

    def open_isolated(request: ReadRequest) -> Contents:
        process = request.cleanup.enter_context(own_process())
        request.cleanup.callback(_release, process)
        seconds = _TIMEOUT_SECONDS + _SECONDS_PER_BYTE * request.path.stat().st_size
        request.progress(0.0, "Opening the file")
        nothing: Any = None
        sent = replace(request, progress=nothing, cleanup=nothing)
        return replace(
            process.call(_open, reader, sent, seconds=seconds),
            load=lambda *block: process.call(_load, *block, seconds=seconds),
        )

    return open_isolated


def _release(process: Process) -> None:
    if process.is_usable:
        with suppress(ProcessEndedError):
            process.call(_close, seconds=_TIMEOUT_SECONDS)


def _open(reader: Reader, request: ReadRequest) -> Contents:
    _open_files.append(reader(replace(request, progress=lambda *_: None, cleanup=_cleanup)))
    return replace(_open_files[-1], load=_load)


def _load(picks: Sequence[int], start: int, stop: int) -> np.ndarray:
    return np.asarray(_open_files[-1].load(picks, start, stop))


def _close() -> None:
    _open_files.clear()
    _cleanup.close()
