"""The scree plot and the tuning curves. A click on one sets its slider."""

from functools import partial

from lspca.common.views import View
from lspca.model.advice import ETA_NOTICES
from lspca.plots.choices import (
    criteria_drawing,
    is_endless,
    scree_drawing,
    theta_at,
    validation_drawing,
)

from ..state.data import Recipe
from ..state.study import FIRST_PAINT, SETTLE
from ..state.workspace import Workspace
from .live import LivePlot
from .parts import AtRest, Fragment, column, heading, wrapping
from .sliders import THETA_STEP

_BODY_HEIGHT = 210  # pixels kept free, so that a lesson can scroll here before the plots are made


class Curves:
    """They are made and redrawn once the sliders rest, so that the plots above come first."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._study = workspace, workspace.main
        self._at_rest = AtRest(workspace.dispatch)
        self._plots: dict[str, LivePlot] = {}
        self._recipe: Recipe | None = None  # of what is drawn
        self.heading = heading("Choosing the values")
        self._key, self._progress, self._remarks = Fragment(), Fragment(), Fragment()
        self._body = column(min_height=_BODY_HEIGHT)
        self.layout = column(self.heading, self._body, margin=(0, 0, 16, 0))
        self._study.param.watch(self._show_progress, "tuning_activity")

    def draw(self) -> None:
        if self._recipe is not self._study.result.recipe:  # they are another recording's
            for plot in self._plots.values():
                plot.show(False)
            self._remarks.fill("hint", "")
        self._at_rest(self._draw_now, FIRST_PAINT if self._study.criteria is None else SETTLE)

    def _draw_now(self) -> None:
        if self._plots:
            self._draw_plots()
            return
        self._plots = {
            name: LivePlot(self._workspace, f"curve-{name}", on_tap=partial(self._tapped, name))
            for name in ("d", "eta", "s", "theta")
        }
        self._draw_plots()
        plots = wrapping(*(plot.pane for plot in self._plots.values()), least=220)
        self._body.objects = [self._key, plots, self._progress, self._remarks]

    def _draw_plots(self) -> None:
        study, fit = self._study, self._study.result.fit
        self._recipe = study.result.recipe
        self._key.fill("curve_key", study.result.view.rule)
        self._plots["d"].draw(scree_drawing, fit)
        self._plots["d"].show(True)
        if study.criteria is not None:
            self._plots["eta"].draw(criteria_drawing, study.criteria, study.result.view.eta)
        self._plots["eta"].show(study.criteria is not None)
        for name in ("s", "theta"):
            if study.tuning is not None:
                self._plots[name].draw(
                    validation_drawing, study.tuning, name, study.result.values[name]
                )
            self._plots[name].show(study.tuning is not None)
        # Tuning's remarks on eta are about its own s and theta, not the fit that is drawn.
        notices = [] if study.tuning is None else View(study.tuning).notices
        remarks = [text for text in notices if text not in ETA_NOTICES]
        if study.tuning is not None and is_endless(study.tuning):
            remarks.append("“Apply suggested values” therefore leaves ŝ as it is.")
        self._remarks.fill("hint", " ".join(remarks))

    def _show_progress(self, _event: object) -> None:
        self._progress.fill("progress", self._study.tuning_activity)

    def _tapped(self, name: str, x: float) -> None:
        study = self._study
        if study.result.data is None and name != "eta":
            return
        if name != "theta":
            setattr(study, name, max(round(x), 0 if name == "eta" else 1))
        elif study.tuning is not None:
            study.theta = theta_at(study.tuning, x, THETA_STEP)
