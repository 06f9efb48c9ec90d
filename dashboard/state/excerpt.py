"""The page on which a band is strongest, as a glimpse beside its maps."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import xarray as xr

from lspca.plots.layers import Range
from lspca.plots.maps import Band
from lspca.plots.pages import Page

from .cutting import Cut
from .digest import ladder, steps_to_fit
from .jobs import Dispatch, Lane
from .montages import Row
from .review import Look, Review
from .strongest import strongest_channels, strongest_time
from .study import Study
from .viewer import Viewer


class Excerpt:
    """`deliver` is given the analysed traces of a band's channels whenever they change."""

    def __init__(
        self, study: Study, viewer: Viewer, dispatch: Dispatch, deliver: Callable[[Page], None]
    ) -> None:
        self._study, self._viewer, self._deliver = study, viewer, deliver
        self._lane = Lane("slider", dispatch, partial(setattr, study, "error"))
        self._asked: tuple[object, ...] = ()
        self._found: tuple[Review, Range, float] | None = None

    def show(self, band: Band, channels: list[str]) -> None:
        review, result = self._viewer.review, self._study.result
        if review is None or self._asked == (asked := (result, band, channels)):
            return
        self._asked = asked

        def work(_progress: object) -> Page:
            start = review.start_around(self._strongest(review, result.fit, band), Look())
            return _page(review, Look(start), result.fit, band.limits, channels)

        self._lane.follow(work, self._deliver)

    def show_at(self, time: float, channels: list[str]) -> None:
        """The traces alone, around a time."""
        review, fit = self._viewer.review, self._study.result.fit
        if review is None or self._asked == (asked := (review, time, channels)):
            return
        self._asked, look = asked, Look(review.start_around(time, Look()), rebuilt=False)
        self._lane.follow(lambda _progress: _page(review, look, fit, None, channels), self._deliver)

    def _strongest(self, review: Review, fit: xr.Dataset, band: Band) -> float:
        """A slider moves a band's edges a little, which is not worth another pass over the file."""
        if self._found and self._found[0] is review:
            _, (low, high), time = self._found
            if abs(low - band.limits[0]) + abs(high - band.limits[1]) <= (high - low) / 2:
                return time
        channels, page = strongest_channels(fit, band), review.recorded.usual_page
        time = strongest_time(review.data.prepared, band.limits, channels, page)
        self._found = review, band.limits, time
        return time


def _page(
    review: Review, look: Look, fit: xr.Dataset, limits: Range | None, channels: list[str]
) -> Page:
    cut = Cut(review, review.settled(replace(look, montage="analysed")))
    page = cut.page(fit, limits, [Row((name,), 0, 0) for name in channels])
    # There is no gain to turn here, and the page may hold the largest waves.
    return replace(page, sensitivity=ladder(page.sensitivity, steps_to_fit(page)))
