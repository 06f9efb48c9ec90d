"""Small building blocks of the views."""

from collections.abc import Callable
from importlib.resources import files
from typing import Any

import jinja2
import panel as pn
import param
from panel.custom import JSComponent

from lspca.recordings.sample import CREDIT

from ..state.jobs import Dispatch
from ..state.options import as_fields
from ..state.study import FIRST_PAINT, SETTLE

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
_TEMPLATES.filters["as_fields"] = as_fields


def macros(name: str) -> Any:
    return _TEMPLATES.from_string(asset(name)).make_module({"credit": CREDIT})


class Fragment(JSComponent):
    """Text from a macro of page.jinja. A click on an element's `data-action` calls `on_action`."""

    markup = param.String()

    _macros = macros("page.jinja")
    _esm = asset("fragment.js")
    _stylesheets = [asset("page.css")]  # noqa: RUF012

    def __init__(self, on_action: Callable[..., None] | None = None, **params: Any) -> None:
        super().__init__(**{"sizing_mode": "stretch_width", "margin": 0, **params})
        self._on_action = on_action

    def fill(self, macro: str, *args: Any) -> "Fragment":
        self.markup = str(getattr(self._macros, macro)(*args))
        return self

    def scroll_into_view(self, block: str = "start") -> None:
        self._send_msg(block)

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


def on_edit(widget: Any, callback: Callable[[Any], None]) -> Callable[..., None]:
    """Call back when the user changes a widget. Returns a setter that does not call back."""
    silent = False

    def edited(event: param.parameterized.Event) -> None:
        if not silent:
            callback(event.new)

    def put(**values: Any) -> None:
        nonlocal silent
        silent = True
        try:
            widget.param.update(**{k: v for k, v in values.items() if getattr(widget, k) != v})
        finally:
            silent = False

    widget.param.watch(edited, "value")
    return put


class AtRest:
    """Runs the newest callback that it is given, once no other has followed for a while."""

    def __init__(self, dispatch: Dispatch, *, first_at_once: bool = False) -> None:
        self._dispatch, self._first_at_once, self._requests = dispatch, first_at_once, 0

    def __call__(self, callback: Callable[[], None], delay: float = SETTLE) -> None:
        recipe = self._requests = self._requests + 1
        if recipe == 1 and self._first_at_once:
            callback()
        else:
            self._dispatch(lambda: callback() if recipe == self._requests else None, delay)


class InSight(JSComponent):
    """Put it in a layout, and draw that through `draw`: at once if on screen, or else at rest."""

    seen = param.Boolean(False)
    behind = param.Boolean(False)

    _esm = asset("in-sight.js")

    def __init__(self, dispatch: Dispatch) -> None:
        super().__init__(width=0, height=0, margin=0)
        self._at_rest, self._delay = AtRest(dispatch), FIRST_PAINT / 2
        self._due: Callable[[], None] | None = None
        self.param.watch(lambda event: dispatch(self._draw_due) if event.new else None, "seen")

    def draw(self, callback: Callable[[], None]) -> None:
        self._due = callback
        if self.seen:
            self._draw_due()
        else:
            self.behind = True
            self._at_rest(self._draw_due, self._delay)

    def _draw_due(self) -> None:
        due, self._due, self.behind = self._due, None, False
        if due:
            self._delay = SETTLE
            due()


def bound(widget: Any, state: param.Parameterized, name: str) -> Any:
    """Keep a widget's value and a parameter of the state the same."""
    put = on_edit(widget, lambda value: setattr(state, name, value))
    put(value=getattr(state, name))
    state.param.watch(lambda event: put(value=event.new), name)
    return widget
