"""Keep a full disk from damaging the installation."""

import shutil
import sys
from contextlib import suppress
from pathlib import Path

_ROOM_BYTES = 2**24  # for the compiled form of everything that a command imports


def protect_bytecode() -> None:
    """Stop caching modules if there is little room.

    Python 3.11 keeps a .pyc file that was cut short, and every later import of it fails.
    """
    with suppress(OSError):
        if shutil.disk_usage(Path(__file__).parent).free < _ROOM_BYTES:
            sys.dont_write_bytecode = True
    if sys.platform != "win32":
        import resource

        if 0 <= resource.getrlimit(resource.RLIMIT_FSIZE)[0] < _ROOM_BYTES:
            sys.dont_write_bytecode = True
