"""From a group's recipe to its fit and its test. The functions run in worker threads."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import pandas as pd
import xarray as xr

from lspca.common import Analysis, Comparing, InputError, Progress, counted, sub_progress, ticking
from lspca.group import (
    Assignment,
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
    pooled,
    typical_fit,
    with_comparison,
    with_problems,
    within_budget,
)
from lspca.model import reselect
from lspca.plots import closest_topics
from lspca.results import load as load_saved
from lspca.results import load_apart
from lspca.summaries import Topic, bands, status_of, topics

from ...state.group_recipe import NOBODY, GroupRecipe, may_be_table
from ...state.origins import Files, SimulatedPerson
from ...state.recipes import Recipe, load

Spectra = list[tuple[Recipe, xr.Dataset]]  # recipes hold dictionaries, and cannot be keys
_IF_A_TABLE = " If it lists the participants, “Open a table” says why it was not taken as that."


@dataclass(frozen=True, eq=False)
class GroupResult:
    """`data` is None for a saved group. `obstacle` says why nothing is compared."""

    recipe: GroupRecipe
    group: xr.Dataset
    shared: pd.DataFrame
    data: Roster | None
    spectra: Spectra
    levels: Levels
    assignment: Assignment  # by the fit's names, so with each person's runs as one
    units: dict[str, str]  # the fit's name for each recording that it holds
    assumed: Sequence[str]  # notices of the design and the pooling
    problems: list[str]
    obstacle: str
    tested_s: int | None  # the s of the last test; coherence is measured on that many channels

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
        """What can be drawn: the rows of the tables, and then the closest rows of no difference."""
        return topics(self.view, self.shared) + closest_topics(self.view)

    @property
    def is_stale(self) -> bool:
        """Whether the comparison is of another s than the fit. `retested` brings it up to date."""
        return self.comparison is not None and self.tested_s != self.view.s

    @property
    def values(self) -> dict[str, Any]:
        return self.view.values

    @property
    def title(self) -> str:
        """Counts those who could be analysed: as people, once everybody is assigned."""
        if self.recipe.saved or self.recipe.truth:
            return self.recipe.title
        if len(self.assignment.labels) < len(self.view.names):
            return counted(len(self.units), "recording")
        return counted(self.assignment.n_people(), "person", "people")

    @property
    def status(self) -> str:
        return status_of(self.values)


def group_result(
    request: tuple[GroupRecipe, Mapping[str, Recipe]],
    previous: GroupResult | None,
    progress: Progress,
) -> GroupResult:
    """Fit and compare the people, each by their own recipe, reusing the spectra of `previous`."""
    recipe, recipes = request
    try:
        (planned, assumed), obstacle = recipe.planned(), ""
    except InputError as error:
        planned, assumed, obstacle = NOBODY, (), str(error)
    roster, spectra, problems, assignment = None, [], list[str](), planned
    if recipe.saved:
        group, names = load_apart(load_saved, recipe.saved.paths[0]), list(recipe.people)
    else:
        members, problems = _members(recipes, previous.spectra if previous else [], progress)
        spectra = [(recipes[name], member) for name, member in members.items()]
        whole, broken = planned.among(members)
        # As in `lspca group`, whoever a table does not assign is left out of the fit too.
        names = [n for n in members if n in whole.labels or not (recipe.design.by and whole.labels)]
        progress(0.8, "Fitting the group")
        members = {name: within_budget(members[name], len(names)) for name in names}
        members, assignment, about_runs = pooled(members, whole)
        roster, apart = gather_most(members)
        group = first_fit(roster, {"background": recipe.rule})
        problems, assumed = problems + broken + apart, [*about_runs, *assumed]
    view = GroupView(group)
    fitted = list(map(str, view.names))
    units = _units(names, planned, fitted, assignment)
    assignment, broken = assignment.among(fitted)
    problems += broken + (recipe.columns.table.problems if recipe.columns else [])
    result = GroupResult(
        recipe=recipe,
        group=with_problems(group, problems),
        shared=bands(group),
        data=roster,
        spectra=spectra,
        levels=view.levels,
        assignment=assignment,
        units=units,
        assumed=assumed,
        problems=problems,
        obstacle=obstacle,
        tested_s=view.s,
    )
    if result.comparison and result.comparison.assignment == assignment:
        return result
    return _compared(result, sub_progress(progress, 0.9, 1.0))


def refitted(result: GroupResult, values: Mapping[str, Any]) -> GroupResult:
    """Move to other slider values. The comparison is kept, as a test would slow the sliders."""
    changed = {name for name, value in result.values.items() if values[name] != value}
    if result.data is None or changed <= {"eta"}:
        group = reselect(result.group, values["eta"])
    else:
        fitted = first_fit(result.data, {**values, "background": result.view.rule}, result.view)
        group = with_problems(with_comparison(fitted, result.comparison), result.problems)
    return replace(result, group=group, shared=bands(group))


def retested(result: GroupResult, progress: Progress | None = None) -> GroupResult:
    """The result with the comparison for its own s."""
    return _compared(result, progress) if result.is_stale else result


def _compared(result: GroupResult, progress: Progress | None) -> GroupResult:
    view, comparison, obstacle = result.view, None, result.obstacle
    if result.assignment.labels:
        options, tick = Comparing(background=view.rule), ticking(progress, "Comparing")
        try:
            comparison = compare_within(view, result.assignment, options, result.data, tick)
            comparison.notices.extend(result.assumed)
        except InputError as error:
            obstacle = str(error)
    group = with_comparison(result.group, comparison)
    # The bands count people, and only the comparison says whose each recording is.
    return replace(result, group=group, shared=bands(group), obstacle=obstacle, tested_s=view.s)


def _units(
    recordings: Sequence[str], before: Assignment, fitted: Sequence[str], after: Assignment
) -> dict[str, str]:
    """The fit's name for each recording: its own, or that of the runs that it was pooled with."""
    within = list(filter(before.is_within, before.by))

    def keys(own: Assignment) -> Callable[[str], tuple[str | None, ...]]:
        values = list(map(own.values, within))
        return lambda name: (own.person_of(name), *(each.get(name) for each in values))

    key, names = keys(before), dict(zip(map(keys(after), fitted), fitted, strict=True))
    units = {name: name if name in fitted else names.get(key(name)) for name in recordings}
    return {name: unit for name, unit in units.items() if unit}


