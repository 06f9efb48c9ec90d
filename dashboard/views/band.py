"""A closer look at the chosen band."""

from functools import cached_property

import panel_material_ui as pmui

from lspca.plots.maps import Band, ranking_drawing
from lspca.plots.pages import Page
from lspca.plots.spectral import channel_loading_drawing

from ..state.excerpt import Excerpt
from ..state.stages import Result
from ..state.workspace import Workspace
from .live import LivePlot
from .parts import Fragment, column, on_edit, row, wrapping
from .sheet import Sheet, TraceText

_TRACES = 5


class BandDetail:
    """Empty until a band is chosen."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self.layout = column(visible=False)

    def draw(self, result: Result, band: Band | None) -> None:
        self.layout.visible = band is not None
        if band is not None:
            self._plots.draw(result, band)

    @cached_property
    def _plots(self) -> "_BandPlots":
        plots = _BandPlots(self._workspace)
        self.layout.objects = plots.rows
        return plots


class _BandPlots:
    def __init__(self, workspace: Workspace) -> None:
        self._ranking = LivePlot(workspace, "band-ranking", on_tap=self._bar_clicked)
        self._loading = LivePlot(workspace, "band-loading")
        self._workspace = workspace
        self._traces = Sheet(workspace, "band-traces", "280px")
        self._title = TraceText(workspace, self._open_viewer)
        self._excerpt = Excerpt(
            workspace.main, workspace.viewer, workspace.dispatch, self._draw_traces
        )
        self._channel = pmui.Select(
            label="Channel",
            description="The channel whose loading is drawn.",
            size="small",
            width=130,
            margin=(8, 10, 0, 10),
        )
        self._put_channel = on_edit(self._channel, lambda _name: self._draw_loading())
        self._shown: tuple[Result, Band] | None = None
        self._ranked: list[str] = []
        self._with_samples = column(self._title, self._traces.layout)
        ranking = Fragment(margin=(22, 0, 0, 0)).fill("estimate_key", "Strongest channels")
        loading = Fragment(align="end").fill("estimate_key", "A channel's loading")
        self.rows = [
            wrapping(
                column(ranking, self._ranking.pane),
                column(row(loading, self._channel), self._loading.pane),
            ),
            self._with_samples,
        ]

    def draw(self, result: Result, band: Band) -> None:
        ranking = self._ranking.draw(ranking_drawing, result.estimates, band)
        self._ranked = list(ranking.x.names)
        names = result.view.channels.tolist()
        same_band = (
            self._shown and self._shown[1].label == band.label and self._channel.value in names
        )
        self._put_channel(
            options=names, value=self._channel.value if same_band else self._ranked[0]
        )
        self._shown = result, band
        self._draw_loading()
        self._with_samples.visible = result.data is not None
        self._excerpt.show(band, self._ranked[:_TRACES])

    def _bar_clicked(self, x: float) -> None:
        if 0 <= round(x) < len(self._ranked):
            self._channel.value = self._ranked[round(x)]

    def _draw_loading(self) -> None:
        if self._shown:
            result, band = self._shown
            self._loading.draw(
                channel_loading_drawing, result.estimates, self._channel.value, [band.limits]
            )

    def _draw_traces(self, page: Page) -> None:
        self._title.fill("excerpt_heading", page.negative_up)
        self._traces.draw(page)

    def _open_viewer(self, _action: str) -> None:
        if self._shown:
            self._workspace.show_band(self._shown[1].limits)
