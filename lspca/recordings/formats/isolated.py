"""Readers with native code that a damaged file can crash or hang, run in a process of their own."""

from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from typing import Any

import numpy as np

from lspca.common import Process, ProcessEndedError, own_process
from lspca.recordings.contents import Contents, Opening, Reader

# No sound file takes this long to open or to give one block, even from a slow disk.
_PATIENCE_SECONDS, _SECONDS_PER_BYTE = 120, 1e-6

# What the other process holds between calls.
_cleanup = ExitStack()
_held: list[Contents] = []


def isolated(reader: Reader) -> Reader:
    """The same reader, whose failure of any kind is an exception."""

    def open_apart(opening: Opening) -> Contents:
        process = opening.cleanup.enter_context(own_process())
        opening.cleanup.callback(_release, process)
        seconds = _PATIENCE_SECONDS + _SECONDS_PER_BYTE * opening.path.stat().st_size
        opening.progress(0.0, "Opening the file")
        nothing: Any = None
        sent = replace(opening, progress=nothing, cleanup=nothing)
        return replace(
            process.call(_open, reader, sent, seconds=seconds),
            load=lambda *block: process.call(_load, *block, seconds=seconds),
        )

    return open_apart


def _release(process: Process) -> None:
    if process.is_sound:
        with suppress(ProcessEndedError):
            process.call(_close, seconds=_PATIENCE_SECONDS)


def _open(reader: Reader, opening: Opening) -> Contents:
    _held.append(reader(replace(opening, progress=lambda *_: None, cleanup=_cleanup)))
    return replace(_held[-1], load=_load)


def _load(picks: Sequence[int], start: int, stop: int) -> np.ndarray:
    return np.asarray(_held[-1].load(picks, start, stop))


def _close() -> None:
    _held.clear()
    _cleanup.close()
