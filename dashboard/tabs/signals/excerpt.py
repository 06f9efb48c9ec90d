"""A few traces as a glimpse beside other plots: where a band is strongest, or around a time."""

from collections.abc import Callable
from dataclasses import replace

import xarray as xr

from lspca.plots import Band, Range
from lspca.traces import Cut, Look, Page, Pager, Row, ladder, steps_to_fit

from ...state.jobs import Job
from ...state.workspace import Workspace
from .state import Viewer, leading_channels, strongest_moment


class Excerpt:
    """Each method asks for a page, and gives the newest one of this recording that there is."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._viewer = workspace, workspace.state(Viewer)
        self.pages: Job[Page] = workspace.job("slider")
        self._found: tuple[Pager, Range, float] | None = None

    def of_band(self, band: Band, channels: list[str]) -> Page | None:
        fit = self._workspace.main.result.fit

        def cut(pager: Pager) -> Page:
            start = pager.start_around(self._strongest(pager, fit, band), Look())
            return _page(pager, Look(start), fit, band.limits, channels)

        return self._ask((self._workspace.main.result, band, channels), cut)

    def around(self, time: float, channels: list[str]) -> Page | None:
        fit = self._workspace.main.result.fit

        def cut(pager: Pager) -> Page:
            look = Look(pager.start_around(time, Look()), rebuilt=False)
            return _page(pager, look, fit, None, channels)

        return self._ask((time, channels), cut)

    def _ask(self, request: object, cut: Callable[[Pager], Page]) -> Page | None:
        if not (pager := self._viewer.pager):
            return None
        self.pages.ask((pager, request), lambda _progress: cut(pager))
        return self.pages.value if self.pages.answered and self.pages.answered[0] is pager else None

    def _strongest(self, pager: Pager, fit: xr.Dataset, band: Band) -> float:
        """A slider moves a band's edges a little, which is not worth another pass over the file."""
        if self._found and self._found[0] is pager:
            _, (low, high), time = self._found
            if abs(low - band.limits[0]) + abs(high - band.limits[1]) <= (high - low) / 2:
                return time
        time = strongest_moment(pager, band, leading_channels(fit, band))
        self._found = pager, band.limits, time
        return time


def _page(
    pager: Pager, look: Look, fit: xr.Dataset, limits: Range | None, channels: list[str]
) -> Page:
    cut = Cut(pager, pager.settled(replace(look, montage="analysed")))
    page = cut.page(fit, limits, [Row((name,), 0, 0) for name in channels])
    # There is no gain to turn here, and the page may hold the largest waves.
    return replace(page, sensitivity=ladder(page.sensitivity, steps_to_fit(page)))
