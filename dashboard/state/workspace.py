"""The state of one browser tab: the user's choices, the actions on them, and the fits."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, Protocol, TypeVar

import param

from lspca.common import InputError, Intervals, Option, listed
from lspca.group import BIDS_TABLE
from lspca.plots import Range
from lspca.results import holds_people

from .browser_state import BrowserState, RecordingChoices, RecordingList, TabSnapshot
from .choices import Choices, Settings, Side, Viewpoint
from .fields import from_field
from .fits import FitState, first_result, linked_settings, refitted
from .group_recipe import GroupRecipe, simulated
from .origins import EXAMPLES, Files, Origin, entry_of, kind_of_saved, same_recording
from .recipes import Recipe
from .uploads import Uploads
from .workers import Dispatch, Job, Urgency

DEFAULT = Choices(Settings(Recipe(EXAMPLES["eeg"])))
_ONE_GESTURE = 0.8  # seconds; moves of a slider that follow sooner are undone together


class TabState(Protocol):
    def follow(self) -> None:
        """Start the work that the current choices need. Called after every change."""


S = TypeVar("S", bound=TabState)


class PageError(NamedTuple):
    """An error on the page. The forms keep showing a `refused` recipe, so it can be corrected."""

    message: str
    side: Side = "main"
    refused: Recipe | None = None


class Workspace(param.Parameterized):
    """Actions replace `choices`. Views watch `changed`, and draw the choices and the results."""

    choices: Choices = param.Parameter(DEFAULT)  # type: ignore[assignment]
    changed = param.Event(doc="Triggered under the document's lock, so views may draw.")
    built = param.Event(doc="Triggered when the browser has built a tab.")
    dark = param.Boolean(False)
    forgotten = param.Boolean(False, doc="Whether the browser's work was wiped, from any tab.")

    def __init__(self, dispatch: Dispatch, browser: BrowserState | None = None) -> None:
        super().__init__()
        self.dispatch, self.browser = dispatch, browser or BrowserState()
        self.uploads, self.recordings = Uploads(self.browser.store), RecordingList(self.browser)
        self.error: PageError | None = None
        self._jobs: list[Job] = []
        self._states: dict[Any, Any] = {}
        self.main, self.other = (FitState(self.job, first_result, refitted) for _ in range(2))
        self._drawn: dict[str, Choices] = {}  # by side: the last choices that gave a result
        # By recording, for Back and Forward. It includes choices that a link or a lesson set.
        self._history: dict[Origin, Choices] = {}
        self._edited: Side = "main"
        self._last_move: tuple[str, Any, float] = ("", None, 0.0)
        self._query, self._is_due, self._is_closed = "", False, False
        self.number = self.browser.add_tab(self)

    # Derived values

    @property
    def view(self) -> Viewpoint:
        return self.choices.view

    @property
    def active_side(self) -> Side:
        """The side that the sidebar's sliders move and the header names."""
        return "group" if self.choices.tab == "Group" else "main"

    @property
    def undoable(self) -> Settings:
        """The settings that Undo and Redo change: under Compare, those that were changed last."""
        return getattr(self.choices, self._undone_side)

    @property
    def origins(self) -> list[Origin]:
        """The recordings that can be chosen."""
        return self.recordings.entries(self.choices)

    @property
    def is_switching(self) -> bool:
        """Whether the chosen recording has no result yet."""
        result = self.main.result
        return not result or result.recipe.origin != self.choices.main.recipe.origin

    @property
    def clipped_values(self) -> dict[str, Any]:
        """The chosen slider values that exceed what the main recording allows."""
        asked = {**self.choices.main.recipe.fit, **self.choices.main.moved}
        values = self.main.values if self.main.is_current else {}
        return {name: asked[name] for name, at in values.items() if asked.get(name, at) > at}

    @property
    def note(self) -> str:
        """The user's note on the recording that is drawn."""
        result = self.main.result
        return self.browser.notes.get(entry_of(result.recipe.origin), result.view.notes)

    @property
    def busy(self) -> bool:
        return any(job.busy for job in self._jobs)

    def draft(self, side: Side) -> Recipe | None:
        """The recipe in the forms. It is the refused one while that error is shown."""
        error, settings = self.error, getattr(self.choices, side)
        refused = error.refused if error and error.side == side else None
        return refused or (settings and settings.recipe)

    def job(self, urgency: Urgency) -> Job:
        """Make a job that redraws the page as it goes, and is cancelled when the tab closes."""
        self._jobs.append(Job(urgency, self.dispatch, self.refresh))
        return self._jobs[-1]

    def state(self, kind: Callable[["Workspace"], S]) -> S:
        """The state of one of the page's tabs, made on first use."""
        if kind not in self._states:
            self._states[kind] = kind(self)
            self._states[kind].follow()
        state: S = self._states[kind]
        return state

    # Changes of view

    def update(self, **changes: Any) -> None:
        """Set fields of the `Choices`."""
        self._commit(replace(self.choices, **changes))

    def update_view(self, **changes: Any) -> None:
        """Set fields of the `Viewpoint`. Ignored while another recording is opening."""
        if not self.is_switching:
            self.update(view=replace(self.view, **changes))

    def focus_on(self, focus: Range | None) -> None:
        """Choose a band or a range, or none."""
        self.update_view(focus=focus, channel="")

    def show_error(self, message: str) -> None:
        self.error = PageError(message) if message else None
        self.redraw()

    # Choosing recordings

    def start(self, choices: Choices) -> None:
        """Replace all choices, as a link, a lesson or a reload does."""
        self._commit(choices, is_edit=False)

    def choose(self, side: Side, origin: Origin) -> None:
        """Open a recording with its last settings and view."""
        self._open(side, self.recordings.choices_of(origin))

    def return_to(self, origin: Origin) -> None:
        """Open a recording as this tab last showed it, for the browser's Back and Forward."""
        if left := self._history.get(entry_of(origin)):
            self.error = None
            self.start(replace(self.choices, main=left.main, view=left.view, lesson=left.lesson))
        else:
            self.choose("main", origin)

    def open_files(self, side: Side, paths: Sequence[Path], **read: Any) -> None:
        """List the files and open them: as a group, or else the first two as the two sides."""
        gone = self.browser.make_room(paths) if self.browser.store.holds(paths[0]) else []
        added = self.recordings.add(paths, **read)
        recipe = self.choices.group.recipe if self.choices.group else GroupRecipe()
        is_group = any(holds_people(kind_of_saved(each.paths[0])) for each in added)
        would_join = len(added) > 1 or not (recipe.saved or recipe.truth)
        if is_group or side == "group" or (self.active_side == "group" and would_join):
            # The list of recordings omits participants.tsv, like any other BIDS sidecar.
            tables = [Files((path,)) for path in paths if path.name == BIDS_TABLE]
            self.open_group(recipe.joined(list(dict.fromkeys([*added, *tables]))))
        else:
            if self.active_side == "group":
                self.update(tab="Explore")
            sides: list[Side] = [side, "other"]
            for target, origin in zip(dict.fromkeys(sides), added, strict=False):
                self.choose(target, origin)
        if gone:
            self.show_error(
                f"To make room, {listed([each.title for each in gone])} left the list. Nothing had "
                "been changed or noted there, so the files can be opened again."
            )

    def open_group(self, recipe: GroupRecipe) -> None:
        """Show a group in the Group tab."""
        group, self.error = self.choices.group, None
        group = group.then(recipe=recipe) if group else Settings(recipe)
        self.update(group=group, tab="Group", topic=0)

    # Changes to an analysis, each a step that can be undone

    def update_settings(self, side: Side, **changes: Any) -> None:
        """Set fields of a side's `Settings`."""
        self.error = None
        self.update(**{side: getattr(self.choices, side).then(**changes)})

    def move(self, side: Side, name: str, value: float) -> None:
        """Move a slider."""
        settings, (last_name, last_settings, at) = getattr(self.choices, side), self._last_move
        changed = settings.then(moved={**settings.moved, name: value})
        if last_name == name and settings is last_settings and time.monotonic() - at < _ONE_GESTURE:
            changed = replace(changed, before=settings.before)
        self._last_move = name, changed, time.monotonic()
        self.error = None
        self._record(replace(self.choices, **{side: changed}), is_edit=True)
        if side != "main" or not self.main.refits.busy:  # else the result is drawn in a moment
            self.redraw()

    def set_arguments(self, side: Side, stage: str, **changes: Any) -> None:
        """Change arguments of a stage, such as "prepare"; `...` brings back a default."""
        self.set_recipe(side, getattr(self.choices, side).recipe.with_arguments(stage, changes))

    def enter_option(self, side: Side, option: Option, text: Any) -> None:
        """Change an option of the draft to what the user typed or picked."""
        recipe, stage = self.draft(side), option.owner.key
        assert recipe is not None
        try:
            value = from_field(option, text)
        except InputError as error:
            is_draft = self.error and self.error.refused
            self.error = PageError(str(error), side, recipe if is_draft else None)
            self.redraw()
            return
        if isinstance(option, Intervals) and isinstance(value, list):  # undone one by one
            had = getattr(recipe, stage).get(option.name) or []
            new = [each for each in value if each not in had]
            for count in range(1, len(new)):
                some = [each for each in value if each not in new[count:]]
                self.set_recipe(side, recipe.with_arguments(stage, {option.name: some}))
                recipe = getattr(self.choices, side).recipe  # now with the sliders' values
        self.set_recipe(side, recipe.with_arguments(stage, {option.name: value}))

    def set_recipe(self, side: Side, recipe: Recipe) -> None:
        """Change to another recipe. The sliders stay, but η is chosen anew unless it was set."""
        settings, state = getattr(self.choices, side), getattr(self, side)
        if not (settings and same_recording(recipe.origin, settings.recipe.origin)):
            # The user has corrected the options of a recording that could not be opened.
            if isinstance(recipe.origin, Files) and recipe.origin not in self.origins:
                self.browser.list_uploads([recipe.origin])
            chosen = RecordingChoices(Settings(recipe))
            if left := self.browser.choices.get(entry_of(recipe.origin)):  # it has opened before
                chosen = RecordingChoices(left.settings.then(recipe=recipe), left.view)
                self.browser.store_choices(left, chosen)
            self._open(side, chosen)
        elif recipe == settings.recipe:
            self.show_error("")
        else:
            is_drawn = state.result and same_recording(state.result.recipe.origin, recipe.origin)
            stay = {name: at for name, at in state.values.items() if is_drawn and name != "eta"}
            view = self.view
            if side == "main" and recipe.origin != settings.recipe.origin:  # simulated anew
                view = Viewpoint(zoom=view.zoom, component=view.component)
            self.error = None
            changed = settings.then(
                recipe=recipe.with_arguments("fit", stay | settings.moved), moved={}
            )
            self.update(**{side: changed}, view=view)

    def link(self, linked: bool) -> None:
        """Have the compared recording follow the main sliders, or keep its present values."""
        other = self.choices.other
        self.update(linked=linked, other=self._as_linked(other) if other and not linked else other)

    def undo(self) -> None:
        self._step_through(Settings.undone)

    def redo(self) -> None:
        self._step_through(Settings.redone)

    # Redrawing and closing

    def store_query(self, query: str) -> None:
        """Store the address bar's query, which distinguishes a reload from a new link."""
        if query != self._query:
            self._query = query
            self.browser.store_snapshot(self.number, TabSnapshot(self.choices, query))

    def redraw(self) -> None:
        """Schedule a redraw. Panel would drop one that is made before the page has loaded."""
        if not self._is_due:
            self._is_due = True
            self.dispatch(self.refresh)

    def refresh(self) -> None:
        """Start pending work and redraw. Call it through `dispatch`."""
        self._is_due = False
        if not self._is_closed:
            self._follow()
            self._history[entry_of(self.choices.main.recipe.origin)] = self.choices
            self.param.trigger("changed")

    def paths_in_use(self) -> list[Path]:
        choices, drawn = self.choices, (self.main.result, self.other.result)
        origins = [each.recipe.origin for each in (choices.main, choices.other, *drawn) if each]
        in_group = choices.group.recipe.paths if choices.group else []
        return [each.paths[0] for each in origins if isinstance(each, Files)] + in_group

    def close(self) -> None:
        """Stop all work and release the data. The `BrowserState` is left as it is."""
        self._is_closed, self._states = True, {}
        for job in self._jobs:
            job.reset()
        self.main, self.other = (FitState(self.job, first_result, refitted) for _ in range(2))
        self.uploads.abandon()
        self.browser.remove_tab(self)

    def forget(self) -> None:
        self.close()
        self.forgotten = True

    def _open(self, side: Side, chosen: RecordingChoices) -> None:
        self.error = None
        if side == "main":
            self.start(replace(self.choices, main=chosen.settings, view=chosen.view, lesson=None))
        else:
            self.start(replace(self.choices, other=chosen.settings))

    def _step_through(self, direction: Callable[[Settings], Settings]) -> None:
        self.error = None
        self.update(**{self._undone_side: direction(self.undoable)})

    @property
    def _undone_side(self) -> Side:
        is_other = self.choices.tab == "Compare" and self._edited == "other"
        return "other" if is_other else self.active_side

    def _commit(self, choices: Choices, is_edit: bool = True) -> None:
        self._record(choices, is_edit)
        self.redraw()

    def _record(self, new: Choices, is_edit: bool) -> None:
        if self._is_closed:
            return
        if new.tab == "Group" and not new.group:
            opened = self.recordings.files(self.choices)
            new = replace(
                new, group=Settings(GroupRecipe().joined(opened) if opened[1:] else simulated())
            )
        old, self.choices = self.choices, new
        if old.main is not new.main or old.other is not new.other:
            self._edited = "other" if old.main is new.main and new.other else "main"
        is_scene = new.lesson and new.lesson.tab != "Group"  # a lesson's settings are not stored
        if is_edit and not is_scene and (old.main is not new.main or old.view is not new.view):
            self.browser.store_choices(*(RecordingChoices(x.main, x.view) for x in (old, new)))
        if is_edit and old.other and new.other and old.other is not new.other:
            origin = new.other.recipe.origin
            if not same_recording(origin, new.main.recipe.origin):
                view = self.recordings.choices_of(origin).view
                self.browser.store_choices(
                    RecordingChoices(old.other, view), RecordingChoices(new.other, view)
                )
        self.browser.store_snapshot(self.number, TabSnapshot(new, self._query))
        self._follow()

    def _follow(self) -> None:
        self._follow_side("main", self.choices.main)
        if other := self.choices.other:
            origin = other.recipe.origin
            is_untried = isinstance(origin, Files) and origin not in self.browser.choices
            if self.choices.tab == "Compare" or is_untried:  # a bad file is reported at once
                self._follow_side("other", self._as_linked(other))
        for state in list(self._states.values()):
            state.follow()

    def _follow_side(self, side: Side, settings: Settings[Recipe]) -> None:
        state, own = getattr(self, side), getattr(self.choices, side)
        state.follow(settings.recipe, settings.moved)
        if state.is_current:
            self._drawn[side] = self.choices
            if (
                isinstance(origin := own.recipe.origin, Files)
                and origin not in self.browser.choices
            ):
                view = Viewpoint(tuple(state.result.view.focus) or None)  # as it was saved
                self.browser.choices[origin] = RecordingChoices(own, view)
                if side == "main" and view.focus:
                    self.update(view=view)
            elif message := state.refits.error:
                state.refits.error, self.error = "", PageError(message, side)
                if own is settings and own.before and own.before.recipe is own.recipe:
                    self.update(**{side: own.before})  # the sliders go back to what is drawn
        elif message := state.opening.error:
            state.opening.error = ""
            self._refuse(side, message)

    def _refuse(self, side: Side, message: str) -> None:
        """Undo a choice that failed, and show the error."""
        settings, drawn = getattr(self.choices, side), self._drawn.get(side)
        failed, good = settings.recipe, drawn and getattr(drawn, side)
        if not (self.error and self.error.refused):  # a step back may fail too
            said = self.error.message if self.error else ""  # such as that files made room
            self.error = PageError(f"{message} {said}".strip(), side, failed)
        if good and same_recording(good.recipe.origin, failed.origin):
            while settings and settings.recipe == failed:
                settings = settings.before
            self._commit(replace(self.choices, **{side: settings or good}))
            return
        if failed.origin not in self.browser.choices:  # it has never opened
            self.browser.list_uploads(removed=[failed.origin])
        if side == "other":  # so that choosing the same recording again retries it
            self.other.opening.request = None
        names = ("main", "view", "lesson") if side == "main" else ("other",)
        self.start(replace(self.choices, **{n: getattr(drawn or DEFAULT, n) for n in names}))

    def _as_linked(self, other: Settings[Recipe]) -> Settings[Recipe]:
        """The compared recording's settings, with the main one's rule and sliders if linked."""
        if not (self.choices.linked and self.main.result):
            return other
        return linked_settings(other, self.main.result, self.main.values, self.other.result)
