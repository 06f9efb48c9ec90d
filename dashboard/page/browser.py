"""The browser around the page: its cookie, its address bar and history, and its keys."""

import re
from hashlib import sha256
from typing import Any, NamedTuple

import panel as pn
import param
from bokeh.document import Document
from panel.custom import JSComponent

from ..parts.layout import asset, put_changed
from ..state.address import to_query
from ..state.browser_state import Browsers, BrowserState, TabSnapshot
from ..state.choices import TABS
from ..state.origins import Origin, entry_of
from ..state.workspace import Workspace

_BROWSERS = Browsers()
_CHOSEN_SESSION = {"bokeh-session-id", "bokeh-token"}


class Visitor(NamedTuple):
    cookie: str  # the name of the cookie that holds the key
    key: str
    user: str | None
    browser: BrowserState
    snapshot: TabSnapshot | None  # the choices to resume
    is_same_tab: bool


def identify_visitor(document: Document) -> Visitor:
    """The browser that asks for this page, or a new one."""
    # Browsers send a host's cookies to all its ports, and each server needs its own.
    port = re.search(r":(\d+)$", str(pn.state.headers.get("Host")))
    name = f"lspca-{port[1]}" if port else "lspca"
    session: Any = document.session_context
    arguments = getattr(session and session.request, "query_arguments", {})
    # Whoever wrote a link that names a session could join that session.
    cookies = {} if _CHOSEN_SESSION & arguments.keys() else pn.state.cookies
    tabs_key, _, number = cookies.get(f"{name}-tab", "").partition(".")
    key, browser = _BROWSERS.find([tabs_key, cookies.get(name, "")], pn.state.user)
    is_same_tab = key == tabs_key and bool(re.fullmatch(r"[0-9]{1,9}", number))
    snapshot = browser.snapshot(int(number) if is_same_tab else None)
    return Visitor(name, key, pn.state.user, browser, snapshot, is_same_tab)


class BrowserBridge(JSComponent):
    """Talks to browser.js. A `stop` is an entry in the history: a tab and a recording."""

    cookie = param.String()
    key = param.String()
    number = param.Integer()
    forgotten = param.Boolean(False)
    is_open = param.Boolean(False, doc="Whether a result is drawn or being computed.")
    address = param.List(doc="The query and the stop.")

    _esm = asset("browser.js")

    def __init__(self, visitor: Visitor, workspace: Workspace) -> None:
        super().__init__(
            cookie=visitor.cookie, key=visitor.key, number=workspace.number, width=0, margin=0
        )
        self._visitor, self._workspace = visitor, workspace
        workspace.param.watch(lambda _event: setattr(self, "forgotten", True), "forgotten")
        workspace.param.watch(self._draw, ["changed", "dark"])

    def _draw(self, *_events: object) -> None:
        workspace, query = self._workspace, to_query(self._workspace)
        digest = _digest(workspace.choices.main.recipe.origin)
        stop = f"{workspace.choices.tab}:{digest}"
        workspace.store_query(query)
        is_open = bool(workspace.main.result or workspace.main.activity)
        put_changed(self, address=[query, stop], is_open=is_open)

    def _handle_msg(self, message: Any) -> None:
        workspace = self._workspace
        match str(message).split(":"):
            case ["stored"] if not self.forgotten:
                _BROWSERS.admit(self._visitor.key, self._visitor.user, self._visitor.browser)
            case ["undo"]:
                workspace.undo()
            case ["redo"]:
                workspace.redo()
            case ["empty", *names]:
                workspace.uploads.empty = list(filter(None, names))
            case ["stop", tab, digest] if tab in TABS:
                self._return_to(digest)
                workspace.update(tab=tab)

    def _return_to(self, digest: str) -> None:
        workspace = self._workspace
        origin = next((each for each in workspace.origins if _digest(each) == digest), None)
        if origin and _digest(workspace.choices.main.recipe.origin) != digest:
            workspace.return_to(origin)


def _digest(origin: Origin) -> str:
    """Stands for a recording in the browser's history, without its name."""
    return sha256(repr(entry_of(origin)).encode()).hexdigest()[:12]
