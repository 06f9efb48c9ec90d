"""The review's trends: a spectrogram for each hemisphere, amplitude, and slow over fast power."""

from typing import Any

from lspca.clinical import ReviewView
from lspca.plots import trend_drawings

from ...parts.layout import UNBOUNDED, Fragment, LastInputs, column, put_changed, wrapping
from ...parts.live_plot import LivePlot, SharedAxis
from ...state.fits import Result
from ...state.workspace import Workspace
from ..signals.state import SignalsState

_ROWS = (("left", "right", "all"), ("amplitude", "slow_over_fast"))
_CAPTIONS = {"amplitude": "peak to trough", "slow_over_fast": "1–8 Hz over 8–30 Hz"}


class Trends:
    """Hidden without a review. A click opens the traces at that time."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._inputs = workspace, LastInputs()
        self._link = SharedAxis(on_zoom=lambda ends: workspace.update_view(times=ends))
        options: dict[str, Any] = {"x": self._link, "on_tap": self._tapped, "on_figure": _shape}
        self._plots = {n: LivePlot(workspace, f"trend-{n}", **options) for r in _ROWS for n in r}
        self._titles = {name: Fragment() for name in self._plots}
        self._parts = {n: column(self._titles[n], plot.pane) for n, plot in self._plots.items()}
        self._key = Fragment()
        rows = (wrapping(*(self._parts[name] for name in names)) for names in _ROWS)
        self.layout = column(*rows, self._key, styles=UNBOUNDED)

    def draw(self, result: Result) -> None:
        if not self._inputs.changed(result.review, zoom := self._workspace.view.times):
            return
        review = result.review
        drawings = {} if review is None else trend_drawings(ReviewView(review), zoom=zoom)
        put_changed(self.layout, visible=bool(drawings))
        self._link.show(zoom)
        for name, part in self._parts.items():
            put_changed(part, visible=name in drawings)
        for name, drawing in drawings.items():
            self._plots[name].put(drawing)
            self._titles[name].fill("heading", drawing.title, _CAPTIONS.get(name, ""))
        if drawings:
            advice = " Click for the traces; drag to zoom." * (result.data is not None)
            inks = " The left is blue and the right orange." * ("left" in drawings)
            self._key.fill("hint", next(iter(drawings.values())).key + inks + advice)

    def _tapped(self, time: float, _y: float) -> None:
        if self._workspace.main.result.data:
            self._workspace.state(SignalsState).point_at(time)
            self._workspace.update(tab="Signals")


def _shape(figure: Any) -> None:
    figure.toolbar_location = None  # it would cover the names of the findings
