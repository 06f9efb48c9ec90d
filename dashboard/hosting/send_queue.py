"""Mends a race in Panel 1.9, the newest for Python 3.11, that leaves a page waiting for ever.

Panel queues changes while the socket is busy. Those that join the queue while it is being sent stay
there until the next change, and after a result there may be none.
"""

from contextlib import suppress
from typing import Any

from bokeh.document import Document
from panel.io import document as panel_document
from tornado.websocket import WebSocketClosedError


def drain_send_queue() -> None:
    """Have Panel go on sending until its queue is empty. Later releases do so themselves."""
    module: Any = panel_document
    if not hasattr(module, "_WRITE_MSGS"):
        return
    send = module._dispatch_msgs

    async def send_all(document: Document) -> None:
        with suppress(WebSocketClosedError):  # the visitor has left
            await send(document)
            while document in module._WRITE_MSGS and document not in module._WRITE_BLOCK:
                module._WRITE_BLOCK[document] = True
                await send(document)

    module._dispatch_msgs = send_all
