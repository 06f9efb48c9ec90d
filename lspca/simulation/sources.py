"""What can be planted in a recording, and the checks of its description."""

from collections.abc import Mapping
from dataclasses import MISSING, dataclass, fields
from typing import Any, Self

from lspca.common import InputError, listed, one_of, positive_number

Truth = dict[str, Any]  # JSON values, as docs/simulation.md lists them

RANDOM, WIDESPREAD = "random", "widespread"  # the places that are no electrode
ORIENTATIONS = ("radial", "tangential")


@dataclass(frozen=True, kw_only=True)
class Source:
    """Activity in one place. `simulate_eeg` describes the fields."""

    place: str = RANDOM
    orientation: str = "radial"
    size: float = 4.0
    start: float | None = None
    stop: float | None = None
    move_to: str | None = None

    @classmethod
    def described(cls, given: Any) -> Self:
        """Check a user's dictionary, and turn its values into plain JSON ones."""
        what, known = cls.__name__.lower(), {field.name: field.default for field in fields(cls)}
        if not isinstance(given, Mapping):
            raise InputError(
                f"Describe each {what} as a dictionary with keys among {listed(known)}, "
                f"but one is {given!r}."
            )
        if unknown := [repr(key) for key in given if key not in known]:
            raise InputError(f"A {what} has no {listed(unknown)}. Choose among {listed(known)}.")
        values = known | dict(given)
        if missing := [key for key, value in values.items() if value is MISSING]:
            raise InputError(f"Give each {what} a {listed(missing)}, which {dict(given)} lacks.")
        checked: dict[str, Any] = {
            key: None if value is None and known[key] is None else _checked(key, value)
            for key, value in values.items()
        }
        return cls(**checked)


@dataclass(frozen=True, kw_only=True)
class Slowing(Source):
    """More power at all slow frequencies, with no peak, as near a lesion."""


@dataclass(frozen=True, kw_only=True)
class Rhythm(Source):
    """A peak of the spectrum."""

    frequency: float
    width: float = 1.0
    drift_to: float | None = None


def _checked(key: str, value: Any) -> str | float:
    if key == "orientation":
        return one_of(key, value, ORIENTATIONS)
    if key not in ("place", "move_to"):
        return positive_number(key, value, or_zero=key in ("width", "start"))
    if not isinstance(value, str):
        raise InputError(
            f"{key} must be an electrode's name, {RANDOM!r} or {WIDESPREAD!r}, but it is {value!r}."
        )
    return str(value)
