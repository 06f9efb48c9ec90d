"""The Stability tab: how often each frequency and channel is kept on resampled data."""

import panel_material_ui as pmui

from lspca.plots.maps import channel_stability_drawing
from lspca.plots.spectral import frequency_stability_drawing

from ..state.workspace import Workspace
from .live import LivePlot
from .parts import Fragment, column, heading, row


class Stability:
    def __init__(self, workspace: Workspace) -> None:
        study = self._study = workspace.main
        self._start = pmui.Button(
            label="Refit on resampled blocks",
            margin=(10, 10, 4, 0),
            on_click=lambda _event: study.assess_stability(),
        )
        self._cancel = pmui.Button(
            label="Cancel",
            variant="outlined",
            margin=(10, 10, 4, 0),
            on_click=lambda _event: study.cancel_stability(),
        )
        self._status = Fragment(align="center")
        self._frequencies = LivePlot(workspace, "stability-frequency")
        self._channels = LivePlot(workspace, "stability-channel")
        self._found = column(
            heading("Frequencies", "The bands of the fit itself are shaded."),
            self._frequencies.pane,
            heading("Channels", "The steadiest first."),
            self._channels.pane,
        )
        self.layout = column(
            Fragment().fill("sentence", "How far can I trust this?"),
            Fragment().fill(
                "hint",
                "The recording is cut into blocks, and the fit is repeated on random halves of "
                "them. What is kept nearly every time does not hang on one stretch of the "
                "recording. This is stability, not a p-value: a steady artefact is stable too.",
            ),
            row(self._start, self._cancel, self._status),
            self._found,
        )
        study.param.watch(lambda _event: self._draw_controls(), "stability_activity")

    def draw(self) -> None:
        self._draw_controls()
        self._found.visible = self._study.stability is not None
        if self._study.stability:
            studied, found = self._study.stability
            self._frequencies.draw(frequency_stability_drawing, found, studied.fit, studied.ranges)
            self._channels.draw(channel_stability_drawing, found)

    def _draw_controls(self) -> None:
        study, activity = self._study, self._study.stability_activity
        self._start.disabled = activity is not None or study.result.data is None
        self._cancel.disabled = activity is None
        if activity:
            self._status.fill("progress", activity)
        elif study.stability:
            studied = study.stability[0]
            moved = " The sliders have moved since." * (studied.values != study.result.values)
            self._status.fill("hint", f"For {studied.status}.{moved}")
        else:
            self._status.fill(
                "hint", "" if study.result.data else "This needs the recording itself."
            )
