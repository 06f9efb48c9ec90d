"""What outlives a tab: one browser's uploads, settings and notes. It holds no samples or fits."""

import threading
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from lspca.plots.layers import Range

from .cohorts import Cohort
from .data import Recipe
from .jobs import Dispatch
from .sources import Files, Source, entry_of
from .uploads import Store

_MOST_PLACES = 20


class Settings(NamedTuple):
    """The arguments of `Study.open`."""

    recipe: Recipe
    values: Mapping[str, Any] | None = None
    focus: Range | None = None


@dataclass(eq=False)
class Work:
    """What was done with one recording."""

    settings: Settings | None = None
    own: dict[str, Any] = field(default_factory=dict)


class Place(NamedTuple):
    """Where one tab stands."""

    main: Settings | None
    other: Settings | None
    view: Mapping[str, Any]
    group: tuple[Cohort, Mapping[str, Any]] | None  # with its sliders


class Tab(Protocol):
    dispatch: Dispatch

    def paths_in_use(self) -> list[Path]: ...
    def list_sources(self) -> None: ...
    def forget(self) -> None: ...


class Kept:
    """One browser's work, shared by its tabs, each of which may run on a thread of its own.

    It is wiped when the last tab closes, unless the browser has taken a key to come back with.
    """

    def __init__(self) -> None:
        self.store = Store()
        self.uploads: list[Files] = []  # the newest first
        self.has_key = False
        self.left_at: float | None = None  # by the wall clock, which runs on while a laptop sleeps
        self._works: dict[Source, Work] = {}
        self._places: dict[int, Place] = {}  # by the tab's number, the last changed at the end
        self._tabs: list[Tab] = []
        self._numbers = count()
        self._lock = threading.RLock()

    def enter(self, tab: Tab) -> int:
        """Count a tab as open, and give it a number."""
        with self._lock:
            self._tabs, self.left_at = [*self._tabs, tab], None
            return next(self._numbers)

    def leave(self, tab: Tab) -> None:
        with self._lock:
            self._tabs = [each for each in self._tabs if each is not tab]
            if not self._tabs:
                self.left_at = time.time()
                if not self.has_key:
                    self.forget()

    def work(self, source: Source) -> Work:
        with self._lock:
            return self._works.setdefault(entry_of(source), Work())

    def stand(self, number: int, place: Place) -> None:
        with self._lock:
            others = [item for item in self._places.items() if item[0] != number]
            self._places = dict([*others, (number, place)][-_MOST_PLACES:])

    def place(self, number: int | None = None) -> Place | None:
        """Where the tab of this number stood, or else the tab that was used last."""
        places = self._places
        return places[number] if number in places else next(reversed(places.values()), None)

    def add_uploads(self, sources: Sequence[Files]) -> list[Files]:
        """List the uploads among `sources` in every tab, and drop the oldest of too many."""
        uploaded = [source for source in sources if self.store.holds(source.paths[0])]
        if not uploaded:
            return []
        with self._lock:
            in_use = [path for tab in self._tabs for path in tab.paths_in_use()]
            self.store.prune([*in_use, *(source.paths[0] for source in uploaded)])
            gone = [source for source in self.uploads if not self.store.holds(source.paths[0])]
            self.uploads = [*uploaded, *(source for source in self.uploads if source not in gone)]
            for source in gone:
                self._works.pop(source, None)
            for tab in self._tabs:
                tab.dispatch(tab.list_sources)
        return uploaded

    def forget(self) -> None:
        """Remove the files and wipe the rest, in every open tab too."""
        with self._lock:
            self.has_key, self.uploads, self._works, self._places = False, [], {}, {}
            self.store.clear()
            for tab in self._tabs:
                tab.dispatch(tab.forget)
