"""The kinds of option. A kind knows how to check a value, and how to read and write it as text.

The command's `--help` imports this, so it needs nothing heavier than param.
"""

import math
import re
from collections.abc import Iterable, Mapping
from numbers import Real
from os import PathLike
from typing import Any, Literal

import param

from lspca.common.errors import InputError
from lspca.common.wording import listed

# Any, so that a type checker lets a declaration stand where its annotated value is expected.
_Parameter: Any = param.Parameter


def as_number(value: Any) -> float:
    """A real number, or an array of just one, as a float; anything else is NaN."""
    if getattr(value, "shape", None) == ():
        value = value.item()
    return float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan


def _is_off(value: Any) -> bool:
    return value is None or value is False


def _either(words: Iterable[str]) -> str:
    return " or ".join(listed(words, None).rsplit(" and ", 1))


class Option(_Parameter):
    """A keyword argument of a stage. This plain kind takes any value.

    `label` names its field on the page, and `doc` is its tooltip, flag help and docstring entry.
    `choices` maps the labels of a list on the page to values; `offers` adds names that only the
    page can know. `metavar` stands for the value in `--help`.
    """

    __slots__ = ("choices", "has_field", "has_flag", "metavar", "offers")
    what = "any value"

    def __init__(
        self,
        default: Any = None,
        label: str = "",
        doc: str = "",
        *,
        choices: Mapping[str, Any] | None = None,
        offers: Literal["channels", "annotations", "caps", ""] = "",
        metavar: str = "TEXT",
        has_field: bool = True,
        has_flag: bool = True,
    ) -> None:
        super().__init__(default, label=label, doc=doc, constant=True)
        self.choices, self.offers, self.metavar = dict(choices or {}), offers, metavar
        self.has_field, self.has_flag = has_field, has_flag

    @property
    def words(self) -> dict[str, Any]:
        """The words that may be typed in place of a value, with what they stand for."""
        return {}

    @property
    def allowed(self) -> str:
        """What a program may pass, as a phrase."""
        special = [*self.words.values(), *[None] * (self.default is None)]
        return _either([self.what, *dict.fromkeys(map(repr, special))])

    @property
    def expected(self) -> str:
        """What may be typed, as a phrase."""
        return _either([self.what, *self.words])

    def check(self, value: Any) -> Any:
        """The value in its one spelling, which JSON can hold."""
        if value is None and self.default is None:
            return None
        if isinstance(value, str) and value in self.words.values():
            return str(value)
        try:
            return self._checked(value)
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"{self.name} must be {self.allowed}, but it is {value!r}.") from None

    def parse(self, text: str) -> Any:
        """The value that a flag, a field or a link spells; ValueError if there is none."""
        word = text.strip().lower()
        return self.words[word] if word in self.words else self._parsed(text)

    def spell(self, value: Any) -> str:
        """The text that `parse` turns into `value`."""
        word = next((word for word, meant in self.words.items() if meant == value), None)
        return word or (", ".join(value) if isinstance(value, list) else str(value))

    def _checked(self, value: Any) -> Any:
        return value

    def _parsed(self, text: str) -> Any:
        return self._checked(text)


class Text(Option):
    """Any text. None is as good as empty."""

    what = "text"

    def _checked(self, value: Any) -> str | None:
        if value and not isinstance(value, str):
            raise TypeError
        return str(value) if value else None


