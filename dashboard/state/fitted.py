"""What a recording's study and a group's have in common: four sliders, and a result to follow."""

from functools import partial
from typing import Any

import param

from .jobs import Dispatch, Lane
from .stages import SLIDERS, possible


class Fitted(param.Parameterized):
    """Set `d`, `s`, `eta` or `theta`; `result` follows when the work is done."""

    d = param.Integer(1, bounds=(1, None))
    s = param.Integer(1, bounds=(1, None))
    eta = param.Integer(0, bounds=(0, None))
    theta = param.Number(0.0, bounds=(0, 1))

    result = param.Parameter(doc="The last good result.")
    error = param.String("")
    loading = param.Parameter(doc="An Activity while data are opened.")

    def __init__(self, dispatch: Dispatch) -> None:
        super().__init__()
        fail, report = partial(setattr, self, "error"), partial(setattr, self, "loading")
        self._loads = Lane("asked", dispatch, fail, report)
        self._fits = Lane("slider", dispatch, self._refit_failed)
        self._lanes = [self._loads, self._fits]
        self._adopting = False
        self._moved: dict[str, Any] = {}  # since data were last asked for
        self.param.watch(self._slider_moved, list(SLIDERS))

    @property
    def values(self) -> dict[str, Any]:
        """Where the sliders stand, which may be ahead of the result."""
        return {name: getattr(self, name) for name in SLIDERS}

    @property
    def busy(self) -> bool:
        return any(lane.busy for lane in self._lanes)

    def close(self) -> None:
        """Stop all work and let go of the data."""
        with param.discard_events(self):
            for lane in self._lanes:
                lane.cancel()
            self.result = None

    def _refit(self, values: dict[str, Any]) -> Any:
        """The result at these values. It runs in a worker thread."""
        raise NotImplementedError

    def _refitted(self, result: Any) -> None:
        self.result = result

    def _refit_failed(self, message: str) -> None:
        self._adopt(error=message, **({} if self._fits.busy else self.result.values))

    def _begin_with(self, result: Any, **changes: Any) -> None:
        """Take a result of newly opened data, and then any move that was made meanwhile."""
        self._fits.cancel()
        self._adopt(result=result, **result.values, **changes)
        if result.data and self._moved:
            self.param.update(**possible({**result.values, **self._moved}, result.fit))

    def _adopt(self, **changes: Any) -> None:
        """Change the state, sliders too, without asking for a refit."""
        self._adopting = True
        try:
            self.param.update(**changes)
        finally:
            self._adopting = False

    def _slider_moved(self, *events: param.parameterized.Event) -> None:
        if self._adopting or self.result is None:
            return
        self._moved |= {event.name: event.new for event in events}
        allowed = possible(self.values, self.result.fit)
        if allowed != self.values:
            self._adopt(**allowed)
        self._fits.follow(lambda _progress: self._refit(allowed), self._refitted)
