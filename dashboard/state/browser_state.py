"""What outlives a tab: one browser's uploads, settings and notes. It holds no samples or fits."""

import secrets
import threading
import time
from collections.abc import Iterable, Sequence
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from lspca.common import InputError, limits
from lspca.recordings import group_files

from .choices import Choices, Settings, Viewpoint, merged
from .jobs import Dispatch
from .origins import EXAMPLES, SAMPLES, Files, Origin, entry_of, kind_of_saved
from .recipes import Recipe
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


class BrowserState:
    """One browser's work, shared by its tabs, each of which may run on a thread of its own.

    It is wiped when the last tab closes, unless the browser has taken a key to come back with.
    """

    def __init__(self) -> None:
        self.store = Store()
        self.uploads: list[Files] = []  # the newest first
        self.works: dict[Origin, Work] = {}  # these three by `entry_of`
        self.notes: dict[Origin, str] = {}
        self.stabilities: dict[Origin, Any] = {}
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
        origin = entry_of(new.settings.recipe.origin)
        with self._lock:
            self.works[origin] = Work(*map(merged, self.works.get(origin, old), old, new))

    def write_note(self, origin: Origin, text: str) -> None:
        """A recording has one note, which every tab shows."""
        self.notes[entry_of(origin)] = text
        self._refresh_tabs()

    def stand(self, number: int, place: Place) -> None:
        with self._lock:
            others = [item for item in self._places.items() if item[0] != number]
            self._places = dict([*others, (number, place)][-_MOST_PLACES:])

    def place(self, number: int | None = None) -> Place | None:
        """Where the tab of this number stood, or else the tab that was used last."""
        places = self._places
        return places[number] if number in places else next(reversed(places.values()), None)

    def list_uploads(self, added: Sequence[Files] = (), removed: Sequence[Origin] = ()) -> None:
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

    def _has_work(self, origin: Origin) -> bool:
        is_changed = origin in self.works and self.works[origin].settings.before
        return bool(is_changed or self.notes.get(origin) or origin in self.stabilities)

    def _refresh_tabs(self) -> None:
        for tab in self._tabs:
            tab.dispatch(tab.refresh)


class RecordingList:
    """What one tab can open: its browser's uploads, the command line's files and the examples."""

    def __init__(self, kept: BrowserState) -> None:
        self._kept = kept
        self._served: dict[Files, dict[str, Any]] = {}  # with read options from the command line

    def entries(self, choices: Choices) -> list[Origin]:
        """All of them, in the order of the list. The open recordings are always among them."""
        usual: list[Origin] = [*self._kept.uploads, *self._served, *EXAMPLES.values(), *SAMPLES]
        opened = (each.recipe.origin for each in (choices.main, choices.other) if each)
        return list(dict.fromkeys([*usual, *map(entry_of, opened)]))

    def files(self, choices: Choices) -> list[Files]:
        """The entries that are recordings in files, and not saved results."""
        files = (each for each in self.entries(choices) if isinstance(each, Files))
        return [each for each in files if kind_of_saved(each.paths[0]) is None]

    def add(self, paths: Sequence[Path], **read: Any) -> list[Files]:
        """List the recordings in `paths`. Each keeps the label that it gets here."""
        added: list[Files] = []
        for group in map(tuple, group_files(paths)):
            known = [*self._kept.uploads, *self._served, *added]
            namesakes = [each.number for each in known if each.paths[0].name == group[0].name]
            added.append(Files(group, max(namesakes, default=0) + 1))
        if self._kept.store.holds(paths[0]):
            self._kept.list_uploads(added)
        else:
            self._served |= dict.fromkeys(added, read)
        return added

    def work_of(self, origin: Origin) -> Work:
        """A recording as it was left, or else with its default settings."""
        read = self._served.get(origin, {}) if isinstance(origin, Files) else {}
        return self._kept.works.get(entry_of(origin)) or Work(Settings(Recipe(origin, read)))


_MOST_ABSENT = 1000
_SWEEP_EVERY = 20.0  # seconds


class Browsers:
    """Work is found by a random key that only its browser has, and by the login, if any."""

    def __init__(self) -> None:
        self._kept: dict[tuple[str, str | None], BrowserState] = {}
        self._lock = threading.RLock()
        self._timer: threading.Timer | None = None

    def find(self, keys: Iterable[str], user: str | None) -> tuple[str, BrowserState]:
        """The work under the first known key, or else none under a new key.

        An unknown key is never adopted, since somebody else may have chosen it.
        """
        with self._lock:
            self.sweep()
            for key in keys:
                if kept := self._kept.get((key, user)):
                    kept.left_at = None  # so that no sweep comes between this and its tab
                    return key, kept
        return secrets.token_hex(24), BrowserState()

    def admit(self, key: str, user: str | None, kept: BrowserState) -> None:
        """Keep this work beyond its tabs, now that the browser has stored its key."""
        with self._lock:
            kept.has_key, self._kept[key, user] = True, kept
            self._sweep_later()

    def sweep(self) -> None:
        """Forget the absent browsers past their time, then the longest absent past the limits."""
        with self._lock:
            absent = [(left, kept) for kept in self._kept.values() if (left := kept.left_at)]
            absent.sort(key=lambda pair: -pair[0])
            earliest, room = time.time() - 60 * limits.kept_minutes(), limits.kept_bytes()
            for rank, (left_at, kept) in enumerate(absent):
                if left_at < earliest or rank >= _MOST_ABSENT or kept.store.size > room:
                    kept.forget()
                room -= kept.store.size
            self._kept = {name: kept for name, kept in self._kept.items() if kept.has_key}

    def _sweep_later(self) -> None:
        if self._kept and not self._timer:
            self._timer = threading.Timer(_SWEEP_EVERY, self._sweep_again)
            self._timer.daemon = True
            self._timer.start()

    def _sweep_again(self) -> None:
        with self._lock:
            self._timer = None
            self._sweep_later()
            self.sweep()
