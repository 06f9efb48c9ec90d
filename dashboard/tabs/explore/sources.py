"""The sources of the mapped band, beside its classical components."""

from collections.abc import Callable

from lspca.common import RecordingView
from lspca.model import SourcesView
from lspca.plots import planted_drawing, row_drawing, small_source_drawings
from lspca.simulation import planted_shares
from lspca.summaries import (
    describe_sources,
    describe_untrusted,
    source_title,
    trusted_table,
)

from ...parts.layout import (
    UNBOUNDED,
    Fragment,
    LastInputs,
    WhenVisible,
    column,
    put_changed,
    wrapping,
)
from ...parts.live_plot import LivePlot
from ...parts.trace_plot import TracePlot
from ...state.workspace import Workspace
from ..signals.state import Excerpt
from .state import Separated, SourcesState

_USUAL = 4  # sources; more are drawn on request
_TRACE_PIXELS = 90  # for a source and its channel


class BandSources:
    """The text follows the band. The plots are built and drawn only while they are on screen."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._state = workspace, workspace.state(SourcesState)
        self._heading = Fragment(css_classes=["sources-heading"], scrolls=8)
        self._sight, self._inputs = WhenVisible(workspace.dispatch), LastInputs()
        self._sight.param.watch(lambda _event: workspace.redraw(), "seen")
        self._body = column(styles=UNBOUNDED)
        self._plots: _Plots | None = None
        self._drawn: Separated | None = None
        self.is_wanted = False  # set it to scroll here, once there is something to see
        # High enough to count as seen while it is still empty.
        styles = {**UNBOUNDED, "min-height": "120px", "order": "3"}
        self.layout = column(self._sight, self._heading, self._body, styles=styles)

    def draw(self) -> None:
        found, absence = self._state.found, self._state.absence
        if self._inputs.changed(found, absence):
            view = found and found.view
            said = [*describe_sources(view), describe_untrusted(view)] if view else []
            self._heading.fill("sources_heading", said, absence)
        if found and found.trusted and (self._sight.seen or self.is_wanted or found is self._drawn):
            plots = self._plots = self._plots or _Plots(self._workspace)
            plots.draw(found)
            put_changed(self._body, objects=[plots.layout])
            self._drawn = found
        put_changed(self._body, visible=found is not None and found is self._drawn)
        if self.is_wanted and (found or absence):
            self.is_wanted = False
            self._heading.reveals += 1


class _Plots:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._excerpt, self._inputs = workspace, Excerpt(workspace), LastInputs()
        self._components = LivePlot(workspace, "band-components")
        self._truth = LivePlot(workspace, "band-truth")
        self._beside, self._table = Fragment(), Fragment(self._show_more)
        self._rows: list[_Row] = []
        self._every = False
        self._clicked_at: float | None = None  # a time in an envelope
        self._found: Separated | None = None
        self._listed, self._trace_heading = column(styles=UNBOUNDED), Fragment()
        self._traces = TracePlot(workspace, "source-traces", "var(--traces)")
        text = "Each can be a mixture of sources."
        components = Fragment().fill("heading", "Classical components", text, "classical")
        self.layout = column(
            wrapping(
                column(components, self._components.pane), column(self._beside, self._truth.pane)
            ),
            self._listed,
            self._table,
            self._trace_heading,
            self._traces.layout,
            styles=UNBOUNDED,
            margin=(0, 0, 16, 0),
        )

    def draw(self, found: Separated) -> None:
        if found is not self._found:
            self._found, self._clicked_at = found, None
        view, shown = found.view, found.trusted[: None if self._every else _USUAL]
        if self._inputs.changed(found, shown):
            self._draw_comparison(found)
            more = range(len(self._rows), len(shown))
            self._rows += [_Row(self._workspace, at, self._go_to) for at in more]
            for each, source in zip(self._rows, shown, strict=False):
                each.draw(view, source)
            put_changed(self._listed, objects=[each.layout for each in self._rows[: len(shown)]])
            table = trusted_table(view)
            has_more = len(table.rows) > _USUAL
            self._table.fill("source_table", table, len(view.conditions), has_more, self._every)
            height = f"{_TRACE_PIXELS * len(shown) + 90}px"
            put_changed(self.layout, styles={**self.layout.styles, "--traces": height})
        if page := self._excerpt.of_sources(view, shown, self._clicked_at):
            self._trace_heading.fill("source_traces", page.negative_up)
            self._traces.draw(page)
        put_changed(self._traces.layout, visible=page is not None)

    def _draw_comparison(self, found: Separated) -> None:
        raw = found.data.raw
        truth = RecordingView(raw).truth
        self._components.draw(row_drawing, found.view.data, found.components, "classical")
        self._truth.show(bool(truth and planted_shares(truth)))
        if self._truth.pane.visible:
            self._beside.fill("heading", "Truth", "All that was planted.", "truth")
            self._truth.draw(planted_drawing, raw)
        else:
            self._beside.fill("why_sources")

    def _show_more(self, _action: str) -> None:
        self._every = not self._every
        self._workspace.redraw()

    def _go_to(self, time: float, _amplitude: float) -> None:
        self._clicked_at = time
        self._trace_heading.reveals += 1
        self._workspace.redraw()


class _Row:
    """One source: its maps, its spectrum and its envelope."""

    def __init__(
        self, workspace: Workspace, at: int, on_tap: Callable[[float, float], None]
    ) -> None:
        self._title = Fragment()
        self._plots = maps, spectrum, envelope = (
            LivePlot(workspace, f"source-{at}-maps"),
            LivePlot(workspace, f"source-{at}-spectrum"),
            LivePlot(workspace, f"source-{at}-envelope", on_tap=on_tap),
        )
        curves = wrapping(column(spectrum.pane), column(envelope.pane), least=150)
        self.layout = column(self._title, wrapping(column(maps.pane), curves), styles=UNBOUNDED)

    def draw(self, view: SourcesView, source: int) -> None:
        text = "Its field, its spectrum, and its amplitude over time."
        self._title.fill("heading", source_title(view, source), text, "lspca")
        for plot, drawing in zip(self._plots, small_source_drawings(view, source), strict=True):
            plot.put(drawing)
