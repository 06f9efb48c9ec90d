"""A visitor without a browser: it speaks Bokeh's protocol, but draws nothing.

Bokeh's own client rebuilds every model in Python, which on a small machine would take the cores
from the server that is being measured.
"""

import asyncio
import base64
import gzip
import json
import re
from collections.abc import Callable, Iterator
from html import unescape
from itertools import count
from pathlib import Path
from typing import Any

from tornado.httpclient import AsyncHTTPClient, HTTPRequest
from tornado.websocket import WebSocketClientConnection, websocket_connect

from benchmarks.harness import Server

_PATIENCE = 300  # seconds
_MARKUP = r'(?s)<span class="ways">.*?</span>|<[^>]*>'  # tags, and a finding's buttons
_TEXTS = {
    "source": r'class="source"[^>]*>([^<]*)',
    "status": r'class="fit-status"[^>]*>([^<]*)',
    "sentence": r'(?s)class="sentence answer">(.*?)</div>',
    "suggested": r"Suggested: ([^<]*)",
    "error": r'role="alert">\s*<p>([^<]*)',
}
_DEFINED = re.compile(r'"type":"object","name":"[^"]+","id":"([^"]+)"')
_REFERRED_TO = re.compile(r'(?<!"bytes","data":)\{"id":"([^"]+)"\}')


class Visitor:
    """`seen` holds each text of `_TEXTS` that the page has shown, in order.

    A message that a browser could not apply counts as an error.
    """

    def __init__(self, socket: WebSocketClientConnection) -> None:
        self.seen: dict[str, list[str]] = {name: [] for name in _TEXTS}
        self._socket, self._numbers = socket, count()
        self._by_class: dict[str, dict[str, Any]] = {}
        self._known: set[str] = set()
        self._changed = asyncio.Condition()
        self._listening = asyncio.create_task(self._listen())

    @classmethod
    async def arrive(cls, server: Server, query: str = "") -> "Visitor":
        """Open the page and wait for its first result."""
        patient: Any = {"request_timeout": _PATIENCE, "connect_timeout": _PATIENCE}
        page = await AsyncHTTPClient().fetch(server.url + query, **patient)
        (token,) = re.findall(r'"token":"([^"]+)"', page.body.decode())
        address = HTTPRequest(f"ws://127.0.0.1:{server.port}/ws", **patient)
        visitor = cls(await websocket_connect(address, subprotocols=["bokeh", token]))
        await visitor._until(lambda: "control-s" in visitor._by_class and visitor.latest("status"))
        return visitor

    def latest(self, name: str) -> str:
        return self.seen[name][-1] if self.seen[name] else ""

    async def sees(self, name: str, text: str) -> None:
        await self._until(lambda: self.latest(name) and text in self.latest(name))

    def move(self, slider: str, value: float) -> None:
        self._set(f"control-{slider}", "value", value)

    def turn_to(self, tab: int) -> None:
        self._set("tabs", "active", tab)

    def click(self, css_class: str, action: str) -> None:
        self._send_event("data_event", model={"id": self._by_class[css_class]["id"]}, data=action)

    def upload(self, path: Path, name: str | None = None) -> None:
        packed = gzip.compress(path.read_bytes(), compresslevel=0)
        data = {"type": "bytes", "data": base64.b64encode(packed).decode()}
        chunk = {"status": "upload_event", "name": name or path.name, "chunk": 1, "data": data}
        model = {"id": self._by_class["open-files"]["id"]}
        for message in ({"status": "initializing"}, chunk, {"status": "finished"}):
            self._send_event("data_event", model=model, data=_as_map(message))

    async def leave(self) -> None:
        self._socket.close()
        await self._listening

    async def _until(self, condition: Callable[[], Any]) -> None:
        async with asyncio.timeout(_PATIENCE), self._changed:
            await self._changed.wait_for(condition)

    def _set(self, css_class: str, name: str, value: float) -> None:
        model = {"id": self._by_class[css_class]["attributes"]["data"]["id"]}
        change = {"kind": "ModelChanged", "model": model, "attr": name, "new": value}
        self._send("PATCH-DOC", {"events": [change]})

    def _send(self, kind: str, content: dict[str, Any]) -> None:
        for part in ({"msgid": str(next(self._numbers)), "msgtype": kind}, {}, content):
            self._socket.write_message(json.dumps(part))

    def _send_event(self, name: str, **values: Any) -> None:
        event = {"type": "event", "name": name, "values": _as_map(values)}
        sent = {"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": event}
        self._send("PATCH-DOC", {"events": [sent]})

    async def _listen(self) -> None:
        while (frame := await self._socket.read_message()) is not None:
            if isinstance(frame, str):
                self._read(frame)
                async with self._changed:
                    self._changed.notify_all()

    def _read(self, frame: str) -> None:
        if '"msgtype"' in frame[:80]:
            kind = json.loads(frame)["msgtype"]
            if kind == "ACK":
                self._send("PULL-DOC-REQ", {})
            elif kind == "PULL-DOC-REPLY":
                self._send_event("document_ready")
            elif kind == "ERROR":
                self.seen["error"].append(frame)
        elif frame.startswith('{"events"') and not self._known:
            return  # as a browser drops changes that come before the document, which has them
        elif frame.startswith(('{"doc"', '{"events"')):
            self._known.update(_DEFINED.findall(frame))
            unknown = set(_REFERRED_TO.findall(frame)) - self._known
            self.seen["error"] += [f"reference {each} isn't known" for each in unknown]
        if "markup" not in frame:
            return
        for node in _nodes(json.loads(frame)):
            attributes = node.get("attributes", {})
            self._by_class |= dict.fromkeys(attributes.get("css_classes", ()), node)
            markup = node["new"] if node.get("attr") == "markup" else attributes.get("markup", "")
            for name, pattern in _TEXTS.items():
                self.seen[name] += [_plain(text) for text in re.findall(pattern, markup) if text]


def _plain(markup: str) -> str:
    return unescape(re.sub(r"\s+", " ", re.sub(_MARKUP, "", markup))).lstrip()


def _as_map(entries: dict[str, Any]) -> dict[str, Any]:
    return {"type": "map", "entries": list(entries.items())}


def _nodes(tree: Any) -> Iterator[dict[str, Any]]:
    if isinstance(tree, dict):
        yield tree
        tree = list(tree.values())
    for branch in tree if isinstance(tree, list) else ():
        yield from _nodes(branch)
