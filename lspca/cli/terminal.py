"""The library's sentences, as a terminal should show them."""

import re

from lspca.cli.flags import flag_name
from lspca.common import STAGES

_ARGUMENTS = ["out", *(argument for stage in STAGES.values() for argument in stage.declared())]
_QUOTED_ARGUMENT = re.compile(f"`({'|'.join(_ARGUMENTS)})`")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def for_terminal(text: str) -> str:
    """Name flags in place of arguments, and keep control codes in users' names from acting."""
    text = _QUOTED_ARGUMENT.sub(lambda match: flag_name(match[1]), text)
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)
