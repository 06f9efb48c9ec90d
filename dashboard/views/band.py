"""A closer look at the chosen band."""

from functools import cached_property

import panel_material_ui as pmui

from lspca.plots.maps import Band, ranking_drawing
from lspca.plots.series import traces_drawing
from lspca.plots.spectral import channel_loading_drawing

from ..state.excerpt import Excerpt
from ..state.stages import Result
from ..state.workspace import Workspace
from .live import LivePlot
from .parts import Fragment, column, heading, on_edit, row
from .traces import Pager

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
        self._traces = LivePlot(workspace, "band-traces")
        self._pager = Pager(workspace, self._draw_traces)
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
        title = heading(
            "The band in the traces", "Grey is the prepared recording, blue what the band rebuilds."
        )
        self._with_samples = column(row(title, self._pager.slider), self._traces.pane)
        self.rows = [
            row(
                Fragment(align="end").fill("estimate_key", "Strongest channels"),
                row(
                    Fragment(align="end").fill("estimate_key", "A channel's loading"), self._channel
                ),
            ),
            row(self._ranking.pane, self._loading.pane),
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
        if result.data is not None:
            self._pager.show(result, self._ranked[:_TRACES], band.limits)

    def _bar_clicked(self, x: float) -> None:
        if 0 <= round(x) < len(self._ranked):
            self._channel.value = self._ranked[round(x)]

    def _draw_loading(self) -> None:
        if self._shown:
            result, band = self._shown
            self._loading.draw(
                channel_loading_drawing, result.estimates, self._channel.value, [band.limits]
            )

    def _draw_traces(self, excerpt: Excerpt) -> None:
        self._traces.draw(traces_drawing, excerpt.signals, excerpt.rebuilt)
