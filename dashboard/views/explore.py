"""The Explore tab: what was found, and LSPCA beside the classical estimate."""

from functools import partial
from typing import Any

import xarray as xr

from lspca.common.views import FitView
from lspca.plots.maps import Band, Side
from lspca.summaries.comparison import error_in_band
from lspca.summaries.findings import ESTIMATES

from ..state.stages import Result
from ..state.workspace import Workspace
from .band import BandDetail
from .curves import Curves
from .parts import AtRest, Fragment, column
from .planted import Planted
from .sides import Sides, mapped_bands

_CAPTIONS = {
    "lspca": "the few channels that carry each band",
    "classical": "ordinary components, on all channels",
    "truth": "what was simulated",
}


class Explore:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._study = workspace, workspace.main
        self._findings = Fragment(self._row_clicked, css_classes=["findings"])
        workspace.timeline.param.watch(self._draw_findings, "change")
        self._sides = Sides(workspace, list(ESTIMATES), partial(setattr, self._study, "focus"))
        self._detail = BandDetail(workspace)
        self._curves, self._planted = Curves(workspace), Planted(workspace)
        self._links = {"zoom": self._sides.frequency, "rows": self._sides.channel}
        at_rest = AtRest(workspace.dispatch)
        for name, link in self._links.items():
            link.open_at(getattr(workspace, name))  # as a link or a reload asks
            link.on_zoom(partial(at_rest, self._note_zoom))
        self.layout = column(
            self._findings,
            *self._sides.upper,
            self._planted.layout,
            self._detail.layout,
            self._sides.lower,
            self._curves.layout,
        )

    def draw(self) -> None:
        result = self._study.result
        chosen = result.band_at(self._study.focus)
        self._draw_findings()
        fits = result.estimates + ([] if result.truth is None else [result.truth])
        (bands,) = mapped_bands([result], chosen)
        self._sides.draw([_side(result, fit, bands) for fit in fits], chosen)
        for note, fit in zip(self._sides.notes(len(fits)), fits, strict=True):
            note.fill("hint", _error(result, fit))
        self._planted.draw(result)
        self._detail.draw(result, chosen)
        self._curves.draw()

    def scroll_to(self, part: str) -> None:
        """Bring a lesson's "maps", "loadings" or "curves" into view."""
        targets = {
            "maps": self._findings,
            "where": self._sides.maps_top,
            "loadings": self._sides.loadings_heading,
            "curves": self._curves.heading,
        }
        targets[part].scroll_into_view()

    def _draw_findings(self, *_events: Any) -> None:
        result, change = self._study.result, self._workspace.timeline.change
        chosen = result.band_at(self._study.focus)
        self._findings.fill("findings", result.overview, chosen, result.data is None, change)

    def _note_zoom(self) -> None:
        self._workspace.param.update({name: link.window for name, link in self._links.items()})

    def _row_clicked(self, action: str, peak: Any = None) -> None:
        if action == "time":
            self._workspace.tab = "Time"
            return
        study, focus = self._study, (float(peak), float(peak))
        if action == "show":
            self._workspace.show_band(focus)
            return
        is_chosen = study.result.band_at(study.focus) == study.result.band_at(focus)
        study.focus = None if is_chosen else focus


def _side(result: Result, fit: xr.Dataset, bands: list[Band]) -> Side:
    estimate = FitView(fit).estimate
    return Side(ESTIMATES[estimate], fit, result.bands, bands, _CAPTIONS[estimate])


def _error(result: Result, fit: xr.Dataset) -> str:
    if result.truth is None or fit is result.truth:
        return ""
    return f"Its error in the true band: {error_in_band(fit, result.truth):.2f}"
