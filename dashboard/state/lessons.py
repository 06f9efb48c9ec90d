"""The lessons of the Learn tab, and the scenes that their buttons set."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib.resources import files
from typing import Any

from .origins import Example
from .recipes import Recipe


@dataclass(frozen=True)
class Scene:
    """A built-in example, the arguments of its simulator and of `prepare`, and how it is fitted.

    `fit` holds the sliders; one that it leaves out is chosen from the data. A scene without an
    example leaves the open recording alone, and its lesson's tab sets it up from `simulation`.
    `start` is the time in seconds at which the traces open.
    """

    button: str
    example: str = ""
    simulation: Mapping[str, Any] = field(default_factory=dict)
    prepare: Mapping[str, Any] = field(default_factory=dict)
    background: str = "flat"
    fit: Mapping[str, Any] = field(default_factory=dict)
    start: float | None = None

    @property
    def recipe(self) -> Recipe:
        example = Example(self.example, self.simulation)
        return Recipe(
            example, prepare=self.prepare, fit={"background": self.background, **self.fit}
        )


@dataclass(frozen=True)
class Lesson:
    """A few sentences of plain text, and some scenes to be seen in a tab.

    `look_at` names a part of Explore that must be in view, if it lies under the maps.
    """

    title: str
    text: str
    scenes: tuple[Scene, ...]
    tab: str = "Explore"
    look_at: str = ""


def _lesson(text: str, scene: list[dict[str, Any]], **others: str) -> Lesson:
    scenes = tuple(Scene(**each) for each in scene)
    return Lesson(text=" ".join(text.split()), scenes=scenes, **others)


_SOURCE = files("lspca_assets").joinpath("lessons.toml").read_text(encoding="utf-8")
LESSONS = tuple(_lesson(**entry) for entry in tomllib.loads(_SOURCE)["lesson"])
