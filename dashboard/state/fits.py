"""Fit a recipe, and refit it as the sliders move. The functions run in worker threads."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import xarray as xr

from lspca.clinical import ReviewRow, ReviewView, review_recording
from lspca.common import (
    Analysis,
    Fitting,
    FitView,
    GridView,
    InputError,
    Preparation,
    Progress,
    sub_progress,
)
from lspca.kernels import is_warm, warm_up
from lspca.model import RULES, fit, opening_settings, reselect, truth, with_lowest_notice
from lspca.plots import Band, Range, band_at, ranked_bands
from lspca.summaries import BandRow, Overview, overview, status_of

from .choices import Settings
from .origins import Example
from .recipes import Data, Recipe, load, shared_data
from .workers import Activity, Job, Urgency, explain

SLIDERS = Fitting.positional
_MOST_COMPONENTS = 8  # more heatmaps than this cannot be read; the library has no such limit


@dataclass(frozen=True, eq=False)
class Result:
    """What the page draws. `data` is None for a saved analysis, which holds no samples."""

    recipe: Recipe
    data: Data | None
    fit: xr.Dataset
    classical: xr.Dataset | None
    truth: xr.Dataset | None
    overview: Overview
    review: xr.Dataset | None = None  # made with the first fit, so no text is ever without it
    saved: Analysis | None = None

    @property
    def view(self) -> FitView:
        return FitView(self.fit)

    @property
    def values(self) -> dict[str, Any]:
        """d, s, eta and theta."""
        return self.view.values

    @property
    def method(self) -> dict[str, Any]:
        """The other arguments of `fit` that made it, which refits and tuning repeat."""
        made_with = self.view.settings["fit"]
        return {name: value for name, value in made_with.items() if name not in SLIDERS}

    @property
    def status(self) -> str:
        return status_of(self.values)

    @property
    def estimates(self) -> list[xr.Dataset]:
        """The fit, and the classical estimate if there is one."""
        return [self.fit] if self.classical is None else [self.fit, self.classical]

    @cached_property
    def rows(self) -> list[BandRow]:
        """The table's rows, those that matter most first."""
        return [line.row for line in self.overview.lines]

    @cached_property
    def bands(self) -> list[Band]:
        return ranked_bands(self.overview)

    @cached_property
    def findings(self) -> list[ReviewRow]:
        """The review's rows."""
        return [] if self.review is None else ReviewView(self.review).rows

    @property
    def title(self) -> str:
        """The recording's name, and the condition if only that is analysed."""
        return ", ".join([self.recipe.origin.title, *self.recipe.conditions])

    def band_at(self, focus: Range | None) -> Band | None:
        """The band that `focus` selects. A finding's range takes the finding's name."""
        band = band_at(self.fit, self.bands, focus)
        row = next((row for row in self.findings if (row.fmin, row.fmax) == focus), None)
        if not (band and row) or band.row or RULES[self.view.rule].by_peaks:
            return band
        return replace(band, label=f"{row.finding.capitalize()}, {band.label}", is_finding=True)


def first_result(recipe: Recipe, previous: Result | None, progress: Progress) -> Result:
    """Carry out a recipe, reusing the stages of `previous` that it leaves as they were."""
    old = previous.data if previous else None
    data = shared_data(replace(recipe, fit={}), progress) or load(recipe, old, progress)
    if isinstance(data, Analysis):
        reference = data.classical
        if reference is not None:
            reference = reselect(reference, FitView(reference).n_frequencies)
        said = overview(data.fit, data.review)
        return Result(recipe, None, data.fit, reference, None, said, data.review, data)
    review = _review(recipe, data, previous, sub_progress(progress, 0.75, 0.9))
    # In EEG the most power always lies in the slow waves, whether or not they are a rhythm.
    method = {"background": "aperiodic" if GridView(data.spectrum).has_rhythms else "flat"}
    arguments = opening_settings(data.spectrum, method | clipped_to(recipe.fit, data.spectrum))
    fitted = fit(data.spectrum, **arguments, progress=sub_progress(progress, 0.9, 1.0))
    return _with_references(recipe, data, _warned(fitted), review)


def refitted(result: Result, values: Mapping[str, Any]) -> Result:
    """Move to other slider values, computing only what they change."""
    changed = {name for name, value in result.values.items() if values[name] != value}
    if result.data is None or changed <= {"eta"}:
        fitted = _warned(reselect(result.fit, values["eta"]))
    else:
        fitted = _warned(fit(result.data.spectrum, **values, **result.method))
        if "d" in changed:
            return _with_references(result.recipe, result.data, fitted, result.review)
    return replace(result, fit=fitted, overview=overview(fitted, result.review))


