"""Hold back Ctrl-C where a library cannot be stopped cleanly."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Let the block finish before Ctrl-C takes effect.

    Interrupted HDF5 objects print a traceback when they are collected, or swallow the interrupt.
    """
    if threading.current_thread() is not threading.main_thread():  # no signal reaches a worker
        yield
        return
    received: list[int] = []
    usual = signal.signal(signal.SIGINT, lambda number, _frame: received.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
        if received:
            signal.raise_signal(signal.SIGINT)
