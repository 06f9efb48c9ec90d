"""Convert the library's options to and from the text of fields and links.

`...` stands for the default. All of a visitor's text passes `from_field`, which accepts no path.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from lspca.common import (
    STAGES,
    Choice,
    InputError,
    NameList,
    Option,
    Places,
    Reading,
    RecordingView,
    Texts,
)
from lspca.recordings import cap_names

from .recipes import Data

AUTOMATIC = "Automatic"
OWN_POSITIONS = "From the positions file"
RATE = Reading.declared()["sfreq"]
_MOST_ANNOTATIONS = 200


def fields_of(stage: str) -> list[Option]:
    return [option for option in STAGES[stage].declared().values() if option.has_field]


def is_multiple(option: Option) -> bool:
    """Whether its field is a list from which several are picked."""
    is_listed = bool(option.offers or getattr(option, "among", None))
    return isinstance(option, NameList | Texts) and is_listed and not option.choices


def offered(option: Option, data: Data | None) -> list[str]:
    """The entries of a field's list: the declared ones, then those that the recording has."""
    names = [*_choices(option), *dict.fromkeys(getattr(option, "among", {}).values())]
    if option.offers == "caps":
        return names + cap_names()
    if data and option.offers == "channels":
        return names + RecordingView(data.raw).channels.tolist()
    if data and option.offers == "annotations":
        texts = {note["description"] for note in RecordingView(data.raw).annotations}
        return names + sorted(texts)[:_MOST_ANNOTATIONS]
    return names


def from_field(option: Option, text: Any) -> Any:
    """The value for what a visitor typed or picked, or for what a link says."""
    if is_multiple(option):
        if isinstance(option, Texts):
            return option.check(text) or ...
        return list(text) if text or option.default == "auto" else ...
    choices = _choices(option)
    if text in choices or not text.strip():
        return choices.get(text, ...)
    try:
        value = text if option.offers == "channels" else option.parse(text)
        if isinstance(option, Places) and value not in (None, "auto", *cap_names()):
            raise ValueError
    except ValueError:
        remedy = "Pick one from its list" if choices else f"Type {option.expected}"
        raise InputError(f"“{text}” is not a value for “{option.label}”. {remedy}.") from None
    return ... if value == option.default and not isinstance(option, Choice) else value


def to_field(option: Option, value: Any) -> Any:
    """What a field shows for a value."""
    if is_multiple(option):
        names = [value] if isinstance(value, str) else [] if value in (..., None) else value
        return [getattr(option, "among", {}).get(name, name) for name in names]
    if isinstance(value, dict):
        return OWN_POSITIONS
    for label, meant in _choices(option).items():
        if meant == value or (value is ... and meant == option.default):
            return label
    return "" if value is ... else option.spell(value)


def _choices(option: Option) -> dict[str, Any]:
    if option.choices and option.default not in option.choices.values():
        return {AUTOMATIC: ..., **option.choices}
    return option.choices


@dataclass(frozen=True)
class SimulationControl:
    """An argument of the paper's simulation, and the values that the page offers for it."""

    name: str
    label: str
    help: str
    default: float
    choices: Sequence[float]

    def spell(self, value: float) -> str:
        return f"1/{value}" if self.name == "c" else str(value)


SIMULATION_CONTROLS = (
    SimulationControl("p", "Channels, p", "Five carry the signal.", 64, (8, 16, 32, 64, 128, 256)),
    SimulationControl(
        "n", "Samples, n", "The length of the series.", 1024, (256, 512, 1024, 2048, 4096)
    ),
    SimulationControl(
        "c", "Signal strength, 1/c", "The signal is divided by c.", 3, (8, 6, 5, 4, 3, 2, 1)
    ),
    SimulationControl("seed", "Seed", "Each seed draws other random numbers.", 0, range(100)),
)
