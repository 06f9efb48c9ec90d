"""What was planted in a realistic simulation, to be held against the estimates."""

import numpy as np
import xarray as xr

from lspca.common.views import RecordingView
from lspca.plots.heads import HEAD_PIXELS, Map, channels_drawing
from lspca.plots.layers import Drawing
from lspca.simulation.telling import planted_in, planted_shares

from ..state.stages import Result
from ..state.workspace import Workspace
from .live import LivePlot
from .parts import Fragment, column, wrapping

_USUAL_WIDTH = 500  # of a column, until the browser has told it


class Planted:
    """A sentence and a scalp map for each source. It is hidden for any other recording."""

    def __init__(self, workspace: Workspace) -> None:
        self._heading = Fragment(css_classes=["planted"])
        self._maps = LivePlot(workspace, "planted-maps", on_resize=self._draw_maps)
        self._recording: xr.DataArray | None = None
        self.layout = column(visible=False)

    def draw(self, result: Result) -> None:
        raw = result.data.raw if result.data else None
        truth = {} if raw is None else RecordingView(raw).truth
        self._recording = raw if truth and planted_shares(truth) else None
        self._maps.show(self._recording is not None)
        if truth:
            self._heading.fill("heading", "Truth", planted_in(truth), "truth")
            self._draw_maps()
        if truth and not self.layout.objects:
            self.layout.objects = [self._heading, wrapping(column(self._maps.pane), column())]
        self.layout.visible = bool(truth)

    def _draw_maps(self) -> None:
        if self._recording is not None:
            columns = (self._maps.width or _USUAL_WIDTH) // HEAD_PIXELS
            self._maps.draw(planted_drawing, self._recording, columns)


def planted_drawing(recording: xr.DataArray, columns: int) -> Drawing:
    """Each source's power, free of noise, as a share of that at its strongest channel."""
    view = RecordingView(recording)
    maps = [
        Map(title, 100 * share, (0, 100), "%", ", ".join(view.channels[np.argsort(-share)[:3]]))
        for title, share in planted_shares(view.truth)
    ]
    return channels_drawing(recording, maps, columns=columns)
