"""What outlives a tab: one browser's uploads, settings and notes. It holds no samples or fits."""

import threading
import time
from collections.abc import Sequence
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from lspca.common import InputError, limits

from .choices import Choices, Settings, Viewpoint, merged
from .data import Recipe
from .jobs import Dispatch
from .sources import Files, Source, entry_of
from .uploads import Store

_MOST_PLACES = 20


class Work(NamedTuple):
    """One recording as it was left."""

    settings: Settings[Recipe]
    view: Viewpoint = Viewpoint()


class Place(NamedTuple):
    """Where one tab stands, and the query that its address bar holds."""

    choices: Choices
    query: str = ""


class Tab(Protocol):
    dispatch: Dispatch

    def paths_in_use(self) -> list[Path]: ...
    def refresh(self) -> None: ...
    def forget(self) -> None: ...


class Kept:
    """One browser's work, shared by its tabs, each of which may run on a thread of its own.

    It is wiped when the last tab closes, unless the browser has taken a key to come back with.
    """

    def __init__(self) -> None:
        self.store = Store()
        self.uploads: list[Files] = []  # the newest first
        self.works: dict[Source, Work] = {}  # these three by `entry_of`
        self.notes: dict[Source, str] = {}
        self.stabilities: dict[Source, Any] = {}
        self.has_key = False
        self.left_at: float | None = None  # by the wall clock, which runs on while a laptop sleeps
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

    def keep(self, old: Work, new: Work) -> None:
        """Note a change to a recording's work. What another tab changed in it meanwhile stays."""
        source = entry_of(new.settings.recipe.source)
        with self._lock:
            self.works[source] = Work(*map(merged, self.works.get(source, old), old, new))

    def write_note(self, source: Source, text: str) -> None:
        """A recording has one note, which every tab shows."""
        self.notes[entry_of(source)] = text
        self._refresh_tabs()

    def stand(self, number: int, place: Place) -> None:
        with self._lock:
            others = [item for item in self._places.items() if item[0] != number]
            self._places = dict([*others, (number, place)][-_MOST_PLACES:])

    def place(self, number: int | None = None) -> Place | None:
        """Where the tab of this number stood, or else the tab that was used last."""
        places = self._places
        return places[number] if number in places else next(reversed(places.values()), None)

    def list_uploads(self, added: Sequence[Files] = (), removed: Sequence[Source] = ()) -> None:
        """Change every tab's list."""
        with self._lock:
            self.uploads = [*added, *(each for each in self.uploads if each not in removed)]
        self._refresh_tabs()

    def make_room(self, uploaded: Sequence[Path]) -> list[Files]:
        """Remove the oldest uploads past the limit, and list them. None with work on it goes."""
        with self._lock:
            worked_on = [each.paths[0] for each in self.uploads if self._has_work(each)]
            in_use = [path for tab in self._tabs for path in tab.paths_in_use()]
            if self.store.size_of(set(worked_on) - set(in_use)) > limits.kept_bytes():
                self.store.prune([*(each.paths[0] for each in self.uploads), *in_use])
                raise InputError(
                    "There is no room beside the recordings that you have worked on. Export your "
                    "work and choose “Forget them now”, or raise LSPCA_KEPT_BYTES."
                )
            self.store.prune([*worked_on, *in_use, *uploaded])
            gone = [each for each in self.uploads if not self.store.holds(each.paths[0])]
            self.list_uploads(removed=gone)
        return gone

    def forget(self) -> None:
        """Remove the files and wipe the rest, in every open tab too."""
        with self._lock:
            self.has_key, self.uploads, self._places = False, [], {}
            self.works, self.notes, self.stabilities = {}, {}, {}
            self.store.clear()
            for tab in self._tabs:
                tab.dispatch(tab.forget)

    def _has_work(self, source: Source) -> bool:
        is_changed = source in self.works and self.works[source].settings.before
        return bool(is_changed or self.notes.get(source) or source in self.stabilities)

    def _refresh_tabs(self) -> None:
        for tab in self._tabs:
            tab.dispatch(tab.refresh)
