"""What one browser tab holds: the record of choices, the ways to change it, and what follows."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, Protocol, TypeVar

import param

from lspca.common import InputError, Intervals, Option, listed
from lspca.plots import Range

from .browser_state import BrowserState, Place, RecordingList, Work
from .choices import Choices, Settings, Side, Viewpoint
from .fits import FitState, first_result, linked_settings, refitted
from .group_recipe import GroupRecipe, simulated
from .jobs import Dispatch, Job, Urgency
from .options import from_field
from .origins import (
    EXAMPLES,
    Files,
    Origin,
    entry_of,
    kind_of_saved,
    same_recording,
)
from .recipes import Recipe
from .uploads import Uploads

DEFAULT = Choices(Settings(Recipe(EXAMPLES["eeg"])))
_ONE_GESTURE = 0.8  # seconds; moves of a slider that follow sooner are undone together


class TabState(Protocol):
    def follow(self) -> None:
        """Start whatever work the record now calls for. It is called after every change."""


S = TypeVar("S", bound=TabState)


class Trouble(NamedTuple):
    """A message. A recipe that was `refused` is out of the record, but its forms can mend it."""

    message: str
    side: Side = "main"
    refused: Recipe | None = None


class Workspace(param.Parameterized):
    """Actions replace `choices`. Views watch `changed`, and draw the record and its results."""

    choices: Choices = param.Parameter(DEFAULT)  # type: ignore[assignment]
    changed = param.Event(doc="Raised where the page may be drawn.")
    dark = param.Boolean(False)
    forgotten = param.Boolean(False, doc="Whether the browser's work was wiped, from any tab.")

    def __init__(self, dispatch: Dispatch, kept: BrowserState | None = None) -> None:
        super().__init__()
        self.dispatch, self.kept = dispatch, kept or BrowserState()
        self.uploads, self.recordings = Uploads(self.kept.store), RecordingList(self.kept)
        self.trouble: Trouble | None = None
        self._jobs: list[Job] = []
        self._states: dict[Any, Any] = {}
        self.main, self.other = (FitState(self.job, first_result, refitted) for _ in range(2))
        self._drawn: dict[str, Choices] = {}  # by side: the last record that had its result
        # By recording, for Back and Forward. Unlike `kept`, it holds a link's or a lesson's too.
        self._history: dict[Origin, Choices] = {}
        self._edited: Side = "main"
        self._last_move: tuple[Any, float] = (None, 0.0)
        self._query, self._is_due, self._is_closed = "", False, False
        self.number = self.kept.enter(self)

    # What follows from the record

    @property
    def view(self) -> Viewpoint:
        return self.choices.view

    @property
    def driven(self) -> Side:
        """What the sidebar's sliders move, and the header names."""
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
    def beyond_the_data(self) -> dict[str, Any]:
        """The sliders' chosen values that the main recording, as it is now, is too small for."""
        asked = {**self.choices.main.recipe.fit, **self.choices.main.moved}
        values = self.main.values if self.main.is_current else {}
        return {name: asked[name] for name, at in values.items() if asked.get(name, at) > at}

    @property
    def note(self) -> str:
        """That of the recording which is drawn."""
        result = self.main.result
        return self.kept.notes.get(entry_of(result.recipe.origin), result.view.notes)

    @property
    def busy(self) -> bool:
        return any(job.busy for job in self._jobs)

    def draft(self, side: Side) -> Recipe | None:
        """What the forms show and change: a refused recipe while its message stands."""
        trouble, settings = self.trouble, getattr(self.choices, side)
        refused = trouble.refused if trouble and trouble.side == side else None
        return refused or (settings and settings.recipe)

    def job(self, urgency: Urgency) -> Job:
        """Work whose progress and result are drawn, and which ends with the tab."""
        self._jobs.append(Job(urgency, self.dispatch, self.refresh))
        return self._jobs[-1]

    def state(self, kind: Callable[["Workspace"], S]) -> S:
        """One of the page's tabs' states, which is made when it is first needed."""
        if kind not in self._states:
            self._states[kind] = kind(self)
            self._states[kind].follow()
        state: S = self._states[kind]
        return state

    # Changes of view

    def show(self, **changes: Any) -> None:
        """Set fields of the `Choices`."""
        self._commit(replace(self.choices, **changes))

    def look(self, **changes: Any) -> None:
        """Set fields of the `Viewpoint`. A click on the last recording is not for the next."""
        if not self.is_switching:
            self.show(view=replace(self.view, **changes))

    def focus_on(self, focus: Range | None) -> None:
        """Choose a band or a range, or none."""
        self.look(focus=focus, channel="")

    def complain(self, message: str) -> None:
        self.trouble = Trouble(message) if message else None
        self.redraw()

    # Choosing recordings

    def start(self, choices: Choices) -> None:
        """Take a whole record, as from a link, a lesson or a reload."""
        self._commit(choices, is_edit=False)

    def choose(self, side: Side, origin: Origin) -> None:
        """Open a recording as it was left."""
        self._open(side, self.recordings.work_of(origin))

    def return_to(self, origin: Origin) -> None:
        """Open a recording as this tab last showed it, for the browser's Back and Forward."""
        if left := self._history.get(entry_of(origin)):
            self.trouble = None
            self.start(replace(self.choices, main=left.main, view=left.view, lesson=left.lesson))
        else:
            self.choose("main", origin)

    def open_files(self, side: Side, paths: Sequence[Path], **read: Any) -> None:
        """List and open the first recording, with a second one under Compare; or else a group."""
        gone = self.kept.make_room(paths) if self.kept.store.holds(paths[0]) else []
        added = self.recordings.add(paths, **read)
        recipe = self.choices.group.recipe if self.choices.group else GroupRecipe()
        is_group = any(kind_of_saved(each.paths[0]) == "group" for each in added)
        would_join = len(added) > 1 or not (recipe.saved or recipe.truth)
        if is_group or side == "group" or (self.driven == "group" and would_join):
            self.open_group(recipe.joined(added))
        else:
            if self.driven == "group":
                self.show(tab="Explore")
            sides: list[Side] = [side, "other"]
            for target, origin in zip(dict.fromkeys(sides), added, strict=False):
                self.choose(target, origin)
        if gone:
            self.complain(
                f"To make room, {listed([each.title for each in gone])} left the list. Nothing had "
                "been changed or noted there, so the files can be opened again."
            )

    def open_group(self, recipe: GroupRecipe) -> None:
        """Show a cohort in its tab."""
        group, self.trouble = self.choices.group, None
        group = group.then(recipe=recipe) if group else Settings(recipe)
        self.show(group=group, tab="Group", topic=0)

    # Changes to an analysis, each a step that can be undone

    def step(self, side: Side, **changes: Any) -> None:
        """Set fields of a side's `Settings`."""
        self.trouble = None
        self.show(**{side: getattr(self.choices, side).then(**changes)})

    def move(self, side: Side, name: str, value: float) -> None:
        """Move a slider."""
        settings, (last, at) = getattr(self.choices, side), self._last_move
        changed = settings.then(moved={**settings.moved, name: value})
        if last == (name, id(settings)) and time.monotonic() - at < _ONE_GESTURE:
            changed = replace(changed, before=settings.before)
        self._last_move = (name, id(changed)), time.monotonic()
        self.trouble = None
        self._record(replace(self.choices, **{side: changed}), is_edit=True)
        if side != "main" or not self.main.refits.busy:  # else the result is drawn in a moment
            self.redraw()

    def adjust(self, side: Side, stage: str, **changes: Any) -> None:
        """Change arguments of a stage, such as "prepare"; `...` brings back a default."""
        self.revise(side, getattr(self.choices, side).recipe.having(stage, changes))

    def enter(self, side: Side, option: Option, text: Any) -> None:
        """Change an option of the draft to what the user typed or picked."""
        recipe, stage = self.draft(side), option.owner.key
        assert recipe is not None
        try:
            value = from_field(option, text)
        except InputError as error:
            is_draft = self.trouble and self.trouble.refused
            self.trouble = Trouble(str(error), side, recipe if is_draft else None)
            self.redraw()
            return
        if isinstance(option, Intervals) and isinstance(value, list):  # undone one by one
            had = getattr(recipe, stage).get(option.name) or []
            new = [each for each in value if each not in had]
            for count in range(1, len(new)):
                some = [each for each in value if each not in new[count:]]
                self.revise(side, recipe.having(stage, {option.name: some}))
                recipe = getattr(self.choices, side).recipe  # it has taken in the sliders
        self.revise(side, recipe.having(stage, {option.name: value}))

    def revise(self, side: Side, recipe: Recipe) -> None:
        """Change to another recipe. The sliders stay, but η is chosen anew unless it was set."""
        settings, state = getattr(self.choices, side), getattr(self, side)
        if not (settings and same_recording(recipe.origin, settings.recipe.origin)):  # mended
            if isinstance(recipe.origin, Files) and recipe.origin not in self.origins:
                self.kept.list_uploads([recipe.origin])
            work = Work(Settings(recipe))
            if left := self.kept.works.get(entry_of(recipe.origin)):  # before its refusal came
                self.kept.keep(left, work := Work(left.settings.then(recipe=recipe), left.view))
            self._open(side, work)
        elif recipe == settings.recipe:
            self.complain("")
        else:
            is_drawn = state.result and same_recording(state.result.recipe.origin, recipe.origin)
            stay = {name: at for name, at in state.values.items() if is_drawn and name != "eta"}
            view = self.view
            if side == "main" and recipe.origin != settings.recipe.origin:  # simulated anew
                view = Viewpoint(zoom=view.zoom, component=view.component)
            self.trouble = None
            changed = settings.then(recipe=recipe.having("fit", stay | settings.moved), moved={})
            self.show(**{side: changed}, view=view)

    def link(self, linked: bool) -> None:
        """Have the compared recording follow the main sliders, or stay where they left it."""
        other = self.choices.other
        self.show(linked=linked, other=self._as_linked(other) if other and not linked else other)

    def undo(self) -> None:
        self._travel(Settings.undone)

    def redo(self) -> None:
        self._travel(Settings.redone)

    # The tab's life

    def stand_at(self, query: str) -> None:
        """Note what the address bar holds, by which a reload is told from a link."""
        if query != self._query:
            self._query = query
            self.kept.stand(self.number, Place(self.choices, query))

    def redraw(self) -> None:
        """Schedule a redraw. Panel would drop one that is made before the page has loaded."""
        if not self._is_due:
            self._is_due = True
            self.dispatch(self.refresh)

    def refresh(self) -> None:
        """Follow the record, and have the page drawn. Call it by way of `dispatch`."""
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
        """Stop all work and release the data. What the browser keeps stays."""
        self._is_closed, self._states = True, {}
        for job in self._jobs:
            job.reset()
        self.main, self.other = (FitState(self.job, first_result, refitted) for _ in range(2))
        self.uploads.abandon()
        self.kept.leave(self)

    def forget(self) -> None:
        self.close()
        self.forgotten = True

    def _open(self, side: Side, work: Work) -> None:
        self.trouble = None
        if side == "main":
            self.start(replace(self.choices, main=work.settings, view=work.view, lesson=None))
        else:
            self.start(replace(self.choices, other=work.settings))

    def _travel(self, way: Callable[[Settings], Settings]) -> None:
        self.trouble = None
        self.show(**{self._undone_side: way(self.undoable)})

    @property
    def _undone_side(self) -> Side:
        is_other = self.choices.tab == "Compare" and self._edited == "other"
        return "other" if is_other else self.driven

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
        is_scene = new.lesson and new.lesson.tab != "Group"  # a lesson changes nobody's work
        if is_edit and not is_scene and (old.main is not new.main or old.view is not new.view):
            self.kept.keep(Work(old.main, old.view), Work(new.main, new.view))
        if is_edit and old.other and new.other and old.other is not new.other:
            origin = new.other.recipe.origin
            if not same_recording(origin, new.main.recipe.origin):
                view = self.recordings.work_of(origin).view
                self.kept.keep(Work(old.other, view), Work(new.other, view))
        self.kept.stand(self.number, Place(new, self._query))
        self._follow()

    def _follow(self) -> None:
        self._follow_side("main", self.choices.main)
        if other := self.choices.other:
            origin = other.recipe.origin
            is_untried = isinstance(origin, Files) and origin not in self.kept.works
            if self.choices.tab == "Compare" or is_untried:  # a bad file is reported at once
                self._follow_side("other", self._as_linked(other))
        for state in list(self._states.values()):
            state.follow()

    def _follow_side(self, side: Side, settings: Settings[Recipe]) -> None:
        state, own = getattr(self, side), getattr(self.choices, side)
        state.follow(settings.recipe, settings.moved)
        if state.is_current:
            self._drawn[side] = self.choices
            if isinstance(origin := own.recipe.origin, Files) and origin not in self.kept.works:
                view = Viewpoint(tuple(state.result.view.focus) or None)  # as it was saved
                self.kept.works[origin] = Work(own, view)
                if side == "main" and view.focus:
                    self.show(view=view)
            elif message := state.refits.error:
                state.refits.error, self.trouble = "", Trouble(message, side)
                if own is settings and own.before and own.before.recipe is own.recipe:
                    self.show(**{side: own.before})  # the sliders go back to what is drawn
        elif message := state.opening.error:
            state.opening.error = ""
            self._refuse(side, message)

    def _refuse(self, side: Side, message: str) -> None:
        """Take back a choice that cannot be carried out, and say so."""
        settings, drawn = getattr(self.choices, side), self._drawn.get(side)
        failed, good = settings.recipe, drawn and getattr(drawn, side)
        if not (self.trouble and self.trouble.refused):  # a step back may fail too
            said = self.trouble.message if self.trouble else ""  # such as that files made room
            self.trouble = Trouble(f"{message} {said}".strip(), side, failed)
        if good and same_recording(good.recipe.origin, failed.origin):
            while settings and settings.recipe == failed:
                settings = settings.before
            self._commit(replace(self.choices, **{side: settings or good}))
            return
        if failed.origin not in self.kept.works:  # it has never opened
            self.kept.list_uploads(removed=[failed.origin])
        if side == "other":  # none may take its place, and it can be chosen again
            self.other.opening.request = None
        names = ("main", "view", "lesson") if side == "main" else ("other",)
        self.start(replace(self.choices, **{n: getattr(drawn or DEFAULT, n) for n in names}))

    def _as_linked(self, other: Settings[Recipe]) -> Settings[Recipe]:
        """The compared recording's settings, with the main one's rule and sliders if linked."""
        if not (self.choices.linked and self.main.result):
            return other
        return linked_settings(other, self.main.result, self.main.values, self.other.result)
