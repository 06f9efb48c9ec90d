"""The Explore tab: what was found, and LSPCA beside the classical estimate, on one screen."""

from functools import partial
from typing import Any

import xarray as xr

from lspca.common import FitView, RecordingView
from lspca.plots import (
    Band,
    Side,
    component_maps,
    has_positions,
    mapped_bands,
    planted_drawing,
    row_drawing,
)
from lspca.simulation import planted_in, planted_shares
from lspca.summaries import ESTIMATES, error_in_band, sparsity_cost

from ...parts.layout import (
    UNBOUNDED,
    Fragment,
    LastInputs,
    WhenVisible,
    column,
    put_changed,
)
from ...parts.live_plot import LivePlot
from ...parts.side_by_side import Columns, Heatmaps, Spectra
from ...parts.sliders import follow_in_browser
from ...state.fits import Result
from ...state.origins import entry_of
from ...state.workspace import Workspace
from ..findings import open_finding
from ..signals.state import SignalsState
from ..time.state import TimeState
from .band import BandDetail
from .curves import Curves
from .sources import BandSources
from .state import SourcesState

_CLASSES = {
    "lspca": ("plot-loadings", "plot-maps"),
    "classical": ("plot-classical", "plot-classical-maps"),
    "truth": ("plot-truth", "plot-truth-maps"),
}
# The heatmaps take what the rest of the first screen leaves, which is less under a lesson's text.
_HEIGHTS = {False: "clamp(222px, 100vh - 658px, 420px)", True: "clamp(157px, 100vh - 743px, 420px)"}


class Explore:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._time_state = workspace, workspace.state(TimeState)
        self._findings = Fragment(self._clicked, css_classes=["findings"])
        # Titles grow alike, so that the plots line up.
        self._titles = [Fragment(styles={"flex-grow": "1"}) for _ in _CLASSES]
        self._heatmaps = Heatmaps(workspace, list(_CLASSES), self._heatmap_options)
        self._maps = [
            LivePlot(workspace, f"{name}-components", classes=classes[1:])
            for name, classes in _CLASSES.items()
        ]
        self._sides = Columns(
            self._titles, self._heatmaps.panes, [each.pane for each in self._maps]
        )
        self._curves, self._planted = Curves(workspace), Planted(workspace)
        self._spectra: Spectra | None = None  # it lies below the first screen, so it can wait
        self._detail, self._when_visible = BandDetail(workspace), WhenVisible(workspace.dispatch)
        self._sources, self._separation = BandSources(workspace), workspace.state(SourcesState)
        self._scene: object = None
        self._inputs, self._said = LastInputs(), LastInputs()
        self._heading = Fragment()
        self._for_spectra = column(styles=UNBOUNDED, min_height=120)  # to be seen while empty
        self._below = column(
            self._when_visible,
            self._heading,
            self._for_spectra,
            self._detail.layout,
            styles=UNBOUNDED,
            margin=(8, 0, 16, 0),
        )
        self.layout = column(
            self._findings,
            self._heatmaps.switches,
            self._sides.layout,
            self._planted.layout,
            self._curves.layout,
            self._below,
            self._sources.layout,
            styles=UNBOUNDED,
        )

    def draw(self) -> None:
        workspace, result = self._workspace, self._workspace.main.result
        chosen = result.band_at(workspace.view.focus)
        (bands,) = mapped_bands(result.fit, [result.bands], chosen)
        fits = result.estimates + ([] if result.truth is None else [result.truth])
        fits = fits[:1] if result.view.n_channels == 1 else fits  # all estimates are then the same
        # Most calls are for a progress bar or a curve, and change none of this.
        if self._inputs.changed(result, bands[0]):
            self._draw_maps(fits, result, bands[0])
        change, names = self._time_state.change.value, self._separation.summary
        if self._said.changed(result, bands[0], change, names):
            has_maps, is_saved = has_positions(result.fit), not result.data
            said = result.overview, bands[0], has_maps, is_saved, change, names
            self._findings.fill("findings", *said)
        self._heatmaps.draw(fits)
        self._curves.draw(result)
        self._planted.draw(result)
        self._set_scene()

        def draw_below() -> None:
            sides = [Side(ESTIMATES[FitView(f).estimate], f, result.bands, bands) for f in fits]
            frequency = self._heatmaps.frequency
            self._spectra = self._spectra or Spectra(workspace, list(_CLASSES), frequency)
            self._spectra.draw(sides, chosen)
            put_changed(self._for_spectra, objects=[self._spectra.layout])
            self._detail.draw(result, chosen)

        subject = result, chosen, self._spectra and self._spectra.options, self._detail.options
        # What lies above the sources must have its height before the page scrolls to them.
        self._when_visible.draw(subject, draw_below, at_once=self._sources.is_wanted)
        self._sources.draw()

    def _draw_maps(self, fits: list[xr.Dataset], result: Result, band: Band) -> None:
        self._sides.show(len(fits))
        self._arrange(has_loadings=result.view.n_channels > 1)
        for at, (fit, maps) in enumerate(zip(fits, component_maps(fits, band), strict=True)):
            estimate = FitView(fit).estimate
            self._titles[at].fill("side_title", *_title(result, fit, band, len(maps)), estimate)
            self._maps[at].draw(row_drawing, fit, maps, estimate)

    def _arrange(self, has_loadings: bool) -> None:
        """The spectrum comes last, or takes the place of the loadings if there is one channel."""
        for part in (self._heatmaps.switches, self._sides.layout):
            put_changed(part, visible=has_loadings)
        orders = ("2", "0") if has_loadings else ("0", "1")
        for block, order in zip((self._below, self._curves.layout), orders, strict=True):
            put_changed(block, styles={**block.styles, "order": order})
        where = " on the scalp" * has_loadings
        self._heading.fill("heading", f"The spectrum, and each band's power{where}")

    def _set_scene(self) -> None:
        """Make room for a lesson's text. Scroll to its subject, or to a new result."""
        choices = self._workspace.choices
        lesson, styles = choices.lesson, self.layout.styles
        put_changed(self.layout, styles={**styles, "--heatmap": _HEIGHTS[lesson is not None]})
        look_at = lesson.look_at if lesson else ""
        put_changed(self._planted.layout, styles={"order": "0" if look_at == "truth" else "1"})
        scene = choices.main.recipe if lesson else entry_of(choices.main.recipe.origin)
        if self._scene is not scene and (lesson or self._scene):
            ends = {"curves": self._curves.key, "truth": self._planted.end}
            self._sources.is_wanted = look_at == "sources"
            if not self._sources.is_wanted:
                ends.get(look_at, self._findings).reveals += 1
        self._scene = scene

    def _heatmap_options(self, name: str) -> dict[str, Any]:
        return {"classes": _CLASSES[name][:1], "on_figure": partial(self._shape_heatmap, name)}

    def _shape_heatmap(self, name: str, figure: Any) -> None:
        figure.styles = {"height": "var(--heatmap)"}
        for layer in figure.renderers:  # so that a refit repaints no axis
            layer.level = "overlay"
        if name != "truth":
            eta = self._workspace.main.values["eta"]
            veil = follow_in_browser(figure, "not_kept", "eta")
            veil.glyph.color_mapper.update(low=eta - 1, high=eta)

    def _clicked(self, action: str, peak: Any = None) -> None:
        workspace = self._workspace
        if action == "time":
            workspace.update(tab="Time")
        elif action == "sources":
            self._sources.is_wanted = True
            workspace.redraw()
        elif action == "show":
            workspace.state(SignalsState).show_band((float(peak), float(peak)))
        elif action == "band":
            workspace.focus_on((float(peak), float(peak)))
        else:
            open_finding(workspace, action, peak)


