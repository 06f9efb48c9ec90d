"""Small building blocks of the views."""

from collections.abc import Callable, Mapping
from functools import cache
from importlib.resources import files
from typing import Any

import jinja2
import numpy as np
import panel as pn
import panel_material_ui as pmui
import param
import xarray as xr
from panel.custom import JSComponent

from lspca.plots import shortened
from lspca.recordings import CREDIT

from ..state.recipes import as_fields
from ..state.workers import SETTLE, Dispatch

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


_TEMPLATES = jinja2.Environment(autoescape=True, loader=jinja2.FunctionLoader(asset))
_TEMPLATES.filters |= {"as_fields": as_fields, "shortened": shortened}


@cache
def _macros(name: str) -> Any:
    return _TEMPLATES.get_template(name).make_module({"credit": CREDIT})


class Fragment(JSComponent):
    """Text from a macro of `template`. A click on an element's `data-action` calls `on_action`."""

    markup = param.String()
    reveals = param.Integer(0, doc="Increment it to scroll the fragment into view.")
    scrolls = param.Integer(2, doc="How many times it then scrolls, while the page settles.")

    _esm = asset("fragment.js")
    _stylesheets = [asset("page.css")]  # noqa: RUF012

    def __init__(
        self,
        on_action: Callable[..., None] | None = None,
        template: str = "page.jinja",
        **params: Any,
    ) -> None:
        super().__init__(**{"sizing_mode": "stretch_width", "margin": 0, **params})
        self._on_action, self._macros = on_action, _macros(template)

    def fill(self, macro: str, *args: Any) -> "Fragment":
        if (markup := str(getattr(self._macros, macro)(*args))) != self.markup:
            self.markup = markup
        return self

    def _handle_msg(self, data: Any) -> None:
        if self._on_action:
            self._on_action(*str(data).split(":"))


def heading(title: str, text: str = "", tone: str = "") -> Fragment:
    return Fragment().fill("heading", title, text, tone)


def button(label: str, action: Callable[[], object], **params: Any) -> pmui.Button:
    return pmui.Button(label=label, on_click=lambda _event: action(), **params)


def select(label: str, **params: Any) -> pmui.Select:
    """A small list. It fills its row unless it has a `width`."""
    sizing = {} if "width" in params else {"sizing_mode": "stretch_width"}
    return pmui.Select(label=label, size="small", **{"margin": (12, 10, 0, 10), **sizing, **params})


def switch(label: str, description: str, top: int) -> pmui.Switch:
    """A small switch, with a margin of `top` pixels above it."""
    return pmui.Switch(label=label, description=description, size="small", margin=(top, 10, 0, 10))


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
    """Set the parameters that differ. This is quicker than `update` when none does."""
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


class LastInputs:
    """Remembers what a part of the page was last drawn from, so that a view can skip it."""

    def __init__(self) -> None:
        self._last: tuple[object, ...] | None = None

    def changed(self, *inputs: object) -> bool:
        last, self._last = self._last, inputs
        return not same(inputs, last)


class WhenVisible(JSComponent):
    """Draws the layout that holds it: at once if that is on screen, or else when changes stop."""

    seen = param.Boolean(False)

    _esm = asset("when-visible.js")

    def __init__(self, dispatch: Dispatch) -> None:
        super().__init__(width=0, height=0, margin=0)
        self._dispatch = dispatch
        self._subject: object = None
        self._due: Callable[[], None] | None = None
        self.param.watch(lambda event: dispatch(self._flush) if event.new else None, "seen")

    def draw(self, subject: object, draw: Callable[[], None], at_once: bool = False) -> None:
        """Call `draw`, unless `subject`, which the drawing depends on, has not changed."""
        at_once = at_once or self.seen
        if subject != self._subject:
            self._subject, self._due = subject, draw
            if not at_once:
                self._dispatch(lambda: self._flush() if self._due is draw else None, 2 * SETTLE)
        if at_once:
            self._flush()

    def _flush(self) -> None:
        due, self._due = self._due, None
        if due:
            due()
