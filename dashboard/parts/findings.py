"""The review's findings, each with its buttons."""

from collections.abc import Callable

from lspca.clinical import ReviewView

from ..state.fits import Result
from .layout import Fragment, LastInputs

_MOST_ROWS = 200


class FindingList(Fragment):
    """The headlines, with their rows folded below. No finding is left out above the scope."""

    def __init__(self, on_action: Callable[..., None], name: str, with_ordinary: bool) -> None:
        super().__init__(on_action, "findings.jinja", css_classes=[name])
        self._with_ordinary, self._inputs = with_ordinary, LastInputs()

    def draw(self, result: Result) -> None:
        if not self._inputs.changed(result.review, result.overview.scope):
            return
        every = [] if result.review is None else ReviewView(result.review).headlines
        headlines = [each for each in every if self._with_ordinary or each.tier != "ordinary"]
        names = {result.findings[each.row].finding for each in headlines}
        rows = [each for each in enumerate(result.findings) if each[1].finding in names]
        by_time = sorted(rows[:_MOST_ROWS], key=lambda each: each[1].start)
        self.fill(
            "listing", headlines, by_time, len(rows), result.overview.scope, bool(result.data)
        )
