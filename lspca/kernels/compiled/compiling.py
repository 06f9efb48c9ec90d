"""Numba's options, and the releases on which the hand-written LLVM code is used.

That code, and a few options, rely on Numba's internals. On any other release the kernels use
`plain` and documented options only. They are then slower, and give the same results.
"""

import hashlib
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba import njit

from lspca.kernels.compiled.first_run import say_not_kept

# The first and last known. Before raising one, run tests/kernels and benchmarks/compiled.py on it.
_NUMBA = (0, 62), (0, 68)
_LLVMLITE = (0, 45), (0, 50)


def _is_within(version: str, first: tuple[int, int], last: tuple[int, int]) -> bool:
    return first <= tuple(map(int, re.findall(r"\d+", version)[:2])) <= last


IS_KNOWN_RELEASE = _is_within(numba.__version__, *_NUMBA) and _is_within(
    llvmlite.__version__, *_LLVMLITE
)

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",  # no test before each division, which would stop vectorisation
    # Fused, but not reordered: that would vectorise sums over two or three components, at a loss.
    "fastmath": {"contract", "nsz"},
}
_INTERNAL = dict(_OPTIONS)
if IS_KNOWN_RELEASE:
    # The kernels allocate nothing, so they need not count references. Wrappers compile slowly.
    _OPTIONS |= {"_nrt": False, "no_cfunc_wrapper": True}
    _INTERNAL = _OPTIONS | {"no_cpython_wrapper": True}


def subroutine(function: Callable[..., Any]) -> Any:
    """Compile a function that only other compiled code calls."""
    return njit(**_INTERNAL)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a subroutine into its callers, where passing its arrays would cost as much as it."""
    return njit(forceinline=True, **_INTERNAL)(function)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, and keep the machine code on disk where possible."""
    # Numba notices changes only in the function's own file, but names the cache files after this.
    function.__qualname__ += "." + _digest()
    try:
        compiled = njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # neither the package's folder nor the user's cache can be written to
        say_not_kept("no folder for it can be written to")
        return njit(**_OPTIONS)(function)
    with suppress(ImportError, AttributeError, TypeError):  # a later Numba then keeps its own
        from lspca.kernels.compiled.caching import TolerantCache

        compiled._cache = TolerantCache(function)
    return compiled


@cache
def _digest() -> str:
    """Of what the machine code is made from: all the kernels' sources, and the compilers."""
    sources = [path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py"))]
    releases = f"{numba.__version__} {llvmlite.__version__}".encode()
    return hashlib.sha256(b"\0".join([releases, *sources])).hexdigest()[:12]


def read_only(array: np.ndarray, dtype: type) -> np.ndarray:
    """A read-only, contiguous view, so that Numba compiles one version of a kernel."""
    view: np.ndarray = np.ascontiguousarray(array, dtype=dtype).view()
    view.flags.writeable = False
    return view
