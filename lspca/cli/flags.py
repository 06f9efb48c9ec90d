"""Flags made from the declarations of options."""

from argparse import SUPPRESS, ArgumentParser, ArgumentTypeError, BooleanOptionalAction
from collections.abc import Callable, Collection, Iterable
from typing import Any

from lspca.common import Option, Stage, Switch, Texts


def flag_name(argument: str) -> str:
    """Spell an argument as its flag: `bad_channels` is --bad-channels, and `is_eeg` is --eeg."""
    return "--" + argument.removeprefix("is_").replace("_", "-")


def plural_flag(argument: str) -> str:
    """The flag that takes several `Texts`: --spans beside --span."""
    return f"{flag_name(argument)}s"


def flagged(
    stages: Iterable[type[Stage]], only: Collection[str] | None = None
) -> dict[type[Stage], dict[str, Option]]:
    """Give each stage's options that have a flag. A shared name goes to the first stage."""
    found: dict[type[Stage], dict[str, Option]] = {}
    for stage in stages:
        taken = {name for options in found.values() for name in options}
        declared = [each for each in stage.declared().items() if only is None or each[0] in only]
        found[stage] = {
            name: each for name, each in declared if each.has_flag and name not in taken
        }
    return found


def add_stage_flags(
    command: ArgumentParser, stages: Iterable[type[Stage]], only: Collection[str] | None = None
) -> None:
    """Give a command a group of flags for each stage. `settings_from` collects their values."""
    by_stage = flagged(stages, only)
    command.set_defaults(stages=by_stage)
    for stage, options in by_stage.items():
        add = command.add_argument_group(stage.title).add_argument
        for name, option in options.items():
            flag: dict[str, Any] = as_flag(option) | {"dest": name, "default": SUPPRESS}
            add(flag_name(name), **flag)
            if isinstance(option, Texts):
                flag.update(nargs="+", help=f"As {flag_name(name)}, for several.")
                add(plural_flag(name), **flag)


def as_flag(option: Option) -> dict[str, Any]:
    """The arguments of `add_argument` that describe an option."""
    flag: dict[str, Any] = {"help": option.doc.replace("%", "%%")}
    if isinstance(option, Switch):
        return flag | {"action": BooleanOptionalAction}
    return flag | {"type": _parser(option), "metavar": "|".join([option.metavar, *option.words])}


def _parser(option: Option) -> Callable[[str], Any]:
    def parse(text: str) -> Any:
        try:
            return option.parse(text)
        except ValueError:
            raise ArgumentTypeError(f"expected {option.expected}, not {text!r}") from None

    return parse
