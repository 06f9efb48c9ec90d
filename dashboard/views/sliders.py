"""The four sliders of a study."""

import math
from functools import partial
from typing import Any

import panel_material_ui as pmui
import param
from bokeh.models import CustomJS

from ..state.fitted import Fitted
from ..state.jobs import Dispatch
from ..state.stages import SLIDERS, slider_ends
from ..state.study import SETTLE
from .parts import on_edit

_REPORT = "setTimeout(() => { cb_obj.shown = cb_obj.value })"  # after the change itself is sent
THETA_STEP = 0.05
_FINE_THETA_STEP = 0.01  # within the last step, where tuning may suggest 0.96, 0.98 or 0.99
_WORDS = {
    "d": ("Components, d", "How many patterns of channels are found at each frequency."),
    "s": ("Channels kept, ŝ", "How many channels may take part at each frequency."),
    "eta": ("Frequencies kept, η", "How many of the strongest frequencies make up the bands."),
    "theta": ("Smoothing, θ", "How much each frequency leans on the pattern at its neighbour."),
}


class _Reporting(param.Parameterized):
    """A slider that tells what the browser shows, be it the user's value or the server's."""

    shown: Any = param.Number(default=None)

    _debounce = 0  # Panel would wait 20 to 50 ms to gather moves, which the lane does at once

    def _get_model(self, *args: Any, **kwargs: Any) -> Any:
        model = super()._get_model(*args, **kwargs)  # type: ignore[misc]
        model.data.js_on_change("value", CustomJS(code=_REPORT))
        return model


class WholeSlider(_Reporting, pmui.IntSlider):  # type: ignore[misc]  # its bases disagree
    pass


class FractionSlider(_Reporting, pmui.FloatSlider):  # type: ignore[misc]
    pass


class Sliders:
    """Each slider has the CSS class `<prefix>-<name>`."""

    def __init__(self, study: Fitted, prefix: str, dispatch: Dispatch) -> None:
        self._study = study
        self._dispatch, self._watched = dispatch, set[Fitted]()
        self.widgets = {name: self._slider(name, prefix) for name in SLIDERS}
        self._put = {
            name: on_edit(widget, partial(self._moved, name))
            for name, widget in self.widgets.items()
        }
        for name, widget in self.widgets.items():
            widget.param.watch(partial(self._check, name), "shown")
        self.follow(study)

    def follow(self, study: Fitted) -> None:
        """Move this study from now on."""
        if study not in self._watched:
            self._watched.add(study)
            study.param.watch(lambda *_: self._refresh(), [*SLIDERS, "result"])
        self._study = study
        self._refresh()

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
        # Steps of 0.05 add up to numbers such as 0.6500000000000001.
        setattr(self._study, name, round(value, 6))

    def _check(self, name: str, _event: object) -> None:
        """A move that crosses a value from the server leaves the browser showing that value."""
        if not self._agree(name):
            self._dispatch(partial(self._correct, name), SETTLE)

    def _agree(self, name: str) -> bool:
        return math.isclose(self.widgets[name].shown, getattr(self._study, name), abs_tol=1e-6)

    def _correct(self, name: str) -> None:
        if self._agree(name):  # a move was still on its way
            return
        widget, value = self.widgets[name], getattr(self._study, name)
        # Only a change is sent, and of two in one message only the last.
        self._put[name](value=widget.end if value == widget.start else widget.start)
        self._put[name](value=value)

    def _refresh(self) -> None:
        study, result = self._study, self._study.result
        starts = {"d": 1, "s": study.d, "eta": 0, "theta": 0}
        ends = slider_ends(result.fit) if result else starts
        is_fine = study.theta > 1 - THETA_STEP
        self._put["theta"](step=_FINE_THETA_STEP if is_fine else THETA_STEP)
        for name, put in self._put.items():
            fixed = result is None or (result.data is None and name != "eta")
            put(
                start=starts[name],
                end=max(ends[name], starts[name] + 1),
                value=getattr(study, name),
                disabled=fixed or ends[name] == starts[name],
            )
