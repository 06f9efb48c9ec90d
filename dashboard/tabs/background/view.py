"""The Background tab: slow activity, and the power in the customary bands."""

from functools import partial

from lspca.plots import band_powers_drawing, customary_bands, slow_drawing

from ...parts.findings import FindingList
from ...parts.layout import Fragment, column, on_edit, put_changed, row, switch
from ...parts.live_plot import LivePlot
from ...state.workspace import Workspace
from ..findings import open_finding


class Background:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._summary, self._slow_heading, self._powers_heading = (Fragment() for _ in range(3))
        self._findings = FindingList(partial(open_finding, workspace), "background-findings", True)
        self._slow = LivePlot(workspace, "slow-maps", measured=True)
        self._powers = LivePlot(workspace, "band-power-maps")
        tooltip = "Each band's share of the channel's power in all of them."
        relative = switch("Relative power", tooltip, top=6)
        self._put = on_edit(relative, lambda value: workspace.update(relative=value))
        self._of_eeg = column(row(self._powers_heading, relative), self._powers.pane)
        self.layout = column(
            self._findings, self._summary, self._slow_heading, self._slow.pane, self._of_eeg
        )

    def draw(self) -> None:
        result, columns = self._workspace.main.result, self._slow.heads_across(usual=4)
        self._findings.draw(result)
        self._summary.fill("background", result.overview)
        slow = self._slow.draw(slow_drawing, result.fit, columns)
        self._slow_heading.fill("heading", slow.title, slow.key)
        self._put(value=(relative := self._workspace.choices.relative))
        put_changed(self._of_eeg, visible=bool(customary_bands(result.fit)))
        if self._of_eeg.visible:
            powers = self._powers.draw(band_powers_drawing, result.fit, relative, columns)
            self._powers_heading.fill("heading", powers.title, powers.key)
