"""Checks of arguments. Those of numbers and names return a plain Python value."""

from collections.abc import Sequence
from math import inf, isfinite
from numbers import Real
from typing import Any

from lspca.common.errors import InputError


def _as_number(value: Any) -> float | None:
    if getattr(value, "shape", None) == ():
        value = value.item()
    if isinstance(value, Real) and not isinstance(value, bool) and isfinite(value):
        return float(value)
    return None


def whole_number(name: str, value: Any, low: int, high: float = inf, why: str = "") -> int:
    """Check that `value` is a whole number in [low, high]; `why` explains the limits."""
    number = _as_number(value)
    if number is None or not number.is_integer() or not low <= number <= high:
        span = f"of at least {low}" if high == inf else f"from {low} to {high}"
        reason = f" ({why})" if why else ""
        raise InputError(f"{name} must be a whole number {span}{reason}, but it is {value!r}.")
    return int(value)


def positive_number(name: str, value: Any, *, or_zero: bool = False) -> float:
    """Check that `value` is finite and above zero, or with `or_zero` not below it."""
    number = _as_number(value)
    if number is None or number < 0 or (number == 0 and not or_zero):
        span = "of at least 0" if or_zero else "above 0"
        raise InputError(f"{name} must be a number {span}, but it is {value!r}.")
    return number


def fraction(name: str, value: Any) -> float:
    """Check that `value` lies in [0, 1]."""
    number = _as_number(value)
    if number is None or not 0 <= number <= 1:
        raise InputError(f"{name} must be a number from 0 to 1, but it is {value!r}.")
    return number


def one_of(name: str, value: Any, allowed: Sequence[str]) -> str:
    """Check that `value` is one of the names `allowed`."""
    if not isinstance(value, str) or value not in allowed:
        names = ", ".join(map(repr, allowed[:-1]))
        raise InputError(f"{name} must be {names} or {allowed[-1]!r}, but it is {value!r}.")
    return value
