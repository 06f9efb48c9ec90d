"""`InputError`, and the checks of arguments that raise it. Each returns a plain Python value."""

import errno
from collections.abc import Sequence
from math import inf, nan
from numbers import Real
from typing import Any


class InputError(ValueError):
    """Input that cannot be used. The message says what was found, where, and what to do.

    Examples
    --------
    >>> import lspca
    >>> try:
    ...     lspca.simulate(n=0)
    ... except lspca.InputError as error:
    ...     print(error)
    n must be a whole number of at least 16, but it is 0.
    """


def is_lack_of_room(error: BaseException) -> bool:
    """Whether a disk is full, or a quota or the limit on a file's size is reached."""
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def as_number(value: Any) -> float:
    """Convert a real number, or a 0-d array, to a float. Anything else gives NaN."""
    if getattr(value, "shape", None) == ():
        value = value.item()
    return float(value) if isinstance(value, Real) and not isinstance(value, bool) else nan


def whole_number(name: str, value: Any, low: int, high: float = inf, why: str = "") -> int:
    """Check that `value` is a whole number in [low, high]; `why` explains the limits."""
    number = as_number(value)
    if not number.is_integer() or not low <= number <= high:
        span = f"of at least {low}" if high == inf else f"from {low} to {high}"
        reason = f" ({why})" if why else ""
        raise InputError(f"{name} must be a whole number {span}{reason}, but it is {value!r}.")
    return int(value)


def positive_number(name: str, value: Any, *, or_zero: bool = False) -> float:
    """Check that `value` is finite and above zero, or with `or_zero` not below it."""
    number = as_number(value)
    if not 0 <= number < inf or (number == 0 and not or_zero):
        span = "of at least 0" if or_zero else "above 0"
        raise InputError(f"{name} must be a number {span}, but it is {value!r}.")
    return number


def fraction(name: str, value: Any) -> float:
    """Check that `value` lies in [0, 1]."""
    number = as_number(value)
    if not 0 <= number <= 1:
        raise InputError(f"{name} must be a number from 0 to 1, but it is {value!r}.")
    return number


def one_of(name: str, value: Any, allowed: Sequence[str]) -> str:
    """Check that `value` is one of the names `allowed`."""
    if not isinstance(value, str) or value not in allowed:
        names = ", ".join(map(repr, allowed[:-1]))
        raise InputError(f"{name} must be {names} or {allowed[-1]!r}, but it is {value!r}.")
    return value
