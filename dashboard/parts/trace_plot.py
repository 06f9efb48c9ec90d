"""A page of traces, with the channels' names beside it as text that can be clicked."""

from collections.abc import Callable, Collection, Mapping
from typing import Any

from bokeh import models

from lspca.plots import Range, colour, page_drawing
from lspca.traces import Page

from ..state.workspace import Workspace
from .layout import Fragment, asset, row
from .live_plot import LivePlot

NAMES_WIDTH = 84
_ABOVE, _BELOW = 2, 22  # pixels between the plot's frame and its edge
_TONES = ("left", "right", "rebuilt")


class TraceText(Fragment):
    """Text from a macro of traces.jinja, which can use the traces' colours."""

    _stylesheets = [*Fragment._stylesheets, asset("traces.css")]  # noqa: RUF012

    def __init__(
        self, workspace: Workspace, on_action: Callable[..., None] | None, **params: Any
    ) -> None:
        super().__init__(on_action, "traces.jinja", **params)
        self._recolour(workspace.dark)
        workspace.param.watch(lambda event: self._recolour(event.new), "dark")

    def _recolour(self, dark: bool) -> None:
        self.styles = {**self.styles, **{f"--{name}": colour(name, dark) for name in _TONES}}


def fixed_frame(figure: Any) -> None:
    """Remove the zoom and the y axis, since the trace viewer sets what is in view."""
    figure.left[0].visible = False
    # So the axis stays within its border, and the frame lies where the names expect it.
    figure.below[0].update(
        major_tick_out=0, major_label_standoff=3, major_label_text_font_size="12px"
    )
    figure.update(
        tools=[
            tool
            for tool in figure.tools
            if isinstance(tool, models.HoverTool | models.BoxSelectTool)
        ],
        toolbar_location=None,
        min_border=0,
        min_border_left=8,
        min_border_top=_ABOVE,
        min_border_bottom=_BELOW,
    )


class TracePlot:
    """Traces with their names. `height` is a CSS length, so it can depend on the window."""

    def __init__(
        self,
        workspace: Workspace,
        name: str,
        height: str,
        on_action: Callable[..., None] | None = None,
        **pointing: Any,
    ) -> None:
        frame = {"--above": f"{_ABOVE}px", "--below": f"{_BELOW}px", "position": "relative"}
        self._names = TraceText(
            workspace,
            on_action,
            width=NAMES_WIDTH,
            sizing_mode=None,
            styles={**frame, "height": height, "flex": "none"},
            css_classes=[f"{name}-names"],
        )

        def shape(figure: Any) -> None:
            fixed_frame(figure)
            figure.styles = {"height": height}
            figure.below[0].ticker = self._ticker

        self._ticker = models.SingleIntervalTicker(interval=1, num_minor_ticks=0)
        self._plot = LivePlot(workspace, name, on_figure=shape, **pointing)
        self.layout = row(self._names, self._plot.pane)

    def draw(
        self,
        page: Page,
        chosen: Range | None = None,
        cursor: float | None = None,
        rejected: Mapping[str, str] | None = None,
        editable: Collection[str] = (),
    ) -> None:
        self._plot.draw(page_drawing, page, chosen, cursor)
        self._ticker.interval = page.tick
        rows = zip(page.traces, page.shares_down, strict=True)
        self._names.fill("names", list(rows), rejected or {}, editable)
