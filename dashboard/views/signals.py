"""The Signals tab: the trace viewer, the principal series and each channel's spectrum."""

from functools import partial

import panel_material_ui as pmui

from lspca.plots.axes import channels_by_region
from lspca.plots.spectral import spectra_drawing

from ..state.jobs import Activity
from ..state.workspace import Workspace
from .live import LivePlot
from .parts import COMPACT_CHOICES, UNBOUNDED, AtRest, Fragment, column, heading, on_edit
from .sheet import Sheet
from .traces import TraceViewer

_NO_SAMPLES = "A saved analysis holds no samples. Open the recording itself to see its traces."


class Signals:
    def __init__(self, workspace: Workspace) -> None:
        self._study, self._viewer = workspace.main, workspace.viewer
        self._at_rest = AtRest(workspace.dispatch, first_at_once=True)
        self._after_paging = AtRest(workspace.dispatch, first_at_once=True)
        self._traces = TraceViewer(workspace)
        self._components = Sheet(workspace, "principal-series", "220px")
        self._spectra = LivePlot(workspace, "spectra")
        self._channels = pmui.MultiChoice(
            label="Channels",
            description="The channels whose spectra are blue; at first, those that lead the bands.",
            sx=COMPACT_CHOICES,
            sizing_mode="stretch_width",
            margin=(14, 10, 0, 0),
        )
        self._picked = workspace.own("spectra picked", ())
        self._put = on_edit(self._channels, self._pick)
        self._absent = Fragment(margin=(8, 0, 0, 0))
        self._with_samples = column(
            self._traces.layout,
            heading(
                "Principal series",
                "The time course of each component (PC) on this page, at the kept frequencies.",
            ),
            self._components.layout,
            styles=UNBOUNDED,
        )
        self._of_spectra = column(
            heading("Each channel's spectrum", "The channels chosen here are blue."),
            self._channels,
            self._spectra.pane,
        )
        self.layout = column(self._absent, self._with_samples, self._of_spectra)
        self._viewer.param.watch(self._draw_components, "shown")
        self._viewer.param.watch(self._draw_absence, "shown")

    def draw(self) -> None:
        result = self._study.result
        names = channels_by_region(result.fit)
        leading = {name for band in result.rows[:3] for name in band.channels[:3]}
        wanted = set(self._picked.value) & set(names) or leading or set(names[:3])
        shown = [name for name in names if name in wanted]
        self._at_rest(partial(self._put, options=names, value=shown))
        self._spectra.draw(spectra_drawing, result.fit, shown)
        self._draw_absence()
        self._traces.draw()
        self._draw_components()

    def _draw_absence(self, *_events: object) -> None:
        """Without a page, the plots are empty or hold another recording's traces."""
        is_shown, is_saved = self._viewer.shown is not None, self._study.result.data is None
        self._with_samples.visible, self._absent.visible = is_shown, not is_shown
        self._of_spectra.visible = is_shown or is_saved  # or the traces would push them away
        if is_saved:
            self._absent.fill("hint", _NO_SAMPLES)
        else:
            self._absent.fill("progress", Activity(0.0, "Drawing the traces"))

    def _pick(self, names: list[str]) -> None:
        self._picked.value = tuple(names)
        self.draw()

    def _draw_components(self, *_events: object) -> None:
        """They lie below the window's edge, so a page turn does not wait for them."""
        if shown := self._viewer.shown:
            self._after_paging(
                partial(self._components.draw, shown.components, cursor=shown.look.cursor)
            )
