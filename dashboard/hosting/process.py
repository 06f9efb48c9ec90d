"""What is set once for the whole server, however it was started."""

import sys
import warnings
from functools import cache

import scipy.linalg  # noqa: F401  # it brings a BLAS of its own, which must be loaded to be limited
from bokeh.util.warnings import BokehUserWarning
from threadpoolctl import threadpool_limits

from .quick_defaults import remember_defaults
from .send_queue import drain_send_queue


@cache
def set_up_process() -> None:
    """Call before any worker starts, or the end of its own limit on BLAS would lift this one."""
    remember_defaults()
    drain_send_queue()
    # BLAS's threads spin while they wait, on the cores that the browser and other visitors need.
    threadpool_limits(1, user_api="blas")
    # The event loop gets the interpreter back from workers sooner than after the usual 5 ms.
    sys.setswitchinterval(0.001)
    # BokehJS takes a model that it has just been sent for one of its own, and describes it in full
    # if its next message is an event of that model. The server rightly keeps the one that it has.
    warnings.filterwarnings("ignore", "reference already known", BokehUserWarning)
