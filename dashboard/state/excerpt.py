"""The page on which a band is strongest, as a glimpse beside its maps."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from lspca.plots.maps import Band
from lspca.plots.pages import Page

from .jobs import Dispatch, Lane
from .montages import Row
from .review import Look, Review
from .strongest import strongest_channels, strongest_time
from .study import Study
from .survey import ladder, steps_to_fit
from .viewer import Viewer


class Excerpt:
    """`deliver` is given the analysed traces of a band's channels whenever they change."""

    def __init__(
        self, study: Study, viewer: Viewer, dispatch: Dispatch, deliver: Callable[[Page], None]
    ) -> None:
        self._study, self._viewer, self._deliver = study, viewer, deliver
        self._lane = Lane("slider", dispatch, partial(setattr, study, "error"))
        self._asked: tuple[object, ...] = ()
        self._found: tuple[Review, Band, float] | None = None

    def show(self, band: Band, channels: list[str]) -> None:
        review, result = self._viewer.review, self._study.result
        if review is None or self._asked == (asked := (result, band, channels)):
            return
        self._asked = asked

        def work(_progress: object) -> Page:
            # A slider moves a band's edges a little, which is not worth another search.
            if not (self._found and self._found[0] is review and self._found[1].overlaps(band)):
                leading = strongest_channels(result, band.limits)
                time = strongest_time(
                    review.data.prepared, band.limits, leading, review.recorded.usual_page
                )
                self._found = review, band, time
            look = review.settled(
                Look(review.start_around(self._found[2], Look()), montage="analysed")
            )
            page = review.page(
                look, result.fit, band.limits, [Row((name,), 0, 0) for name in channels]
            )
            # There is no gain to turn here, and this is the page with the largest waves.
            return replace(page, sensitivity=ladder(page.sensitivity, steps_to_fit(page)))

        self._lane.follow(work, self._deliver)
