"""The Group tab's state: the joint fit, and the actions that change who is in it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import pandas as pd
import xarray as xr

from lspca.common import Analysis, Comparing, InputError, Progress, sub_progress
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
from lspca.model import reselect
from lspca.results import load as load_saved
from lspca.results import load_apart
from lspca.summaries import Topic, bands, status_of, topics

from ...state.fits import FitState
from ...state.group_recipe import GroupRecipe
from ...state.origins import SimulatedPerson
from ...state.recipes import Recipe, load
from ...state.workspace import Workspace

Spectra = list[tuple[Recipe, xr.Dataset]]  # recipes hold dictionaries, and cannot be keys

_PER_RECORDING = ("bad_channels", "reject_spans", "tmin", "tmax")


class GroupState:
    """Analyses the group while its tab is open. Each recording uses its own last settings."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self.fits = FitState(workspace.job, group_result, refitted)

    @property
    def recipe(self) -> GroupRecipe:
        assert self._workspace.choices.group is not None, "its tab has been opened"
        return self._workspace.choices.group.recipe

    @property
    def result(self) -> "GroupResult | None":
        """The last result, unless the people have changed or a newer fit has failed."""
        result: GroupResult | None = self.fits.result
        is_alike = result and result.recipe.people == self.recipe.people
        return result if is_alike and not self.fits.opening.error else None

    def change(self, changed: Callable[[GroupRecipe], GroupRecipe]) -> None:
        try:
            self._workspace.update_settings("group", recipe=changed(self.recipe))
        except InputError as error:
            self._workspace.show_error(str(error))

    def assign(self, name: str, label: str | None) -> None:
        """Put a recording into a group by hand, or into neither."""
        assignment = self.recipe.assignment.moved(name, label)
        self.change(lambda now: replace(now, assignment=assignment, by="", paired=""))

    def pair(self, on: bool) -> None:
        assignment = self.recipe.assignment.paired(on)
        self.change(lambda now: replace(now, assignment=assignment, by="", paired=""))

    def add_opened(self) -> None:
        """Add every opened recording to the group."""
        if opened := self._workspace.recordings.files(self._workspace.choices):
            self.change(lambda now: now.joined(opened))
        else:
            self._workspace.show_error("No recording has been opened yet. Open several.")

    def prepare_like_main(self) -> None:
        recipe = self._workspace.choices.main.recipe
        common = {
            stage: {k: v for k, v in getattr(recipe, stage).items() if k not in _PER_RECORDING}
            for stage in ("read", "prepare", "spectrum")
        }
        self.change(lambda now: replace(now, common=common))

    def show_person(self, name: str) -> None:
        """Open one recording of the group by itself."""
        self._workspace.choose("main", self.recipe.people[name])
        self._workspace.update(tab="Explore")

    def follow(self) -> None:
        workspace, settings = self._workspace, self._workspace.choices.group
        if settings and workspace.active_side == "group":
            recipe = settings.recipe
            recipes = {
                name: recipe.for_person(workspace.recordings.choices_of(origin).settings.recipe)
                for name, origin in ({} if recipe.saved else recipe.people).items()
            }
            self.fits.follow((recipe, recipes), settings.moved)


@dataclass(frozen=True, eq=False)
class GroupResult:
    """`data` is None for a saved group. `obstacle` says why nothing is compared."""

    recipe: GroupRecipe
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
        """The group's title, counting only the people who could be analysed."""
        people = {n: each for n, each in self.recipe.people.items() if n in self.view.names}
        return replace(self.recipe, people=people).title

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
    roster, spectra, problems = None, [], list[str]()
    if recipe.saved:
        group = load_apart(load_saved, recipe.saved.paths[0])
        held = comparison_of(GroupView(group))
    else:
        members, problems = _members(recipes, previous.spectra if previous else [], progress)
        spectra = [(recipes[name], member) for name, member in members.items()]
        roster, apart = gather_most({n: within_budget(m, len(members)) for n, m in members.items()})
        problems += apart
        progress(0.9, "Fitting the group")
        group, held = first_fit(roster, {"background": recipe.rule}), None
    view, obstacle = GroupView(group), ""
    assignment, broken = recipe.assignment.among(list(map(str, view.names)))
    if held is None or held.assignment != assignment:
        try:
            progress(0.95, "Comparing the groups")
            held = compare_within(view, assignment, Comparing(background=view.rule), roster)
        except InputError as error:
            held, obstacle = None, str(error) if assignment.labels else ""
    problems += broken + (recipe.table.problems if recipe.table else [])
    group = with_problems(with_comparison(group, held), problems)
    return GroupResult(
        recipe, group, bands(group), roster, spectra, view.levels, problems, obstacle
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
        own = sub_progress(_with_message(doing, progress), *span)
        member = next((member for made, member in known if made == recipe), None)
        try:
            members[name] = _member(recipe, own) if member is None else member
        except InputError as error:
            problems.append(f"{name} is left out. {error}")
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
