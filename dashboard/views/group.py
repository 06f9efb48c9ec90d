"""The Group tab: what many recordings share, and where two groups of them differ."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import panel as pn
import xarray as xr
from bokeh import events

from lspca.common.analysis import Analysis
from lspca.common.wording import listed
from lspca.plots import groups as plots
from lspca.plots.heatmap import loadings_drawing
from lspca.results.group_report import group_report
from lspca.results.netcdf import save
from lspca.results.spreadsheets import write_csv
from lspca.summaries import groups as told

from ..state.downloads import Download
from ..state.group_stages import GroupResult
from ..state.workspace import Workspace
from .export import DownloadButton
from .grouping import Grouping, GroupText
from .live import Link, LivePlot
from .parts import Fragment, column, wrapping

_NEAR = 0.06  # of the plot's height: a click further from every dot opens nothing


@dataclass(frozen=True)
class _GroupDownload(Download):
    def filename(self, analysis: Analysis) -> str:
        return self.ending


class Group:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._state = workspace, workspace.group
        self._grouping = Grouping(workspace, self._open_person)
        self._progress = Fragment()
        self._trouble = Fragment(lambda _action: setattr(self._state, "error", ""))
        self._findings = GroupText(self._choose, css_classes=["group-findings"])
        self._titles = [Fragment(margin=(0, 12, 0, 0)) for _ in range(3)]
        self._spectra = LivePlot(workspace, "group-spectra")
        self._dots = LivePlot(
            workspace, "group-dots", on_figure=lambda each: each.on_event(events.Tap, self._tapped)
        )
        self._maps = LivePlot(workspace, "group-maps", on_resize=self.draw)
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
        self._notices = Fragment()
        downloads = [
            self._download("Report (HTML)", "group.html", group_report),
            self._download("Group (NetCDF)", "group.nc", save),
            self._download("Differences (CSV)", "differences.csv", _csv(told.difference_table)),
            self._download("People (CSV)", "people.csv", _csv(told.people_table)),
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
            Fragment().fill("hint", plots.HEATMAP_KEY),
            pn.FlexBox(*downloads),
            self._notices,
            styles={"max-height": "none"},
        )
        self.layout = column(self._grouping.layout, self._progress, self._trouble, self._shown)
        self._state.param.watch(self._tell, ["loading", "error"])
        self._state.param.watch(self._redraw, ["result", "topic"])
        workspace.param.watch(self._redraw, "cohort")

    def draw(self) -> None:
        result: GroupResult | None = self._state.result
        self._grouping.draw()
        self._tell()
        self._shown.visible = result is not None
        if result is None:
            return
        view, levels, comparison, topic = result.view, result.levels, result.comparison, self._topic
        tables = [told.shared_shown(view, result.shared)]
        tables[:0] = [told.differences_shown(view, comparison)] if comparison else []
        sentences = told.describe_group(view, result.shared)
        self._findings.fill("findings", result, sentences, tables, topic, told.CAUTION)
        self._notices.fill("notices", view.notices + (comparison.notices if comparison else []))

        place = listed(topic.channels, 4) if topic else "all channels"
        self._titles[0].fill("heading", f"Spectra at {place}", "Median and middle half.")
        self._spectra.draw(plots.group_spectra_drawing, view, levels, topic)
        self._dotted.visible = topic is not None
        if topic:
            self._titles[1].fill("heading", topic.label, "A click on a dot opens that recording.")
            self._dots.draw(plots.people_drawing, view, levels, topic)
        differences = [each for each in result.topics if each.difference]
        self._differences.visible = bool(differences)
        self._difference_download.visible = comparison is not None
        if differences:
            sides = " against ".join(plots.sides_of(view))
            self._titles[2].fill("heading", f"Where they differ: {sides}", plots.MAPS_KEY)
            across = self._maps.heads_across(4)
            self._maps.draw(plots.differences_drawing, view, levels, differences, across)
        self._classical.visible = result.classical is not None
        for plot, fit in zip(self._heatmaps, (result.fit, result.classical), strict=True):
            if fit is not None:
                plot.draw(loadings_drawing, fit)

    @property
    def _topic(self) -> told.Topic | None:
        topics = self._state.result.topics
        return topics[min(self._state.topic, len(topics) - 1)] if topics else None

    def _redraw(self, *_events: Any) -> None:
        if self._workspace.tab == "Group":
            with pn.io.unlocked():
                self.draw()

    def _tell(self, *_events: Any) -> None:
        self._progress.fill("progress", self._state.loading)
        self._trouble.fill("trouble", self._state.error, "", False)

    def _choose(self, _action: str, number: str) -> None:
        self._state.topic = int(number)

    def _tapped(self, event: Any) -> None:
        result, topic = self._state.result, self._topic
        if topic is None or event.x is None or not event.y or event.y < 0:
            return
        x, y = plots.dots(result.view, result.levels, topic)
        axis = plots.people_drawing(result.view, result.levels, topic).y
        scaled: Any = np.log if axis.log else np.asarray
        away = np.hypot(x - event.x, (scaled(y) - scaled(event.y)) / np.ptp(scaled(axis.limits)))
        if np.nanmin(away) < _NEAR:
            name = str(result.view.names[np.nanargmin(away)])
            self._workspace.dispatch(
                lambda: self._workspace.show_person(result.cohort.people[name])
            )

    def _open_person(self, number: int) -> None:
        cohort = self._workspace.cohort
        people = cohort.people or self._state.result.cohort.people
        self._workspace.show_person(list(people.values())[number])

    def _download(self, label: str, name: str, write: Callable[[xr.Dataset, Path], None]) -> Any:
        item = _GroupDownload(
            label, "", name, lambda _, path: write(self._state.result.group, path)
        )
        return DownloadButton(self._workspace, item)


def _csv(table: Callable[[xr.Dataset], Any]) -> Callable[[xr.Dataset, Path], None]:
    return lambda group, path: write_csv(table(group), path)
