"""The Compare tab: the main recording beside another, or two of its conditions."""

from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
import panel_material_ui as pmui

from lspca.common.analysis import Analysis
from lspca.common.errors import InputError
from lspca.common.stages import Preparation
from lspca.plots.maps import Side
from lspca.plots.spectral import DISTANCE_KEY, distance_drawing
from lspca.results.fit_report import comparison_report
from lspca.results.spreadsheets import write_csv
from lspca.results.tables import band_table
from lspca.summaries.comparison import describe_difference, subspace_distance

from ..state.downloads import Download
from ..state.options import offered
from ..state.sources import same_recording
from ..state.stages import Result
from ..state.workspace import Workspace
from .export import DownloadButton
from .live import LivePlot
from .opening import messages, recording_picker
from .parts import Fragment, bound, column, flowing, on_edit, row, wrapping
from .sidebar import settings
from .sides import Sides, mapped_bands
from .sliders import Sliders

_WHOLE, _CHOOSE = "The whole recording", "Choose a condition"


class Compare:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace, other = workspace, workspace.other
        linked = pmui.Switch(
            label="Link the sliders",
            description="Fits both by the same rule, and with the same d, ŝ and θ.",
            size="small",
            margin=(18, 10, 0, 10),
        )
        select, upload = recording_picker(workspace, other, "Compare with")
        upload.margin = (12, 10, 0, 10)
        sliders = Sliders(other, "compare", workspace.dispatch).widgets.values()
        self._sliders = wrapping(*sliders, least=180, margin=(6, 0, 0, 0))
        self._conditions = _Conditions(workspace)
        self._verdict = Fragment()
        self._sides = Sides(workspace, ["first", "second"], partial(setattr, other, "focus"))
        self._distance = LivePlot(workspace, "distance")
        self._distance_heading, self._notices = Fragment(), Fragment(margin=(6, 10, 0, 10))
        downloads = (
            Download("Comparison (HTML)", "", "-comparison.html", self._write_report),
            Download("Both tables (CSV)", "", "-comparison.csv", self._write_table),
        )
        self._both = column(
            *self._sides.upper,
            flowing(*(DownloadButton(workspace, item) for item in downloads)),
            self._distance_heading,
            self._distance.pane,
            self._sides.lower,
        )
        self._second = column(
            Fragment().fill("heading", "The second recording's settings"),
            row(settings(workspace, other), self._notices),
        )
        choosing = select, upload, bound(linked, workspace, "linked")
        self.layout = column(
            wrapping(*choosing, least=170, margin=(4, 0, 0, -10)),
            self._conditions.layout,
            self._sliders,
            messages(other),
            self._verdict,
            self._both,
            self._second,
        )

    def draw(self) -> None:
        workspace = self._workspace
        first, second = results = workspace.main.result, workspace.other.result
        self._conditions.draw()
        self._sliders.visible = second is not None and not workspace.linked
        self._second.visible = workspace.other.recipe is not None
        obstacle = _obstacle(first, second)
        self._both.visible = not obstacle
        if obstacle:
            self._verdict.fill("question", obstacle)
            return
        self._verdict.fill("sentence", describe_difference(first.fit, second.fit, self._names))
        for fragment, result in zip(self._sides.notes(2), results, strict=True):
            fragment.fill("brief_findings", result.overview)
        self._notices.fill("notices", second.view.notices)
        chosen = first.band_at(workspace.other.focus) or second.band_at(workspace.other.focus)
        sides = [
            Side(result.title, result.fit, result.bands, bands, result.status)
            for result, bands in zip(results, mapped_bands(results, chosen), strict=True)
        ]
        self._sides.draw(sides, chosen)
        self._draw_distance(first, second)

    @property
    def _names(self) -> tuple[str, str]:
        first, second = self._workspace.main.result.title, self._workspace.other.result.title
        return ("the first", "the second") if first == second else (first, second)

    def _write_report(self, first: Analysis, path: Path) -> None:
        comparison_report([first.fit, self._workspace.other.result.fit], self._names, path)

    def _write_table(self, first: Analysis, path: Path) -> None:
        fits = first.fit, self._workspace.other.result.fit
        tables = [band_table(f, recording=name) for f, name in zip(fits, self._names, strict=True)]
        write_csv(pd.concat(tables), path)

    def _draw_distance(self, first: Result, second: Result) -> None:
        try:
            distance = subspace_distance(first.fit, second.fit)
        except InputError as error:
            self._distance.show(False)
            text = str(error)
        else:
            ranges = first.ranges + second.ranges
            self._distance.draw(distance_drawing, distance, first.fit, second.fit, ranges)
            self._distance.show(True)
            shared = len(set(first.view.channels) & set(second.view.channels))
            text = f"Subspace distance on the {shared} channels that they share. {DISTANCE_KEY}"
        self._distance_heading.fill("heading", "How far apart", text)


class _Conditions:
    """For a recording with annotations, a list of them for either side."""

    def __init__(self, workspace: Workspace) -> None:
        self._studies = workspace.main, workspace.other
        lists = [
            pmui.Select(
                label=f"Condition on the {side}",
                description="Only the spans that carry this annotation are analysed.",
                css_classes=[f"condition-{side}"],
                size="small",
                sizing_mode="stretch_width",
                margin=(12, 10, 0, 10),
            )
            for side in ("left", "right")
        ]
        self._puts = on_edit(lists[0], self._pick_left), on_edit(lists[1], self._pick_right)
        title = Fragment(align="center", margin=(10, 10, 0, 10))
        title.fill("hint", "Or compare two conditions of this recording:")
        self.layout = wrapping(title, *lists, least=170, margin=(0, 0, 0, -10))

    def draw(self) -> None:
        main = self._studies[0].result
        names = offered(Preparation.declared()["span"], main.data)
        self.layout.visible = len(names) > 1
        for study, put in zip(self._studies, self._puts, strict=True) if names[1:] else ():
            recipe = study.recipe
            is_same = recipe and same_recording(recipe.source, main.recipe.source)
            shown = (", ".join(recipe.conditions) or _WHOLE) if is_same else _CHOOSE
            put(options=list(dict.fromkeys([_WHOLE, *names, shown])), value=shown)

    def _pick_left(self, name: str) -> None:
        self._studies[0].adjust("prepare", span=_span(name))

    def _pick_right(self, name: str) -> None:
        main, other = self._studies
        given = {name: getattr(main, name) for name in ("d", "s", "theta")}
        recipe = main.result.recipe.having("fit", main.result.method)
        other.open(recipe.having("prepare", {"span": _span(name)}), given)


def _span(name: str) -> Any:
    return ... if name == _WHOLE else name


def _obstacle(first: Result, second: Result | None) -> str:
    if second is None:
        return "Choose or open a second recording. It is drawn beside this one, on the same axes."
    if first.view.frequency_units != second.view.frequency_units:
        return "Only one of the two has a sampling rate, so their frequencies cannot be matched."
    return ""
