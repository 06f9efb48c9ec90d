"""A browser's uploads, settings and notes, which outlive its tabs. No samples or fits are kept."""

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
from .origins import EXAMPLES, SAMPLES, Files, Origin, entry_of, kind_of_saved
from .recipes import Recipe
from .uploads import Store
from .workers import Dispatch

_MOST_SNAPSHOTS = 20


class RecordingChoices(NamedTuple):
    """The last settings and view of one recording."""

    settings: Settings[Recipe]
    view: Viewpoint = Viewpoint()


class TabSnapshot(NamedTuple):
    """A browser tab's choices and URL query, for a reload."""

    choices: Choices
    query: str = ""


class Tab(Protocol):
    dispatch: Dispatch

    def paths_in_use(self) -> list[Path]: ...
    def refresh(self) -> None: ...
    def forget(self) -> None: ...


class BrowserState:
    """One browser's work, shared by its tabs, each of which may run on a thread of its own.

    It is wiped when the last tab closes, unless the browser has stored its key in a cookie.
    """

    def __init__(self) -> None:
        self.store = Store()
        self.uploads: list[Files] = []  # the newest first
        self.choices: dict[Origin, RecordingChoices] = {}  # these three are keyed by `entry_of`
        self.notes: dict[Origin, str] = {}
        self.stabilities: dict[Origin, Any] = {}
        self.has_key = False
        self.left_at: float | None = None  # by the wall clock, which runs on while a laptop sleeps
        self._snapshots: dict[
            int, TabSnapshot
        ] = {}  # by the tab's number, the last changed at the end
        self._tabs: list[Tab] = []
        self._numbers = count()
        self._lock = threading.RLock()

    def add_tab(self, tab: Tab) -> int:
        """Register an open tab, and return its number."""
        with self._lock:
            self._tabs, self.left_at = [*self._tabs, tab], None
            return next(self._numbers)

    def remove_tab(self, tab: Tab) -> None:
        with self._lock:
            self._tabs = [each for each in self._tabs if each is not tab]
            if not self._tabs:
                self.left_at = time.time()
                if not self.has_key:
                    self.forget()

    def store_choices(self, old: RecordingChoices, new: RecordingChoices) -> None:
        """Store a change to a recording's choices, merged with those of other tabs."""
        origin = entry_of(new.settings.recipe.origin)
        with self._lock:
            self.choices[origin] = RecordingChoices(
                *map(merged, self.choices.get(origin, old), old, new)
            )

    def write_note(self, origin: Origin, text: str) -> None:
        """A recording has one note, which every tab shows."""
        self.notes[entry_of(origin)] = text
        self._refresh_tabs()

    def store_snapshot(self, number: int, snapshot: TabSnapshot) -> None:
        with self._lock:
            others = [item for item in self._snapshots.items() if item[0] != number]
            self._snapshots = dict([*others, (number, snapshot)][-_MOST_SNAPSHOTS:])

    def snapshot(self, number: int | None = None) -> TabSnapshot | None:
        """The snapshot of the tab with this number, or else of the tab that was used last."""
        snapshots = self._snapshots
        return (
            snapshots[number] if number in snapshots else next(reversed(snapshots.values()), None)
        )

    def list_uploads(self, added: Sequence[Files] = (), removed: Sequence[Origin] = ()) -> None:
        """Add uploads to the list of recordings, or remove them, in every tab."""
        with self._lock:
            self.uploads = [*added, *(each for each in self.uploads if each not in removed)]
        self._refresh_tabs()

    def make_room(self, uploaded: Sequence[Path]) -> list[Files]:
        """Remove and return the oldest uploads past the limit, except those with work on them."""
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
            self.has_key, self.uploads, self._snapshots = False, [], {}
            self.choices, self.notes, self.stabilities = {}, {}, {}
            self.store.clear()
            for tab in self._tabs:
                tab.dispatch(tab.forget)

    def _has_work(self, origin: Origin) -> bool:
        is_changed = origin in self.choices and self.choices[origin].settings.before
        return bool(is_changed or self.notes.get(origin) or origin in self.stabilities)

    def _refresh_tabs(self) -> None:
        for tab in self._tabs:
            tab.dispatch(tab.refresh)


class RecordingList:
    """What one tab can open: its browser's uploads, the command line's files and the examples."""

    def __init__(self, browser: BrowserState) -> None:
        self._browser = browser
        self._served: dict[Files, dict[str, Any]] = {}  # with read options from the command line

    def entries(self, choices: Choices) -> list[Origin]:
        """All of them, in the order of the list. The open recordings are always among them."""
        usual: list[Origin] = [*self._browser.uploads, *self._served, *EXAMPLES.values(), *SAMPLES]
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
            known = [*self._browser.uploads, *self._served, *added]
            namesakes = [each.number for each in known if each.paths[0].name == group[0].name]
            added.append(Files(group, max(namesakes, default=0) + 1))
        if self._browser.store.holds(paths[0]):
            self._browser.list_uploads(added)
        else:
            self._served |= dict.fromkeys(added, read)
        return added

    def choices_of(self, origin: Origin) -> RecordingChoices:
        """A recording's last settings and view, or else its defaults."""
        read = self._served.get(origin, {}) if isinstance(origin, Files) else {}
        return self._browser.choices.get(entry_of(origin)) or RecordingChoices(
            Settings(Recipe(origin, read))
        )


_MOST_ABSENT = 1000
_SWEEP_EVERY = 20.0  # seconds


class Browsers:
    """Every browser's state, by its random key and its login, if any."""

    def __init__(self) -> None:
        self._states: dict[tuple[str, str | None], BrowserState] = {}
        self._lock = threading.RLock()
        self._timer: threading.Timer | None = None

    def find(self, keys: Iterable[str], user: str | None) -> tuple[str, BrowserState]:
        """The first known key and its state, or else a new key and an empty state.

        An unknown key is never adopted, since somebody else may have chosen it.
        """
        with self._lock:
            self.sweep()
            for key in keys:
                if browser := self._states.get((key, user)):
                    browser.left_at = None  # or a sweep could wipe it before its tab opens
                    return key, browser
        return secrets.token_hex(24), BrowserState()

    def admit(self, key: str, user: str | None, browser: BrowserState) -> None:
        """Keep a state after its tabs close. Call it once the browser has stored its key."""
        with self._lock:
            browser.has_key, self._states[key, user] = True, browser
            self._sweep_later()

    def sweep(self) -> None:
        """Wipe the states that have expired, then the oldest ones that exceed the limits."""
        with self._lock:
            absent = [
                (left, browser) for browser in self._states.values() if (left := browser.left_at)
            ]
            absent.sort(key=lambda pair: -pair[0])
            earliest, room = time.time() - 60 * limits.kept_minutes(), limits.kept_bytes()
            for rank, (left_at, browser) in enumerate(absent):
                if left_at < earliest or rank >= _MOST_ABSENT or browser.store.size > room:
                    browser.forget()
                room -= browser.store.size
            self._states = {
                name: browser for name, browser in self._states.items() if browser.has_key
            }

    def _sweep_later(self) -> None:
        if self._states and not self._timer:
            self._timer = threading.Timer(_SWEEP_EVERY, self._sweep_again)
            self._timer.daemon = True
            self._timer.start()

    def _sweep_again(self) -> None:
        with self._lock:
            self._timer = None
            self._sweep_later()
            self.sweep()
