"""The Group tab: what many recordings share, and where two groups of them differ."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import panel as pn
import xarray as xr
from bokeh import events

from lspca.common import listed
from lspca.plots import (
    differences_drawing,
    group_spectra_drawing,
    people_drawing,
    person_at,
    shared_loadings_drawing,
)
from lspca.results import group_report, save, write_csv
from lspca.summaries import (
    CAUTION,
    Topic,
    describe_group,
    difference_table,
    differences_shown,
    people_table,
    shared_shown,
)

from ...parts.download import DownloadButton
from ...parts.layout import UNBOUNDED, Fragment, Inputs, column, put_changed, wrapping
from ...parts.live import Link, LivePlot
from ...state.workspace import Workspace
from .grouping import Grouping, GroupText
from .results import GroupResult
from .state import GroupState


class Group:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._state = workspace, workspace.state(GroupState)
        self._grouping = Grouping(workspace)
        self._progress = Fragment()
        self._findings = GroupText(self._choose, css_classes=["group-findings"])
        self._titles = [Fragment(margin=(0, 12, 0, 0)) for _ in range(3)]
        self._spectra = LivePlot(workspace, "group-spectra")
        self._dots = LivePlot(
            workspace, "group-dots", on_figure=lambda each: each.on_event(events.Tap, self._tapped)
        )
        self._maps = LivePlot(workspace, "group-maps", measured=True)
        x, y = Link(), Link("width")
        self._heatmaps = [
            LivePlot(workspace, f"group-{name}", x=x, y=y) for name in ("loadings", "classical")
        ]
        self._classical = column(
            Fragment().fill("heading", "Classical", "On all channels.", "classical"),
            self._heatmaps[1].pane,
        )
        self._differences = column(self._titles[2], self._maps.pane)
        self._dotted = column(self._titles[1], self._dots.pane)
        self._loadings_key, self._notices = Fragment(), Fragment()
        downloads = [
            self._download("Report (HTML)", "group.html", group_report),
            self._download("Group (NetCDF)", "group.nc", save),
            self._download("Differences (CSV)", "differences.csv", _csv(difference_table)),
            self._download("People (CSV)", "people.csv", _csv(people_table)),
        ]
        self._difference_download = downloads[2]
        self._shown = column(
            self._findings,
            wrapping(column(self._titles[0], self._spectra.pane), self._dotted),
            self._differences,
            wrapping(
                column(
                    Fragment().fill(
                        "heading", "Joint LSPCA", "The channels that everybody shares.", "lspca"
                    ),
                    self._heatmaps[0].pane,
                ),
                self._classical,
            ),
            self._loadings_key,
            pn.FlexBox(*downloads),
            self._notices,
            styles=UNBOUNDED,
        )
        self.layout = column(self._grouping.layout, self._progress, self._shown)
        self._inputs = Inputs()

    def draw(self) -> None:
        result, fits = self._state.result, self._state.fits
        self._grouping.draw()
        if fits.activity:
            self._progress.fill("progress", fits.activity)
        else:
            self._progress.fill("question", fits.opening.error or fits.refits.error)
        put_changed(self._shown, visible=result is not None)
        if result and self._inputs.changed(result, self._workspace.choices.topic, self._maps.width):
            self._draw_result(result)

    def _draw_result(self, result: GroupResult) -> None:
        view, levels, comparison, topic = result.view, result.levels, result.comparison, self._topic
        tables = [shared_shown(view, result.shared)]
        tables[:0] = [differences_shown(view, comparison)] if comparison else []
        sentences = describe_group(view, result.shared)
        self._findings.fill("findings", result, sentences, tables, topic, CAUTION)
        notices = view.notices + (comparison.notices if comparison else [])
        self._notices.fill("notices", [text for text in notices if text not in result.problems])

        place = listed(topic.channels, 4) if topic else "all channels"
        self._titles[0].fill("heading", f"Spectra at {place}", "Median and middle half.")
        self._spectra.draw(group_spectra_drawing, view, levels, topic)
        self._dotted.visible = topic is not None
        if topic:
            self._titles[1].fill("heading", topic.label, "A click on a dot opens that recording.")
            self._dots.draw(people_drawing, view, levels, topic)
        differences = [each for each in result.topics if each.difference]
        self._differences.visible = bool(differences)
        self._difference_download.visible = comparison is not None
        if differences:
            across = self._maps.heads_across(4)
            maps = self._maps.draw(differences_drawing, view, levels, differences, across)
            self._titles[2].fill("heading", maps.title, maps.key)
        self._classical.visible = result.classical is not None
        for plot, fit in zip(self._heatmaps, (result.fit, result.classical), strict=True):
            if fit is not None:
                self._loadings_key.fill("hint", plot.draw(shared_loadings_drawing, fit).key)

    @property
    def _topic(self) -> Topic | None:
        topics = self._state.result.topics if self._state.result else []
        return topics[min(self._workspace.choices.topic, len(topics) - 1)] if topics else None

    def _choose(self, _action: str, number: str) -> None:
        self._workspace.show(topic=int(number))

    def _tapped(self, event: Any) -> None:
        result, topic = self._state.result, self._topic
        if not (result and topic) or event.x is None or not event.y or event.y < 0:
            return
        if name := person_at(result.view, result.levels, topic, event.x, event.y):
            self._state.show_person(name)

    def _download(self, label: str, name: str, write: Callable[[xr.Dataset, Path], None]) -> Any:
        return DownloadButton(
            self._workspace, label, name, lambda: partial(write, self._state.fits.result.group)
        )


def _csv(table: Callable[[xr.Dataset], Any]) -> Callable[[xr.Dataset, Path], None]:
    return lambda group, path: write_csv(table(group), path)
