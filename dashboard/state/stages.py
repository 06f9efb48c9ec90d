"""From a recipe to a result. These functions run in worker threads and change nothing."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import xarray as xr

from lspca.common.aliases import Progress
from lspca.common.analysis import Analysis
from lspca.common.stages import Fitting
from lspca.common.views import FitView, GridView
from lspca.model.advice import with_lowest_notice
from lspca.model.fitting import fit, reselect
from lspca.model.truth import truth
from lspca.model.workflow import opening_settings, part_of
from lspca.plots.layers import Range
from lspca.plots.maps import Band, ranked_bands
from lspca.summaries.bands import BandRow
from lspca.summaries.findings import frequency_range, status_of
from lspca.summaries.overview import Overview, overview

from .data import Data, Recipe, load
from .shared import shared_data
from .sources import Example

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
    def sentence(self) -> str:
        return " ".join(self.overview.sentences)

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
    def ranges(self) -> tuple[Range, ...]:
        return tuple(band.limits for band in self.bands)

    @cached_property
    def bands(self) -> list[Band]:
        return ranked_bands(self.overview)

    @property
    def title(self) -> str:
        """The recording's name, and the condition if only that is analysed."""
        return ", ".join([self.recipe.source.title, *self.recipe.conditions])

    def band_at(self, focus: Range | None) -> Band | None:
        """The band at a clicked frequency (f, f), or the part of a dragged range that has data."""
        if focus is None:
            return None
        if focus in self.ranges:
            return self.bands[self.ranges.index(focus)]
        if focus[0] == focus[1]:
            at = focus[0]

            def away(band: Band) -> tuple[float, float]:  # bands may lie inside each other
                return max(band.limits[0] - at, at - band.limits[1], 0), abs(band.peak - at)

            near = [band for band in self.bands if away(band)[0] <= self.view.bandwidth / 2]
            return min(near, key=away, default=None)
        inside = self.fit["frequency"].sel(frequency=slice(*focus)).values.tolist()
        if not inside:
            return None
        return Band(frequency_range(inside[0], inside[-1], self.fit), (inside[0], inside[-1]))


def first_result(
    recipe: Recipe, given: Mapping[str, Any], previous: Result | None, progress: Progress
) -> tuple[Result, Analysis | None]:
    """Carry out a recipe, reusing the stages of `previous` that it leaves as they were.

    `given` holds any of d, s, eta and theta. A source that is a saved analysis is returned too.
    """
    kept = previous.data if previous else None
    data = shared_data(replace(recipe, fit={}), progress) or load(recipe, kept, progress)
    if isinstance(data, Analysis):
        reference = data.classical
        if reference is not None:
            reference = reselect(reference, FitView(reference).n_frequencies)
        return _result(recipe, None, data.fit, reference, None), data
    # In EEG the most power always lies in the slow waves, whether or not they are a rhythm.
    method = {"background": "aperiodic" if GridView(data.spectrum).has_rhythms else "flat"}
    method |= {**recipe.fit, **possible(given, data.spectrum)}
    arguments = opening_settings(data.spectrum, method)
    fitted = fit(data.spectrum, **arguments, progress=part_of(progress, 0.75, 1.0))
    return _with_references(recipe, data, fitted), None


def refitted(result: Result, values: Mapping[str, Any]) -> Result:
    """Move to other slider values, computing only what they change."""
    changed = {name for name, value in result.values.items() if values[name] != value}
    if result.data is None or changed <= {"eta"}:
        fitted = reselect(result.fit, values["eta"])
    else:
        fitted = fit(result.data.spectrum, **values, **result.method)
        if "d" in changed:
            return _with_references(result.recipe, result.data, fitted)
    return _result(result.recipe, result.data, fitted, result.classical, result.truth)


def slider_ends(grid: xr.Dataset) -> dict[str, Any]:
    """The largest d, s, eta and theta that the page offers for a spectrum or a fit."""
    view = GridView(grid)
    d = min(view.n_channels, max(_MOST_COMPONENTS, grid.sizes.get("component", 1)))
    return {"d": d, "s": view.n_channels, "eta": view.n_frequencies, "theta": 1.0}


def possible(values: Mapping[str, Any], grid: xr.Dataset) -> dict[str, Any]:
    """Bring values that were chosen for other data within what `grid` allows."""
    most = slider_ends(grid)
    clipped = {name: min(value, most[name]) for name, value in values.items()}
    if "d" in clipped and "s" in clipped:
        clipped["s"] = max(clipped["s"], clipped["d"])
    return clipped


def _with_references(recipe: Recipe, data: Data, fitted: xr.Dataset) -> Result:
    # Preparing that mixes or rescales the channels would make the simulation's truth untrue.
    known = isinstance(recipe.source, Example) and recipe.source.name == "paper"
    true = truth(fitted) if known and not recipe.prepare else None
    view = FitView(fitted)
    return _result(recipe, data, fitted, data.classical(view.d, view.rule), true)


def _result(
    recipe: Recipe,
    data: Data | None,
    fitted: xr.Dataset,
    reference: xr.Dataset | None,
    true: xr.Dataset | None,
) -> Result:
    if (view := FitView(fitted)).rule == "flat":
        notices = with_lowest_notice(view.notices, view.selected)
        fitted = fitted if notices == view.notices else fitted.assign_attrs(notices=notices)
    return Result(recipe, data, fitted, reference, true, overview(fitted))
