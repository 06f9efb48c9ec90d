"""The Group tab: what many recordings share, and where two groups of them differ."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr

from lspca.common import listed
from lspca.plots import (
    differences_drawing,
    group_spectra_drawing,
    people_drawing,
    person_at,
    shared_loadings_drawing,
)
from lspca.results import report, save, write_csv
from lspca.summaries import (
    CAUTION,
    Topic,
    describe_group,
    differences_shown,
    effects,
    people_table,
    shared_shown,
)

from ...parts.file_widgets import DownloadButton, Upload
from ...parts.layout import (
    UNBOUNDED,
    Fragment,
    LastInputs,
    column,
    flowing,
    heading,
    on_edit,
    put_changed,
    select,
    wrapping,
)
from ...parts.live_plot import LivePlot, SharedAxis
from ...state.group_recipe import GroupRecipe, simulated
from ...state.workspace import Workspace
from .state import GroupResult, GroupState


class Group:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._state = workspace, workspace.state(GroupState)
        self._grouping = Grouping(workspace)
        self._progress = Fragment()
        self._findings = Fragment(self._choose, "group.jinja", css_classes=["group-findings"])
        self._titles = [Fragment(margin=(0, 12, 0, 0)) for _ in range(3)]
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
        self._dotted = column(self._titles[1], self._dots.pane)
        self._loadings_key, self._notices = Fragment(), Fragment()
        downloads = [
            self._download("Report (HTML)", "group.html", report),
            self._download("Group (NetCDF)", "group.nc", save),
            self._download("Differences (CSV)", "differences.csv", _csv(effects)),
            self._download("People (CSV)", "people.csv", _csv(people_table)),
        ]
        self._difference_download = downloads[2]
        self._shown = column(
            self._findings,
            wrapping(column(self._titles[0], self._spectra.pane), self._dotted),
            self._differences,
            wrapping(joint, self._classical),
            self._loadings_key,
            flowing(*downloads),
            self._notices,
            styles=UNBOUNDED,
        )
        self.layout = column(self._grouping.layout, self._progress, self._shown)
        self._inputs = LastInputs()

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
        put_changed(self._dotted, visible=topic is not None)
        if topic:
            self._titles[1].fill("heading", topic.label, "A click on a dot opens that recording.")
            self._dots.draw(people_drawing, view, levels, topic)
        differences = [each for each in result.topics if each.difference]
        put_changed(self._differences, visible=bool(differences))
        put_changed(self._difference_download, visible=comparison is not None)
        if differences:
            across = self._maps.heads_across(4)
            maps = self._maps.draw(differences_drawing, view, levels, differences, across)
            self._titles[2].fill("heading", maps.title, maps.key)
        put_changed(self._classical, visible=result.classical is not None)
        for plot, fit in zip(self._heatmaps, (result.fit, result.classical), strict=True):
            if fit is not None:
                self._loadings_key.fill("hint", plot.draw(shared_loadings_drawing, fit).key)

    @property
    def _topic(self) -> Topic | None:
        topics = self._state.result.topics if self._state.result else []
        return topics[min(self._workspace.choices.topic, len(topics) - 1)] if topics else None

    def _choose(self, _action: str, number: str) -> None:
        self._workspace.update(topic=int(number))

    def _tapped(self, x: float, y: float) -> None:
        result, topic = self._state.result, self._topic
        if not (result and topic) or y <= 0:
            return
        if name := person_at(result.view, result.levels, topic, x, y):
            self._state.show_person(name)

    def _download(self, label: str, name: str, write: Callable[[xr.Dataset, Path], None]) -> Any:
        return DownloadButton(
            self._workspace, label, name, lambda: partial(write, self._state.fits.result.group)
        )


def _csv(table: Callable[[xr.Dataset], Any]) -> Callable[[xr.Dataset, Path], None]:
    return lambda group, path: write_csv(table(group), path)


_BY_HAND, _UNPAIRED = "As listed below", "Not paired"


class Grouping:
    """The controls that add recordings and assign them to the two groups."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._state = workspace, workspace.state(GroupState)
        self._is_listed = False
        uploads = [
            Upload(
                workspace,
                partial(workspace.open_files, "group"),
                label="Open recordings",
                description="Add recordings, with their table if you like, or open a saved group.",
                multiple=True,
                css_classes=["open-group"],
                margin=(12, 10, 0, 10),
            ),
            Upload(
                workspace,
                self._take_table,
                label="Open a table",
                description="Open a table with a row for each recording: CSV, TSV or Excel.",
                css_classes=["open-participants"],
                margin=(12, 10, 0, 10),
            ),
        ]
        labels = {"by": "Groups from", "paired": "Pairs from", "a": "Compare", "b": "With"}
        self._lists = {
            name: select(label, css_classes=[f"group-{name}"]) for name, label in labels.items()
        }
        self._puts = {name: on_edit(each, self._picked) for name, each in self._lists.items()}
        self._people = Fragment(self._act, "group.jinja", css_classes=["group-people"])
        choosing = wrapping(*uploads, *self._lists.values(), least=140, margin=(0, 0, 4, -10))
        self.layout = column(choosing, self._people)

    def draw(self) -> None:
        recipe, result = self._state.recipe, self._state.result
        table, assignment = recipe.table, recipe.assignment
        levels = table.levels(recipe.by) if table and recipe.by else []
        columns = [name for name in dict.fromkeys(table.columns) if name] if table else []
        self._puts["by"](options=[_BY_HAND, *columns], value=recipe.by or _BY_HAND)
        self._puts["paired"](options=[_UNPAIRED, *columns], value=recipe.paired or _UNPAIRED)
        for name, label in zip("ab", assignment.groups, strict=True) if levels else ():
            self._puts[name](options=levels, value=label)
        shown = {"by": bool(table), "paired": bool(levels)}
        for name, each in self._lists.items():
            put_changed(each, visible=shown.get(name, len(levels) > 2))
        # Count only the people who could be analysed.
        at_hand = list(map(str, result.view.names)) if result else list(recipe.people)
        is_listed = self._is_listed or not assignment.labels
        self._people.fill("people", recipe, assignment.among(at_hand)[0], at_hand, is_listed)

    def _take_table(self, paths: list[Path]) -> None:
        self._state.change(lambda now: now.with_table(paths[0]))

    def _picked(self, _value: str) -> None:
        by, paired, *groups = (each.value for each in self._lists.values())
        if by == _BY_HAND:
            self._is_listed = True
            self._state.change(lambda now: replace(now, by="", paired=""))
            return
        groups = groups if by == self._state.recipe.by else []
        paired = "" if paired == _UNPAIRED else paired
        self._state.change(lambda now: now.by_columns(by, paired, groups))

    def _act(self, action: str, *numbers: str) -> None:
        state, recipe = self._state, self._state.recipe
        name = list(recipe.people)[int(numbers[0])] if numbers else ""
        if action in ("list", "put", "pair", "remove"):
            self._is_listed = action != "list" or not self._is_listed
        actions: dict[str, Callable[[], None]] = {
            "list": self._workspace.redraw,
            "open": partial(state.show_person, name),
            "put": lambda: state.assign(name, [*recipe.assignment.groups, None][int(numbers[1])]),
            "remove": partial(state.change, lambda now: now.without(name)),
            "pair": partial(state.pair, recipe.assignment.pairs is None),
            "example": lambda: self._workspace.open_group(simulated()),
            "clear": lambda: self._workspace.open_group(GroupRecipe()),
            "opened": state.add_opened,
            "prepare": state.prepare_like_main,
        }
        actions[action]()
