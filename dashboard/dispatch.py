"""The way from a worker thread back into one browser tab's document."""

import asyncio
from collections.abc import Callable
from functools import partial

import panel as pn
from bokeh.document import Document
from bokeh.events import DocumentReady
from panel.io.state import set_curdoc


class SessionDispatch:
    """Runs callbacks under the document's lock, and sends each one's changes as one message.

    They wait until the page has loaded, because Panel drops changes that are made before then.
    """

    def __init__(self, document: Document) -> None:
        self._document: Document | None = document
        self._loop = asyncio.get_running_loop()
        self._early: list[Callable[[], None]] | None = []
        pn.state.onload(self._loaded)
        if "Mozilla" not in pn.state.headers.get("User-Agent", ""):
            # Bokeh's Python client has no page to load, and never says that it is ready.
            document.add_next_tick_callback(partial(_declare_ready, document))

    def __call__(self, callback: Callable[[], None], delay: float = 0.0) -> None:
        # Going through the loop keeps a worker from adding a callback while events are held.
        if not self._loop.is_closed():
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

    def _run(self, callback: Callable[[], None]) -> None:
        if document := self._document:
            with set_curdoc(document), pn.io.hold(document):
                callback()


def _declare_ready(document: Document) -> None:
    with set_curdoc(document):
        document.callbacks.trigger_event(DocumentReady())
