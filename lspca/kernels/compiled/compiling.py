"""How the kernels are compiled."""

from collections.abc import Callable
from typing import Any

from numba import extending, njit

intrinsic: Callable[..., Any] = extending.intrinsic  # its own type keeps the first argument

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",  # no test before each division, which would stop vectorisation
    # Fused, but not reordered: that would vectorise sums over two or three components, at a loss.
    "fastmath": {"contract", "nsz"},
    "no_cfunc_wrapper": True,
    "_nrt": False,  # the kernels allocate nothing, so they need not count references
}
_INTERNAL: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True}  # compiles sooner


def subroutine(function: Callable[..., Any]) -> Any:
    """Compile a function that only other compiled code calls."""
    return njit(**_INTERNAL)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a subroutine into its callers, where passing its arrays would cost as much as it."""
    return njit(forceinline=True, **_INTERNAL)(function)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, and keep the machine code on disk where possible."""
    try:
        return njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # neither the package's folder nor the user's cache can be written to
        return njit(**_OPTIONS)(function)
