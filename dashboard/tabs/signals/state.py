"""The trace viewer's state: where one is looking, and the page that is drawn for it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from lspca.common import FitView
from lspca.plots import Band, Layer, Range, overview_layers
from lspca.traces import (
    MOST_GAIN,
    PAGE_LENGTHS,
    Cut,
    Look,
    Page,
    Pager,
    steps_to_fit,
    strongest_time,
)

from ...state.jobs import Job
from ...state.workspace import Workspace
from .edits import Edits

_MOST_MARKED = 4


@dataclass(frozen=True, eq=False)
class Shown:
    """A page, its principal series, the strip of the whole file, and what they were made from."""

    pager: Pager
    look: Look
    band: Band | None
    page: Page
    components: Page
    overview: dict[str, Layer]


def leading_channels(fit: xr.Dataset, band: Band) -> list[str]:
    """The few channels that lead a band, as its row lists them, or else a dragged range."""
    if band.row and band.row.channels:
        return band.row.channels[:_MOST_MARKED]
    return FitView(fit).channels[np.argsort(-band.power_in(fit))[:_MOST_MARKED]].tolist()


def strongest_moment(pager: Pager, band: Band, channels: list[str]) -> float:
    return strongest_time(pager.prepared, band.limits, channels, pager.recorded.usual_page)


class Viewer:
    """Call `change` or one of the moves; while its tab is open, `shown` follows."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self.edits = workspace, Edits(workspace)
        self.pages: Job[Shown] = workspace.job("slider")
        self._search: Job[float] = workspace.job("asked")
        self.pager: Pager | None = None
        self.chosen: Range | None = None  # the span that was dragged over

    @property
    def shown(self) -> Shown | None:
        return self.pages.value

    @property
    def look(self) -> Look:
        """What was last asked for, which may be ahead of what is shown."""
        look, band = self._workspace.view.look, self._band
        if look.marked_for and not (band and band.label == look.marked_for):  # marks go with it
            look = replace(look, marked=(), marked_for="")
        return self.pager.settled(look, band is not None) if self.pager else look

    @property
    def _band(self) -> Band | None:
        band: Band | None = self._workspace.main.result.band_at(self._workspace.view.focus)
        return band

    def change(self, **changes: Any) -> None:
        """Set fields of the `Look`."""
        self._workspace.look(look=replace(self._workspace.view.look, **changes))

    def turn(self, pages: float) -> None:
        """Move by pages, or by a share of one. A gap in the recording is passed over."""
        if not (pager := self.pager):
            return
        look, digest = self.look, pager.recorded
        length, grid = pager.length(look), pager.grid(look)
        start = (look.start or 0) + np.sign(pages) * max(abs(pages) * length, grid)
        held = digest.between(start, start + length)
        if held.start == len(digest.times):
            return
        if held.start == held.stop > 0:
            back = digest.times[held.start - 1] + grid - length
            start = digest.times[held.start] if pages > 0 else back
        self.change(start=float(start))

    def go_to(self, time: float) -> None:
        """Put a time, or the nearest that was recorded, in the middle of the page."""
        if self.pager:
            self.change(start=self.pager.start_around(time, self.look))

    def stretch(self, steps: int) -> None:
        """Put more time on a page, or less."""
        index = PAGE_LENGTHS.index(self.look.pages) + steps
        self.change(pages=PAGE_LENGTHS[int(np.clip(index, 0, len(PAGE_LENGTHS) - 1))])

    def amplify(self, steps: int) -> None:
        """Draw the traces larger, or smaller."""
        self.change(gain=int(np.clip(self.look.gain + steps, -MOST_GAIN, MOST_GAIN)))

    def fit_page(self) -> None:
        """Lower the gain until every trace of the page in view stays on it."""
        if self.shown:
            self.amplify(self.shown.look.gain - steps_to_fit(self.shown.page) - self.look.gain)

    def scroll(self, sets: int) -> None:
        """Show other channels, where there are more than fit."""
        self.change(channel_set=self.look.channel_set + sets)

    def use_montage(self, montage: str) -> None:
        """Change the montage, and stay with the marked channels."""
        place = self._place_of(self.look.marked, [montage])
        self.change(**{"montage": montage, "channel_set": 0, **place})

    def point_at(self, time: float, channels: Sequence[str] = ()) -> None:
        """Put the cursor at a file time and mark channels. The page turns only if it must."""
        if pager := self.pager:
            start = self.look.start or 0
            if not 0.05 <= (time - start) / pager.length(self.look) <= 0.95:
                start = pager.start_around(time, self.look)
            self._mark(start, channels, "", time)

    def show_band(self, focus: Range | None) -> None:
        """Choose a band, and show the traces where it is strongest, with its channels marked."""
        self._workspace.focus_on(focus)
        if (pager := self.pager) and (band := self._band):
            channels = leading_channels(self._workspace.main.result.fit, band)
            request = pager, band, channels
            self._search.ask(request, lambda _progress: strongest_moment(*request), "Searching")
            self._workspace.show(tab="Signals")

    def unmark(self) -> None:
        self.change(marked=(), marked_for="", cursor=None)

    def choose(self, span: Range | None) -> None:
        """Hold a span, in round numbers and within the recording, for one of the `edits`."""
        if span and self.pager:
            digest = self.pager.recorded
            digits = max(0, 2 - int(np.floor(np.log10(self.pager.grid(self.look)))))
            start, stop = (
                np.clip(span, *digest.whole).round(digits if digest.view.sfreq else 0).tolist()
            )
            held = digest.between(start, stop)
            span = (start, stop) if held.stop > held.start else None
        self.chosen = span
        self._workspace.redraw()

    def choose_at(self, time: float) -> None:
        """Hold the span rejected by hand at this time, if there is one."""
        self.chosen = next(iter(self.edits.overlapping((time, time))), None)
        self._workspace.redraw()

    def apply(self, edit: Callable[[Range], None]) -> None:
        """Hand the chosen span to one of the `edits`."""
        if span := self.chosen:
            self.chosen = None
            edit(span)

    def _mark(self, start: float, channels: Sequence[str], why: str, cursor: float | None) -> None:
        assert self.pager
        place = self._place_of(channels, [self.look.montage or "", *self.pager.montages])
        self.change(start=start, marked=tuple(channels), marked_for=why, cursor=cursor, **place)

    def _place_of(self, channels: Sequence[str], montages: Sequence[str]) -> dict[str, Any]:
        """The first of these montages, and its set, that shows the first channel."""
        known = self.pager.montages if self.pager and channels else {}
        places = (
            {"montage": montage, "channel_set": number}
            for montage in montages
            for number, rows in enumerate(known.get(montage, ()))
            if any(row.shows(channels[0]) for row in rows)
        )
        return next(places, {})

    def follow(self) -> None:
        result, before = self._workspace.main.result, self.pager
        data = result and result.data
        if (data and data.prepared) is not (before and before.prepared):
            self.pager = data and Pager(data.raw, data.prepared, before)
            self._search.reset()
            if not (data and before and before.raw is data.raw):
                self.pages.reset()
                self.chosen = None
        if not (pager := self.pager) or self._workspace.is_switching:
            return
        if (time := self._search.value) is not None:  # "Show me" has found its page
            _, found, channels = self._search.answered
            self._search.reset()
            self._mark(pager.start_around(time, self.look), channels, found.label, None)
        if self._workspace.choices.tab != "Signals" or self._search.activity:
            return
        look, band, last = self.look, self._band, self.shown

        def work(_progress: object) -> Shown:
            cut, whole = Cut(pager, look), pager.recorded
            page = cut.page(result.fit, band.limits if band else None)
            overview = (
                last.overview
                if last and last.pager is pager
                else overview_layers(*whole.amplitude, pager.left_out.all, whole.annotations.all)
            )
            return Shown(pager, look, band, page, cut.components(page, result.fit), overview)

        self.pages.ask((result, look, band), work)
