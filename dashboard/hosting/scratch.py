"""One folder for all of a server's temporary files, which must not outlive it.

Uploads, unpacked archives and exports hold patients' data.
"""

import atexit
import os
import shutil
import signal
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import NoReturn

from lspca.common import InputError

if sys.platform != "win32":
    import fcntl

_PREFIX = "lspca-server-"
# Made only once its parent is locked, so a server that is starting never looks like one that died.
_FILES = "temporary"
# The signals that end a process by default. SIGSEGV, SIGBUS, SIGFPE and SIGILL are left out:
# the faulty instruction would repeat for ever, before Python could run a handler.
_NAMES = "HUP INT QUIT TERM BREAK ABRT ALRM VTALRM PROF USR1 USR2 XCPU POLL PWR STKFLT SYS TRAP"
_ENDING = [
    *(number for name in _NAMES.split() if (number := getattr(signal, f"SIG{name}", None))),
    *range(getattr(signal, "SIGRTMIN", 1), getattr(signal, "SIGRTMAX", 0) + 1),
]


@contextmanager
def scratch_folder() -> Iterator[None]:
    """Send `tempfile` to a new folder, and remove that when the block or the process ends."""
    try:
        root = Path(tempfile.mkdtemp(prefix=_PREFIX))
    except OSError as error:
        raise InputError(
            f"No temporary folder can be made ({error.strerror}). Free some space, or set TMPDIR."
        ) from error

    def end(number: int, _frame: object) -> NoReturn:
        _remove(root)
        os._exit(128 + number)  # the signal's own action might dump the recordings in a core file

    with ExitStack() as undo:
        undo.callback(_remove, root)
        if sys.platform != "win32":
            with suppress(OSError):  # without locks, nobody can take this server for dead either
                undo.enter_context(_locked(root, fcntl.LOCK_EX))
            for other in set(root.parent.glob(f"{_PREFIX}*")) - {root}:
                with suppress(OSError), _locked(other, fcntl.LOCK_EX | fcntl.LOCK_NB) as owner:
                    if owner == os.getuid() and (other / _FILES).is_dir():
                        _remove(other)
        (root / _FILES).mkdir()
        undo.callback(setattr, tempfile, "tempdir", tempfile.tempdir)
        tempfile.tempdir = str(root / _FILES)
        for number in _ENDING if threading.current_thread() is threading.main_thread() else ():
            # A signal that is ignored, as under nohup, or already handled does not end the process.
            if signal.getsignal(number) == signal.SIG_DFL:
                undo.callback(signal.signal, number, signal.signal(number, end))
        yield


def keep_scratch_folder() -> None:
    """`scratch_folder` until Python exits, for a server that someone else's code runs."""
    stack = ExitStack()
    stack.enter_context(scratch_folder())
    atexit.register(stack.close)


@contextmanager
def _locked(folder: Path, how: int) -> Iterator[int]:
    """Lock a folder and give its owner. The system frees the lock however the process ends."""
    handle = os.open(folder, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
    try:
        fcntl.flock(handle, how)
        yield os.fstat(handle).st_uid
    finally:
        os.close(handle)


def _remove(root: Path) -> None:
    with suppress(OSError):  # under another name, threads that still run can add nothing to it
        root = root.rename(f"{root}-ended")
    shutil.rmtree(root, ignore_errors=True)
