"""The curves from which the sliders' values are chosen, and the values that they suggest."""

from functools import partial
from typing import Any

import xarray as xr

from lspca.common import Progress, TuningView
from lspca.model import information_criteria, suggested_d, tune
from lspca.plots import best_s_is_largest

from ...state.fits import Result
from ...state.workers import SETTLE, Job
from ...state.workspace import Workspace


class TuningState:
    """`criteria` over η belong to the fit that is drawn, and `curves` over ŝ and θ to its d."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self.criteria: Job[xr.Dataset] = workspace.job("aside")
        self.curves: Job[xr.Dataset] = workspace.job("background")
        self._subject: object = None

    @property
    def suggested(self) -> dict[str, Any]:
        """The four values; empty until all are known."""
        if self.curves.current is None or self.criteria.value is None:
            return {}
        result, tuned = self._workspace.main.result, TuningView(self.curves.current)
        d, s = suggested_d(result.fit), result.view.s if best_s_is_largest(tuned.data) else tuned.s
        eta = TuningView(self.criteria.value).eta
        return {"d": d, "s": max(s, d), "eta": eta, "theta": tuned.theta}

    def apply(self) -> None:
        """Take the suggested values, and leave η to be chosen for the new fit."""
        workspace = self._workspace
        if (values := self.suggested) and not workspace.is_switching:
            recipe = workspace.choices.main.recipe.with_arguments("fit", {**values, "eta": ...})
            workspace.update_settings("main", recipe=recipe, moved={})

    def follow(self) -> None:
        result: Result | None = self._workspace.main.result
        if result is None:
            return
        if self._subject != (subject := (result.data or result.recipe, result.method)):
            self._subject = subject
            self.criteria.reset()
            self.curves.reset(value=result.saved.tuning if result.saved else None)
        view = result.view
        self.criteria.ask(
            (view.d, view.s, view.theta),
            lambda _progress: information_criteria(result.fit),
            delay=SETTLE,
        )
        if result.data:
            self.curves.ask(view.d, partial(_tuned, result), "Waiting to tune", 2 * SETTLE)


def _tuned(result: Result, progress: Progress) -> xr.Dataset:
    assert result.data is not None
    d, method = result.view.d, result.method
    tuned = partial(tune, result.data.spectrum, d=d, **method, progress=progress)
    return result.data.cached(("tuning", d, *sorted(method.items())), tuned)
