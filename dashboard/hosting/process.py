"""What is set once for the whole server, however it was started."""

import ctypes
import gc
import sys
import threading
import warnings
from functools import cache

import scipy.linalg  # noqa: F401  # it brings a BLAS of its own, which must be loaded to be limited
from bokeh.util.warnings import BokehUserWarning
from threadpoolctl import threadpool_limits

from .patches import drain_send_queue, remember_defaults


@cache
def set_up_process() -> None:
    """Call it before any worker starts. A running fit would restore the old limit on BLAS."""
    remember_defaults()
    drain_send_queue()
    # BLAS's threads spin while they wait, on the cores that the browser and other visitors need.
    threadpool_limits(1, user_api="blas")
    # The event loop gets the interpreter back from workers sooner than after the usual 5 ms.
    sys.setswitchinterval(0.001)
    # BokehJS may send a new model back in full with that model's first event. The server keeps
    # its own copy, which is correct, so the warning is noise.
    warnings.filterwarnings("ignore", "reference already known", BokehUserWarning)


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
