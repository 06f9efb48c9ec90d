"""Declaring options. Each `Option` type checks a value, parses it from text and formats it.

A `Stage` groups options, and `takes` turns them into the arguments of a public function.
The command's `--help` imports this module, so it must import nothing heavier than param.
"""

import inspect
import math
import re
import textwrap
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import KW_ONLY
from functools import cache, wraps
from os import PathLike
from typing import (
    TYPE_CHECKING,
    Any,
    ClassVar,
    Concatenate,
    Literal,
    ParamSpec,
    TypeVar,
    dataclass_transform,
)

import param

from lspca.common.errors import InputError, as_number
from lspca.common.progress import Progress
from lspca.common.wording import listed

# Typed as Any, so that `d: int = Count(...)` passes the type checker.
_Parameter: Any = param.Parameter

P = ParamSpec("P")
R = TypeVar("R")


def _is_off(value: Any) -> bool:
    return value is None or value is False


def _either(words: Iterable[str]) -> str:
    return " or ".join(listed(words, None).rsplit(" and ", 1))


class Option(_Parameter):
    """A keyword argument of a stage. This base class takes any value.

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
        """The values that a Python caller may pass, as a phrase for messages."""
        special = [*self.words.values(), *[None] * (self.default is None)]
        return _either([self.what, *dict.fromkeys(map(repr, special))])

    @property
    def expected(self) -> str:
        """The text that a user may type, as a phrase for messages."""
        return _either([self.what, *self.words])

    def check(self, value: Any) -> Any:
        """Validate a value, and return it in a canonical form that JSON can hold."""
        if value is None and self.default is None:
            return None
        if isinstance(value, str) and value in self.words.values():
            return str(value)
        try:
            return self._checked(value)
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"{self.name} must be {self.allowed}, but it is {value!r}.") from None

    def parse(self, text: str) -> Any:
        """Parse the text of a flag, a field or a link. Invalid text raises ValueError."""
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
    """Any text. Empty text becomes None."""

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
    """Yes or no. With a default of "auto" or None, the value is chosen from the recording."""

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
    """A number within `bounds`, inclusive. With `above`, the lower bound is excluded.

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
    """A frequency for a preparation step. "auto" chooses it, and None or 0 turns the step off."""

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

    If `among` is given, only its keys are allowed. Its values are the names shown to users.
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
    """One text or several. A text may contain commas, so a list needs its own plural flag."""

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


@dataclass_transform()
class _Typed(param.Parameterized):
    """Lets editors and type checkers read a subclass's annotations as its arguments."""


class Stage(_Typed):
    """The checked options of one stage. A subclass declares them."""

    key: ClassVar[str]  # in settings files and links
    title: ClassVar[str]  # of its form, and of its flags
    positional: ClassVar[tuple[str, ...]] = ()  # the options that need no keyword

    if TYPE_CHECKING:  # lets a stage's function take `progress` as well as the options
        _: KW_ONLY
        progress: Progress | None = None
    else:

        def __init__(self, **given: Any) -> None:
            declared = self.declared()
            super().__init__(**{name: declared[name].check(each) for name, each in given.items()})

    @classmethod
    @cache
    def declared(cls) -> dict[str, Option]:
        """The declarations by name, in their order."""
        found = cls.param.objects(instance=False).items()
        return {name: each for name, each in found if isinstance(each, Option)}

    def values(self) -> dict[str, Any]:
        """Every option's value, ready for JSON."""
        return {name: getattr(self, name) for name in self.declared()}

    def changed(self) -> dict[str, Any]:
        """The values that are not the default."""
        declared = self.declared()
        return {
            name: each for name, each in self.values().items() if each != declared[name].default
        }


def takes(
    stage: Callable[P, Stage], only: Collection[str] | None = None
) -> Callable[[Callable[..., R]], Callable[Concatenate[Any, P], R]]:
    """Let callers give a stage's options by name, in place of a function's parameter `options`.

    They appear in the signature, and replace the line "options" in the docstring.
    """
    stage_class: Any = stage
    declared = {n: o for n, o in stage_class.declared().items() if only is None or n in only}

    def decorate(function: Callable[..., R]) -> Any:
        signature = _signature_with_options(inspect.signature(function), stage_class, declared)

        @wraps(function)
        def call(*args: Any, **kwargs: Any) -> R:
            try:
                given = signature.bind(*args, **kwargs).arguments
            except TypeError as error:
                raise TypeError(f"{function.__name__}() {error}") from None
            options = stage_class(**{name: given.pop(name) for name in declared if name in given})
            return function(**given, options=options)

        entries = "\n".join(map(_docstring_entry, declared.values()))
        call.__dict__["__signature__"] = signature
        call.__doc__ = re.sub(
            r"(?m)^( *)options$", lambda line: textwrap.indent(entries, line[1]), call.__doc__ or ""
        )
        return call

    return decorate


def with_more_arguments(function: Callable[..., R]) -> Callable[..., R]:
    """Loosen the type that `takes` gives, which has only one argument beside the options."""
    return function


def _signature_with_options(
    own: inspect.Signature, stage: type[Stage], declared: dict[str, Option]
) -> inspect.Signature:
    bases = reversed(stage.__mro__[: stage.__mro__.index(Stage)])
    hints = {name: hint for base in bases for name, hint in inspect.get_annotations(base).items()}
    kinds = inspect.Parameter.KEYWORD_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD
    parameters, at = list(own.parameters.values()), list(own.parameters).index("options")
    parameters[at : at + 1] = [
        inspect.Parameter(
            name, kinds[name in stage.positional], default=option.default, annotation=hints[name]
        )
        for name, option in declared.items()
    ]
    return own.replace(parameters=sorted(parameters, key=lambda parameter: parameter.kind))


def _docstring_entry(option: Option) -> str:
    text = f"{option.doc} It takes {option.allowed}."
    return f"{option.name}\n{textwrap.indent(textwrap.fill(text, 92), '    ')}"
