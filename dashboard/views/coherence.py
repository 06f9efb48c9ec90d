"""The Coherence tab: how closely channels move together in one band."""

from functools import partial

import panel_material_ui as pmui

from lspca.plots.heads import has_positions
from lspca.plots.links import MAX_LINKS, links_drawing, matrix_channels, matrix_drawing
from lspca.plots.maps import Band, is_kept
from lspca.summaries.coherence import coherence
from lspca.summaries.findings import ESTIMATES

from ..state.workspace import Workspace
from .live import Link, LivePlot
from .parts import AtRest, Fragment, column, flowing, on_edit, wrapping
from .sides import mapped_bands

_NOT_KEPT = "No band was kept here, so LSPCA's channels are only left-overs. "
_SIDES = ("lspca", "classical")


class Coherence:
    def __init__(self, workspace: Workspace) -> None:
        self._study, self._at_rest = workspace.main, AtRest(workspace.dispatch, first_at_once=True)
        self._bands: dict[str, Band] = {}
        self._band = pmui.Select(
            label="Band",
            description="The frequencies over which coherence is summed.",
            size="small",
            width=260,
            margin=(14, 10, 0, 0),
        )
        self._put_band = on_edit(self._band, self._choose)
        self._threshold = pmui.FloatSlider(
            label="Weakest link drawn",
            description=f"The head shows at most the {MAX_LINKS} strongest links over this value.",
            value=0.5,
            start=0,
            end=1,
            step=0.05,
            size="small",
            width=240,
            margin=(8, 10, 0, 10),
        )
        self._all = pmui.Switch(
            label="All channels in the matrix",
            description="Off, the matrices hold only the channels that LSPCA kept in this band.",
            size="small",
            margin=(20, 10, 0, 10),
        )
        for widget in (self._threshold, self._all):
            on_edit(widget, lambda _value: self.draw())
        x, y = Link(), Link("width")
        self._titles = [Fragment().fill("heading", ESTIMATES[name], "", name) for name in _SIDES]
        self._links = [LivePlot(workspace, f"{name}-links") for name in _SIDES]
        self._matrices = [LivePlot(workspace, f"{name}-matrix", x=x, y=y) for name in _SIDES]
        self._hint = Fragment(margin=(6, 0, 0, 0))
        sides = zip(self._titles, self._links, self._matrices, strict=True)
        self._sides = [column(title, links.pane, matrix.pane) for title, links, matrix in sides]
        self.layout = column(
            flowing(self._band, self._threshold, self._all),
            self._hint,
            wrapping(*self._sides, least=400),
        )

    def draw(self) -> None:
        result = self._study.result
        band = mapped_bands([result], result.band_at(self._study.focus))[0][0]
        self._at_rest(partial(self._offer, result.bands, band))
        kept = "" if is_kept(result.fit, band) else _NOT_KEPT
        self._hint.fill(
            "hint",
            f"{kept}Coherence runs from 0 (unrelated) to 1 (in lockstep). It comes from the d "
            "components alone, so it is higher than in the raw signals, and nearby electrodes "
            "also share signal through the scalp."
            + ("" if has_positions(result.fit) else " Without positions, channels lie on a ring."),
        )
        values = [coherence(fit, *band.limits) for fit in result.estimates]
        channels = matrix_channels(values[0], every=self._all.value)
        for index, fit in enumerate(result.estimates):
            self._links[index].draw(links_drawing, fit, values[index], self._threshold.value)
            self._matrices[index].draw(matrix_drawing, values[index], channels)
        self._sides[1].visible = result.classical is not None

    def _offer(self, bands: list[Band], chosen: Band) -> None:
        self._bands = {each.label: each for each in [*bands, chosen]}
        self._put_band(options=list(self._bands), value=chosen.label)

    def _choose(self, label: str) -> None:
        self._study.focus = self._bands[label].limits