def _title(result: Result, fit: xr.Dataset, band: Band, n_maps: int) -> tuple[str, str]:
    """A side's title, and its error against the truth or else its share of the classical power."""
    view = FitView(fit)
    if fit is result.truth:
        return ESTIMATES["truth"], "what was simulated"
    kept = f"{view.s} of" if view.s < view.n_channels else "all"
    title = f"{ESTIMATES[view.estimate]}: {kept} {view.n_channels} channels"
    if result.truth is not None:
        return title, f"Error in the true band: {error_in_band(fit, result.truth):.2f}"
    if fit is result.fit:
        is_band = band.is_kept_by(fit)
        return title, sparsity_cost(fit, *band.limits, band.label) if is_band else "No band kept."
    if view.d > n_maps:
        return title, f"Only the first {n_maps} components are mapped."
    return title, "Ordinary components, on the same scale."


class Planted:
    """The rhythms that were planted in a simulated EEG: a sentence, and a scalp map for each."""

    def __init__(self, workspace: Workspace) -> None:
        self._heading, self.end = Fragment(css_classes=["planted"]), Fragment()
        self._maps = LivePlot(workspace, "planted-maps")
        self.layout = column(self._heading, self._maps.pane, self.end, visible=False)

    def draw(self, result: Result) -> None:
        truth = RecordingView(result.data.raw).truth if result.data else {}
        put_changed(self.layout, visible=bool(truth))
        self._maps.show(bool(truth and planted_shares(truth)))
        if result.data and truth:
            self._heading.fill("heading", "Truth", planted_in(truth), "truth")
            if self._maps.pane.visible:
                self._maps.draw(planted_drawing, result.data.raw)
