"""The Compare tab: the main recording beside another, or two of its conditions."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from lspca.common import InputError, Preparation
from lspca.plots import Side, distance_drawing, mapped_bands
from lspca.results import band_table, comparison_report, write_csv
from lspca.summaries import describe_difference

from ...parts.file_widgets import DownloadButton, RecordingPicker, Writer
from ...parts.forms import Forms
from ...parts.layout import (
    UNBOUNDED,
    Fragment,
    LastInputs,
    WhenVisible,
    column,
    flowing,
    heading,
    on_edit,
    put_changed,
    select,
    switch,
    wrapping,
)
from ...parts.live_plot import LivePlot
from ...parts.side_by_side import Columns, Heatmaps, Spectra
from ...parts.sliders import Sliders
from ...state.choices import Settings
from ...state.fields import offered
from ...state.fits import Result
from ...state.origins import same_recording
from ...state.workspace import Workspace

_NAMES = ("first", "second")
_WHOLE, _CHOOSE = "The whole recording", "Choose a condition"


class Compare:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        tooltip = "Fits both by the same rule, and with the same d, ŝ and θ."
        linked = switch("Link the sliders", tooltip, top=18)
        self._put_linked = on_edit(linked, workspace.link)
        self._picker = RecordingPicker(workspace, "other", "Compare with")
        self._picker.upload.margin = (12, 10, 0, 10)
        self._sliders, self._forms = Sliders(workspace, "compare"), Forms(workspace, "other")
        self._own = wrapping(*self._sliders.widgets.values(), least=180, margin=(6, 0, 0, 0))
        self._conditions = _Conditions(workspace)
        self._activity, self._verdict = Fragment(), Fragment()
        self._heatmaps, self._titles = Heatmaps(workspace, _NAMES), [Fragment() for _ in _NAMES]
        self._spectra = Spectra(workspace, _NAMES, self._heatmaps.frequency)
        self._distance = LivePlot(workspace, "distance")
        self._when_visible = WhenVisible(workspace.dispatch)
        self._distance_heading, self._notices = Fragment(), Fragment(margin=(6, 10, 0, 10))
        self._inputs = LastInputs()
        loadings = Columns(self._titles, self._heatmaps.panes).layout
        self._both = column(
            self._spectra.layout,
            flowing(
                DownloadButton(workspace, "Comparison (HTML)", "-comparison.html", self._report),
                DownloadButton(workspace, "Both tables (CSV)", "-comparison.csv", self._table),
            ),
            self._distance_heading,
            self._distance.pane,
            column(self._when_visible, self._heatmaps.switches, loadings, styles=UNBOUNDED),
            styles=UNBOUNDED,
        )
        self._second = column(
            heading("The second recording's settings"),
            wrapping(column(self._forms.layout), self._notices),
            styles=UNBOUNDED,
        )
        choosing = self._picker.select, self._picker.upload, linked
        self.layout = column(
            wrapping(*choosing, least=170, margin=(4, 0, 0, -10)),
            self._conditions.layout,
            self._own,
            self._activity,
            self._verdict,
            self._both,
            self._second,
            styles=UNBOUNDED,
        )

    def draw(self) -> None:
        workspace, choices = self._workspace, self._workspace.choices
        first, second = workspace.main.result, workspace.other.result
        if not (choices.other and second and second.recipe.origin == choices.other.recipe.origin):
            second = None
        self._picker.draw()
        self._conditions.draw()
        self._forms.draw()
        self._sliders.draw("other", workspace.other)
        self._put_linked(value=choices.linked)
        self._activity.fill("progress", workspace.other.activity)
        self._notices.fill("notices", second and second.view.notices)
        obstacle = _obstacle(first, second)
        put_changed(self._own, visible=bool(second and not choices.linked))
        put_changed(self._second, visible=workspace.draft("other") is not None)
        put_changed(self._both, visible=not obstacle)
        has_changed = self._inputs.changed(first, second, choices, self._spectra.options)
        if obstacle:
            self._verdict.fill("question", "" if workspace.other.activity else obstacle)
        elif has_changed:
            self._draw_both(first, workspace.other.result)

    def _draw_both(self, first: Result, second: Result) -> None:
        results, focus = (first, second), self._workspace.view.focus
        found = [(result.title, result.overview.headlines) for result in results]
        self._verdict.fill(
            "verdict", found, describe_difference(first.fit, second.fit, self._names)
        )
        for note, title, result in zip(self._spectra.notes, self._titles, results, strict=True):
            note.fill("brief_findings", result.overview)
            title.fill("heading", result.title, "", "lspca")
        chosen = first.band_at(focus) or second.band_at(focus)
        mapped = mapped_bands(first.fit, [first.bands, second.bands], chosen)
        sides = [
            Side(result.title, result.fit, result.bands, bands, result.status)
            for result, bands in zip(results, mapped, strict=True)
        ]
        self._spectra.draw(sides, chosen)
        self._draw_distance(first, second)
        inputs = results, self._workspace.choices
        self._when_visible.draw(inputs, partial(self._heatmaps.draw, [first.fit, second.fit]))

    @property
    def _names(self) -> tuple[str, str]:
        first, second = self._workspace.main.result.title, self._workspace.other.result.title
        return ("the first", "the second") if first == second else (first, second)

    def _report(self) -> Writer:
        workspace = self._workspace
        first = workspace.main.result.fit.assign_attrs(notes=workspace.note)
        fits = [first, workspace.other.result.fit]
        reviews = [workspace.main.result.review, workspace.other.result.review]
        return partial(comparison_report, fits, self._names, reviews=reviews)

    def _table(self) -> Writer:
        fits = self._workspace.main.result.fit, self._workspace.other.result.fit
        named = list(zip(fits, self._names, strict=True))

        def write(path: Path) -> None:
            write_csv(pd.concat([band_table(fit, recording=name) for fit, name in named]), path)

        return write

    def _draw_distance(self, first: Result, second: Result) -> None:
        ranges = [band.limits for band in first.bands + second.bands]
        try:
            drawing = self._distance.draw(distance_drawing, first.fit, second.fit, ranges)
        except InputError as error:  # they share no channels or no frequencies
            self._distance.show(False)
            text = str(error)
        else:
            self._distance.show(True)
            shared = len(set(first.view.channels) & set(second.view.channels))
            text = f"Subspace distance on the {shared} channels that they share. {drawing.key}"
        self._distance_heading.fill("heading", "How far apart", text)


class _Conditions:
    """For a recording with annotations, a list of them for either side."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        lists = [
            select(
                f"Condition on the {side}",
                description="Only the spans that carry this annotation are analysed.",
                css_classes=[f"condition-{side}"],
            )
            for side in ("left", "right")
        ]
        self._puts = on_edit(lists[0], self._pick_left), on_edit(lists[1], self._pick_right)
        title = Fragment(align="center", margin=(10, 10, 0, 10))
        title.fill("hint", "Or compare two conditions of this recording:")
        self.layout = wrapping(title, *lists, least=170, margin=(0, 0, 0, -10))

    def draw(self) -> None:
        choices, main = self._workspace.choices, self._workspace.main.result
        names = offered(Preparation.declared()["span"], main.data)
        put_changed(self.layout, visible=len(names) > 1)
        for side, put in zip((choices.main, choices.other), self._puts, strict=True):
            shown = _CHOOSE
            if side and same_recording(side.recipe.origin, main.recipe.origin):
                shown = ", ".join(side.recipe.conditions) or _WHOLE
            put(options=list(dict.fromkeys([_WHOLE, *names, shown])), value=shown)

    def _pick_left(self, name: str) -> None:
        self._workspace.set_arguments("main", "prepare", span=_span(name))

    def _pick_right(self, name: str) -> None:
        workspace = self._workspace
        recipe = workspace.main.result.recipe.with_arguments("prepare", {"span": _span(name)})
        recipe = recipe.with_arguments("fit", {**workspace.main.values, "eta": ...})
        workspace.start(replace(workspace.choices, other=Settings(recipe)))


def _span(name: str) -> Any:
    return ... if name == _WHOLE else name


def _obstacle(first: Result, second: Result | None) -> str:
    if second is None:
        return "Choose or open a second recording. It is drawn beside this one, on the same axes."
    if first.view.frequency_units != second.view.frequency_units:
        return "Only one of the two has a sampling rate, so their frequencies cannot be matched."
    return ""
