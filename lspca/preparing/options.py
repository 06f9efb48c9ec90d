"""The choices that `prepare` takes, checked and turned into JSON values."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import numpy as np

from lspca.common.errors import InputError
from lspca.common.wording import listed
from lspca.recordings.electrodes.positions import cap_names
from lspca.recordings.positions import read_positions

Auto = Literal["auto"]
REJECTIONS = ("flat", "padding", "spikes", "annotated")


@dataclass(frozen=True)
class Options:
    """The arguments of `prepare`, each in one spelling. None is a step that is switched off."""

    channels: list[str] | None
    tmin: float | None
    tmax: float | None
    span: str | None
    highpass: Auto | float | None
    notch: Auto | float | None
    fmin: Auto | float | None
    fmax: Auto | float | None
    reference: Literal["auto", "average"] | list[str] | None
    standardize: Auto | bool
    detrend: Auto | bool
    bad_channels: Auto | list[str]
    reject: Auto | list[str]
    positions: str | dict[str, list[float]] | None

    def rejects(self, what: str) -> bool:
        return self.reject == "auto" or what in self.reject


def check_options(**given: Any) -> Options:
    """Check each argument of `prepare` on its own, before any work is done."""
    return Options(**{name: check_option(name, value) for name, value in given.items()})


def check_option(name: str, value: Any) -> Any:
    """Check one of the `Options` and give it as a JSON value; a positions file is read."""
    return _CHECKS[name](name, value)


def _is(value: Any, *words: str) -> bool:
    return isinstance(value, str) and value in words


def _is_off(value: Any) -> bool:
    return value is None or value is False


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and np.isfinite(float(value))


def _refuse(name: str, allowed: str, value: Any) -> InputError:
    return InputError(f"{name} must be {allowed}, but it is {value!r}.")


def _time(name: str, value: Any) -> float | None:
    if value is not None and not _is_number(value):
        raise _refuse(name, "a number of seconds or None", value)
    return None if value is None else float(value)


def _span(name: str, value: Any) -> str | None:
    if value is not None and not isinstance(value, str):
        raise _refuse(name, "the text of an annotation or None", value)
    return value or None


def _frequency(name: str, value: Any) -> str | float | None:
    if _is(value, "auto"):
        return "auto"
    if not (_is_off(value) or (_is_number(value) and value >= 0)):
        raise _refuse(name, 'a frequency above 0, "auto" or None', value)
    return float(value) if value else None


def _switch(name: str, value: Any) -> str | bool:
    if _is(value, "auto"):
        return "auto"
    if value is not None and not isinstance(value, bool | np.bool_):
        raise _refuse(name, 'True, False or "auto"', value)
    return bool(value)


def _names(name: str, value: Any) -> list[str]:
    if _is_off(value):
        return []
    if not isinstance(value, Iterable):
        raise _refuse(name, "a list of names", value)
    return [value] if isinstance(value, str) else list(dict.fromkeys(map(str, value)))


def _channels(name: str, value: Any) -> list[str] | None:
    return None if value is None or _is(value, "all") else _names(name, value)


def _reference(name: str, value: Any) -> str | list[str] | None:
    return value if _is(value, "auto", "average") else _names(name, value) or None


def _auto_or_names(name: str, value: Any) -> str | list[str]:
    return "auto" if _is(value, "auto") else _names(name, value)


def _reject(name: str, value: Any) -> str | list[str]:
    chosen = _auto_or_names(name, value)
    if chosen != "auto" and not set(chosen) <= set(REJECTIONS):
        raise _refuse(name, f'"auto", None or a list out of {listed(REJECTIONS)}', value)
    return chosen


def _positions(name: str, value: Any) -> str | dict[str, list[float]] | None:
    if _is_off(value) or _is(value, "auto"):
        return value or None
    if isinstance(value, Mapping):
        return {str(channel): _point(channel, point) for channel, point in value.items()}
    if not isinstance(value, str | PathLike):
        raise _refuse(name, 'a cap\'s name, a file, {name: [x, y, z]}, "auto" or None', value)
    caps = {cap.casefold(): cap for cap in cap_names()}
    if str(value).casefold() in caps:
        return caps[str(value).casefold()]
    if not Path(value).suffix:
        raise InputError(
            f"There is no cap called {Path(value).name!r}. Give a positions file, or one of "
            f"{', '.join(caps.values())}."
        )
    return read_positions(Path(value))


def _point(channel: str, point: Any) -> list[float]:
    xyz = list(point) if isinstance(point, Iterable) else []
    if len(xyz) != 3 or not all(map(_is_number, xyz)):
        raise _refuse(f"The position of {channel}", "three numbers, [x, y, z]", point)
    return [float(number) for number in xyz]


_CHECKS: dict[str, Any] = {
    "channels": _channels,
    "tmin": _time,
    "tmax": _time,
    "span": _span,
    "highpass": _frequency,
    "notch": _frequency,
    "fmin": _frequency,
    "fmax": _frequency,
    "reference": _reference,
    "standardize": _switch,
    "detrend": _switch,
    "bad_channels": _auto_or_names,
    "reject": _reject,
    "positions": _positions,
}
