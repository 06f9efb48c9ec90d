"""The Signals tab: the trace viewer, the principal series and each channel's spectrum."""

from functools import partial

import panel_material_ui as pmui

from lspca.plots import channels_by_region, spectra_drawing

from ...parts.layout import (
    COMPACT_CHOICES,
    UNBOUNDED,
    AtRest,
    Fragment,
    column,
    heading,
    on_edit,
    put_changed,
)
from ...parts.live import LivePlot
from ...parts.sheet import Sheet
from ...state.jobs import Activity
from ...state.workspace import Workspace
from .state import Shown, Viewer
from .traces import TraceViewer

_NO_SAMPLES = "A saved analysis holds no samples. Open the recording itself to see its traces."


class Signals:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._viewer = workspace, workspace.state(Viewer)
        self._at_rest, self._traces = AtRest(workspace.dispatch), TraceViewer(workspace)
        self._components = Sheet(workspace, "principal-series", "220px")
        self._spectra = LivePlot(workspace, "spectra")
        channels = pmui.MultiChoice(
            label="Channels",
            description="The channels whose spectra are blue; at first, those that lead the bands.",
            sx=COMPACT_CHOICES,
            sizing_mode="stretch_width",
            margin=(14, 10, 0, 0),
        )
        self._put = on_edit(channels, lambda names: workspace.look(spectra=tuple(names)))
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
            channels,
            self._spectra.pane,
        )
        self.layout = column(self._absent, self._with_samples, self._of_spectra)

    def draw(self) -> None:
        result, shown, error = (
            self._workspace.main.result,
            self._viewer.shown,
            self._viewer.pages.error,
        )
        # What lies below the window's edge waits for a page turn, but not when it is first shown.
        is_first = not (self._with_samples.visible and shown)
        put_changed(self._with_samples, visible=bool(shown))
        put_changed(self._absent, visible=bool(error or not shown))
        put_changed(self._of_spectra, visible=bool(shown or not result.data))
        if error or not result.data:
            self._absent.fill("hint", error or _NO_SAMPLES)
        else:
            self._absent.fill("progress", Activity(0.0, "Drawing the traces"))
        if shown:
            self._traces.draw(shown)
        subject = result, shown, self._workspace.view.spectra
        self._at_rest(subject, partial(self._draw_below, shown), at_once=is_first)

    def _draw_below(self, shown: Shown | None) -> None:
        result = self._workspace.main.result
        names = channels_by_region(result.fit)
        leading = {name for band in result.rows[:3] for name in band.channels[:3]}
        wanted = set(self._workspace.view.spectra) & set(names) or leading or set(names[:3])
        self._put(options=names, value=(chosen := [name for name in names if name in wanted]))
        self._spectra.draw(spectra_drawing, result.fit, chosen)
        if shown:
            self._components.draw(shown.components, cursor=shown.look.cursor)