def linked_settings(
    settings: Settings[Recipe], main: Result, values: Mapping[str, Any], other: Result | None
) -> Settings[Recipe]:
    """The compared recording's settings, with the main one's rule and slider `values`."""
    rule, moved = main.view.rule, {**settings.moved, **values}
    del moved["eta"]  # above a background, each recording has its own rhythms
    if other and rule == other.view.rule and not RULES[rule].by_peaks:
        # The grids may differ, so η keeps the same width in Hz rather than the same count.
        ours, theirs = main.view, other.view
        is_alike = ours.frequency_units == theirs.frequency_units
        ratio = ours.step / theirs.step if is_alike else theirs.n_frequencies / ours.n_frequencies
        moved["eta"] = round(values["eta"] * ratio)
    return replace(
        settings, recipe=settings.recipe.with_arguments("fit", {"background": rule}), moved=moved
    )


def slider_ends(grid: xr.Dataset) -> dict[str, Any]:
    """The largest d, s, eta and theta that the page offers for a spectrum or a fit."""
    view = GridView(grid)
    d = min(view.n_channels, max(_MOST_COMPONENTS, grid.sizes.get("component", 1)))
    theta = float(view.n_channels > 1)  # one channel has no pattern to smooth
    return {"d": d, "s": view.n_channels, "eta": view.n_frequencies, "theta": theta}


def clipped_to(values: Mapping[str, Any], grid: xr.Dataset) -> dict[str, Any]:
    """Clip slider values to the ranges that `grid` allows."""
    most = slider_ends(grid)
    clipped = {name: min(at, most[name]) if name in most else at for name, at in values.items()}
    if "d" in clipped and "s" in clipped:
        clipped["s"] = max(clipped["s"], clipped["d"])
    return clipped


def _review(
    recipe: Recipe, data: Data, previous: Result | None, progress: Progress | None
) -> xr.Dataset | None:
    """The review of an EEG. That of `previous` serves if it has the same channels and times."""
    if previous and previous.data and previous.data.raw is data.raw:
        had, has = previous.recipe.prepare, recipe.prepare
        if all(had.get(name, ...) == has.get(name, ...) for name in Preparation.choosing):
            return previous.review
    try:
        return data.cached("review", partial(review_recording, data.raw, recipe.prepare, progress))
    except InputError:  # not scalp EEG, or too short; the text then says what was not looked for
        return None
    except (ArithmeticError, LookupError, TypeError, ValueError) as fault:
        explain(fault)  # it is logged, and the recording still opens
        return None


def _with_references(
    recipe: Recipe, data: Data, fitted: xr.Dataset, review: xr.Dataset | None
) -> Result:
    # Preparing that mixes or rescales the channels would make the simulation's truth untrue.
    known = isinstance(recipe.origin, Example) and recipe.origin.name == "paper"
    true = truth(fitted) if known and not recipe.for_prepare else None
    view = FitView(fitted)
    reference = data.classical(view.d, view.rule)
    return Result(recipe, data, fitted, reference, true, overview(fitted, review), review)


def _warned(fitted: xr.Dataset) -> xr.Dataset:
    view = FitView(fitted)
    notices = None if RULES[view.rule].by_peaks else with_lowest_notice(view.notices, view.selected)
    return fitted if notices in (None, view.notices) else fitted.assign_attrs(notices=notices)


Values = dict[str, Any]  # d, s, eta and theta


class FitState:
    """Keeps one side's result up to date with its recipe and sliders.

    `first(recipe, previous, progress)` and `refit(result, values)` run in worker threads.
    """

    def __init__(
        self, job: Callable[[Urgency], Job], first: Callable[..., Any], refit: Callable[..., Any]
    ) -> None:
        self.opening: Job[tuple[Values, Any]] = job("asked")
        self.refits: Job[Any] = job("slider")
        self.values: Values = {}  # where the sliders stand, which may be ahead of the result
        self._first, self._refit = first, refit
        self._opened: object = None

    @property
    def result(self) -> Any:
        """The last good result."""
        return self.refits.value

    @property
    def is_current(self) -> bool:
        """Whether the result is of the newest recipe."""
        return self.opening.current is not None

    @property
    def activity(self) -> Activity | None:
        return self.opening.activity or self.refits.activity

    def follow(self, recipe: Any, moved: Mapping[str, Any]) -> None:
        """Take any result that has arrived, and start the work that is still to be done."""
        if (opened := self.opening.value) is not self._opened and opened:
            self._opened = opened
            self.refits.reset(opened[1].values, opened[1])
        previous = self.result

        def first(progress: Progress) -> tuple[Values, Any]:
            warm_up()
            result = self._first(recipe, previous, progress)
            values = _allowed(result, result.values, moved)
            return result.values, result if values == result.values else self._refit(result, values)

        doing = "Opening" if is_warm() else "Compiling the engine (about half a minute)"
        self.opening.ask(recipe, first, doing)
        if opened and self.is_current:
            values = self.values = _allowed(previous, opened[0], moved)
            self.refits.ask(values, lambda _progress: self._refit(previous, values), "Fitting")
        elif previous:
            self.values = _allowed(previous, self.values, moved)


def _allowed(result: Any, first: Values, moved: Mapping[str, Any]) -> Values:
    """A saved result holds no spectrum, so only η can move in it."""
    movable = {name: value for name, value in moved.items() if result.data or name == "eta"}
    return clipped_to(first | movable, result.fit)
