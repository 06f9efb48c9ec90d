"""The fit that follows one recipe and four sliders, of a recording or of a group."""

from collections.abc import Callable, Mapping
from typing import Any

from lspca.common import Progress
from lspca.kernels import is_warm, warm_up

from .jobs import Activity, Job, Urgency
from .results import possible

Values = dict[str, Any]  # d, s, eta and theta


class FitState:
    """`first(recipe, previous, progress)` and `refit(result, values)` run in worker threads."""

    def __init__(
        self, job: Callable[[Urgency], Job], first: Callable[..., Any], refit: Callable[..., Any]
    ) -> None:
        self.opening: Job[tuple[Values, Any]] = job("asked")
        self.refits: Job[Any] = job("slider")
        self.values: Values = {}  # where the sliders stand, which may be ahead of the result
        self._first, self._refit = first, refit
        self._opened: object = None

    @property
    def result(self) -> Any:
        """The last good result."""
        return self.refits.value

    @property
    def is_current(self) -> bool:
        """Whether the result is of the newest recipe."""
        return self.opening.current is not None

    @property
    def activity(self) -> Activity | None:
        return self.opening.activity or self.refits.activity

    def follow(self, recipe: Any, moved: Mapping[str, Any]) -> None:
        """Take any result that has arrived, and start the work that is still to be done."""
        if (opened := self.opening.value) is not self._opened and opened:
            self._opened = opened
            self.refits.reset(opened[1].values, opened[1])
        previous = self.result

        def first(progress: Progress) -> tuple[Values, Any]:
            warm_up()
            result = self._first(recipe, previous, progress)
            values = _allowed(result, result.values, moved)
            return result.values, result if values == result.values else self._refit(result, values)

        doing = "Opening" if is_warm() else "Compiling the engine (slow only the first time)"
        self.opening.ask(recipe, first, doing)
        if opened and self.is_current:
            values = self.values = _allowed(previous, opened[0], moved)
            self.refits.ask(values, lambda _progress: self._refit(previous, values), "Fitting")
        elif previous:
            self.values = _allowed(previous, self.values, moved)


def _allowed(result: Any, first: Values, moved: Mapping[str, Any]) -> Values:
    """A saved result holds no spectrum, so only η can move in it."""
    movable = {name: value for name, value in moved.items() if result.data or name == "eta"}
    return possible(first | movable, result.fit)
