"""Numba's disk cache, made to survive a damaged file and a full disk.

Numba has no public hook for either, so these classes extend its own.
"""

import pickle
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core import caching, serialize

from lspca.kernels.compiled.first_run import say_not_kept


class _Checksummed(caching.CompileResultCacheImpl):
    """Damaged machine code may still unpickle, and would then crash the process."""

    def reduce(self, result: Any) -> tuple[int, bytes]:
        code = serialize.dumps(super().reduce(result))
        return zlib.crc32(code), code

    def rebuild(self, context: Any, stored: tuple[int, bytes]) -> Any:
        checksum, code = stored
        return (
            super().rebuild(context, pickle.loads(code)) if zlib.crc32(code) == checksum else None
        )


class TolerantCache(caching.FunctionCache):
    """What cannot be loaded is compiled again, and what cannot be saved stays in memory."""

    _impl_class = _Checksummed

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The kernel's machine code, or None."""
        try:
            return super().load_overload(signature, context)
        except Exception:  # unpickling can raise anything
            with suppress(OSError):
                self.flush()  # saving reads the index too
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        """Save the machine code in place of that of other sources, for this version of Python."""
        with suppress(OSError):
            own = self._impl.filename_base  # module.kernel.digest-line.python
            name, _, python = own.rsplit(".", 2)
            for path in Path(self.cache_path).glob(f"{name}[.-]*.{python}.*"):
                if not path.name.startswith(own):
                    path.unlink()
        try:
            super().save_overload(signature, result)
        except Exception as error:  # a damaged index is still there if the disk is full
            say_not_kept(getattr(error, "strerror", None) or "its cache is damaged")
