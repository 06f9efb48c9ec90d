"""Make Bokeh remember its models' default values.

It copies and validates a default anew at every read, and reads every property of every model
whenever a plot is made, attached or sent. That was half of the time taken to open a page.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

from bokeh.core.has_props import HasProps
from bokeh.core.property.descriptors import PropertyDescriptor

_IMMUTABLE = (type(None), bool, int, float, str)

Lookup = Callable[[PropertyDescriptor[Any], HasProps], Any]


@cache
def remember_defaults() -> None:
    """Call before building a page. A Bokeh whose internals differ is left as it is."""
    descriptor: Any = PropertyDescriptor
    if hasattr(descriptor, "_get_default") and hasattr(descriptor, "has_unstable_default"):
        descriptor.has_unstable_default = _once_a_class(descriptor.has_unstable_default)
        descriptor._get_default = _once_if_constant(descriptor._get_default)


def _once_a_class(original: Lookup) -> Lookup:
    known: dict[tuple[type, str], Any] = {}

    def lookup(descriptor: PropertyDescriptor[Any], model: HasProps) -> Any:
        key = type(model), descriptor.name
        if key not in known:
            known[key] = original(descriptor, model)
        return known[key]

    return lookup


def _once_if_constant(original: Lookup) -> Lookup:
    known: dict[tuple[type, str], Any] = {}

    def lookup(descriptor: PropertyDescriptor[Any], model: HasProps) -> Any:
        key, themed = (type(model), descriptor.name), model.themed_values()
        if themed and descriptor.name in themed:
            return original(descriptor, model)
        if key in known:
            return known[key]
        value = original(descriptor, model)
        if isinstance(value, _IMMUTABLE) and not descriptor.has_unstable_default(model):
            known[key] = value
        return value

    return lookup
