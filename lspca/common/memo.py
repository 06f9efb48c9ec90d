"""Results that are remembered with the array that they were computed from, and freed with it."""

import weakref
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import xarray as xr

T = TypeVar("T")

_KEY = "lspca_memo"


class _Memo:
    """Lives in a variable's `encoding`, which shallow copies share and no file stores."""

    def __init__(self, array: Any = None) -> None:
        self.array = None if array is None else weakref.ref(array)
        self.results: dict[Hashable, tuple[Hashable, Any]] = {}

    def __reduce__(self) -> tuple[type["_Memo"], tuple[()]]:
        return _Memo, ()  # a deep copy or a pickle starts empty


def remembered(
    variable: xr.Variable, key: Hashable, state: Hashable, compute: Callable[[], T]
) -> T:
    """Call `compute` once for a variable's array and a `key`, and again if `state` has changed."""
    array, memo = variable.values, variable.encoding.get(_KEY)
    # A slice inherits the encoding, but has another array.
    if memo is None or memo.array is None or memo.array() is not array:
        memo = variable.encoding[_KEY] = _Memo(array)
    known = memo.results.get(key)
    if known is None or known[0] != state:
        known = memo.results[key] = state, compute()
    return known[1]
