"""What was planted in a realistic simulation, to be held against the estimates."""

from lspca.common import RecordingView
from lspca.plots import planted_drawing
from lspca.simulation import planted_in, planted_shares

from ...parts.layout import Fragment, column, put_changed
from ...parts.live import LivePlot
from ...state.results import Result
from ...state.workspace import Workspace


class Planted:
    """A sentence and a scalp map for each source. It is hidden for any other recording."""

    def __init__(self, workspace: Workspace) -> None:
        self._heading, self.end = Fragment(css_classes=["planted"]), Fragment()
        self._maps = LivePlot(workspace, "planted-maps")
        self.layout = column(self._heading, self._maps.pane, self.end, visible=False)

    def draw(self, result: Result) -> None:
        truth = RecordingView(result.data.raw).truth if result.data else {}
        put_changed(self.layout, visible=bool(truth))
        self._maps.show(bool(truth and planted_shares(truth)))
        if result.data and truth:
            self._heading.fill("heading", "Truth", planted_in(truth), "truth")
            if self._maps.pane.visible:
                self._maps.draw(planted_drawing, result.data.raw)
