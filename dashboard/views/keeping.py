"""Knowing a browser again by its cookie, and telling its user what is kept."""

import re
from typing import Any, NamedTuple

import panel as pn
import param
from bokeh.document import Document
from panel.custom import JSComponent

from lspca.common import limits

from ..state.browsers import Browsers
from ..state.kept import Kept, Place
from ..state.workspace import Workspace
from .parts import Fragment, asset

_BROWSERS = Browsers()
_CHOSEN_SESSION = {"bokeh-session-id", "bokeh-token"}


class Visitor(NamedTuple):
    cookie: str  # the name of the one that holds the key
    key: str
    user: str | None
    kept: Kept
    place: Place | None  # where to go on


def recognise(document: Document) -> Visitor:
    """The browser that asks for this page, or a new one."""
    # Browsers send a host's cookies to all its ports, and each server needs its own.
    port = re.search(r":(\d+)$", str(pn.state.headers.get("Host")))
    name = f"lspca-{port[1]}" if port else "lspca"
    session: Any = document.session_context
    arguments = getattr(session and session.request, "query_arguments", {})
    # Whoever wrote a link that names a session could join that session.
    cookies = {} if _CHOSEN_SESSION & arguments.keys() else pn.state.cookies
    tabs_key, _, number = cookies.get(f"{name}-tab", "").partition(".")
    key, kept = _BROWSERS.find([tabs_key, cookies.get(name, "")], pn.state.user)
    is_reload = key == tabs_key and re.fullmatch(r"[0-9]{1,9}", number)
    return Visitor(name, key, pn.state.user, kept, kept.place(int(number) if is_reload else None))


class BrowserKey(JSComponent):
    """Gives the browser its key, and starts the page afresh once the work is forgotten."""

    cookie = param.String()
    key = param.String()
    number = param.Integer()
    forgotten = param.Boolean(False)

    _esm = asset("browser-key.js")

    def __init__(self, visitor: Visitor, workspace: Workspace) -> None:
        super().__init__(
            cookie=visitor.cookie, key=visitor.key, number=workspace.number, width=0, margin=0
        )
        self._visitor = visitor
        workspace.param.watch(lambda _event: setattr(self, "forgotten", True), "forgotten")

    def _handle_msg(self, _stored: Any) -> None:
        if not self.forgotten:
            _BROWSERS.admit(self._visitor.key, self._visitor.user, self._visitor.kept)


def keeping_notice(workspace: Workspace) -> Fragment:
    hours, minutes = divmod(limits.kept_minutes(), 60)
    count, unit = (60 * hours + minutes, "minute") if minutes else (hours, "hour")
    notice = Fragment(lambda *_: workspace.kept.forget(), margin=(0, 10, 16, 10))
    notice.markup = (
        '<p class="hint keeping">Your uploads, settings and notes stay on the server, for this '
        f"browser alone, until {count} {unit}{'s' * (count > 1)} after you close the page. "
        '<button data-action="forget">Forget them now</button></p>'
    )
    return notice
