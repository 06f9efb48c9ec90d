"""The Group tab's state: the joint fit, its test, and the actions that change who is in it."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from lspca.common import PER_RECORDING, InputError

from ...state.fits import FitState
from ...state.group_recipe import NOBODY, GroupRecipe
from ...state.table_columns import Design
from ...state.workers import SETTLE, Job
from ...state.workspace import Workspace
from .result import GroupResult, group_result, refitted, retested


class GroupState:
    """Analyses the group while its tab is open. Each recording uses its own last settings."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self.fits = FitState(workspace.job, group_result, refitted)
        self.tests: Job[GroupResult] = workspace.job("asked")

    @property
    def recipe(self) -> GroupRecipe:
        assert self._workspace.choices.group is not None, "its tab has been opened"
        return self._workspace.choices.group.recipe

    @property
    def result(self) -> GroupResult | None:
        """The last result, unless the people have changed or a newer fit has failed."""
        result: GroupResult | None = self.fits.result
        is_alike = result and result.recipe.people == self.recipe.people
        return result if is_alike and not self.fits.opening.error else None

    def change(self, changed: Callable[[GroupRecipe], GroupRecipe]) -> None:
        try:
            self._workspace.update_settings("group", recipe=changed(self.recipe))
        except InputError as error:
            self._workspace.show_error(str(error))

    def design(self, design: Design) -> None:
        """Compare by the table's columns. Without `by`, go on by hand, with two plain groups."""
        if design.by:
            self.change(lambda now: now.designed(design))
        else:
            self.change(lambda now: now.by_hand(now.assignment if now.is_plain else NOBODY))
        self._workspace.update(topic=0)

    def assign(self, name: str, label: str | None) -> None:
        """Put a recording into a group by hand, or into neither."""
        self.change(lambda now: now.by_hand(now.assignment.moved(name, label)))

    def pair(self, on: bool) -> None:
        self.change(lambda now: now.by_hand(now.assignment.paired(on)))

    def add_opened(self) -> None:
        """Add every opened recording to the group."""
        if opened := self._workspace.recordings.files(self._workspace.choices):
            self.change(lambda now: now.joined(opened))
        else:
            self._workspace.show_error("No recording has been opened yet. Open several.")

    def prepare_like_main(self) -> None:
        recipe = self._workspace.choices.main.recipe
        common = {
            stage: {k: v for k, v in getattr(recipe, stage).items() if k not in PER_RECORDING}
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
            if self.tests.current and self.tests.request is self.fits.result:
                self.fits.refits.value = self.tests.current
            self.fits.follow((recipe, recipes), settings.moved)
            self._follow_test()

    def _follow_test(self) -> None:
        """Test again once ŝ has come to rest."""
        result = self.fits.result
        if self.fits.is_current and result.is_stale and not self.fits.refits.busy:
            self.tests.ask(result, partial(retested, result), delay=SETTLE)
        else:
            self.tests.reset()
