"""The whole page: header, sidebar and tabs. Only the tab in view is built and redrawn."""

from collections.abc import Callable
from typing import Any, Protocol

import panel as pn
import panel_material_ui as pmui
import param

from ..state.workspace import TABS, Workspace
from .background import Background
from .coherence import Coherence
from .compare import Compare
from .explore import Explore
from .export import Export
from .group import Group
from .keeping import keeping_notice
from .learn import Learn, lesson_banner
from .opening import messages
from .parts import ASSETS, Fragment, asset, column
from .sidebar import sidebar
from .signals import Signals
from .stability import Stability
from .time import Time


class Tab(Protocol):
    layout: Any

    def draw(self) -> None: ...


_VIEWS: dict[str, Callable[[Workspace], Tab]] = {
    view.__name__: view
    for view in (
        Explore,
        Signals,
        Time,
        Background,
        Coherence,
        Stability,
        Compare,
        Group,
        Learn,
        Export,
    )
}
_HEADER = "#0b4f7a"
# With the default, Roboto, Bokeh fetches 18 font files and repaints every plot as they arrive.
_TYPE = {"fontSize": 13, "fontFamily": "Helvetica, Arial, sans-serif"}
# A slider's label holds its value, and the bubble that repeats it would cover the label.
# One that glides is painted ten times over while its fit waits for the same processor.
_STILL = {"transition": "none"}
_SLIDER = {"valueLabel": {"display": "none"}, "thumb": _STILL, "track": _STILL}
_WIDGETS = {"MuiSlider": {"styleOverrides": _SLIDER}}
_THEME = {
    mode: {"palette": {"primary": {"main": accent}}, "typography": _TYPE, "components": _WIDGETS}
    for mode, accent in {"light": "#0068a5", "dark": "#56b4e9"}.items()
}
# Python 3.11 gets no Panel past 1.9, whose widgets have two faults that are mended since.
_MENDS = ("list-keys.js", "no-echo.js") if pn.__version__.startswith(("1.9.", "1.10.")) else ()
# These must be in place before the page connects and draws its first widget.
_SCRIPTS = "".join(f"<script>{{{asset(name)}}}</script>" for name in ("connection.js", *_MENDS))
_TEMPLATE = (
    '{% extends "base.html" %}{% block js_resources %}{{ super() }}'
    "{% raw %}" + _SCRIPTS + "{% endraw %}{% endblock %}"
    # Words that the header then covers. Panel's spinner would repaint the whole window meanwhile.
    '{% block loader %}<style>body::before { content: "LSPCA is opening…"; position: fixed; '
    "top: 14px; left: 24px; font: 16px Helvetica, Arial, sans-serif }</style>{% endblock %}"
    "{% block loader_script %}{% endblock %}"
)
_UNBUILT = """:host(.unbuilt)::before {
    content: "Drawing…"; margin-top: 6px; font-size: 12.5px;
    color: var(--mui-palette-text-secondary)
}"""


class _AlwaysFalse(param.Boolean):
    def __set__(self, owner: Any, _value: Any) -> None:
        pass


class QuietPage(pmui.Page):
    """Panel has one busy flag for all visitors, so each one's move would redraw everyone's page."""

    busy: Any = _AlwaysFalse()

    def _watch_busy(self) -> None:
        """Even being told of the flag costs every open page some work at every move."""


def page(workspace: Workspace, *unseen: Any) -> pmui.Page:
    """`unseen` are components that draw nothing, but must be on the page to work."""
    shown = QuietPage(
        title="LSPCA",
        template=_TEMPLATE,
        favicon=str(ASSETS / "logo.svg"),
        header=[_header(workspace), *unseen],
        sidebar=[*sidebar(workspace), keeping_notice(workspace)],
        main=[
            column(messages(workspace.main), lesson_banner(workspace), margin=(0, 16)),
            _Tabs(workspace).layout,
        ],
        sidebar_width=290,
        sidebar_resizable=False,
        busy_indicator="circular",
        theme_config=_THEME,
        sx={
            "& .MuiAppBar-root": {"backgroundColor": _HEADER, "color": "#fff"},
            "& .MuiAppBar-root .MuiCircularProgress-root": {"display": "none"},
            "& .MuiToolbar-root": {"minHeight": "48px"},
        },
    )
    workspace.dark = shown.dark_theme
    shown.param.watch(lambda event: setattr(workspace, "dark", event.new), "dark_theme")
    return shown


def _header(workspace: Workspace) -> Fragment:
    header = Fragment(align="center", margin=(0, 12)).fill("header", "", "")

    def refresh(_event: Any) -> None:
        if result := workspace.driven.result:
            is_group = workspace.driven is workspace.group
            named = result.cohort if is_group else result
            header.fill("header", result.status, named.title)

    for state in (workspace.main, workspace.group):
        state.param.watch(refresh, "result")
    workspace.param.watch(refresh, "tab")
    return header


def _holder() -> pn.Column:
    """The browser turns to a tab before the server has built it, and says so till then."""
    return column(margin=(0, 8, 0, 0), css_classes=["unbuilt"], stylesheets=[_UNBUILT])


class _Tabs:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._views: dict[str, Tab] = {}
        self._holders = {name: _holder() for name in TABS}
        self.layout = pmui.Tabs(
            *self._holders.items(),
            active=TABS.index(workspace.tab),
            css_classes=["tabs"],
            sizing_mode="stretch_both",
            margin=(0, 0, 0, 16),
            sx={"& .MuiTabs-root, & .MuiTab-root": {"minHeight": 38}},
        )
        self.layout.param.watch(lambda event: setattr(workspace, "tab", TABS[event.new]), "active")
        workspace.param.watch(self._draw, ["tab", "part", "matched", "linked"])
        workspace.main.param.watch(
            self._draw, ["result", "focus", "criteria", "tuning", "stability", "error"]
        )
        workspace.other.param.watch(self._draw, ["recipe", "result", "focus"])
        workspace.main.param.watch(self._point_at_lesson, "result", precedence=1)

    def _draw(self, *_events: Any) -> None:
        # Changes to Bokeh's models would otherwise go by a queue that can overtake Panel's.
        with pn.io.unlocked():
            self._draw_tab()

    def _draw_tab(self) -> None:
        name = self._workspace.tab
        self.layout.active = TABS.index(name)
        if self._workspace.main.result is None:
            return
        if name in self._views:
            self._views[name].draw()
            return
        lesson = self._workspace.lesson
        if lesson and lesson.tab == name and self._workspace.main.loading:
            return  # for its scene, as a browser misses parts that join a view while it is built
        # Drawn before it joins the page, a view reaches the browser in one piece.
        view = self._views[name] = _VIEWS[name](self._workspace)
        view.draw()
        self._holders[name].param.update(objects=[view.layout], css_classes=[])

    def _point_at_lesson(self, event: Any) -> None:
        lesson = self._workspace.lesson
        view: Any = lesson and lesson.look_at and self._views.get(lesson.tab)
        if view and (event.old is None or event.old.recipe is not event.new.recipe):
            self._workspace.dispatch(lambda: view.scroll_to(lesson.look_at), 0.5)
