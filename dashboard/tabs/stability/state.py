"""Refits on resampled blocks. The last of each recording is kept, as it takes a while to make."""

from dataclasses import replace
from typing import Any, NamedTuple

import xarray as xr

from lspca.common import Progress
from lspca.model import stability
from lspca.plots import Band
from lspca.summaries import overview

from ...state.fits import Result
from ...state.jobs import Job
from ...state.origins import entry_of
from ...state.recipes import Recipe
from ...state.workspace import Workspace


class Resampled(NamedTuple):
    """What `stability` found, and the fit that it was of."""

    recipe: Recipe  # without the sliders
    values: dict[str, Any]
    bands: list[Band]
    found: xr.Dataset


class StabilityState:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self.job: Job[Resampled] = workspace.job("background")

    @property
    def resampled(self) -> Resampled | None:
        """That of the data which are drawn, though perhaps at other values of the sliders."""
        result = self._workspace.main.result
        if result.saved and result.saved.stability is not None:
            first = replace(result, fit=result.saved.fit, overview=overview(result.saved.fit))
            return _of(first, result.saved.stability)
        kept = self._workspace.kept.stabilities.get(entry_of(result.recipe.origin))
        return kept if kept and kept.recipe == _subject(result) else None

    def start(self) -> None:
        result = self._workspace.main.result

        def work(progress: Progress) -> Resampled:
            return _of(result, stability(result.data.spectrum, result.fit, progress=progress))

        self.job.reset()
        self.job.ask(_subject(result), work, "Waiting to start")
        self._workspace.redraw()

    def cancel(self) -> None:
        self.job.reset()
        self._workspace.redraw()

    def follow(self) -> None:
        if done := self.job.value:
            self._workspace.kept.stabilities[entry_of(done.recipe.origin)] = done
        if self.job.request and (done or self.job.request != _subject(self._workspace.main.result)):
            self.job.reset()


def _subject(result: Result) -> Recipe:
    return replace(result.recipe, fit=result.method)


def _of(result: Result, found: xr.Dataset) -> Resampled:
    return Resampled(_subject(result), result.values, result.bands, found)
