"""The settings that the forms and the URL can change, and how each is spelled as text.

Nothing else of a visitor's reaches `read`, `prepare` or `spectrum`, so none of it can be a path.
"""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from lspca.common.errors import InputError
from lspca.preparing.options import REJECTIONS
from lspca.recordings.electrodes.positions import cap_names

from .data import Data, Recipe

AUTOMATIC = "Automatic"
OWN_POSITIONS = "From the positions file"


@dataclass(frozen=True)
class Option:
    """One keyword argument of one stage. The value `...` stands for its default."""

    stage: str
    name: str
    label: str
    help: str

    def value(self, recipe: Recipe) -> Any:
        return getattr(recipe, self.stage).get(self.name, ...)

    def parse(self, text: Any) -> Any:
        return text.strip() or ...

    def spell(self, value: Any) -> Any:
        return "" if value is ... else str(value)


@dataclass(frozen=True)
class Number(Option):
    """A number, or "off" if the step can be switched off."""

    can_be_off: bool = False

    def parse(self, text: str) -> Any:
        text = text.strip().lower()
        if text in ("", "auto"):
            return ...
        if self.can_be_off and text in ("off", "none", "no"):
            return None
        try:
            number = float(text.replace(",", "."))
        except ValueError:
            number = math.nan
        # In "1,000" the comma may be a decimal mark or a thousands mark.
        if not math.isfinite(number) or len(text.partition(",")[2]) == 3:
            allowed = "a number such as 1000 or 0.5" + ", or “off”" * self.can_be_off
            raise InputError(f"“{text}” is not a value for {self.label}. Type {allowed}.")
        return int(number) if number.is_integer() else number

    def spell(self, value: Any) -> str:
        return "off" if value is None else super().spell(value)


@dataclass(frozen=True)
class Choice(Option):
    """One of `fixed`, or one of the names that the recording itself offers."""

    fixed: Callable[[], Mapping[str, Any]] = dict
    offered: Callable[[Data], Sequence[str]] | None = None

    def choices(self, data: Data | None) -> list[str]:
        return [*self.fixed(), *(self.offered(data) if data and self.offered else ())]

    def parse(self, text: str) -> Any:
        fixed = self.fixed()
        if text not in fixed and self.offered is None:
            raise InputError(f"“{text}” is not a choice for {self.label}. Pick one from its list.")
        return fixed.get(text, text)

    def spell(self, value: Any) -> str:
        if isinstance(value, Mapping):
            return OWN_POSITIONS
        return next((text for text, fixed in self.fixed().items() if fixed == value), str(value))


@dataclass(frozen=True)
class Names(Option):
    """Several of the `offered` names. `default` gives those that apply while none was chosen."""

    offered: Callable[[Data], Sequence[str]] = lambda _data: ()
    default: Callable[[Data], Sequence[str]] | None = None

    def parse(self, text: Sequence[str]) -> Any:
        return list(text) if text or self.default else ...

    def spell(self, value: Any) -> list[str]:
        return [] if value is ... else list(value)


@dataclass(frozen=True)
class Listing(Option):
    """Names typed with commas between them, for a file whose channels are not known yet."""

    def parse(self, text: str) -> Any:
        names = [name.strip() for name in text.split(",") if name.strip()]
        return "all" if names == ["all"] else names or ...

    def spell(self, value: Any) -> str:
        return ", ".join(value) if isinstance(value, list) else super().spell(value)


def _channels(data: Data) -> list[str]:
    return data.raw["channel"].values.tolist()


def _annotations(data: Data) -> list[str]:
    return sorted({note["description"] for note in data.raw.attrs["annotations"]})[:200]


def _among(**choices: Any) -> Callable[[], Mapping[str, Any]]:
    return lambda: {AUTOMATIC: ..., **choices}


_SWITCH = _among(Yes=True, No=False)
RATE = Number(
    "read", "sfreq", "Sampling rate (Hz)", "Samples per second, if the file does not say."
)

