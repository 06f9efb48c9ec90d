"""Everything that one browser tab holds."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import param
from lspca_dashboard.state.lessons import Lesson, Scene

from lspca.plots.heatmap import PARTS
from lspca.recordings.reading import group_files

from .data import Recipe
from .jobs import Dispatch
from .sources import EXAMPLES, SAMPLES, Example, Files, Source
from .stages import SLIDERS, possible
from .study import Study
from .uploads import Uploads

TABS = ("Explore", "Signals", "Coherence", "Stability", "Compare", "Learn", "Export")


class Workspace(param.Parameterized):
    """The main study, the one that it is compared with, and how both are shown."""

    tab: Any = param.Selector(default="Explore", objects=list(TABS))
    part: Any = param.Selector(
        objects=list(PARTS), doc="Which part of the complex loadings is drawn."
    )
    matched = param.Boolean(True, doc="Whether scalp maps side by side share their colour scale.")
    linked = param.Boolean(True, doc="Whether the compared recording follows the main sliders.")
    dark = param.Boolean(False)
    sources = param.List(doc="The recordings that can be chosen.")
    lesson = param.Parameter(doc="The Lesson whose scene is set, or None.")

    def __init__(self, dispatch: Dispatch) -> None:
        super().__init__(sources=[*EXAMPLES.values(), *SAMPLES])
        self.dispatch = dispatch
        self.main = Study(dispatch)
        self.other = Study(dispatch, tunes=False)
        self.uploads = Uploads()
        self._read_options: dict[Source, dict[str, Any]] = {}  # from the command line
        self.main.param.watch(self._link, list(SLIDERS))
        # The other study ignores its sliders while it adopts a result, so follow just after that.
        self.other.param.watch(lambda _event: dispatch(self._link), "result")
        self.param.watch(self._link, ["linked", "tab"])

    def choose(self, study: Study, source: Source) -> None:
        """Open a recording with its default settings."""
        if study is self.main:
            self.lesson = None
        study.open(Recipe(source, self._read_options.get(source, {})))

    def open_files(self, study: Study, paths: Sequence[Path], **read: Any) -> None:
        """List the recordings in `paths` and open the first; a second one goes to Compare."""
        added = [Files(tuple(group)) for group in group_files(paths)]
        self._read_options |= dict.fromkeys(added, read)
        # Listed first, so that a study never stands on a source that the list lacks.
        self.param.update(sources=[*added, *self.sources], lesson=None)
        for target, source in zip(dict.fromkeys([study, self.other]), added, strict=False):
            target.open(Recipe(source, read))
        self.uploads.prune([*paths, *self._paths_in_use()])
        self.sources = [
            source
            for source in self.sources
            if source in added or not isinstance(source, Files) or source.paths[0].exists()
        ]

    def compare_sample(self) -> None:
        """Set PhysioNet's eyes-open recording against the eyes-closed one."""
        for study, sample in zip((self.main, self.other), SAMPLES, strict=True):
            self.choose(study, sample)
        self.tab = "Compare"

    def set_scene(self, lesson: Lesson, scene: Scene) -> None:
        """Show what a lesson talks about."""
        self.main.open(Recipe(Example(scene.example, scene.simulation)), scene.fit)
        self.param.update(lesson=lesson, tab="Explore", part="modulus")

    def close(self) -> None:
        """Stop all work, and release the data and the uploaded files."""
        self.main.close()
        self.other.close()
        self.uploads.close()

    def _paths_in_use(self) -> list[Path]:
        studies = (self.main, self.other)
        recipes = [r for s in studies for r in (s.recipe, s.result and s.result.recipe) if r]
        return [r.source.paths[0] for r in recipes if isinstance(r.source, Files)]

    def _link(self, *_events: param.parameterized.Event) -> None:
        main, other = self.main.result, self.other.result
        if not (self.linked and self.tab == "Compare" and main and other):
            return
        values = self.main.values
        # The grids may differ, so eta keeps the same total width in Hz rather than the same count.
        if main.fit.attrs["frequency_units"] == other.fit.attrs["frequency_units"]:
            ratio = main.fit.attrs["frequency_step"] / other.fit.attrs["frequency_step"]
        else:
            ratio = other.fit.sizes["frequency"] / main.fit.sizes["frequency"]
        values["eta"] = round(values["eta"] * ratio)
        self.other.param.update(
            **possible(values if other.data else {"eta": values["eta"]}, other.fit)
        )