class Choice(Option):
    """One of the values of `choices`, or one of `also`, which only programs can use."""

    __slots__ = ("also",)

    def __init__(self, *args: Any, also: tuple[str, ...] = (), **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.also, self.metavar = also, "|".join(map(str, self.choices.values()))

    @property
    def allowed(self) -> str:
        values = [*self.choices.values(), *self.also, self.default]
        return _either(dict.fromkeys(map(repr, values)))

    @property
    def expected(self) -> str:
        return _either(map(repr, self.choices.values()))

    def _checked(self, value: Any) -> Any:
        known = [*self.choices.values(), *self.also]
        return known[known.index(value)]

    def _parsed(self, text: str) -> Any:
        if text in self.also:
            raise ValueError
        return self._checked(text)


class Switch(Option):
    """Yes or no. A default of "auto" or None leaves it to the recording."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, choices={"Yes": True, "No": False}, **kwargs)

    @property
    def words(self) -> dict[str, Any]:
        return {"yes": True, "no": False} | ({"auto": "auto"} if self.default == "auto" else {})

    @property
    def allowed(self) -> str:
        return _either(dict.fromkeys(map(repr, [True, False, self.default])))

    def _checked(self, value: Any) -> bool:
        if value not in (None, True, False):
            raise ValueError
        return bool(value)


class Number(Option):
    """A number within `bounds`, which are included unless it must be `above` the lower one.

    An infinite bound allows infinity; None does not.
    """

    __slots__ = ("above", "bounds")
    noun = "a number"

    def __init__(
        self,
        *args: Any,
        bounds: tuple[float | None, float | None] = (None, None),
        above: bool = False,
        metavar: str = "N",
        **kwargs: Any,
    ) -> None:
        super().__init__(*args, metavar=metavar, **kwargs)
        self.bounds, self.above = bounds, above

    @property
    def what(self) -> str:  # type: ignore[override]
        low, high = (None if end is None or math.isinf(end) else end for end in self.bounds)
        if low is None:
            return self.noun
        if high is None:
            return f"{self.noun} {'above' if self.above else 'of at least'} {low:g}"
        return f"{self.noun} from {low:g} to {high:g}"

    @property
    def words(self) -> dict[str, Any]:
        return {"auto": None} if self.default is None else {}

    def spell(self, value: Any) -> str:
        return super().spell(value).removesuffix(".0")

    def _checked(self, value: Any) -> Any:
        number, (low, high) = as_number(value), self.bounds
        too_low = low is not None and (number <= low if self.above else number < low)
        too_high = high is not None and number > high
        if too_low or too_high or not (math.isfinite(number) or number in self.bounds):
            raise ValueError
        return number

    def _parsed(self, text: str) -> Any:
        number = float(text.replace(",", "."))
        # In "1,000" the comma may be a decimal mark or a thousands mark.
        if math.isinf(number) or len(text.strip().partition(",")[2]) == 3:
            raise ValueError
        return self._checked(number)


class Count(Number):
    """A whole number, by default from 1 up."""

    noun = "a whole number"

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **{"bounds": (1, None), **kwargs})

    def _checked(self, value: Any) -> int:
        if not (number := super()._checked(value)).is_integer():
            raise ValueError
        return int(number)


class Frequency(Number):
    """The frequency of a step that can be left to the recording, or switched off by None or 0."""

    noun = "a frequency"

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, bounds=(0, None), metavar="HZ", **kwargs)

    @property
    def words(self) -> dict[str, Any]:
        return {"auto": "auto", "off": None, "none": None}

    def _checked(self, value: Any) -> float | None:
        return None if _is_off(value) else super()._checked(value) or None


class NameList(Option):
    """Names, typed with commas between them, or one of the words in `special`.

    If there is an `among`, only its keys are names. It maps each to the name that people read.
    """

    __slots__ = ("among", "special")

    def __init__(
        self,
        *args: Any,
        special: Mapping[str, Any] | None = None,
        among: Mapping[str, str] | None = None,
        metavar: str = "A,B",
        **kwargs: Any,
    ) -> None:
        super().__init__(*args, metavar=metavar, **kwargs)
        self.special, self.among = dict(special or {}), dict(among or {})

    @property
    def what(self) -> str:  # type: ignore[override]
        names = listed(dict.fromkeys(self.among.values()))
        return f"a list out of {names}" if names else "a list of names"

    @property
    def words(self) -> dict[str, Any]:
        return self.special

    def _checked(self, value: Any) -> Any:
        if isinstance(value, str) and value in self.special:
            return self.special[value]
        given = [] if _is_off(value) else [value] if isinstance(value, str) else value
        names = list(dict.fromkeys(map(str, given)))
        if self.among and not set(names) <= self.among.keys():
            raise ValueError
        return names or self.words.get("none", [])

    def _parsed(self, text: str) -> Any:
        return [name.strip() for name in text.split(",") if name.strip()]


class Texts(Option):
    """One text or several. A comma belongs to its text, so several have a flag of their own."""

    what = "a text, a list of texts"

    def _checked(self, value: Any) -> str | list[str] | None:
        texts = [value] if isinstance(value, str) else list(filter(None, value))
        if not all(isinstance(text, str) for text in texts):
            raise TypeError
        texts = list(dict.fromkeys(map(str, filter(None, texts))))
        return texts if len(texts) > 1 else next(iter(texts), None)


class Interval(Option):
    """A start and a later stop, typed as 10-12.5."""

    what = "[start, stop]"
    expected = "a start and a later stop, such as 10-12.5"
    _TYPED = re.compile(r"\s*(-?[\d.]+(?:e-?\d+)?)\s*(?:-|–|to)\s*(-?[\d.]+(?:e-?\d+)?)\s*")

    def spell(self, value: Any) -> str:
        return "-".join(repr(float(end)).removesuffix(".0") for end in value)

    def _checked(self, value: Any) -> Any:
        start, stop = map(as_number, value)
        if not -math.inf < start < stop < math.inf:
            raise ValueError
        return [start, stop]

    def _parsed(self, text: str) -> Any:
        if not (ends := self._TYPED.fullmatch(text)):
            raise ValueError
        return Interval._checked(self, map(float, ends.groups()))


class Intervals(Interval):
    """Several intervals, typed with commas between them."""

    what = "a list of [start, stop]"
    expected = "starts and stops, such as 10-12.5, 40-41"

    def spell(self, value: Any) -> str:
        return ", ".join(map(super().spell, value))

    def _checked(self, value: Any) -> Any:
        return sorted(map(super()._checked, value)) or None

    def _parsed(self, text: str) -> Any:
        return sorted(map(super()._parsed, text.split(",")))


class Places(Option):
    """Electrode positions, or the name of a cap or a file that has them."""

    what = "a cap's name, a file, {name: [x, y, z]} with three numbers each"

    @property
    def words(self) -> dict[str, Any]:
        return {"auto": "auto", "none": None}

    def _checked(self, value: Any) -> Any:
        if _is_off(value) or isinstance(value, str | PathLike):
            return None if _is_off(value) else str(value)
        points = {str(name): list(map(as_number, xyz)) for name, xyz in dict(value).items()}
        if not all(len(xyz) == 3 and math.isfinite(sum(xyz)) for xyz in points.values()):
            raise ValueError
        return points
