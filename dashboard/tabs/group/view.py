"""The Group tab: what many recordings share, and what differs between them."""

import re
import shutil
from collections.abc import Callable
from functools import partial
from pathlib import Path

import xarray as xr

from lspca.plots import (
    differences_drawing,
    group_spectra_drawing,
    people_drawing,
    person_at,
    shared_loadings_drawing,
)
from lspca.results import export, report, save, write_csv
from lspca.summaries import (
    CAUTION,
    Topic,
    describe_group,
    differences_shown,
    people_table,
    shared_shown,
)

from ...parts.file_widgets import DownloadButton, Writer
from ...parts.layout import (
    UNBOUNDED,
    Fragment,
    LastInputs,
    column,
    flowing,
    heading,
    put_changed,
    wrapping,
)
from ...parts.live_plot import LivePlot, SharedAxis
from ...state.workspace import Workspace
from .grouping import Grouping
from .result import GroupResult, retested
from .state import GroupState


def _write_figures(group: xr.Dataset, path: Path) -> None:
    """Each figure as SVG and PDF, with the captions, in one archive."""
    export(group, f"{path.parent / 'figures'}/", "figures")
    shutil.make_archive(str(path.with_suffix("")), "zip", path.parent, "figures")


# These notices of the test go above its findings, in a banner. Its others go just below them.
_WARNING = re.compile("can fake an effect|pooled recordings differ|mostly follows|taken as amounts")
_EFFECTS = "Effects (CSV)"
_DOWNLOADS: dict[str, tuple[str, Callable[[xr.Dataset, Path], None]]] = {
    "Report (HTML)": ("group.html", report),
    _EFFECTS: ("differences.csv", partial(export, what="effects")),
    "People (CSV)": ("people_summary.csv", partial(export, what="people")),
    "People by band (CSV)": (
        "people.csv",
        lambda group, path: write_csv(people_table(group), path),
    ),
    "Figures (SVG, PDF)": ("figures.zip", _write_figures),
    "Script (Python)": ("group-lspca.py", partial(export, what="script")),
    "Group (NetCDF)": ("group.nc", save),
}


class Group:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._state = workspace, workspace.state(GroupState)
        self._grouping = Grouping(workspace)
        self._progress = Fragment()
        self._findings = Fragment(self._choose, "group.jinja", css_classes=["group-findings"])
        self._titles = [Fragment(margin=(0, 12, 0, 0)) for _ in range(3)]
        self._keys = [Fragment(margin=(0, 12, 0, 0)) for _ in range(2)]
        self._spectra = LivePlot(workspace, "group-spectra")
        self._dots = LivePlot(workspace, "group-dots", on_tap=self._tapped)
        self._maps = LivePlot(workspace, "group-maps", measured=True)
        x, y = SharedAxis(), SharedAxis("width")
        self._heatmaps = [
            LivePlot(workspace, f"group-{name}", x=x, y=y) for name in ("loadings", "classical")
        ]
        titles = (
            heading("Joint LSPCA", "The channels that everybody shares.", "lspca"),
            heading("Classical", "On all channels.", "classical"),
        )
        joint, self._classical = map(column, titles, (plot.pane for plot in self._heatmaps))
        self._differences = column(self._titles[2], self._maps.pane)
        self._dotted = column(self._titles[1], self._dots.pane, self._keys[1])
        self._loadings_key, self._notices = Fragment(), Fragment()
        self._downloads = {
            label: DownloadButton(workspace, label, name, partial(self._writer, write))
            for label, (name, write) in _DOWNLOADS.items()
        }
        self._shown = column(
            self._findings,
            wrapping(column(self._titles[0], self._spectra.pane, self._keys[0]), self._dotted),
            self._differences,
            wrapping(joint, self._classical),
            self._loadings_key,
            flowing(*self._downloads.values()),
            self._notices,
            styles=UNBOUNDED,
        )
        self.layout = column(self._grouping.layout, self._progress, self._shown)
        self._inputs, self._plotted = LastInputs(), LastInputs()

    def draw(self) -> None:
        result, fits, tests = self._state.result, self._state.fits, self._state.tests
        self._grouping.draw()
        if fits.activity:
            self._progress.fill("progress", fits.activity)
        else:
            self._progress.fill("question", fits.opening.error or fits.refits.error or tests.error)
        put_changed(self._shown, visible=result is not None)
        is_due = bool(result and (result.is_stale or not fits.is_current))
        topic, width = self._workspace.choices.topic, self._maps.width
        if result and self._inputs.changed(result, is_due, topic, width):
            self._draw_result(result, is_due)

    def _draw_result(self, result: GroupResult, is_due: bool) -> None:
        """The text is dimmed while a newer test `is_due`."""
        view, comparison, topic = result.view, result.comparison, self._topic
        tables = [shared_shown(view, result.shared)]
        tables[:0] = [differences_shown(view, comparison)] if comparison else []
        sentences = describe_group(view, result.shared)
        told = [*result.problems, *sentences]
        noticed = comparison.notices if comparison else result.assumed
        of_test = [text for text in noticed if text not in told]
        warnings = list(filter(_WARNING.search, of_test))
        remarks = [text for text in of_test if text not in warnings]
        self._findings.fill(
            "findings", result, sentences, warnings, remarks, tables, topic, CAUTION, is_due
        )
        self._notices.fill("notices", [t for t in view.notices if t not in (*told, *of_test)])

        # A slider alone changes nothing in these plots.
        if self._plotted.changed(result.levels, result.tested_s, repr(topic), self._maps.width):
            self._draw_people(result, topic)
        put_changed(self._classical, visible=result.classical is not None)
        for plot, fit in zip(self._heatmaps, (result.fit, result.classical), strict=True):
            if fit is not None:
                self._loadings_key.fill("hint", plot.draw(shared_loadings_drawing, fit).key)

    def _draw_people(self, result: GroupResult, topic: Topic | None) -> None:
        view, levels, comparison = result.view, result.levels, result.comparison
        spectra = self._spectra.draw(group_spectra_drawing, view, levels, topic)
        self._titles[0].fill("heading", spectra.title)
        self._keys[0].fill("hint", spectra.key)
        put_changed(self._dotted, visible=topic is not None)
        if topic:
            dots = self._dots.draw(people_drawing, view, levels, topic)
            self._titles[1].fill("heading", topic.label)
            self._keys[1].fill("hint", f"{dots.key} A click on a dot opens its recording.")
        differences = result.topics[: len(comparison.differences) if comparison else 0]
        put_changed(self._differences, visible=bool(differences))
        put_changed(self._downloads[_EFFECTS], visible=comparison is not None)
        if differences:
            across = self._maps.heads_across(4)
            maps = self._maps.draw(differences_drawing, view, levels, differences, across)
            self._titles[2].fill("heading", maps.title, maps.key)

    @property
    def _topic(self) -> Topic | None:
        topics = self._state.result.topics if self._state.result else []
        return topics[min(self._workspace.choices.topic, len(topics) - 1)] if topics else None

    def _choose(self, _action: str, number: str) -> None:
        self._workspace.update(topic=int(number))

    def _tapped(self, x: float, y: float) -> None:
        result, topic = self._state.result, self._topic
        if not (result and topic):
            return
        if name := person_at(result.view, result.levels, topic, x, y):
            self._state.show_person(next(run for run, its in result.units.items() if its == name))

    def _writer(self, write: Callable[[xr.Dataset, Path], None]) -> Writer:
        result = self._state.fits.result
        return lambda path: write(retested(result).group, path)
