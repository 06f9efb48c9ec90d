"""Some of the review's findings, each with its buttons."""

from collections.abc import Callable, Collection

from lspca.clinical import ReviewView

from ..state.fits import Result
from .layout import Fragment, LastInputs

_MOST_ROWS = 200


class FindingList(Fragment):
    """The headlines of some `tiers`. Where one stands for several rows, they are folded below."""

    def __init__(self, on_action: Callable[..., None], tiers: Collection[str]) -> None:
        super().__init__(on_action, "findings.jinja", css_classes=[f"{min(tiers)}-findings"])
        self._tiers, self._inputs = tiers, LastInputs()

    def draw(self, result: Result) -> None:
        if not self._inputs.changed(result.review, result.overview.scope):
            return
        every = [] if result.review is None else ReviewView(result.review).headlines
        headlines = [each for each in every if each.tier in self._tiers]
        names = {result.findings[each.row].finding for each in headlines}
        rows = [each for each in enumerate(result.findings) if each[1].finding in names]
        by_time = sorted(rows[:_MOST_ROWS], key=lambda each: each[1].start)
        self.fill("listing", headlines, by_time, result.overview.scope, result.data is not None)
