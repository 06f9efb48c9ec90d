"""The four sliders."""

import math
import time
from functools import partial
from typing import Any

import panel_material_ui as pmui
import param
from bokeh.models import CustomJS, CustomJSTickFormatter

from lspca.common import GridView
from lspca.kernels import STRONGEST_PULL

from ..state.choices import Side
from ..state.fits import SLIDERS, FitState, slider_ends
from ..state.workers import SETTLE
from ..state.workspace import Workspace
from .layout import asset, on_edit

_IN_BROWSER = asset("slider.js")
_WIDTH = "return `${tick} (${Number((tick * each).toPrecision(2))}${units})`"
THETA_STEP = 0.05
_FINE_THETA_STEP = 0.01  # within the last step, where tuning may suggest 0.96, 0.98 or 0.99
_WORDS = {
    "d": ("Components, d", "How many patterns of channels are found at each frequency."),
    "s": ("Channels kept, ŝ", "How many channels may take part at each frequency."),
    "eta": (
        "Frequencies kept, η",
        "How many frequencies make up the bands, and their width in all.",
    ),
    "theta": (
        "Smoothing, θ",
        f"How much each frequency leans on the pattern at its neighbour. Above {STRONGEST_PULL} "
        "the patterns are instead pooled over ever more frequencies on both sides.",
    ),
}


class _ReportingSlider(param.Parameterized):
    """A slider whose `shown` is the value that the browser displays."""

    shown: Any = param.Number(default=None)

    _debounce = 0  # Panel would wait 20 to 50 ms to gather moves, which the job does at once

    def _get_model(self, *args: Any, **kwargs: Any) -> Any:
        model = super()._get_model(*args, **kwargs)  # type: ignore[misc]
        arguments = {"name": self.css_classes[0]}  # type: ignore[attr-defined]
        model.data.js_on_change("value", CustomJS(args=arguments, code=_IN_BROWSER))
        return model


class WholeSlider(_ReportingSlider, pmui.IntSlider):  # type: ignore[misc]  # its bases disagree
    pass


class FractionSlider(_ReportingSlider, pmui.FloatSlider):  # type: ignore[misc]
    pass


class Sliders:
    """Each slider has the CSS class `<prefix>-<name>`."""

    def __init__(self, workspace: Workspace, prefix: str) -> None:
        self._workspace = workspace
        self._side: Side = "main"
        self._moved_at = 0.0
        self.widgets = {name: self._slider(name, prefix) for name in SLIDERS}
        self._put = {
            name: on_edit(widget, partial(self._moved, name))
            for name, widget in self.widgets.items()
        }
        for name, widget in self.widgets.items():
            widget.param.watch(partial(self._check, name), "shown")

    def draw(self, side: Side, state: FitState) -> None:
        """Show this side's values, and move them from now on."""
        self._side, result = side, state.result
        starts = {"d": 1, "s": state.values.get("d", 1), "eta": 0, "theta": 0}
        values, ends = starts | state.values, slider_ends(result.fit) if result else starts
        is_fine = values["theta"] > 1 - THETA_STEP
        self._put["theta"](step=_FINE_THETA_STEP if is_fine else THETA_STEP)
        if result:
            self._show_width(GridView(result.fit))
        for name, put in self._put.items():
            fixed = result is None or (result.data is None and name != "eta")
            put(
                start=starts[name],
                end=max(ends[name], starts[name] + 1),
                value=values[name],
                disabled=fixed or ends[name] == starts[name],
            )

    def _show_width(self, grid: GridView) -> None:
        """Have the browser show the total width of η frequencies in the slider's label."""
        is_timed, eta = grid.frequency_units == "Hz", self.widgets["eta"]
        each, units = (grid.step, " Hz") if is_timed else (100 / grid.n_frequencies, "%")
        if getattr(eta.format, "args", None) != (arguments := {"each": each, "units": units}):
            eta.format = CustomJSTickFormatter(args=arguments, code=_WIDTH)

    @staticmethod
    def _slider(name: str, prefix: str) -> WholeSlider | FractionSlider:
        label, description = _WORDS[name]
        kind = partial(FractionSlider, format="0.00") if name == "theta" else WholeSlider
        return kind(
            label=label,
            description=description,
            start=0,
            end=1,
            size="small",
            css_classes=[f"{prefix}-{name}"],
            sizing_mode="stretch_width",
            margin=(0, 10),
        )

    def _moved(self, name: str, value: float) -> None:
        self._moved_at = time.monotonic()
        # Steps of 0.05 add up to numbers such as 0.6500000000000001.
        self._workspace.move(self._side, name, round(value, 6))

    def _check(self, name: str, _event: object) -> None:
        """The user may move a slider while the server is updating it; the two then disagree."""
        if not self._agree(name):
            self._workspace.dispatch(partial(self._correct, name), 2 * SETTLE)

    def _agree(self, name: str) -> bool:
        return math.isclose(self.widgets[name].shown, self.widgets[name].value, abs_tol=1e-6)

    def _correct(self, name: str) -> None:
        if self._agree(name) or time.monotonic() - self._moved_at < SETTLE:  # not yet reported
            return
        widget, value = self.widgets[name], self.widgets[name].value
        # Bokeh sends only changes, so set another value first. The browser gets only the last.
        self._put[name](value=widget.end if value == widget.start else widget.start)
        self._put[name](value=value)


def follow_in_browser(figure: Any, layer: str, slider: str, *places: list[float]) -> Any:
    """Tag a layer so that slider.js moves it with a slider, and return its renderer.

    The layer becomes an overlay, so moving it repaints no other layer.
    """
    renderer = figure.select_one({"name": layer})
    renderer.update(tags=[f"control-{slider}", *places], level="overlay")
    return renderer
