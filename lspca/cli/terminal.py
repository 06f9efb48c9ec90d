"""Print the library's sentences in a terminal."""

import os
import re
import sys
from collections.abc import Iterable
from typing import TextIO

from tqdm import tqdm

from lspca.cli.flags import flag_name
from lspca.common import STAGES, InputError

_ARGUMENTS = ["out", "by", "adjust", "groups"]
_ARGUMENTS += [argument for stage in STAGES.values() for argument in stage.declared()]
_QUOTED_ARGUMENT = re.compile(f"`({'|'.join(_ARGUMENTS)})`")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def for_terminal(text: str) -> str:
    """Replace argument names with their flags, and escape control codes in users' text."""
    text = _QUOTED_ARGUMENT.sub(lambda match: flag_name(match[1]), text)
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)


def say(lines: Iterable[str], stream: TextIO | None = None) -> None:
    """Print lines above the progress bar, by default to standard output."""
    stream = stream or sys.stdout
    for line in lines:
        try:
            tqdm.write(for_terminal(line), file=stream)
        except OSError as error:
            # Python would otherwise try again when it exits, and print the exception.
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
            if isinstance(error, BrokenPipeError):
                raise
            if stream is not sys.stderr:
                raise InputError(
                    f"Standard output could not be written: {str(error.strerror).lower()}. "
                    "Send it elsewhere, and repeat the command."
                ) from error


def complain(problems: Iterable[str]) -> None:
    """Print problems to standard error."""
    say((f"lspca: {problem}" for problem in problems), sys.stderr)
