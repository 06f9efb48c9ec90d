"""The trace viewer's state: where one is looking, and the page that is drawn for it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import param

from lspca.plots.layers import Range
from lspca.plots.maps import Band
from lspca.plots.pages import Page

from .cutting import Cut
from .digest import steps_to_fit
from .edits import Edits
from .jobs import Dispatch, Lane
from .own import Own
from .review import Look, Review
from .strongest import strongest_channels, strongest_time
from .study import Study

PAGE_LENGTHS = (0.2, 0.5, 1.0, 2.0, 3.0, 6.0)  # in usual pages
_MOST_GAIN = 30  # steps either way, which are five powers of ten


@dataclass(frozen=True, eq=False)
class Shown:
    """A page, its principal series, and what they were made from."""

    review: Review
    look: Look
    band: Band | None
    page: Page
    components: Page


class Viewer(param.Parameterized):
    """Call `change` or one of the moves; while it `is_open`, `shown` follows."""

    is_open = param.Boolean(False)
    shown = param.Parameter(doc="What is drawn, or None for an analysis without samples.")
    chosen = param.Parameter(doc="The span that was dragged over, or None.")

    def __init__(self, study: Study, own: Callable[[str, Any], Own], dispatch: Dispatch) -> None:
        super().__init__()
        self._study, self._look = study, own("traces", Look())
        self.edits = Edits(study, own("trace edits", ()))
        fail = partial(setattr, study, "error")
        self._pages, self._searches = Lane("slider", dispatch, fail), Lane("asked", dispatch, fail)
        self.review: Review | None = None
        self._asked: tuple[Any, ...] = ()
        study.param.watch(self._follow, ["result", "focus"])
        self._look.param.watch(self._follow, "value")
        self.param.watch(self._follow, "is_open")

    @property
    def busy(self) -> bool:
        return self._pages.busy or self._searches.busy

    @property
    def look(self) -> Look:
        """What was last asked for, which may be ahead of what is shown."""
        look, has_band = self._look.value, self._study.focus is not None
        return self.review.settled(look, has_band) if self.review else look

    def change(self, **changes: Any) -> None:
        """Set fields of the `Look`."""
        self._look.value = replace(self._look.value, **changes)

    def turn(self, pages: float) -> None:
        """Move by pages, or by a share of one. A gap in the recording is passed over."""
        if not (review := self.review):
            return
        look, digest = self.look, review.recorded
        length, grid = review.length(look), review.grid(look)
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
        if self.review:
            self.change(start=self.review.start_around(time, self.look))

    def stretch(self, steps: int) -> None:
        """Put more time on a page, or less."""
        index = PAGE_LENGTHS.index(self.look.pages) + steps
        self.change(pages=PAGE_LENGTHS[int(np.clip(index, 0, len(PAGE_LENGTHS) - 1))])

    def amplify(self, steps: int) -> None:
        """Draw the traces larger, or smaller."""
        self.change(gain=int(np.clip(self.look.gain + steps, -_MOST_GAIN, _MOST_GAIN)))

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
        if review := self.review:
            start = self.look.start or 0
            if not 0.05 <= (time - start) / review.length(self.look) <= 0.95:
                start = review.start_around(time, self.look)
            self._mark(start, channels, "", time)

    def find(self, band: Band) -> None:
        """Go to where a band is strongest, and mark the channels that lead it."""
        if not (review := self.review):
            return
        channels = strongest_channels(self._study.result.fit, band)
        page = review.recorded.usual_page

        def found(time: float) -> None:
            self._mark(review.start_around(time, self.look), channels, band.label, None)

        self._searches.replace(
            lambda _progress: strongest_time(review.data.prepared, band.limits, channels, page),
            found,
        )

    def unmark(self) -> None:
        self.change(marked=(), marked_for="", cursor=None)

    def choose(self, span: Range | None) -> None:
        """Hold a span, in round numbers and within the recording, for one of the `edits`."""
        if span and self.review:
            digest = self.review.recorded
            digits = max(0, 2 - int(np.floor(np.log10(self.review.grid(self.look)))))
            start, stop = (
                np.clip(span, *digest.whole).round(digits if digest.view.sfreq else 0).tolist()
            )
            held = digest.between(start, stop)
            span = (start, stop) if held.stop > held.start else None
        self.chosen = span

    def choose_at(self, time: float) -> None:
        """Hold the span rejected by hand at this time, if there is one."""
        self.chosen = next(iter(self.edits.overlapping((time, time))), None)

    def apply(self, edit: Callable[[Range], None]) -> None:
        """Hand the chosen span to one of the `edits`."""
        if span := self.chosen:
            edit(span)
            self.chosen = None

    def close(self) -> None:
        self._pages.cancel()
        self._searches.cancel()
        self.review, self._asked = None, ()
        with param.discard_events(self):
            self.shown = None

    def _mark(self, start: float, channels: Sequence[str], why: str, cursor: float | None) -> None:
        assert self.review
        place = self._place_of(channels, [self.look.montage or "", *self.review.montages])
        self.change(start=start, marked=tuple(channels), marked_for=why, cursor=cursor, **place)

    def _place_of(self, channels: Sequence[str], montages: Sequence[str]) -> dict[str, Any]:
        """The first of these montages, and its set, that shows the first channel."""
        known = self.review.montages if self.review and channels else {}
        places = (
            {"montage": montage, "channel_set": number}
            for montage in montages
            for number, rows in enumerate(known.get(montage, ()))
            if any(row.shows(channels[0]) for row in rows)
        )
        return next(places, {})

    def _follow(self, *_events: param.parameterized.Event) -> None:
        result = self._study.result
        data, before = result and result.data, self.review
        if data is not (before and before.data):
            self.review = data and Review(data, before)
            self._searches.cancel()
            if not (data and before and before.data.raw is data.raw):
                self._pages.cancel()
                self.param.update(shown=None, chosen=None)
        if not ((review := self.review) and self.is_open):
            return
        look, band = self.look, result.band_at(self._study.focus)
        if (result, look, band) == self._asked:
            return
        self._asked = result, look, band

        def work(_progress: object) -> Shown:
            review.overview  # noqa: B018  # made here, off the event loop, the first time
            cut = Cut(review, look)
            page = cut.page(result.fit, band and band.limits)
            return Shown(review, look, band, page, cut.components(page, result.fit))

        self._pages.follow(work, partial(setattr, self, "shown"))
