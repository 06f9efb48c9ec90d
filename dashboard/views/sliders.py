"""The four sliders of a study."""

from functools import partial

import panel_material_ui as pmui

from ..state.stages import SLIDERS, slider_ends
from ..state.study import Study
from .parts import on_edit

_WORDS = {
    "d": ("Components, d", "How many patterns of channels are found at each frequency."),
    "s": ("Channels kept, ŝ", "How many channels may take part at each frequency."),
    "eta": ("Frequencies kept, η", "How many of the strongest frequencies make up the bands."),
    "theta": ("Smoothing, θ", "How much each frequency leans on the pattern at its neighbour."),
}


class Sliders:
    """Each slider has the CSS class `<prefix>-<name>`."""

    def __init__(self, study: Study, prefix: str) -> None:
        self._study = study
        self.widgets = {name: self._slider(name, prefix) for name in SLIDERS}
        self._put = {
            name: on_edit(widget, partial(self._moved, name))
            for name, widget in self.widgets.items()
        }
        study.param.watch(lambda *_: self._refresh(), [*SLIDERS, "result"])
        self._refresh()

    @staticmethod
    def _slider(name: str, prefix: str) -> pmui.IntSlider | pmui.FloatSlider:
        label, description = _WORDS[name]
        kind = (
            partial(pmui.FloatSlider, step=0.05, format="0.00")
            if name == "theta"
            else pmui.IntSlider
        )
        slider = kind(
            label=label,
            description=description,
            start=0,
            end=1,
            size="small",
            css_classes=[f"{prefix}-{name}"],
            sizing_mode="stretch_width",
            margin=(0, 10),
        )
        # Panel would wait 50 ms to gather moves, which the study's lane does without waiting.
        slider._debounce = 0  # type: ignore[misc]
        slider._busy__ignore = ["value"]  # type: ignore[misc]  # the page has no busy sign
        return slider

    def _moved(self, name: str, value: float) -> None:
        # Steps of 0.05 add up to numbers such as 0.6500000000000001.
        setattr(self._study, name, round(value, 6))

    def _refresh(self) -> None:
        study, result = self._study, self._study.result
        starts = {"d": 1, "s": study.d, "eta": 0, "theta": 0}
        ends = slider_ends(result.fit) if result else starts
        for name, put in self._put.items():
            fixed = result is None or (result.data is None and name != "eta")
            put(
                start=starts[name],
                end=max(ends[name], starts[name] + 1),
                value=getattr(study, name),
                disabled=fixed or ends[name] == starts[name],
            )
