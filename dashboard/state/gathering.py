"""The group under study: what was asked for, what is drawn, and the work between the two."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import param

from lspca.common.aliases import Progress
from lspca.kernels.sweep import warm_up

from .cohorts import Cohort
from .data import Recipe
from .group_stages import GroupResult, group_result, refitted
from .jobs import Activity, Dispatch, Lane
from .stages import SLIDERS, possible


class Gathering(param.Parameterized):
    """Like a `Study`: set a slider or call `open`, and `result` follows."""

    d = param.Integer(1, bounds=(1, None))
    s = param.Integer(1, bounds=(1, None))
    eta = param.Integer(0, bounds=(0, None))
    theta = param.Number(0.0, bounds=(0, 1))
    topic = param.Integer(0, doc="The number of the difference or shared band that is shown.")

    result = param.Parameter(doc="The last good GroupResult.")
    error = param.String("")
    loading = param.Parameter(doc="An Activity while a cohort is analysed.")

    def __init__(self, dispatch: Dispatch) -> None:
        super().__init__()
        fail = partial(setattr, self, "error")
        self._loads = Lane("asked", dispatch, fail, partial(setattr, self, "loading"))
        self._fits = Lane("slider", dispatch, fail)
        self._asked: tuple[Any, ...] = ()
        self._adopting = False
        self.param.watch(self._slider_moved, list(SLIDERS))

    @property
    def values(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in SLIDERS}

    @property
    def busy(self) -> bool:
        return self._loads.busy or self._fits.busy

    def open(self, cohort: Cohort, recipes: Mapping[str, Recipe]) -> None:
        """Analyse a cohort, unless that is what was last asked for."""
        if self._asked == (asked := (cohort, recipes)):
            return
        self._asked, previous = asked, self.result
        given: dict[str, Any] = {"background": cohort.rule}
        if previous and previous.cohort.people == cohort.people:
            given |= {name: getattr(self, name) for name in ("d", "s", "theta")}
        self.param.update(error="", loading=Activity(0.0, "Gathering the recordings"))

        def work(progress: Progress) -> GroupResult:
            warm_up()
            return group_result(cohort, recipes, given, previous, progress)

        self._loads.replace(work, self._opened)

    def close(self) -> None:
        """Stop all work and let go of the data."""
        with param.discard_events(self):
            self._loads.cancel()
            self._fits.cancel()
            self.result, self._asked = None, ()

    def _opened(self, result: GroupResult) -> None:
        self._fits.cancel()
        self._adopt(result=result, topic=0, **result.values)

    def _adopt(self, **changes: Any) -> None:
        self._adopting = True
        try:
            self.param.update(**changes)
        finally:
            self._adopting = False

    def _slider_moved(self, *_events: param.parameterized.Event) -> None:
        if self._adopting or self.result is None:
            return
        allowed = possible(self.values, self.result.fit)
        self._adopt(**allowed)
        self._fits.follow(
            lambda _: refitted(self.result, allowed), partial(setattr, self, "result")
        )
