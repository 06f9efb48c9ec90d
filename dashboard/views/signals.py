"""The Signals tab: traces, their reconstruction, the principal series and each spectrum."""

from functools import partial

import panel_material_ui as pmui

from lspca.plots.axes import channels_by_region
from lspca.plots.series import traces_drawing
from lspca.plots.spectral import spectra_drawing

from ..state.excerpt import Excerpt
from ..state.stages import Result
from ..state.workspace import Workspace
from .live import Link, LivePlot
from .parts import COMPACT_CHOICES, AtRest, Fragment, column, heading, on_edit, row
from .traces import Pager

_USUAL_TRACES = 10
_MOST_TRACES = 64


class Signals:
    def __init__(self, workspace: Workspace) -> None:
        self._study, self._at_rest = workspace.main, AtRest(workspace.dispatch, first_at_once=True)
        time = Link()
        self._traces = LivePlot(workspace, "traces", x=time)
        self._components = LivePlot(workspace, "principal-series", x=time)
        self._spectra = LivePlot(workspace, "spectra")
        self._pager = Pager(workspace, self._draw_excerpt)
        self._channels = pmui.MultiChoice(
            label="Channels",
            description="The channels that are drawn; at first, those that lead the bands.",
            max_items=_MOST_TRACES,
            sx=COMPACT_CHOICES,
            sizing_mode="stretch_width",
            margin=(14, 10, 0, 0),
        )
        self._picked: list[str] = []
        self._put = on_edit(self._channels, self._pick)
        self._title, self._absent = Fragment(), Fragment()
        self._with_samples = column(
            self._title,
            self._traces.pane,
            heading(
                "Principal series",
                "The time course of each component (PC), at the kept frequencies.",
            ),
            self._components.pane,
        )
        self.layout = column(
            row(self._channels, self._pager.slider),
            self._absent,
            self._with_samples,
            heading("Each channel's spectrum", "The channels chosen above are blue."),
            self._spectra.pane,
        )

    def draw(self) -> None:
        result = self._study.result
        names = channels_by_region(result.fit)
        wanted = set(self._picked) & set(names) or _leading(result, names)
        shown = [name for name in names if name in wanted]
        self._at_rest(partial(self._put, options=names, value=shown))
        self._spectra.draw(spectra_drawing, result.fit, shown)
        self._with_samples.visible = self._pager.slider.visible = result.data is not None
        absent = "A saved analysis holds no samples. Open the recording itself to see its traces."
        self._absent.fill("hint", "" if result.data else absent)
        if result.data:
            band = result.band_at(self._study.focus)
            source = f"the chosen band ({band.label})" if band else "the kept frequencies"
            text = f"Grey is the prepared recording, blue what LSPCA rebuilds from {source}."
            self._title.fill("heading", "Traces", text)
            self._pager.show(result, shown, band and band.limits)

    def _pick(self, names: list[str]) -> None:
        self._picked = names
        self.draw()

    def _draw_excerpt(self, excerpt: Excerpt) -> None:
        self._traces.draw(traces_drawing, excerpt.signals, excerpt.rebuilt)
        self._components.draw(traces_drawing, excerpt.components)


def _leading(result: Result, names: list[str]) -> set[str]:
    """The strongest channels of the strongest bands, filled up with others from all over."""
    strongest = {name for band in result.rows[:3] for name in band.channels[:3]}
    others = [name for name in names if name not in strongest]
    stride = len(others) // (_USUAL_TRACES - len(strongest)) or 1
    return strongest | set(others[stride // 2 :: stride])
