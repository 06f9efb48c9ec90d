"""The Coherence tab: how closely channels move together in one band."""

import panel_material_ui as pmui

from lspca.plots import (
    Band,
    channels_by_region,
    has_positions,
    links_drawing,
    mapped_bands,
    matrix_drawings,
)
from lspca.summaries import ESTIMATES, coherence

from ...parts.layout import (
    Fragment,
    LastInputs,
    column,
    flowing,
    heading,
    on_edit,
    put_changed,
    select,
    switch,
    wrapping,
)
from ...parts.live_plot import LivePlot, SharedAxis
from ...state.workspace import Workspace

_NOT_KEPT = "No band was kept here, so LSPCA's channels are only left-overs. "
_SIDES = ("lspca", "classical")


class Coherence:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._bands: dict[str, Band] = {}
        tooltip = "The frequencies over which coherence is summed."
        self._band = select("Band", description=tooltip, width=260, margin=(14, 10, 0, 0))
        self._put_band = on_edit(self._band, self._choose)
        self._threshold = pmui.FloatSlider(
            label="Weakest link drawn",
            value=0.5,
            start=0,
            end=1,
            step=0.05,
            size="small",
            width=240,
            margin=(8, 10, 0, 10),
        )
        tooltip = "Off, the matrices hold only the channels that LSPCA kept in this band."
        self._all = switch("All channels in the matrix", tooltip, top=20)
        self._put_threshold = on_edit(
            self._threshold, lambda at: workspace.update(threshold=round(at, 6))
        )
        self._put_all = on_edit(self._all, lambda value: workspace.update(all_channels=value))
        self._inputs = LastInputs()
        x, y = SharedAxis(), SharedAxis("width")
        self._titles = [heading(ESTIMATES[name], "", name) for name in _SIDES]
        self._links = [LivePlot(workspace, f"{name}-links") for name in _SIDES]
        self._matrices = [LivePlot(workspace, f"{name}-matrix", x=x, y=y) for name in _SIDES]
        self._hint = Fragment(margin=(6, 0, 0, 0))
        sides = zip(self._titles, self._links, self._matrices, strict=True)
        self._sides = [column(title, links.pane, matrix.pane) for title, links, matrix in sides]
        self._parts = (
            flowing(self._band, self._threshold, self._all),
            wrapping(*self._sides, least=400),
        )
        self.layout = column(self._parts[0], self._hint, self._parts[1])

    def draw(self) -> None:
        result, choices = self._workspace.main.result, self._workspace.choices
        band = mapped_bands(result.fit, [result.bands], result.band_at(choices.view.focus))[0][0]
        if not self._inputs.changed(result, band, choices.threshold, choices.all_channels):
            return
        for part in self._parts:
            put_changed(part, visible=result.view.n_channels > 1)
        if result.view.n_channels == 1:
            self._hint.fill("hint", "Coherence links two channels, and this recording has one.")
            return
        self._bands = {each.label: each for each in [*result.bands, band]}
        self._put_band(options=list(self._bands), value=band.label)
        self._put_all(value=choices.all_channels)
        kept = "" if band.is_kept_by(result.fit) else _NOT_KEPT
        self._hint.fill(
            "hint",
            f"{kept}Coherence runs from 0 (unrelated) to 1 (in lockstep). It comes from the d "
            "components alone, so it is higher than in the raw signals, and nearby electrodes "
            "also share signal through the scalp."
            + ("" if has_positions(result.fit) else " Without positions, channels lie on a ring."),
        )
        values = [coherence(fit, *band.limits) for fit in result.estimates]
        channels = channels_by_region(values[0]) if choices.all_channels else None
        matrices = matrix_drawings(values, channels)
        for at, fit in enumerate(result.estimates):
            links = self._links[at].draw(links_drawing, fit, values[at], choices.threshold)
            self._matrices[at].put(matrices[at])
        tooltip = f"The head shows every link over this value. {links.key}"
        self._put_threshold(value=choices.threshold, description=tooltip)
        put_changed(self._sides[1], visible=result.classical is not None)

    def _choose(self, label: str) -> None:
        if band := self._bands.get(label):
            self._workspace.focus_on((band.peak, band.peak) if band.row else band.limits)
