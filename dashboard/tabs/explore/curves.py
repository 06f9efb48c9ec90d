"""The scree plot and the tuning curves. A click on one sets its slider."""

from functools import partial
from typing import Any

import xarray as xr

from lspca.common import View
from lspca.model import ETA_NOTICES, RULES
from lspca.plots import (
    best_s_is_largest,
    criteria_drawing,
    scree_drawing,
    theta_at,
    theta_places,
    validation_drawing,
)

from ...parts.layout import Fragment, LastInputs, column, put_changed, wrapping
from ...parts.live_plot import LivePlot
from ...parts.sliders import THETA_STEP, follow_in_browser
from ...state.fits import Result
from ...state.workspace import Workspace
from .state import TuningState

_HEIGHT = 205  # pixels kept free, so that nothing moves when the curves arrive
_PLOTS = {
    "d": ("plot-scree", "Scree", "how many components"),
    "eta": ("plot-ic", "Criteria", "how many frequencies"),
    "s": ("plot-cv", "Cross-validation", "how many channels"),
    "theta": ("plot-cv", "Cross-validation", "how smooth"),
}


class Curves:
    """The four curves. The browser moves their marks, so a slider's move redraws none."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._tuning = workspace, workspace.state(TuningState)
        self._marks: dict[str, Any] = {}
        self._inputs = LastInputs()
        self._titles = {name: Fragment() for name in _PLOTS}
        self._plots = {
            name: LivePlot(
                workspace,
                f"curve-{name}",
                classes=[css_class],
                on_tap=partial(self._tapped, name),
                on_figure=partial(self._follow_slider, name),
            )
            for name, (css_class, *_) in _PLOTS.items()
        }
        self.key = Fragment()
        self._parts = {
            name: column(self._titles[name], self._plots[name].pane, min_height=_HEIGHT)
            for name in _PLOTS
        }
        self.layout = column(wrapping(*self._parts.values(), least=220), self.key)

    def draw(self, result: Result) -> None:
        criteria, curves = self._tuning.criteria, self._tuning.curves
        for name, (_, title, purpose) in _PLOTS.items():
            job = curves if name in ("s", "theta") else criteria
            is_known = (curves.current if job is curves else criteria.value) is not None
            is_absent = job is curves and not (is_known or result.data)
            absence = job.error or "Not in this file." * is_absent
            self._titles[name].fill("curve_title", title, purpose, is_known, absence)
            self._plots[name].show(is_known)
            put_changed(self._parts[name], visible=name == "eta" or result.view.n_channels > 1)
        if self._inputs.changed(criteria.value, curves.current):
            self._draw_plots(result, criteria.value, curves.current)

    def _draw_plots(
        self, result: Result, criteria: xr.Dataset | None, tuning: xr.Dataset | None
    ) -> None:
        values, remarks = self._workspace.main.values, []
        if criteria is not None:
            self._plots["d"].draw(scree_drawing, result.fit)
            self._plots["eta"].draw(criteria_drawing, criteria, values["eta"])
        if tuning is not None:
            for name in ("s", "theta"):
                self._plots[name].draw(validation_drawing, tuning, name, values[name])
            self._marks["theta"].tags[1:] = [each.tolist() for each in theta_places(tuning)]
            # Tuning's remarks on eta are about its own s and theta, not the fit that is drawn.
            remarks = [text for text in View(tuning).notices if text not in ETA_NOTICES]
            if best_s_is_largest(tuning) and result.view.n_channels > 1:
                remarks.append("“Apply suggested values” therefore leaves ŝ as it is.")
        self.key.fill("curve_key", RULES[result.view.rule].suggestion_key, " ".join(remarks))

    def _follow_slider(self, name: str, figure: Any) -> None:
        self._marks[name] = follow_in_browser(figure, "current", name)

    def _tapped(self, name: str, x: float, _y: float) -> None:
        tuning = self._tuning.curves.current
        if name != "theta":
            self._workspace.move("main", name, max(round(x), 0 if name == "eta" else 1))
        elif tuning is not None:
            self._workspace.move("main", name, theta_at(tuning, x, THETA_STEP))
