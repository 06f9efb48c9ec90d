"""Patches of private code in Bokeh and Panel. Check them first when either is upgraded."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

import bokeh
from bokeh.core.property.descriptors import PropertyDescriptor
from bokeh.core.property.wrappers import PropertyValueContainer
from bokeh.document import Document
from panel.io import document as panel_document
from tornado.websocket import WebSocketClosedError

# Other releases of Bokeh are not patched. They are slower, but correct.
CHECKED_RELEASES = ("3.9.", "3.10.")
_IMMUTABLE = (type(None), bool, int, float, str)

Lookup = Callable[[Any, Any], Any]  # from a property's descriptor and a model
Key = tuple[type, str]


@cache
def remember_defaults() -> None:
    """Make Bokeh cache its models' default values. Call it before building a page.

    Bokeh copies and validates a default at every read. It reads every property of every model
    whenever a plot is made, attached or sent, which is much of the server's work on a new page.
    """
    if bokeh.__version__.startswith(CHECKED_RELEASES):
        descriptor: Any = PropertyDescriptor
        descriptor.has_unstable_default = _once_a_class(descriptor.has_unstable_default)
        descriptor._get_default = _without_validating_again(descriptor._get_default)


def _once_a_class(original: Lookup) -> Lookup:
    known: dict[Key, Any] = {}

    def lookup(descriptor: Any, model: Any) -> Any:
        key = type(model), descriptor.name
        if key not in known:
            known[key] = original(descriptor, model)
        return known[key]

    return lookup


def _without_validating_again(original: Lookup) -> Lookup:
    constants: dict[Key, Any] = {}
    empty_containers: dict[Key, Any] = {}

    def lookup(descriptor: Any, model: Any) -> Any:
        name, own = descriptor.name, model._unstable_default_values
        key = type(model), name
        if name in vars(model).get("__themed_values__", ()):
            return original(descriptor, model)
        if key in constants:
            return constants[key]
        if name not in own and key in empty_containers:
            own[name] = empty_containers[key]()
            own[name]._register_owner(model, descriptor)
        if name in own:
            return own[name]
        value = original(descriptor, model)
        if name not in own and isinstance(value, _IMMUTABLE):
            constants[key] = value
        elif name in own and isinstance(value, PropertyValueContainer) and not value:
            empty_containers[key] = type(value)
        return value

    return lookup


def drain_send_queue() -> None:
    """Make Panel 1.9 send until its queue is empty. Later releases do so themselves.

    Panel queues changes while the socket is busy. Changes that join the queue while it is being
    sent stay there until the next change. After a result there may be none, and the page hangs.
    """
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