def _members(
    recipes: Mapping[str, Recipe], known: Spectra, progress: Progress
) -> tuple[dict[str, xr.Dataset], list[str]]:
    members, problems = {}, []
    for number, (name, recipe) in enumerate(recipes.items()):
        doing = f"Analysing {name} ({number + 1} of {len(recipes)})"
        span = 0.8 * number / len(recipes), 0.8 * (number + 1) / len(recipes)
        own = sub_progress(_with_message(doing, progress), *span)
        member = next((member for made, member in known if made == recipe), None)
        try:
            members[name] = _member(recipe, own) if member is None else member
        except InputError as error:
            is_table = isinstance(recipe.origin, Files) and may_be_table(recipe.origin.paths[0])
            problems.append(f"{name} is left out. {error}{_IF_A_TABLE * is_table}")
    if not members:
        raise InputError(problems[0] if problems else "There is no recording. Open some.")
    return members, problems


def _with_message(doing: str, progress: Progress) -> Progress:
    return lambda share, _stage: progress(share, doing)


def _member(recipe: Recipe, progress: Progress | None) -> xr.Dataset:
    if isinstance(recipe.origin, SimulatedPerson) and recipe == Recipe(recipe.origin):
        if progress:
            progress(0.0, "")
        return _simulated_member(recipe.origin)
    return _condensed(recipe, progress)


def _condensed(recipe: Recipe, progress: Progress | None) -> xr.Dataset:
    data = load(recipe, None, progress)
    if isinstance(data, Analysis):
        raise InputError("It is a saved analysis, which holds no spectrum. Open its recording.")
    return condensed(data.spectrum)


@lru_cache(maxsize=48)  # all visitors share them
def _simulated_member(origin: SimulatedPerson) -> xr.Dataset:
    return _condensed(Recipe(origin), None)
