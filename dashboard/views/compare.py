"""The Compare tab: the main recording beside another."""

from functools import partial

import panel_material_ui as pmui

from lspca.common.errors import InputError
from lspca.plots.spectral import distance_drawing
from lspca.summaries.comparison import describe_difference, subspace_distance

from ..state.stages import Result
from ..state.workspace import Workspace
from .findings import show_findings
from .live import LivePlot
from .opening import messages, recording_picker
from .parts import Fragment, bound, column, row
from .sidebar import settings
from .sides import Side, Sides, mapped_bands
from .sliders import Sliders


class Compare:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace, other = workspace, workspace.other
        linked = pmui.Switch(
            label="Link the sliders",
            description="Fits both with the same d, ŝ and θ, and the same total width of bands.",
            size="small",
            margin=(18, 10, 0, 10),
        )
        select, upload = recording_picker(workspace, other, "Compare with")
        upload.margin = (12, 10, 0, 10)
        self._sliders = row(
            *Sliders(other, "compare", workspace.dispatch).widgets.values(), margin=(6, 0, 0, 0)
        )
        self._verdict = Fragment()
        self._sides = Sides(workspace, ["first", "second"], partial(setattr, other, "focus"))
        self._distance = LivePlot(workspace, "distance")
        self._distance_heading, self._notices = Fragment(), Fragment(margin=(6, 10, 0, 10))
        self._both = column(
            *self._sides.upper,
            self._distance_heading,
            self._distance.pane,
            *self._sides.lower,
        )
        self._second = column(
            Fragment().fill("heading", "The second recording's settings"),
            row(settings(workspace, other), self._notices),
        )
        self.layout = column(
            row(select, upload, bound(linked, workspace, "linked"), margin=(4, 0, 0, -10)),
            self._sliders,
            messages(other),
            self._verdict,
            self._both,
            self._second,
        )

    def draw(self) -> None:
        workspace = self._workspace
        first, second = workspace.main.result, workspace.other.result
        self._sliders.visible = second is not None and not workspace.linked
        self._second.visible = workspace.other.recipe is not None
        obstacle = _obstacle(first, second)
        self._both.visible = not obstacle
        if obstacle:
            self._verdict.fill("question", obstacle)
            return
        results = first, second
        names = first.recipe.source.title, second.recipe.source.title
        if names[0] == names[1]:
            names = "the left one", "the right one"
        self._verdict.fill("sentence", describe_difference(first.fit, second.fit, names))
        for fragment, result in zip(self._sides.notes, results, strict=True):
            show_findings(fragment, result, brief=True)
        self._notices.fill("notices", second.view.notices)
        focus = workspace.other.focus
        chosen = first.band_at(focus) or second.band_at(focus)
        sides = [
            Side(result.recipe.source.title, result.status, result.fit, result.ranges, bands)
            for result, bands in zip(results, mapped_bands(results, chosen), strict=True)
        ]
        self._sides.draw(sides, chosen)
        self._draw_distance(first, second)

    def _draw_distance(self, first: Result, second: Result) -> None:
        try:
            distance = subspace_distance(first.fit, second.fit)
        except InputError as error:
            self._distance.pane.visible, text = False, str(error)
        else:
            self._distance.draw(distance_drawing, distance, first.fit, second.fit)
            self._distance.pane.visible = True
            text = (
                f"Subspace distance on the {len(distance.attrs['channels'])} channels that they "
                "share; 0 means the same pattern."
            )
        self._distance_heading.fill("heading", "How far apart", text)


def _obstacle(first: Result, second: Result | None) -> str:
    if second is None:
        return "Choose or open a second recording. It is drawn beside this one, on the same axes."
    if first.view.frequency_units != second.view.frequency_units:
        return "Only one of the two has a sampling rate, so their frequencies cannot be matched."
    return ""
