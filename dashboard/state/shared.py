"""Recordings that are no visitor's own, which are opened once for all of them."""

from collections.abc import Mapping
from concurrent.futures import Future, wait
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from threading import Thread

from lspca.common import Progress
from lspca.recordings import file_states

from .data import Data, Recipe, load
from .sources import Example, Files

_POLL = 0.1  # seconds between a waiting visitor's progress reports


class _Opening:
    """Opens a file in a thread of its own, so that no visitor's leaving cancels it."""

    def __init__(self, source: Files, read: Mapping[str, object]) -> None:
        self._paths, self._recipe = source.paths, Recipe(source, read)
        self._states = file_states(source.paths)
        self._reached = 0.0, "Opening"
        self._data: Future[Data | None] = Future()
        Thread(target=self._open, daemon=True).start()

    def answers(self, recipe: Recipe) -> bool:
        with suppress(OSError):
            return recipe == self._recipe and file_states(self._paths) == self._states
        return False

    def data(self, progress: Progress) -> Data | None:
        while not wait([self._data], _POLL).done:
            progress(*self._reached)
        return self._data.result()

    def _open(self) -> None:
        data = None
        with suppress(Exception):  # each visitor then tries alone, and is told what is wrong
            data = _for_all(self._recipe, lambda *reached: setattr(self, "_reached", reached))
        self._data.set_result(data)


_OPENINGS: list[_Opening] = []


def open_for_all(source: Files, **read: object) -> None:
    """Start to open a recording that every visitor will be shown."""
    _OPENINGS.append(_Opening(source, read))


def shared_data(recipe: Recipe, progress: Progress) -> Data | None:
    """The data of a simulation or a served file with default settings; None for anything else."""
    if isinstance(recipe.source, Example) and recipe == Recipe(recipe.source):
        return example_data(recipe.source)
    return next((each.data(progress) for each in _OPENINGS if each.answers(recipe)), None)


@lru_cache(maxsize=3)
def example_data(example: Example) -> Data:
    data = _for_all(Recipe(example), None)
    assert data is not None, "a simulation is never a saved analysis"
    return data


def _for_all(recipe: Recipe, progress: Progress | None) -> Data | None:
    data = load(recipe, None, progress)
    return replace(data, shared={}) if isinstance(data, Data) else None
