"""The Group tab's state: the fit that follows the chosen cohort, and changes to that cohort."""

from collections.abc import Callable
from dataclasses import replace

from lspca.common import InputError

from ...state.cohorts import Cohort
from ...state.fitted import FitState
from ...state.workspace import Workspace
from .results import GroupResult, group_result, refitted

_OWN_TO_EACH = ("bad_channels", "reject_spans", "tmin", "tmax")


class GroupState:
    """While its tab is open, it analyses the cohort, with each recording as it was left."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self.fits = FitState(workspace.job, group_result, refitted)

    @property
    def cohort(self) -> Cohort:
        assert self._workspace.choices.group is not None, "its tab has been opened"
        return self._workspace.choices.group.recipe

    @property
    def result(self) -> GroupResult | None:
        """The last one, unless it is of other people or its successor has failed."""
        result: GroupResult | None = self.fits.result
        is_alike = result and result.cohort.people == self.cohort.people
        return result if is_alike and not self.fits.opening.error else None

    def change(self, changed: Callable[[Cohort], Cohort]) -> None:
        try:
            self._workspace.step("group", recipe=changed(self.cohort))
        except InputError as error:
            self._workspace.complain(str(error))

    def assign(self, name: str, label: str | None) -> None:
        """Put a recording into a group by hand, or into neither."""
        assignment = self.cohort.assignment.moved(name, label)
        self.change(lambda now: replace(now, assignment=assignment, by="", paired=""))

    def pair(self, on: bool) -> None:
        assignment = self.cohort.assignment.paired(on)
        self.change(lambda now: replace(now, assignment=assignment, by="", paired=""))

    def add_opened(self) -> None:
        """Let all the recordings that were opened join."""
        if opened := self._workspace.opened_files():
            self.change(lambda now: now.joined(opened))
        else:
            self._workspace.complain("No recording has been opened yet. Open several.")

    def prepare_like_main(self) -> None:
        recipe = self._workspace.choices.main.recipe
        common = {
            stage: {k: v for k, v in getattr(recipe, stage).items() if k not in _OWN_TO_EACH}
            for stage in ("read", "prepare", "spectrum")
        }
        self.change(lambda now: replace(now, common=common))

    def show_person(self, name: str) -> None:
        """Open one recording of the cohort by itself."""
        self._workspace.choose("main", self.cohort.people[name])
        self._workspace.show(tab="Explore")

    def follow(self) -> None:
        workspace, settings = self._workspace, self._workspace.choices.group
        if settings and workspace.driven == "group":
            cohort = settings.recipe
            recipes = {
                name: cohort.recipe(workspace.work_of(source).settings.recipe)
                for name, source in ({} if cohort.saved else cohort.people).items()
            }
            self.fits.follow((cohort, recipes), settings.moved)
