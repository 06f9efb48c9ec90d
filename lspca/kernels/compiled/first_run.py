"""Compiling the kernels ahead of use, and telling the user. Importing this does not load Numba."""

import logging
import threading

import numpy as np

_log = logging.getLogger("lspca")


class _WouldCompile(Exception):
    pass


def warm_up() -> None:
    """Compile every kernel, or load it from the disk cache."""
    from lspca.kernels import estimators, factors, segments, sweeping
    from lspca.kernels.compiled import stacks

    plan = segments.Plan((slice(0, 8),), 8, 3, range(1, 2))
    for p in (3, 2):  # with no more columns than channels, and with more
        factor = estimators.estimate(np.eye(8, p), plan, "sine")
    stacks.leading_eigenvalues(factors.join([factor, factor], (1, 2, 4)), 1)
    sweeping.sweep(np.ones((1, 2, 1), dtype=complex), 1, 1, 0.0, first=0, n_samples=2)


def is_warm() -> bool:
    """Whether the sweep is ready to run in this process."""
    from lspca.kernels import soap

    return bool(soap.walk.signatures)


def needs_compiling() -> bool:
    """Load the kernels from the disk cache, or tell that one is not there without compiling it."""
    from numba.core import event

    asking = threading.get_ident()  # a listener hears every thread

    class Halt(event.Listener):
        def on_start(self, started: event.Event) -> None:
            # Loading may compile small helpers of Numba's own.
            is_ours = started.data["dispatcher"].py_func.__module__.startswith("lspca.")
            if is_ours and threading.get_ident() == asking:
                raise _WouldCompile

        def on_end(self, _ended: event.Event) -> None:
            pass

    try:
        with event.install_listener("numba:compile", Halt()):
            warm_up()
    except _WouldCompile:
        return True
    return False


def say_compiling() -> None:
    """On standard error, unless the program has set up logging."""
    _log.warning("Compiling LSPCA's engine. This takes about half a minute, the first time only.")
