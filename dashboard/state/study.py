"""One recording under study: what was asked for, what is drawn, and the work between the two."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import param
import xarray as xr

from lspca.common.aliases import Progress
from lspca.common.analysis import Analysis
from lspca.common.errors import InputError
from lspca.common.options import Option
from lspca.common.views import TuningView
from lspca.kernels.first_run import warm_up
from lspca.kernels.sweep import is_warm
from lspca.model.fitting import reselect
from lspca.model.stability import stability
from lspca.model.tuning import information_criteria, tune
from lspca.plots.choices import is_endless
from lspca.plots.layers import Range

from .data import Recipe
from .fitted import Fitted
from .jobs import Activity, Dispatch, Lane
from .options import from_field
from .sources import Example
from .stages import Result, first_result, refitted

# Seconds that work on the curves waits, so that it takes no core from drawing the main plots.
SETTLE = 0.4  # after a slider's move
FIRST_PAINT = 2.0  # after opening a recording


class Study(Fitted):
    """Its `result` is a `Result`, which `open` makes from a recipe."""

    focus = param.Parameter(doc="A clicked frequency as (f, f), a dragged range, or None.")
    notes = param.String("")

    recipe = param.Parameter(doc="The newest Recipe. It is not the result's if it failed.")
    criteria = param.Parameter(doc="The result's information criteria.")
    tuning = param.Parameter(doc="Cross-validation curves and suggested values.")
    stability = param.Parameter(doc="The last stability study, as (the Result studied, Dataset).")

    tuning_activity = param.Parameter()
    stability_activity = param.Parameter()

    def __init__(self, dispatch: Dispatch, *, tunes: bool = True) -> None:
        super().__init__(dispatch)
        self._tunes = tunes
        self._applied: dict[str, Any] = {}
        fail = partial(setattr, self, "error")
        self._scores = Lane("aside", dispatch, fail)
        self._tunings = Lane(
            "background", dispatch, self._tuning_failed, partial(setattr, self, "tuning_activity")
        )
        self._resamples = Lane(
            "background", dispatch, fail, partial(setattr, self, "stability_activity")
        )
        self._lanes += [self._scores, self._tunings, self._resamples]

    @property
    def suggested(self) -> dict[str, Any]:
        """Tuning's s and theta, and the drawn fit's best eta; empty until all are known."""
        if self.tuning is None or self.criteria is None:
            return {}
        tuned = TuningView(self.tuning)
        s = self.result.view.s if is_endless(self.tuning) else tuned.s
        return {"d": tuned.d, "s": s, "eta": TuningView(self.criteria).eta, "theta": tuned.theta}

    def open(
        self, recipe: Recipe, given: Mapping[str, Any] | None = None, focus: Range | None = None
    ) -> None:
        """Carry out a recipe. Any of d, s, eta and theta that is not `given` is chosen."""
        self._moved = {}
        message = "Opening" if is_warm() else "Compiling the engine (slow only the first time)"
        self.param.update(recipe=recipe, error="", loading=Activity(0.0, message))
        previous = self.result

        def work(progress: Progress) -> tuple[Result, Analysis | None]:
            warm_up()
            return first_result(recipe, given or {}, previous, progress)

        self._loads.replace(work, lambda outcome: self._opened(focus, *outcome))

    def adjust(self, stage: str, **changes: Any) -> None:
        """Change arguments of a stage, such as "prepare"; `...` brings back a default."""
        self._reopen(self.recipe.having(stage, changes))

    def enter(self, option: Option, text: Any) -> None:
        """Change an option to what the user typed or picked."""
        try:
            value = from_field(option, text)
        except InputError as error:
            self.error = str(error)
        else:
            self.adjust(option.owner.key, **{option.name: value})

    def reset(self, stage: str) -> None:
        """Bring back all of a stage's defaults."""
        self.adjust(stage, **dict.fromkeys(getattr(self.recipe, stage), ...))

    def simulate(self, **changes: Any) -> None:
        """Change arguments of the open simulation."""
        example = self.recipe.source
        source = Example(example.name, {**example.arguments, **changes})
        self._reopen(replace(self.recipe, source=source))

    def dismiss_error(self) -> None:
        """Give up a recipe that failed, and go back to the one that is drawn."""
        drawn = self.result and not self._loads.busy
        self.param.update(error="", recipe=self.result.recipe if drawn else self.recipe)

    def apply_suggested(self) -> None:
        """Move the sliders to the suggested values. Eta then follows the new fit's criterion."""
        if suggested := self.suggested:  # a click can arrive after another recording has opened
            is_refitted = any(suggested[name] != self.values[name] for name in ("s", "theta"))
            self._applied = suggested if is_refitted else {}
            self.param.update(**suggested)

    def assess_stability(self) -> None:
        """Start to refit the drawn result on resampled blocks."""
        result = self.result
        if result.data is None:
            return
        self.stability_activity = Activity(0.0, "Waiting to start")
        self._resamples.replace(
            lambda progress: stability(result.data.spectrum, result.fit, progress=progress),
            lambda found: setattr(self, "stability", (result, found)),
        )

    def cancel_stability(self) -> None:
        self._resamples.cancel()

    def analysis(self) -> Analysis:
        """What is on screen, for saving and export."""
        result = self.result
        fit = result.fit.assign_attrs(notes=self.notes)
        reference = (
            None if result.classical is None else reselect(result.classical, result.view.eta)
        )
        studied, found = self.stability or (None, None)
        current = studied is not None and studied.values == result.values
        return Analysis(fit, reference, self.tuning, found if current else None)

    def close(self) -> None:
        super().close()
        with param.discard_events(self):
            self.param.update(criteria=None, tuning=None, stability=None)

    def _reopen(self, recipe: Recipe) -> None:
        """Keep d, s and theta for the same data; eta counts frequencies, whose grid may change."""
        drawn = self.result and self.result.recipe.source.title == recipe.source.title
        self.open(recipe, {name: getattr(self, name) for name in ("d", "s", "theta") if drawn})

    def _opened(self, focus: Range | None, result: Result, saved: Analysis | None) -> None:
        for lane in (self._tunings, self._resamples):
            lane.cancel()
        was_studied = saved is not None and saved.stability is not None
        self._begin_with(
            result,
            focus=focus,
            notes=result.view.notes,
            criteria=None,
            tuning=saved.tuning if saved else None,
            stability=(result, saved.stability) if saved and was_studied else None,
        )
        self._score(FIRST_PAINT)
        self._tune(FIRST_PAINT)

    def _refit(self, values: dict[str, Any]) -> Result:
        return refitted(self.result, values)

    def _refitted(self, result: Result) -> None:
        changed = {
            name for name, value in self.result.values.items() if result.values[name] != value
        }
        self.param.update(result=result, tuning=None if "d" in changed else self.tuning)
        if changed - {"eta"}:
            self._score()
        if "d" in changed:
            self._tune()

    def _score(self, delay: float = SETTLE) -> None:
        fit = self.result.fit
        self._scores.replace(lambda _progress: information_criteria(fit), self._scored, delay)

    def _scored(self, criteria: xr.Dataset) -> None:
        self.criteria = criteria
        if self._applied == self.values == self.result.values:
            self._applied, self.eta = {}, TuningView(criteria).eta

    def _tune(self, delay: float = SETTLE) -> None:
        data, d = self.result.data, self.result.view.d
        method = self.result.method
        if data is None or not self._tunes:
            return
        self.tuning_activity = Activity(0.0, "Waiting to tune")
        done = partial(setattr, self, "tuning")

        def work(progress: Progress) -> xr.Dataset:
            tuned = partial(tune, data.spectrum, d=d, **method, progress=progress)
            return data.once(("tuning", d, *sorted(method.items())), tuned)

        self._tunings.replace(work, done, delay)

    def _tuning_failed(self, message: str) -> None:
        self.error = f"No values can be suggested. {message}"
