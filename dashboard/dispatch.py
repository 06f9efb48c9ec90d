"""The way from a worker thread back into one browser tab's document."""

from collections.abc import Callable
from functools import partial
from typing import Any

import panel as pn
from bokeh.document import Document
from bokeh.events import DocumentReady
from panel.io.state import set_curdoc


class SessionDispatch:
    """Runs callbacks under the document's lock, and sends each one's changes as one message.

    They wait until the page has loaded, because Panel drops changes that are made before then.
    """

    def __init__(self, document: Document) -> None:
        self._document: Any = document  # Bokeh 3.9's types know no coroutine callbacks
        self._early: list[Callable[[], None]] | None = []
        # Bokeh may build a page on a worker thread, so the running loop cannot be asked for.
        # `panel serve --warm` builds one without a server, for which nothing is ever run.
        session: Any = document.session_context
        server = session and session.server_context
        self._loop = server.application_context.io_loop.asyncio_loop if server else None
        pn.state.onload(self._loaded)
        if server and str(pn.state.headers.get("Upgrade")).lower() == "websocket":
            # `bokeh.client` opens the socket without asking for a page, so none will load.
            self._document.add_next_tick_callback(partial(_declare_ready, document))

    def __call__(self, callback: Callable[[], None], delay: float = 0.0) -> None:
        # Going through the loop keeps a worker from adding a callback while events are held.
        if self._loop and not self._loop.is_closed():
            self._loop.call_soon_threadsafe(self._loop.call_later, delay, self._schedule, callback)

    def close(self) -> None:
        self._document, self._early = None, None

    def _loaded(self) -> None:
        early, self._early = self._early or [], None
        for callback in early:
            self(callback)

    def _schedule(self, callback: Callable[[], None]) -> None:
        if self._early is not None:
            self._early.append(callback)
        elif self._document:
            self._document.add_next_tick_callback(partial(self._run, callback))

    async def _run(self, callback: Callable[[], None]) -> None:
        """A coroutine, since Bokeh would run a function on a thread, where Panel sends later."""
        if document := self._document:
            with set_curdoc(document), pn.io.hold(document):
                callback()


async def _declare_ready(document: Document) -> None:
    with set_curdoc(document):
        document.callbacks.trigger_event(DocumentReady())
