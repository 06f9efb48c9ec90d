"""Start one browser tab's session."""

import asyncio
import weakref
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import panel as pn
import panel_material_ui as pmui
from bokeh.document import Document
from panel.io.state import set_curdoc

from .state.address import open_query, to_query
from .state.workspace import Workspace
from .views.page import page


def create_page(files: Sequence[Path] = (), **read: Any) -> pmui.Page:
    """Build the page for the current session. It opens `files` with the options `read`, or else
    the example that the URL names."""
    dispatch = _SessionDispatch(pn.state.curdoc)
    workspace = Workspace(dispatch)
    shown = page(workspace)
    query = {
        key: [v.decode(errors="replace") for v in vs] for key, vs in pn.state.session_args.items()
    }
    if files:
        workspace.open_files(workspace.main, files, **read)
    if not files or "example" in query:
        open_query(workspace, query)
    _keep_in_url(workspace)

    def release(_context: object) -> None:
        dispatch.close()
        workspace.close()

    pn.state.on_session_destroyed(release)
    return shown


def _keep_in_url(workspace: Workspace) -> None:
    location = pn.state.location

    def refresh(*_events: object) -> None:
        location.search = to_query(workspace)

    if location is not None:
        workspace.main.param.watch(refresh, ["result", "focus"])
        workspace.param.watch(refresh, ["tab", "part", "matched"])


class _SessionDispatch:
    """Runs callbacks under the document's lock, and sends each one's changes as one message."""

    def __init__(self, document: Document) -> None:
        self._document: weakref.ref[Document] | None = weakref.ref(document)
        self._loop = asyncio.get_running_loop()

    def __call__(self, callback: Callable[[], None], delay: float = 0.0) -> None:
        # Going through the loop keeps a worker from adding a callback while events are held.
        if not self._loop.is_closed():
            self._loop.call_soon_threadsafe(self._loop.call_later, delay, self._schedule, callback)

    def close(self) -> None:
        self._document = None

    def _schedule(self, callback: Callable[[], None]) -> None:
        if self._document and (document := self._document()):
            document.add_next_tick_callback(partial(self._run, document, callback))

    def _run(self, document: Document, callback: Callable[[], None]) -> None:
        if self._document:
            with set_curdoc(document), pn.io.hold(document):
                callback()
