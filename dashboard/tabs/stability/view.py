"""The Stability tab: how often each frequency and channel is kept on resampled data."""

from lspca.plots import channel_stability_drawing, frequency_stability_drawing
from lspca.summaries import status_of

from ...parts.layout import Fragment, button, column, heading, put_changed, row
from ...parts.live_plot import LivePlot
from ...state.workspace import Workspace
from .state import StabilityState

_NOTHING_KEPT = "No frequency is kept at η = 0, so there is nothing to repeat. Raise η first."


class Stability:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._state = workspace, workspace.state(StabilityState)
        margin = (10, 10, 4, 0)
        self._start = button("Refit on resampled blocks", self._state.start, margin=margin)
        self._cancel = button("Cancel", self._state.cancel, variant="outlined", margin=margin)
        self._status = Fragment(align="center")
        self._frequencies = LivePlot(workspace, "stability-frequency")
        self._channels = LivePlot(workspace, "stability-channel")
        self._found = column(
            heading(
                "Frequencies", "The fit's own rhythms are shaded yellow, and its artefacts grey."
            ),
            self._frequencies.pane,
            heading("Channels", "The steadiest first."),
            self._channels.pane,
        )
        self.layout = column(
            Fragment().fill("sentence", "How far can I trust this?"),
            Fragment().fill(
                "hint",
                "The recording is cut into blocks, and the fit is repeated on random halves of "
                "them. What is kept nearly every time does not depend on one stretch of the "
                "recording. This is stability, not a p-value: a steady artefact is stable too.",
            ),
            row(self._start, self._cancel, self._status),
            self._found,
        )

    def draw(self) -> None:
        result, job, done = self._workspace.main.result, self._state.job, self._state.resampled
        obstacle = _NOTHING_KEPT * (result.view.eta == 0)
        obstacle = obstacle if result.data else "This needs the recording itself."
        put_changed(self._start, disabled=bool(job.activity or obstacle))
        put_changed(self._cancel, disabled=not job.activity)
        put_changed(self._found, visible=bool(done and done.values["eta"]))
        said = [job.error or obstacle]
        if done:
            moved = " The sliders have moved since." * (done.values != result.values)
            said.insert(0, f"For {status_of(done.values)}.{moved}")
            self._frequencies.draw(frequency_stability_drawing, done.found, result.fit, done.bands)
            self._channels.draw(channel_stability_drawing, done.found)
        if job.activity:
            self._status.fill("progress", job.activity)
        else:
            self._status.fill("hint", " ".join(said).strip())
