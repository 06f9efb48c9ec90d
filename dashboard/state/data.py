"""From a recipe to a spectrum. These functions run in worker threads."""

import re
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import xarray as xr

from lspca.common import STAGES, Analysis, GridView, InputError, Progress, View
from lspca.model import classical, part_of
from lspca.preparing import prepare
from lspca.spectra import spectrum

from .sources import Source


@dataclass(frozen=True)
class Recipe:
    """A source, and keyword arguments for each stage. What `fit` leaves out is chosen."""

    source: Source
    read: Mapping[str, Any] = field(default_factory=dict)
    prepare: Mapping[str, Any] = field(default_factory=dict)
    spectrum: Mapping[str, Any] = field(default_factory=dict)
    fit: Mapping[str, Any] = field(default_factory=dict)

    @property
    def conditions(self) -> list[str]:
        """The annotations whose spans alone are analysed."""
        span = self.prepare.get("span")
        return [span] if isinstance(span, str) else list(span or [])

    def having(self, stage: str, changes: Mapping[str, Any]) -> "Recipe":
        """Change some arguments of one stage; `...` brings back an argument's default."""
        merged = {**getattr(self, stage), **changes}
        kept: Any = {name: value for name, value in merged.items() if value is not ...}
        return replace(self, **{stage: kept})


@dataclass(frozen=True, eq=False)
class Data:
    """What the sliders refit."""

    recipe: Recipe
    raw: xr.DataArray
    prepared: xr.DataArray
    spectrum: xr.Dataset
    shared: dict[Hashable, xr.Dataset] | None = None

    def once(self, key: Hashable, compute: Callable[[], xr.Dataset]) -> xr.Dataset:
        """Compute something; for data that visitors share, only the first time it is asked for."""
        if self.shared is None:
            return compute()
        if key not in self.shared:
            self.shared[key] = compute()
        return self.shared[key]

    def classical(self, d: int, rule: str = "flat") -> xr.Dataset:
        """With every frequency kept, so that it need not follow eta."""
        every = GridView(self.spectrum).n_frequencies
        estimate = partial(classical, self.spectrum, d=d, eta=every, background=rule)
        return self.once(("classical", d, rule), estimate)

    def outcome(self, stage: str, name: str) -> Any:
        """What an argument that was left to its default came to, or `...` if that is not kept."""
        if stage == "prepare":
            return View(self.prepared).prepared.get(name, ...)
        return (self.raw if stage == "read" else self.spectrum).attrs.get(name) or ...


def load(recipe: Recipe, kept: Data | None, progress: Progress | None) -> Data | Analysis:
    """Carry out a recipe, reusing the stages of `kept` that it leaves as they were."""
    unchanged = _unchanged(kept.recipe, recipe) if kept else 0
    if kept and unchanged == 4:
        return kept
    if kept and unchanged >= 2:
        raw: xr.DataArray | Analysis = kept.raw
    else:
        with _in_stage("read"):
            raw = recipe.source.load(recipe.read, part_of(progress, 0.0, 0.3))
    if isinstance(raw, Analysis):
        return raw
    if kept and unchanged == 3:
        prepared = kept.prepared
    else:
        with _in_stage("prepare"):
            prepared = prepare(raw, **recipe.prepare, progress=part_of(progress, 0.3, 0.55))
    spec = spectrum(prepared, **recipe.spectrum, progress=part_of(progress, 0.55, 0.75))
    return Data(recipe, raw, prepared, spec)


def as_fields(message: str, stage: str = "read") -> str:
    """Name the field of each argument that is quoted as `tmin`; this stage's, if it has one."""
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
    """How many of source, read, prepare and spectrum agree, counting from the first."""
    same = [getattr(old, s) == getattr(new, s) for s in ("source", "read", "prepare", "spectrum")]
    return [*same, False].index(False)
