"""From a cohort to what the Group tab draws. These functions run in worker threads."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import pandas as pd
import xarray as xr

from lspca.common import Analysis, Comparing, InputError, Progress
from lspca.group import (
    Comparison,
    GroupView,
    Levels,
    Roster,
    classical_fit,
    compare_within,
    comparison_of,
    condensed,
    first_fit,
    gather_most,
    typical_fit,
    with_comparison,
    with_problems,
    within_budget,
)
from lspca.model import part_of, reselect
from lspca.results import load as load_saved
from lspca.results import load_apart
from lspca.summaries import Topic, bands, status_of, topics

from ...state.cohorts import Cohort
from ...state.data import Recipe, load
from ...state.sources import Volunteer

Spectra = list[tuple[Recipe, xr.Dataset]]  # recipes hold dictionaries, and cannot be keys


@dataclass(frozen=True, eq=False)
class GroupResult:
    """`data` is None for a saved group. `obstacle` says why nothing is compared."""

    cohort: Cohort
    group: xr.Dataset
    shared: pd.DataFrame
    data: Roster | None
    spectra: Spectra
    levels: Levels
    problems: list[str]
    obstacle: str

    @cached_property
    def view(self) -> GroupView:
        return GroupView(self.group)

    @cached_property
    def fit(self) -> xr.Dataset:
        return typical_fit(self.view)

    @cached_property
    def classical(self) -> xr.Dataset | None:
        return classical_fit(self.view)

    @cached_property
    def comparison(self) -> Comparison | None:
        return comparison_of(self.view)

    @cached_property
    def topics(self) -> list[Topic]:
        return topics(self.view, self.shared)

    @property
    def values(self) -> dict[str, Any]:
        return self.view.values

    @property
    def title(self) -> str:
        """It counts only those who could be analysed."""
        people = {n: each for n, each in self.cohort.people.items() if n in self.view.names}
        return replace(self.cohort, people=people).title

    @property
    def status(self) -> str:
        return status_of(self.values)


def group_result(
    request: tuple[Cohort, Mapping[str, Recipe]], previous: GroupResult | None, progress: Progress
) -> GroupResult:
    """Fit and compare a cohort with each one's recipe, reusing the spectra of `previous`."""
    cohort, recipes = request
    roster, spectra, problems = None, [], list[str]()
    if cohort.saved:
        group = load_apart(load_saved, cohort.saved.paths[0])
        held = comparison_of(GroupView(group))
    else:
        members, problems = _members(recipes, previous.spectra if previous else [], progress)
        spectra = [(recipes[name], member) for name, member in members.items()]
        roster, apart = gather_most({n: within_budget(m, len(members)) for n, m in members.items()})
        problems += apart
        progress(0.9, "Fitting the group")
        group, held = first_fit(roster, {"background": cohort.rule}), None
    view, obstacle = GroupView(group), ""
    assignment, broken = cohort.assignment.among(list(map(str, view.names)))
    if held is None or held.assignment != assignment:
        try:
            progress(0.95, "Comparing the groups")
            held = compare_within(view, assignment, Comparing(background=view.rule), roster)
        except InputError as error:
            held, obstacle = None, str(error) if assignment.labels else ""
    problems += broken + (cohort.table.problems if cohort.table else [])
    group = with_problems(with_comparison(group, held), problems)
    return GroupResult(
        cohort, group, bands(group), roster, spectra, view.levels, problems, obstacle
    )


def refitted(result: GroupResult, values: Mapping[str, Any]) -> GroupResult:
    """Move to other slider values. The comparison does not depend on them."""
    changed = {name for name, value in result.values.items() if values[name] != value}
    if result.data is None or changed <= {"eta"}:
        group = reselect(result.group, values["eta"])
    else:
        fitted = first_fit(result.data, {**values, "background": result.view.rule}, result.view)
        group = with_problems(with_comparison(fitted, result.comparison), result.problems)
    return replace(result, group=group, shared=bands(group))


def _members(
    recipes: Mapping[str, Recipe], known: Spectra, progress: Progress
) -> tuple[dict[str, xr.Dataset], list[str]]:
    members, problems = {}, []
    for number, (name, recipe) in enumerate(recipes.items()):
        doing = f"Analysing {name} ({number + 1} of {len(recipes)})"
        span = 0.9 * number / len(recipes), 0.9 * (number + 1) / len(recipes)
        own = part_of(_saying(doing, progress), *span)
        member = next((member for made, member in known if made == recipe), None)
        try:
            members[name] = _member(recipe, own) if member is None else member
        except InputError as error:
            problems.append(f"{name} is left out. {error}")
    if not members:
        raise InputError(problems[0] if problems else "There is no recording. Open some.")
    return members, problems


def _saying(doing: str, progress: Progress) -> Progress:
    return lambda share, _stage: progress(share, doing)


def _member(recipe: Recipe, progress: Progress | None) -> xr.Dataset:
    if isinstance(recipe.source, Volunteer) and recipe == Recipe(recipe.source):
        if progress:
            progress(0.0, "")
        return _volunteer(recipe.source)
    return _condensed(recipe, progress)


def _condensed(recipe: Recipe, progress: Progress | None) -> xr.Dataset:
    data = load(recipe, None, progress)
    if isinstance(data, Analysis):
        raise InputError("It is a saved analysis, which holds no spectrum. Open its recording.")
    return condensed(data.spectrum)


@lru_cache(maxsize=48)  # all visitors share them
def _volunteer(source: Volunteer) -> xr.Dataset:
    return _condensed(Recipe(source), None)
