"""Refits on resampled blocks. The last of each recording is kept, as it takes a while to make."""

from dataclasses import replace
from typing import Any, NamedTuple

import xarray as xr

from lspca.common import Progress
from lspca.model import stability
from lspca.plots import Band
from lspca.summaries import overview

from ...state.fits import Result
from ...state.origins import entry_of
from ...state.recipes import Recipe
from ...state.workers import Job
from ...state.workspace import Workspace


class Resampled(NamedTuple):
    """A result of `stability`, and the fit that was resampled."""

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
        """The last result for the data that are drawn. The sliders may have moved since."""
        result = self._workspace.main.result
        if result.saved and result.saved.stability is not None:
            first = replace(result, fit=result.saved.fit, overview=overview(result.saved.fit))
            return _of(first, result.saved.stability)
        last = self._workspace.browser.stabilities.get(entry_of(result.recipe.origin))
        return last if last and last.recipe == _subject(result) else None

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
            self._workspace.browser.stabilities[entry_of(done.recipe.origin)] = done
        if self.job.request and (done or self.job.request != _subject(self._workspace.main.result)):
            self.job.reset()


def _subject(result: Result) -> Recipe:
    return replace(result.recipe, fit=result.method)


def _of(result: Result, found: xr.Dataset) -> Resampled:
    return Resampled(_subject(result), result.values, result.bands, found)
