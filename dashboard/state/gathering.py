"""The group under study: what was asked for, what is drawn, and the work between the two."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import param

from lspca.common.aliases import Progress
from lspca.kernels.first_run import warm_up

from .cohorts import Cohort
from .data import Recipe
from .fitted import Fitted
from .group_stages import GroupResult, group_result, refitted
from .jobs import Activity, Dispatch
from .stages import possible


class Gathering(Fitted):
    """Its `result` is a `GroupResult`."""

    topic = param.Integer(0, doc="The number of the difference or shared band that is shown.")
    standing = param.Parameter(doc="A Cohort and its sliders' values, with which it opens again.")

    def __init__(self, dispatch: Dispatch) -> None:
        super().__init__(dispatch)
        self._asked: tuple[Any, ...] = ()

    def open(self, cohort: Cohort, recipes: Mapping[str, Recipe]) -> None:
        """Analyse a cohort, unless that is what was last asked for."""
        if self._asked == (asked := (cohort, recipes)):
            return
        self._asked, self._moved, previous = asked, {}, self.result
        is_resumed = not previous and self.standing and self.standing[0] is cohort
        resumed = self.standing[1] if is_resumed else None
        given: dict[str, Any] = {"background": cohort.rule}
        if resumed or (previous and previous.cohort.people == cohort.people):
            given |= {name: (resumed or self.values)[name] for name in ("d", "s", "theta")}
        self.param.update(error="", loading=Activity(0.0, "Gathering the recordings"))

        def work(progress: Progress) -> GroupResult:
            warm_up()
            result = group_result(cohort, recipes, given, previous, progress)
            return refitted(result, possible(resumed, result.fit)) if resumed else result

        self._loads.replace(work, partial(self._opened, cohort))

    def close(self) -> None:
        super().close()
        self._asked = ()

    def _opened(self, cohort: Cohort, result: GroupResult) -> None:
        self._begin_with(result, topic=0, standing=(cohort, result.values))

    def _refit(self, values: dict[str, Any]) -> GroupResult:
        return refitted(self.result, values)

    def _refitted(self, result: GroupResult) -> None:
        self.param.update(result=result, standing=(self.standing[0], result.values))
