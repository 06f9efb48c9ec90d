"""Values that belong to one recording: they change with it, and come back with it."""

from functools import partial
from typing import Any

import param

from .kept import Kept, Work
from .study import Study

_NOTES = "notes"


class Own(param.Parameterized):
    """Its `value` is that of the recording now drawn, from before the views draw that one."""

    value: Any = param.Parameter()


class OwnValues:
    """Keeps the declared values and the notes in step with the recording that a study shows."""

    def __init__(self, study: Study, kept: Kept) -> None:
        self._study, self._kept = study, kept
        self._work = Work()
        self._declared: dict[str, tuple[Own, Any]] = {}
        study.param.watch(self._follow, ["result", _NOTES])

    def declare(self, name: str, default: Any) -> Own:
        if name not in self._declared:
            own = Own(value=self._work.own.get(name, default))
            own.param.watch(partial(self._store, name), "value")
            self._declared[name] = own, default
        return self._declared[name][0]

    def _store(self, name: str, event: param.parameterized.Event) -> None:
        self._work.own[name] = event.new

    def _follow(self, *events: param.parameterized.Event) -> None:
        study = self._study
        if all(event.name == _NOTES for event in events):
            self._store(_NOTES, events[-1])
        elif study.result:
            self._switch(self._kept.work(study.result.recipe.source))
            study.notes = self._work.own.get(_NOTES, study.notes)

    def _switch(self, work: Work) -> None:
        if work is self._work:
            return
        self._work, changed = work, []
        # All change before any is announced, so that no watcher sees two recordings' values.
        for name, (own, default) in self._declared.items():
            if own.value != (value := work.own.get(name, default)):
                changed.append(own)
                with param.discard_events(own):
                    own.value = value
        for own in changed:
            own.param.trigger("value")
