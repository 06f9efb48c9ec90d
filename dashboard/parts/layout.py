"""Small building blocks of the views."""

from collections.abc import Callable, Mapping
from importlib.resources import files
from typing import Any

import jinja2
import numpy as np
import panel as pn
import param
import xarray as xr
from panel.custom import JSComponent

from lspca.plots import shortened
from lspca.recordings import CREDIT

from ..state.jobs import SETTLE, Dispatch
from ..state.recipes import as_fields

ASSETS = files("lspca_assets")
UNBOUNDED = {"max-height": "none"}  # or a column taller than the window runs over what follows
# Panel makes a row, and all columns around it, as wide as its items together, even if it wraps.
_SHRINKING = {"min-width": "0"}
_LEAST_PART = 310  # pixels
# MultiChoice has no small size, unlike the other fields.
COMPACT_CHOICES = {
    "& .MuiSelect-select": {"py": "8.5px"},
    "& .MuiChip-root": {"height": 22},
    "& .MuiInputLabel-root:not(.MuiInputLabel-shrink)": {"transform": "translate(14px, 9px)"},
    # From panel-material-ui 0.17 on, the label lies before what is styled, and not inside it.
    "label:not(.MuiInputLabel-shrink):has(+ &)": {"transform": "translate(10px, 9px)"},
}


def asset(name: str) -> str:
    return ASSETS.joinpath(name).read_text("utf-8")


_TEMPLATES = jinja2.Environment(autoescape=True)
_TEMPLATES.filters |= {"as_fields": as_fields, "shortened": shortened}


def macros(name: str) -> Any:
    return _TEMPLATES.from_string(asset(name)).make_module({"credit": CREDIT})


class Fragment(JSComponent):
    """Text from a macro of page.jinja. A click on an element's `data-action` calls `on_action`."""

    markup = param.String()
    reveals = param.Integer(0, doc="Each rise scrolls it into view, even before it is built.")

    _macros = macros("page.jinja")
    _esm = asset("fragment.js")
    _stylesheets = [asset("page.css")]  # noqa: RUF012

    def __init__(self, on_action: Callable[..., None] | None = None, **params: Any) -> None:
        super().__init__(**{"sizing_mode": "stretch_width", "margin": 0, **params})
        self._on_action = on_action

    def fill(self, macro: str, *args: Any) -> "Fragment":
        if (markup := str(getattr(self._macros, macro)(*args))) != self.markup:
            self.markup = markup
        return self

    def _handle_msg(self, data: Any) -> None:
        if self._on_action:
            self._on_action(*str(data).split(":"))


def heading(title: str, text: str = "") -> Fragment:
    return Fragment().fill("heading", title, text)


def row(*items: Any, **params: Any) -> pn.Row:
    return pn.Row(*items, **{"sizing_mode": "stretch_width", **params})


def column(*items: Any, **params: Any) -> pn.Column:
    styles = _SHRINKING | params.pop("styles", {})
    return pn.Column(*items, **{"sizing_mode": "stretch_width", "styles": styles, **params})


def flowing(*items: Any, **params: Any) -> pn.Row:
    """A row whose items keep their widths, and go on in the next line where it is full."""
    return row(*items, styles={"flex-wrap": "wrap", **_SHRINKING, **UNBOUNDED}, **params)


def wrapping(*items: Any, least: int = _LEAST_PART, **params: Any) -> pn.Row:
    """A row of equal parts, which go below each other where one would be under `least` pixels."""
    return flowing(*(wrapped(item, least) for item in items), **params)


def wrapped(item: Any, least: int = _LEAST_PART) -> Any:
    """Style one of the parts of `wrapping`."""
    item.styles = {
        "flex": f"1 1 {least}px",
        "align-self": "stretch",
        "height": "auto",
        **_SHRINKING,
        **UNBOUNDED,
    }
    return item


def put_changed(part: Any, **values: Any) -> None:
    """Set the parameters that differ. Most draws change none, and this is the quickest for that."""
    if changed := {name: value for name, value in values.items() if getattr(part, name) != value}:
        part.param.update(**changed)


def on_edit(
    widget: Any, callback: Callable[[Any], None], name: str = "value"
) -> Callable[..., None]:
    """Call back when the user changes a widget. Returns a setter that does not call back."""
    silent = False

    def edited(event: param.parameterized.Event) -> None:
        if not silent:
            callback(event.new)

    def put(**values: Any) -> None:
        nonlocal silent
        silent = True
        try:
            put_changed(widget, **values)
        finally:
            silent = False

    widget.param.watch(edited, name)
    return put


def same(a: Any, b: Any) -> bool:
    """Equality, except that xarray objects, which are large and never change, must be identical."""
    if a is b:
        return True
    if type(a) is not type(b) or isinstance(a, xr.Dataset | xr.DataArray):
        return False
    if isinstance(a, np.ndarray):
        return (a.shape, a.dtype) == (b.shape, b.dtype) and a.tobytes() == b.tobytes()
    if isinstance(a, Mapping):
        return a.keys() == b.keys() and all(same(a[key], b[key]) for key in a)
    if isinstance(a, list | tuple) and not (a and isinstance(a[0], str | float)):
        return len(a) == len(b) and all(map(same, a, b))
    return bool(a == b)


class Inputs:
    """Remembers what a part of the page was last drawn from, so that a view can skip it."""

    def __init__(self) -> None:
        self._last: tuple[object, ...] | None = None

    def changed(self, *inputs: object) -> bool:
        last, self._last = self._last, inputs
        return not same(inputs, last)


class Debounce:
    """Draws once nothing has changed for a while. `subject` is what the drawing depends on."""

    def __init__(self, dispatch: Dispatch, delay: float = SETTLE) -> None:
        self._dispatch, self._delay = dispatch, delay
        self._subject: object = None
        self._due: Callable[[], None] | None = None

    def __call__(self, subject: object, draw: Callable[[], None], at_once: bool = False) -> None:
        if subject != self._subject:
            self._subject, self._due = subject, draw
            if not at_once:
                self._dispatch(lambda: self.flush() if self._due is draw else None, self._delay)
        if at_once:
            self.flush()

    def flush(self) -> None:
        due, self._due = self._due, None
        if due:
            due()


class WhenVisible(JSComponent):
    """Put it in a layout, and draw that through `draw`: at once if on screen, or else at rest."""

    seen = param.Boolean(False)

    _esm = asset("when-visible.js")

    def __init__(self, dispatch: Dispatch) -> None:
        super().__init__(width=0, height=0, margin=0)
        self._debounce = Debounce(dispatch, 2 * SETTLE)
        self.param.watch(
            lambda event: dispatch(self._debounce.flush) if event.new else None, "seen"
        )

    def draw(self, subject: object, draw: Callable[[], None]) -> None:
        self._debounce(subject, draw, at_once=self.seen)
