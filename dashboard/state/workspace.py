"""Everything that one browser tab holds."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import param
from lspca_dashboard.state.lessons import Lesson, Scene

from lspca.common.views import GridView
from lspca.plots.heatmap import PARTS
from lspca.plots.layers import Range
from lspca.recordings.reading import group_files

from .cohorts import Cohort, of_files, simulated
from .data import Recipe
from .gathering import Gathering
from .jobs import Dispatch
from .kept import Kept, Place, Settings
from .own import Own, OwnValues
from .saved import kind_of_saved
from .sources import EXAMPLES, SAMPLES, Files, SavedPerson, Source, Volunteer, same_recording
from .stages import SLIDERS, possible
from .study import Study
from .timeline import Timeline
from .uploads import Uploads
from .viewer import Viewer

TABS = (
    "Explore",
    "Signals",
    "Time",
    "Background",
    "Coherence",
    "Stability",
    "Compare",
    "Group",
    "Learn",
    "Export",
)
_VIEW = (
    "tab",
    "part",
    "matched",
    "linked",
    "zoom",
    "rows",
    "cohort",
)  # what a reload brings back besides the recordings


class Workspace(param.Parameterized):
    """The main study, the one that it is compared with, and how both are shown."""

    tab: Any = param.Selector(default="Explore", objects=list(TABS))
    part: Any = param.Selector(
        objects=list(PARTS), doc="Which part of the complex loadings is drawn."
    )
    matched = param.Boolean(True, doc="Whether scalp maps side by side share their colour scale.")
    linked = param.Boolean(True, doc="Whether the compared recording follows the main sliders.")
    zoom = param.Parameter(doc="The frequencies in view under Explore, or None for all.")
    rows = param.Parameter(doc="The same for the rows of the heatmaps.")
    dark = param.Boolean(False)
    sources = param.List(doc="The recordings that can be chosen.")
    cohort = param.Parameter(doc="The Cohort of the Group tab, or None.")
    lesson = param.Parameter(doc="The Lesson whose scene is set, or None.")
    scene = param.Parameter(doc="That Scene.")
    forgotten = param.Boolean(False, doc="Whether the browser's work was wiped, from any tab.")

    def __init__(self, dispatch: Dispatch, kept: Kept | None = None) -> None:
        super().__init__()
        self.dispatch, self.kept = dispatch, kept or Kept()
        self.main = Study(dispatch)
        self.other = Study(dispatch, tunes=False)
        self.uploads = Uploads(self.kept.store)
        self._listed: dict[Files, dict[str, Any]] = {}  # with read options from the command line
        self._asked: dict[Study, Settings] = {}
        self._own = OwnValues(self.main, self.kept)
        self.viewer = Viewer(self.main, self.own, dispatch)
        self.param.watch(
            lambda event: setattr(self.viewer, "is_open", event.new == "Signals"), "tab"
        )
        self.timeline = Timeline(self.main, self.own, dispatch)
        self.param.watch(
            lambda event: setattr(self.timeline, "is_open", event.new == "Time"), "tab"
        )
        self.group = Gathering(dispatch)
        self.number = self.kept.enter(self)
        self.list_sources()
        for study in (self.main, self.other):
            study.param.watch(self._remember, ["recipe", "result", "focus", "error"])
            study.param.watch(self._restore_eta, "result")
        self.param.watch(self._remember, list(_VIEW))
        self.group.param.watch(self._remember, "standing")
        self.main.param.watch(self._link, [*SLIDERS, "result"])
        # The other study ignores its sliders while it adopts a result, so follow just after that.
        self.other.param.watch(lambda _event: dispatch(self._link), "result")
        self.param.watch(self._link, ["linked", "tab"])
        self.param.watch(self._follow_cohort, ["cohort", "tab"])
        self.main.param.watch(self._follow_cohort, "result")

    @property
    def driven(self) -> Study | Gathering:
        """What the sidebar's sliders move, and the header names."""
        return self.group if self.tab == "Group" and self.group.result else self.main

    def own(self, name: str, default: Any) -> Own:
        """A small, immutable value that each recording has for itself, such as a page number."""
        return self._own.declare(name, default)

    def choose(self, study: Study, source: Source) -> None:
        """Open a recording as it was left, or else with its default settings."""
        if study is self.main:
            self.lesson = None
        self._open(study, self._settings_of(source))

    def add_files(self, paths: Sequence[Path], **read: Any) -> list[Files]:
        """List the recordings in `paths`."""
        added = [Files(tuple(group)) for group in group_files(paths)]
        uploaded = self.kept.add_uploads(added)
        self._listed |= {source: read for source in added if source not in uploaded}
        self.list_sources()
        return added

    def open_files(self, study: Study, paths: Sequence[Path], **read: Any) -> None:
        """List the recordings in `paths` and open the first; a second one goes to Compare."""
        is_group = len(paths) == 1 and kind_of_saved(paths[0]) == "group"
        if is_group or (self.tab == "Group" and len(group_files(paths)) > 1):
            self.open_group(paths, **read)
            return
        # Listed first, so that a study never stands on a source that the list lacks.
        added = self.add_files(paths, **read)
        for target, source in zip(dict.fromkeys([study, self.other]), added, strict=False):
            self.choose(target, source)

    def open_group(self, paths: Sequence[Path], **read: Any) -> None:
        """Show a saved group, or some recordings as one. A single recording joins the others."""
        added = self.add_files(paths, **read)
        if len(added) == 1 and kind_of_saved(added[0].paths[0]) == "group":
            self.gather(Cohort(added[0].title, saved=added[0].paths[0]))
        elif len(added) > 1:
            self.gather(of_files(added))
        else:
            self.gather_opened()

    def gather_opened(self) -> None:
        """Show all the recordings that were opened as one group."""
        if opened := self._opened_files():
            self.gather(of_files(opened))
        else:
            self.group.error = "No recording has been opened yet. Open several."

    def gather(self, cohort: Cohort) -> None:
        """Show a cohort in its tab."""
        self.param.update(cohort=cohort, tab="Group", lesson=None)

    def show_person(self, source: Source) -> None:
        """Open one recording of the cohort by itself."""
        self.tab = "Explore"
        self.choose(self.main, source)
        self.list_sources()

    def list_sources(self) -> None:
        shown = self.main.recipe and self.main.recipe.source
        person = [shown] if isinstance(shown, Volunteer | SavedPerson) else []
        self.sources = [*self.kept.uploads, *self._listed, *person, *EXAMPLES.values(), *SAMPLES]

    def resume(self, place: Place) -> None:
        """Go on where a tab of this browser left off."""
        self.group.standing = place.group
        self.param.update(**place.view)
        for study, settings in ((self.main, place.main), (self.other, place.other)):
            known = [*self.sources, *(self.cohort.people.values() if self.cohort else ())]
            if settings and any(same_recording(settings.recipe.source, s) for s in known):
                self._open(study, settings)
        self.list_sources()

    def compare_sample(self) -> None:
        """Set PhysioNet's eyes-open recording against the eyes-closed one."""
        for study, sample in zip((self.main, self.other), SAMPLES, strict=True):
            self.choose(study, sample)
        self.tab = "Compare"

    def set_scene(self, lesson: Lesson, scene: Scene) -> None:
        """Show what a lesson talks about."""
        if scene.example:
            self.main.open(scene.recipe, scene.fit)
        elif lesson.tab == "Group":
            self.gather(simulated(**scene.simulation))
        self.param.update(lesson=lesson, scene=scene, tab=lesson.tab, part="modulus")

    def show_band(self, limits: Range) -> None:
        """Choose a band, and show the traces where it is strongest, with its channels marked."""
        if band := self.main.result.band_at(limits):
            self.main.focus = limits
            self.viewer.find(band)
            self.tab = "Signals"

    def show_time(self, time: float, channels: Sequence[str] = ()) -> None:
        """Show the traces at a file time, with a cursor there and these channels marked."""
        self.viewer.point_at(time, channels)
        self.tab = "Signals"

    def close(self) -> None:
        """Stop all work and release the data. What the browser keeps stays."""
        self.main.close()
        self.other.close()
        self.viewer.close()
        self.group.close()
        self.timeline.close()
        self.uploads.abandon()
        self.kept.leave(self)

    def forget(self) -> None:
        self.close()
        self.forgotten = True

    def paths_in_use(self) -> list[Path]:
        studies = (self.main, self.other)
        recipes = [r for s in studies for r in (s.recipe, s.result and s.result.recipe) if r]
        in_cohort = self.cohort.paths if self.cohort else []
        return [r.source.paths[0] for r in recipes if isinstance(r.source, Files)] + in_cohort

    def _opened_files(self) -> list[Files]:
        files = (each for each in self.sources if isinstance(each, Files))
        return [each for each in files if kind_of_saved(each.paths[0]) is None]

    def _follow_cohort(self, *_events: param.parameterized.Event) -> None:
        """Analyse the cohort while its tab is open, each recording as it was left."""
        if self.tab != "Group":
            return
        if self.cohort is None:
            opened = self._opened_files()
            self.cohort = of_files(opened) if len(opened) > 1 else simulated()
            return
        recipes = {
            name: self.cohort.recipe(self._settings_of(source).recipe)
            for name, source in ({} if self.cohort.saved else self.cohort.people).items()
        }
        self.group.open(self.cohort, recipes)

    def _settings_of(self, source: Source) -> Settings:
        read = self._listed.get(source, {}) if isinstance(source, Files) else {}
        return self.kept.work(source).settings or Settings(Recipe(source, read))

    def _open(self, study: Study, settings: Settings) -> None:
        self._asked[study] = settings
        study.open(*settings)

    def _restore_eta(self, event: param.parameterized.Event) -> None:
        """A saved analysis opens as it was saved, and eta is all that can be moved in it."""
        study, result = event.obj, event.new
        asked = self._asked.pop(study, None) if result.recipe is study.recipe else None
        if asked and asked.values and asked.recipe is result.recipe and result.data is None:
            self.dispatch(partial(setattr, study, "eta", asked.values["eta"]))

    def _remember(self, *events: param.parameterized.Event) -> None:
        main, other = self._standing(self.main), self._standing(self.other)
        view = {name: getattr(self, name) for name in _VIEW}
        self.kept.stand(self.number, Place(main, other, view, self.group.standing))
        if not any(event.name in ("result", "focus") for event in events):
            return
        # A lesson's scene and sliders that follow another recording are not the user's choice.
        if events[0].obj is self.main and main and self.main.result and not self.lesson:
            self.kept.work(main.recipe.source).settings = main
        elif events[0].obj is self.other and other and self.other.result:
            source = other.recipe.source
            is_chosen = not self.linked or other.recipe != self._settings_of(source).recipe
            if is_chosen and not (main and same_recording(source, main.recipe.source)):
                self.kept.work(source).settings = other

    def _standing(self, study: Study) -> Settings | None:
        """What is drawn, unless another recording is on its way."""
        asked, result = study.recipe and not study.error and study.recipe.source, study.result
        if asked and not (result and same_recording(asked, result.recipe.source)):
            return self._settings_of(asked)
        return result and Settings(result.recipe, result.values, study.focus)

    def _link(self, *_events: param.parameterized.Event) -> None:
        main, other = self.main.result, self.other.result
        if not (self.linked and self.tab == "Compare" and main and other):
            return
        values = self.main.values
        if other.data and other.view.rule != main.view.rule:
            if not (self.other.loading or self.other.error):
                self.other.adjust("fit", background=main.view.rule)
            return
        # The grids may differ, so eta keeps the same total width in Hz rather than the same count.
        ours, theirs = GridView(main.fit), GridView(other.fit)
        if ours.frequency_units == theirs.frequency_units:
            ratio = ours.step / theirs.step
        else:
            ratio = theirs.n_frequencies / ours.n_frequencies
        values["eta"] = round(values["eta"] * ratio)
        if "aperiodic" in (main.view.rule, other.view.rule):  # each has its own rhythms
            values["eta"] = self.other.eta
        self.other.param.update(
            **possible(values if other.data else {"eta": values["eta"]}, other.fit)
        )
