"""Run callbacks from worker threads in one browser tab's document."""

import logging
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any

import panel as pn
from bokeh.document import Document
from bokeh.events import DocumentReady
from panel.io.state import set_curdoc

_LOADING = 20.0  # seconds to wait for the page's ready event before serving it anyway
_BUILDING = 3.0  # seconds to wait for the first tab before starting the delays anyway

_log = logging.getLogger(__name__)


class SessionDispatch:
    """Runs callbacks under the document's lock, and sends each one's changes as one message.

    They wait until the page has loaded, because Panel drops changes that are made before then.
    Delays count from `start_delays`, so that no work competes with drawing the first result.
    """

    def __init__(self, document: Document) -> None:
        self._document: Any = document
        self._due: deque[Callable[[], None]] = deque()
        self._timed: list[tuple[Callable[[], None], float]] = []
        self._has_loaded = self._is_built = False
        # Bokeh may build a page on a worker thread, so the running loop cannot be asked for.
        # `panel serve --warm` builds one without a server, for which nothing is ever run.
        session: Any = document.session_context
        server = session and session.server_context
        self._tornado: Any = server and server.application_context.io_loop
        self._loop: Any = self._tornado and self._tornado.asyncio_loop
        pn.state.onload(self._loaded)
        if server and str(pn.state.headers.get("Upgrade")).lower() == "websocket":
            # `bokeh.client` opens the socket without asking for a page, so none will load.
            declare: Any = partial(_declare_ready, document)
            document.add_next_tick_callback(declare)
        if server:
            self._loop.call_soon_threadsafe(self._loop.call_later, _LOADING, self._stop_waiting)

    def __call__(self, callback: Callable[[], None], delay: float = 0.0) -> None:
        if self._loop and not self._loop.is_closed():
            self._loop.call_soon_threadsafe(self._schedule, callback, delay)

    def start_delays(self) -> None:
        """Call it when the browser has built its first tab."""
        if self._loop:
            self._loop.call_soon_threadsafe(self._start_delays)

    def close(self) -> None:
        self._document, self._due, self._timed = None, deque(), []

    def _stop_waiting(self) -> None:
        session = self._document and self._document.session_context
        if self._has_loaded or not session:
            return
        if session.session and session.session.connection_count:
            _log.warning("A page has not said that it is ready in %g s; it is served.", _LOADING)
            self._tornado.add_callback(session.with_locked_document, _declare_ready)
        else:
            self._loop.call_later(_LOADING, self._stop_waiting)

    def _loaded(self) -> None:
        if self._loop:
            self._loop.call_soon_threadsafe(self._catch_up)

    def _catch_up(self) -> None:
        self._has_loaded, timed, self._timed = True, self._timed, []
        for _ in range(len(self._due)):
            self._ask_for_lock()
        for callback, delay in timed:
            self._schedule(callback, delay)

    def _start_delays(self) -> None:
        self._is_built, timed, self._timed = True, self._timed, []
        for callback, delay in timed:
            self._schedule(callback, delay)

    def _schedule(self, callback: Callable[[], None], delay: float) -> None:
        if not self._document:
            return
        if delay and self._is_built:
            self._loop.call_later(delay, self._schedule, callback, 0.0)
        elif delay:
            if self._has_loaded and not self._timed:  # a client that draws nothing reports nothing
                self._loop.call_later(_BUILDING, self._start_delays)
            self._timed.append((callback, delay))
        else:
            self._due.append(callback)
            if self._has_loaded:
                self._ask_for_lock()

    def _ask_for_lock(self) -> None:
        # A next-tick callback is an event of the document, and can be lost if it is added
        # just as a handler on another thread releases the events that it held.
        if session := self._document.session_context:
            self._tornado.add_callback(session.with_locked_document, self._run_next)

    async def _run_next(self, _document: Document) -> None:
        """A coroutine, since Bokeh would run a function on a thread, where Panel sends later."""
        if self._due:
            with set_curdoc(self._document), pn.io.hold(self._document):
                self._due.popleft()()


async def _declare_ready(document: Document) -> None:
    with set_curdoc(document):
        document.callbacks.trigger_event(DocumentReady())
