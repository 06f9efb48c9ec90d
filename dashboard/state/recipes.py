"""From a recipe to a spectrum. These functions run in worker threads."""

import re
from collections.abc import Callable, Hashable, Iterator, Mapping
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from threading import Thread
from typing import Any

import xarray as xr

from lspca.common import STAGES, Analysis, GridView, InputError, Progress, View, sub_progress
from lspca.model import classical
from lspca.preparing import prepare_spooled
from lspca.recordings import file_states
from lspca.spectra import spectrum

from .origins import Example, Files, Origin


@dataclass(frozen=True)
class Recipe:
    """A recording and the keyword arguments of each stage. What `fit` omits is tuned.

    `during` narrows the fit to a finding's time. The review ignores it, as it needs a baseline.
    """

    origin: Origin
    read: Mapping[str, Any] = field(default_factory=dict)
    prepare: Mapping[str, Any] = field(default_factory=dict)
    spectrum: Mapping[str, Any] = field(default_factory=dict)
    fit: Mapping[str, Any] = field(default_factory=dict)
    during: tuple[float, float] | None = None

    @property
    def conditions(self) -> list[str]:
        """The annotations whose spans alone are analysed."""
        span = self.prepare.get("span")
        return [span] if isinstance(span, str) else list(span or [])

    def with_arguments(self, stage: str, changes: Mapping[str, Any]) -> "Recipe":
        """Change some arguments of one stage; `...` brings back an argument's default."""
        merged = {**getattr(self, stage), **changes}
        arguments: Any = {name: value for name, value in merged.items() if value is not ...}
        is_retimed = stage == "prepare" and not changes.keys().isdisjoint(("tmin", "tmax", "span"))
        return replace(self, **{stage: arguments}, during=None if is_retimed else self.during)

    @property
    def for_prepare(self) -> dict[str, Any]:
        """The arguments of `prepare` for the fit."""
        return {**self.prepare, **dict(zip(("tmin", "tmax"), self.during or (), strict=False))}


@dataclass(frozen=True, eq=False)
class Data:
    """A recording at each stage before the fit. Only data that visitors share have a cache."""

    recipe: Recipe
    raw: xr.DataArray
    prepared: xr.DataArray
    spectrum: xr.Dataset
    cache: dict[Hashable, xr.Dataset] | None = None

    def cached(self, key: Hashable, compute: Callable[[], xr.Dataset]) -> xr.Dataset:
        """Return `compute()`, from the cache if these data have one."""
        if self.cache is None:
            return compute()
        if key not in self.cache:
            self.cache[key] = compute()
        return self.cache[key]

    def classical(self, d: int, rule: str = "flat") -> xr.Dataset:
        """The classical estimate. It keeps every frequency, so it does not depend on eta."""
        every = GridView(self.spectrum).n_frequencies
        estimate = partial(classical, self.spectrum, d=d, eta=every, background=rule)
        return self.cached(("classical", d, rule), estimate)

    def outcome(self, stage: str, name: str) -> Any:
        """The value that an automatic argument took, or `...` if the stage does not record it."""
        if stage == "prepare":
            return View(self.prepared).prepared.get(name, ...)
        return (self.raw if stage == "read" else self.spectrum).attrs.get(name) or ...


def load(recipe: Recipe, previous: Data | None, progress: Progress | None) -> Data | Analysis:
    """Carry out a recipe, reusing the stages of `previous` that it leaves as they were."""
    unchanged = _unchanged(previous.recipe, recipe) if previous else 0
    if previous and unchanged == 4:
        return previous
    if previous and unchanged >= 2:
        raw: xr.DataArray | Analysis = previous.raw
    else:
        with _in_stage("read"):
            raw = recipe.origin.load(recipe.read, sub_progress(progress, 0.0, 0.3))
    if isinstance(raw, Analysis):
        return raw
    if previous and unchanged == 3:
        prepared = previous.prepared
    else:
        with _in_stage("prepare"):
            preparing = sub_progress(progress, 0.3, 0.55)
            prepared = prepare_spooled(raw, recipe.for_prepare, preparing)
    spec = spectrum(prepared, **recipe.spectrum, progress=sub_progress(progress, 0.55, 0.75))
    spec["scree"].load()  # here, or drawing it would hold up the event loop
    return Data(recipe, raw, prepared, spec)


def as_fields(message: str, stage: str = "read") -> str:
    """Replace each quoted argument, such as `tmin`, by its field's label, preferring `stage`."""
    if "`" not in message:
        return message
    stages = [*reversed(STAGES.values()), STAGES[stage]]
    options = (item for each in stages for item in each.declared().items())
    labels = {name: option.label for name, option in options}
    return re.sub(r"`(\w+)`", lambda found: f"“{labels.get(found[1], found[1])}”", message)


@contextmanager
def _in_stage(stage: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(as_fields(str(error), stage)) from error


def _unchanged(old: Recipe, new: Recipe) -> int:
    """How many of origin, read, prepare and spectrum agree, counting from the first."""
    stages = "origin", "read", "for_prepare", "spectrum"
    same = [getattr(old, each) == getattr(new, each) for each in stages]
    return [*same, False].index(False)


_POLL = 0.1  # seconds between a waiting visitor's progress reports


class _ServedFile:
    """A file from the command line. Its own thread opens it, so no visitor can cancel that."""

    def __init__(self, origin: Files, read: Mapping[str, object]) -> None:
        self._paths, self._recipe = origin.paths, Recipe(origin, read)
        self._states = file_states(origin.paths)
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
        with suppress(Exception):  # each visitor then opens it again, and sees the error
            data = _load_shared(self._recipe, lambda *reached: setattr(self, "_reached", reached))
        self._data.set_result(data)


_SERVED_FILES: list[_ServedFile] = []


def open_served(origin: Files, **read: object) -> None:
    """Start to open a recording that every visitor will be shown."""
    _SERVED_FILES.append(_ServedFile(origin, read))


def shared_data(recipe: Recipe, progress: Progress) -> Data | None:
    """The data of a simulation or a served file with default settings; None for anything else."""
    if isinstance(recipe.origin, Example) and recipe == Recipe(recipe.origin):
        return example_data(recipe.origin)
    return next((each.data(progress) for each in _SERVED_FILES if each.answers(recipe)), None)


@lru_cache(maxsize=3)
def example_data(example: Example) -> Data:
    data = _load_shared(Recipe(example), None)
    assert data is not None, "a simulation is never a saved analysis"
    return data


def _load_shared(recipe: Recipe, progress: Progress | None) -> Data | None:
    data = load(recipe, None, progress)
    return replace(data, cache={}) if isinstance(data, Data) else None
