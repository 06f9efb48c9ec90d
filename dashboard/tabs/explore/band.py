"""A closer look at the chosen band."""

from lspca.plots import Band, channel_loading_drawing, ranking_drawing

from ...parts.layout import Fragment, column, on_edit, put_changed, row, select, wrapping
from ...parts.live_plot import LivePlot
from ...parts.trace_plot import TracePlot, TraceText
from ...state.fits import Result
from ...state.workspace import Workspace
from ..signals.state import Excerpt, SignalsState

_TRACES = 5


class BandDetail:
    """Empty until a band is chosen."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._excerpt = workspace, Excerpt(workspace)
        self.layout = column(visible=False)
        self._ranked: list[str] = []

    @property
    def options(self) -> tuple[object, ...]:
        """What `draw` depends on besides its arguments."""
        return self._workspace.view.channel, self._excerpt.pages.value

    def draw(self, result: Result, band: Band | None) -> None:
        put_changed(self.layout, visible=band is not None)
        if band is None:
            return
        parts = None if self.layout.objects else self._build()
        self._ranked = list(self._ranking.draw(ranking_drawing, result.estimates, band).x.names)
        names, picked = result.view.channels.tolist(), self._workspace.view.channel
        channel = picked if picked in names else self._ranked[0]
        put_changed(self._among_channels, visible=len(names) > 1)
        self._put_channel(options=names, value=channel)
        self._loading.draw(channel_loading_drawing, result.estimates, channel, [band.limits])
        page = self._excerpt.of_band(band, self._ranked[:_TRACES])
        put_changed(self._with_samples, visible=page is not None)
        if page:
            self._title.fill("excerpt_heading", page.negative_up)
            self._traces.draw(page)
        if parts:
            self.layout.objects = parts

    def _build(self) -> list[object]:
        workspace = self._workspace
        self._ranking = LivePlot(workspace, "band-ranking", on_tap=self._bar_clicked)
        self._loading = LivePlot(workspace, "band-loading")
        self._traces = TracePlot(workspace, "band-traces", "280px")
        self._title = TraceText(
            workspace, lambda _action: workspace.state(SignalsState).show_band(workspace.view.focus)
        )
        tooltip = "The channel whose loading is drawn."
        channel = select("Channel", description=tooltip, width=130, margin=(8, 10, 0, 10))
        self._put_channel = on_edit(channel, lambda name: workspace.update_view(channel=name))
        self._with_samples = column(self._title, self._traces.layout)
        ranking = Fragment(margin=(22, 0, 0, 0)).fill("estimate_key", "Strongest channels")
        loading = Fragment(align="end").fill("estimate_key", "A channel's loading")
        sides = (
            column(ranking, self._ranking.pane),
            column(row(loading, channel), self._loading.pane),
        )
        self._among_channels = wrapping(*sides)
        return [self._among_channels, self._with_samples]

    def _bar_clicked(self, x: float, _y: float) -> None:
        if 0 <= round(x) < len(self._ranked):
            self._workspace.update_view(channel=self._ranked[round(x)])