OPTIONS: tuple[Option, ...] = (
    RATE,
    Number("read", "tmin", "Read from (s)", "Skip what comes before, to open part of a long file."),
    Number("read", "tmax", "Read up to (s)", "Skip what comes after, to open part of a long file."),
    Listing(
        "read",
        "channels",
        "Channels to read",
        "Names with commas between them, or “all” to include those that were left out.",
    ),
    Choice("read", "is_eeg", "This is EEG", "EEG is filtered, and its rhythms are named.", _SWITCH),
    Choice(
        "read",
        "units",
        "Units in the file",
        "For a file that states none, or the wrong ones.",
        _among(**{unit: unit for unit in ("V", "mV", "µV")}),
    ),
    Option("read", "variable", "Variable or sheet", "Which to read, if the file holds several."),
    Choice(
        "read",
        "channels_in",
        "Channels are in",
        "How a table or an array is laid out.",
        _among(Columns="columns", Rows="rows"),
    ),
    Choice(
        "read",
        "decimal",
        "Decimal mark",
        "What separates the whole part of a number.",
        _among(Point=".", Comma=","),
    ),
    Option("read", "encoding", "Text encoding", "The code page of a text file, such as cp1252."),
    Names("prepare", "channels", "Use only these channels", "Leave empty to use all.", _channels),
    Names(
        "prepare",
        "bad_channels",
        "Bad electrodes",
        "These are left out before re-referencing; remove one from the list to keep it.",
        _channels,
        lambda data: data.prepared.attrs["prepared"]["bad_channels"],
    ),
    Number("prepare", "tmin", "From (s)", "The start of the time to analyse."),
    Number("prepare", "tmax", "Up to (s)", "The end of the time to analyse."),
    Choice(
        "prepare",
        "span",
        "Annotated span",
        "Use only the spans that carry this annotation.",
        lambda: {"The whole recording": ...},
        _annotations,
    ),
    Number(
        "prepare",
        "highpass",
        "High-pass (Hz)",
        "Removes slower drifts; type “off” for none.",
        can_be_off=True,
    ),
    Number(
        "prepare", "notch", "Notch (Hz)", "Removes mains hum; type “off” for none.", can_be_off=True
    ),
    Number(
        "prepare",
        "fmin",
        "Lowest frequency",
        "The start of the range; “off” for no limit.",
        can_be_off=True,
    ),
    Number(
        "prepare",
        "fmax",
        "Highest frequency",
        "The end of the range; “off” for no limit.",
        can_be_off=True,
    ),
    Choice(
        "prepare",
        "reference",
        "Reference",
        "What each EEG channel is measured against.",
        _among(**{"Average": "average", "As recorded": None}),
        _channels,
    ),
    Choice(
        "prepare", "standardize", "Standardise", "Gives every channel the same variance.", _SWITCH
    ),
    Choice(
        "prepare", "detrend", "Remove trends", "Subtracts each channel's straight line.", _SWITCH
    ),
    Names(
        "prepare",
        "reject",
        "Leave out",
        "Flat channels, padding at the ends, spikes, and spans annotated as bad.",
        lambda _data: REJECTIONS,
        lambda _data: REJECTIONS,
    ),
    Choice(
        "prepare",
        "positions",
        "Electrode positions",
        "From the file, the names or a named cap.",
        lambda: {AUTOMATIC: ..., "None": None, **{cap: cap for cap in cap_names()}},
    ),
    Choice(
        "spectrum",
        "method",
        "Estimate",
        "How the spectrum is smoothed.",
        lambda: {"Sine tapers": ..., "Slepian tapers (DPSS)": "dpss", "Lag window": "lag"},
    ),
    Number(
        "spectrum", "bandwidth", "Smoothing width", "Wider is steadier, but blurs narrow bands."
    ),
    Number("spectrum", "n_tapers", "Number of tapers", "Another way to set the smoothing width."),
    Number("spectrum", "segment", "Segment (s)", "Averages stretches of this length."),
)


def as_fields(message: str) -> str:
    """Where a message of the library names an argument, as `sfreq`, name the page's field."""
    labels = {option.name: option.label for option in reversed(OPTIONS)}
    return re.sub(r"`(\w+)`", lambda found: f"“{labels.get(found[1], found[1])}”", message)


@dataclass(frozen=True)
class Knob:
    """An argument of the paper's simulation, and the values that the page offers for it."""

    name: str
    label: str
    help: str
    default: float
    choices: Sequence[float]

    def spell(self, value: float) -> str:
        return f"1/{value}" if self.name == "c" else str(value)


KNOBS = (
    Knob("p", "Channels, p", "Five carry the signal.", 64, (8, 16, 32, 64, 128, 256)),
    Knob("n", "Samples, n", "The length of the series.", 1024, (256, 512, 1024, 2048, 4096)),
    Knob("c", "Signal strength, 1/c", "The signal is divided by c.", 3, (8, 6, 5, 4, 3, 2, 1)),
    Knob("seed", "Seed", "Each seed draws other random numbers.", 0, range(100)),
)
