"""Turning the text of a flag into its value."""

import math
from argparse import ArgumentTypeError
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True, eq=False)  # argparse hashes it
class Number:
    """A number within bounds, or one of the `words` that stand for other values."""

    expected: str
    kind: Callable[[str], float]
    lowest: float
    highest: float = math.inf
    words: dict[str, Any] = field(default_factory=dict)

    def __call__(self, text: str) -> Any:
        if text.lower() in self.words:
            return self.words[text.lower()]
        try:
            number = self.kind(text)
        except ValueError:
            number = math.nan
        if not (self.lowest <= number <= self.highest and abs(number) != math.inf):
            raise ArgumentTypeError(
                f"expected {' or '.join([self.expected, *self.words])}, not {text!r}"
            )
        return number


def names_or(**words: Any) -> Callable[[str], Any]:
    """Parse names between commas, or one of the `words` that stand for other values."""

    def names(text: str) -> Any:
        return words.get(text.lower(), [name.strip() for name in text.split(",") if name.strip()])

    return names


def text_or_none(text: str) -> str | None:
    return None if text.lower() == "none" else text


_ABOVE_ZERO = math.ulp(0)
_TUNED = {"auto": None}

COUNT = Number("a whole number from 1 up", int, 1)
POSITIVE = Number("a number above 0", float, _ABOVE_ZERO)
SECONDS = Number("a number of seconds", float, -math.inf)
PORT = Number("a port from 1 to 65535", int, 1, 65535)
FREQUENCY = Number("a frequency", float, 0, words={"auto": "auto", "none": None})
CHANNELS_KEPT = Number("a whole number from 1 up", int, 1, words=_TUNED)
FREQUENCIES_KEPT = Number("a whole number from 0 up", int, 0, words=_TUNED)
SMOOTHING = Number("a number from 0 to 1", float, 0, 1, words=_TUNED)
