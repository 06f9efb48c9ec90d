"""The lessons of the Learn tab, and the scenes that their buttons set."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.resources import files
from typing import Any, Literal


@dataclass(frozen=True)
class Scene:
    """A built-in example with its simulator's arguments, and d, s, eta and theta to fit it with."""

    button: str
    example: Literal["paper", "eeg"]
    simulation: Mapping[str, Any]
    fit: Mapping[str, Any]


@dataclass(frozen=True)
class Lesson:
    """A few sentences of plain text, the plots that they are about, and one or two scenes."""

    title: str
    text: str
    look_at: Literal["maps", "loadings", "curves"]
    scenes: tuple[Scene, ...]


def _read_lessons() -> tuple[Lesson, ...]:
    source = files("lspca_assets").joinpath("lessons.toml").read_text(encoding="utf-8")
    return tuple(
        Lesson(
            title=entry["title"],
            text=" ".join(entry["text"].split()),
            look_at=entry["look_at"],
            scenes=tuple(Scene(**scene) for scene in entry["scene"]),
        )
        for entry in tomllib.loads(source)["lesson"]
    )


LESSONS = _read_lessons()
