"""Give closed tabs' memory back to the system."""

import ctypes
import gc
import sys
import threading

_DELAY = 3.0  # seconds; tabs that close together are collected together
_due = threading.Lock()


def return_memory_soon() -> None:
    if _due.acquire(blocking=False):
        timer = threading.Timer(_DELAY, _return_memory)
        timer.daemon = True
        timer.start()


def _return_memory() -> None:
    _due.release()
    gc.collect()  # a page's widgets and plots refer to one another
    # glibc keeps what threads have freed until it is asked for it.
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
