"""Compiling the kernels ahead of use, and telling the user. Importing this does not load Numba."""

import logging
import threading
from functools import cache

import numpy as np

_log = logging.getLogger("lspca")


class _WouldCompile(Exception):
    pass


def warm_up() -> None:
    """Compile every kernel, or load it from the disk cache."""
    from lspca.kernels import estimators, factors, segments
    from lspca.kernels.compiled import stacks

    plan = segments.Plan((slice(0, 8),), 8, 3, range(1, 2))
    for p in (3, 2):  # with no more columns than channels, and with more
        factor = estimators.estimate(np.eye(8, p), plan, "sine")
    stacks.leading_eigenvalues(factors.join([factor, factor], (1, 2, 4)), 1)
    _warm_up_sweep()


def _warm_up_sweep() -> None:
    from lspca.kernels import sweeping

    sweeping.sweep(np.ones((1, 2, 1), dtype=complex), 1, 1, 0.0, first=0, n_samples=2)


def is_warm() -> bool:
    """Whether the sweep is ready to run in this process."""
    from lspca.kernels import soap

    return bool(soap.walk.signatures)


def needs_compiling() -> bool:
    """Load the sweep from the disk cache, or tell that it is not there without compiling it.

    The other kernels take seconds each, and a run compiles only those that its data need.
    """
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
            _warm_up_sweep()
    except _WouldCompile:
        return True
    return False


def say_compiling() -> None:
    """On standard error, unless the program has set up logging."""
    _log.warning("Compiling LSPCA's engine. This takes about half a minute.")


@cache
def say_not_kept(cause: str) -> None:
    """Say once that the machine code cannot be saved."""
    _log.warning(
        "LSPCA's compiled engine cannot be saved (%s), so the next run compiles it again. "
        "Set NUMBA_CACHE_DIR to a folder that you can write to, with a few MB free.",
        cause,
    )
