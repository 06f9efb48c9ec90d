"""Run functions in a child process, so that a crash in native code does not end the caller.

This does not use `multiprocessing`, which reruns a caller's script that has no main guard and does
not work inside a Dask worker.
"""

import atexit
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from lspca.common.errors import InputError
from lspca.common.limits import stated_limits

T = TypeVar("T")

# Starting a process takes a second or two, so an idle one is kept this long for reuse.
IDLE_SECONDS = 60
_START = (
    "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); sys.path[:] = sys.argv[1:]; "
    f"from {__name__} import serve; serve()"
)
# Processes that run side by side would otherwise each take every core.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class ProcessEndedError(Exception):
    """The process crashed, was killed or ran out of time before it answered."""


class Process:
    """A Python process that answers one call at a time."""

    def __init__(self) -> None:
        self.child: Any = subprocess.Popen(
            [sys.executable, "-c", _START, *sys.path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=_ONE_THREAD | os.environ,
        )
        self.is_usable = True
        _running.add(self)

    def call(
        self,
        function: Callable[..., T],
        *arguments: Any,
        seconds: float = 1e6,
        limits: Mapping[str, str] | None = None,
    ) -> T:
        """Call a module-level function in the process. Its exceptions are raised here.

        The process has the caller's `LSPCA_*` variables, which `limits` overrides.
        """
        request = pickle.dumps((function, arguments, {**stated_limits(), **(limits or {})}))
        was_usable, self.is_usable = self.is_usable, False
        watchdog = _after(seconds, self.child.kill)
        try:
            self.child.stdin.write(request)
            self.child.stdin.flush()
            result, error = pickle.load(self.child.stdout)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError) as failure:
            raise ProcessEndedError from failure
        finally:
            watchdog.cancel()
        # After any other failure, native code may have corrupted the process.
        self.is_usable = was_usable and (error is None or isinstance(error, InputError))
        if error is not None:
            raise error
        return result

    def stop(self) -> None:
        """End the process, whatever it is doing."""
        self.is_usable = False
        self.child.kill()
        self.child.wait()
        for pipe in (self.child.stdin, self.child.stdout):
            with suppress(OSError):
                pipe.close()
        _running.discard(self)


_running: set[Process] = set()
_idle: dict[Process, threading.Timer] = {}


@contextmanager
def own_process() -> Iterator[Process]:
    """Reserve an idle or a new process until the block ends."""
    process = next((idle for idle in list(_idle) if _take(idle)), None) or Process()
    try:
        yield process
    finally:
        if process.is_usable:
            _idle[process] = _after(IDLE_SECONDS, lambda: _retire(process))
        else:
            process.stop()


@atexit.register
def stop_processes() -> None:
    """End every process that was started here. Calls that are under way fail."""
    for process in list(_running):
        _take(process)
        process.stop()


def serve() -> None:
    """Answer calls until the caller has gone."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # keep whatever a library prints out of the answers
    while True:
        function, arguments, limits = pickle.load(sys.stdin.buffer)
        for name in stated_limits():
            del os.environ[name]
        os.environ.update(limits)
        pickle.dump(_answer(function, arguments), answers, pickle.HIGHEST_PROTOCOL)
        answers.flush()


def _answer(function: Callable[..., Any], arguments: tuple[Any, ...]) -> tuple[Any, Any]:
    try:
        return function(*arguments), None
    except (InputError, OSError, MemoryError) as error:
        return None, error
    except Exception as error:  # a library's own exception class may not be picklable
        return None, RuntimeError(f"{type(error).__name__}: {error}")


def _take(process: Process) -> bool:
    """Claim an idle process. Of several threads, only one finds it in the dict."""
    if (timer := _idle.pop(process, None)) is None:
        return False
    timer.cancel()
    if process.child.poll() is not None:
        process.stop()
    return process.is_usable


def _retire(process: Process) -> None:
    if _take(process):
        process.stop()


def _after(seconds: float, action: Callable[[], object]) -> threading.Timer:
    timer = threading.Timer(seconds, action)
    timer.daemon = True
    timer.start()
    return timer


if hasattr(os, "register_at_fork"):  # a forked copy must not share the original's processes
    os.register_at_fork(after_in_child=_idle.clear)
    os.register_at_fork(after_in_child=_running.clear)
