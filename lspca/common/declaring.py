"""A stage's options as one checked object, and the public function that takes them by name."""

import inspect
import re
import textwrap
from collections.abc import Callable, Collection
from functools import cache, wraps
from typing import (
    TYPE_CHECKING,
    Any,
    ClassVar,
    Concatenate,
    ParamSpec,
    TypeVar,
    dataclass_transform,
)

import param

from lspca.common.options import Option

if TYPE_CHECKING:
    from dataclasses import KW_ONLY

    from lspca.common.progress import Progress

P = ParamSpec("P")
R = TypeVar("R")


@dataclass_transform()
class _Typed(param.Parameterized):
    """Lets editors and type checkers read a subclass's annotations as its arguments."""


class Stage(_Typed):
    """The checked options of one stage. A subclass declares them."""

    key: ClassVar[str]  # in settings files and links
    title: ClassVar[str]  # of its form, and of its flags
    positional: ClassVar[tuple[str, ...]] = ()  # the options that need no keyword

    if TYPE_CHECKING:  # the one argument of a stage's function that is neither data nor an option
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

    The signature shows them, and so does the docstring where it has a line "options".
    """
    declaring: Any = stage
    declared = {n: o for n, o in declaring.declared().items() if only is None or n in only}

    def decorate(function: Callable[..., R]) -> Any:
        signature = _spread(inspect.signature(function), declaring, declared)

        @wraps(function)
        def call(*args: Any, **kwargs: Any) -> R:
            try:
                given = signature.bind(*args, **kwargs).arguments
            except TypeError as error:
                raise TypeError(f"{function.__name__}() {error}") from None
            options = declaring(**{name: given.pop(name) for name in declared if name in given})
            return function(**given, options=options)

        entries = "\n".join(map(_entry, declared.values()))
        call.__dict__["__signature__"] = signature
        call.__doc__ = re.sub(
            r"(?m)^( *)options$", lambda line: textwrap.indent(entries, line[1]), call.__doc__ or ""
        )
        return call

    return decorate


def _spread(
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


def _entry(option: Option) -> str:
    text = f"{option.doc} It takes {option.allowed}."
    return f"{option.name}\n{textwrap.indent(textwrap.fill(text, 92), '    ')}"
