"""The whole page: header, sidebar and tabs. Only the tab in view is built and redrawn."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Protocol

import panel as pn
import panel_material_ui as pmui
import param
from panel.custom import JSComponent

from lspca.common import View

from ..parts.layout import ASSETS, Fragment, asset, column, on_edit, put_changed, row
from ..state.choices import SECTIONS, TABS
from ..state.fields import RATE
from ..state.origins import Example
from ..state.workers import explain
from ..state.workspace import Workspace
from ..tabs.background.view import Background
from ..tabs.coherence.view import Coherence
from ..tabs.compare.view import Compare
from ..tabs.explore.view import Explore
from ..tabs.export.view import Export
from ..tabs.group.state import GroupState
from ..tabs.group.view import Group
from ..tabs.learn.view import Learn, LessonBanner
from ..tabs.signals.view import Signals
from ..tabs.stability.view import Stability
from ..tabs.time.view import Time
from .sidebar import Sidebar


class Tab(Protocol):
    layout: Any

    def draw(self) -> None: ...


_REVIEWS = (Signals, Time, Background, Coherence, Stability)
_VIEWS: dict[str, Callable[[Workspace], Tab]] = {
    view.__name__: view for view in (Explore, *_REVIEWS, Compare, Group, Learn, Export)
}
_BUILDING = 3.0  # seconds that a browser is given to say that it has built a tab
_HEADER = "#0b4f7a"
# With the default, Roboto, Bokeh fetches 18 font files and repaints every plot as they arrive.
_TYPE = {"fontSize": 13, "fontFamily": "Helvetica, Arial, sans-serif"}
# A slider's label shows its value, so the bubble is hidden. Its transition is off, because the
# animation's repaints would take processor time from the refit.
_STILL = {"transition": "none"}
_SLIDER = {"valueLabel": {"display": "none"}, "thumb": _STILL, "track": _STILL}
_WIDGETS = {
    "MuiSlider": {"styleOverrides": _SLIDER},
    "MuiMenuItem": {"defaultProps": {"role": "option"}},  # as screen readers expect in a list
}
_THEME = {
    mode: {"palette": {"primary": {"main": accent}}, "typography": _TYPE, "components": _WIDGETS}
    for mode, accent in {"light": "#0068a5", "dark": "#56b4e9"}.items()
}
# Python 3.11 gets no Panel past 1.9, whose widgets have two faults that are mended since.
_PATCHES = ("list-keys.js", "no-echo.js") if pn.__version__.startswith(("1.9.", "1.10.")) else ()
# These must be in place before the page connects and draws its first widget.
_SCRIPTS = "".join(f"<script>{{{asset(name)}}}</script>" for name in ("connection.js", *_PATCHES))
_TEMPLATE = (
    '{% extends "base.html" %}{% block js_resources %}{{ super() }}'
    "{% raw %}" + _SCRIPTS + "{% endraw %}{% endblock %}"
    # A loading text, which the header later covers. Panel's spinner repaints the whole window.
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

    busy: Any = _AlwaysFalse()  # for Python 3.11's release, which has no `_watch_busy`

    def _watch_busy(self) -> None:
        """Do not watch the flag, as that alone costs every open page work at every move."""


def page(workspace: Workspace, *unseen: Any) -> pmui.Page:
    """`unseen` are components that draw nothing, but must be on the page to work."""
    actions = {"undo": workspace.undo, "redo": workspace.redo}
    header = Fragment(lambda action: actions[action](), align="center", margin=(0, 12))
    sidebar, messages, tabs = Sidebar(workspace), _Messages(workspace), _Tabs(workspace)
    lesson = LessonBanner(workspace)

    def draw(*_events: object) -> None:
        is_group = workspace.active_side == "group"
        fits = workspace.state(GroupState).fits if is_group else workspace.main
        sidebar.draw(fits)
        lesson.draw()
        try:
            tabs.draw()
            fault = ""
        except Exception as error:  # the sidebar still works, so other settings can be tried
            fault = f"This tab could not be drawn. {explain(error)}"
        messages.draw(fault)
        result = workspace.state(GroupState).result if is_group else fits.result
        settings = workspace.undoable
        named = (result.status, result.title) if result else ("", "")
        header.fill("header", *named, bool(settings.before), bool(settings.after))

    draw()
    workspace.param.watch(draw, "changed")
    shown = QuietPage(
        title="LSPCA",
        template=_TEMPLATE,
        favicon=str(ASSETS / "logo.svg"),
        header=[header, *unseen],
        sidebar=sidebar.parts,
        main=[column(*messages.parts, lesson.layout, margin=(0, 16)), tabs.layout],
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


class _Messages:
    """What is being opened, what failed, and the question about a missing sampling rate."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._error = Fragment(lambda _action: workspace.show_error(""))
        self._asking, self._activity = (
            row(visible=False),
            Fragment(self._widen, css_classes=["activity"]),
        )
        self.parts = [self._error, self._asking, self._activity]

    def draw(self, fault: str) -> None:
        workspace = self._workspace
        result, error = workspace.main.result, workspace.error
        during = workspace.active_side == "main" and result and result.recipe.during
        if during and not workspace.main.activity:
            self._activity.fill("narrowed", during)
        else:
            self._activity.fill("progress", workspace.main.activity)
        refused = error and error.refused and error.refused.origin.title
        drawn = error and getattr(workspace, error.side).result
        message = error.message if error else fault
        shown, is_second = drawn and drawn.recipe.origin.title, error and error.side == "other"
        self._error.fill("trouble", message, shown, refused, is_second)
        is_file = result and result.data and not isinstance(result.recipe.origin, Example)
        put_changed(self._asking, visible=bool(is_file and View(result.fit).sfreq is None))
        if self._asking.visible and not self._asking.objects:
            self._asking.objects = self._rate_question()

    def _widen(self, _action: str) -> None:
        recipe = self._workspace.choices.main.recipe
        self._workspace.set_recipe("main", replace(recipe, during=None))

    def _rate_question(self) -> list[Any]:
        answer = pmui.TextInput(
            label=RATE.label,
            css_classes=["rate-answer"],
            size="small",
            width=190,
            margin=(10, 0, 0, 10),
        )

        def answered(text: str) -> None:
            put(value="")
            if text:
                self._workspace.show_error("")
                self._workspace.enter_option("main", RATE, text)

        put = on_edit(answer, answered)
        question = Fragment().fill(
            "question",
            "What is the sampling rate? The file does not say, so frequencies are in cycles per "
            "sample. Type the rate and press Enter to get Hz.",
        )
        return [question, answer]


class BuildSignal(JSComponent):
    """Reports when the browser has built a tab. Parts that are added before then would be lost."""

    _esm = "export function render({model}) { model.send_msg('built') }"

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(width=0, height=0, margin=0)
        self._workspace, self._due = workspace, time.monotonic() + _BUILDING
        workspace.dispatch(workspace.refresh, _BUILDING)

    @property
    def is_done(self) -> bool:
        return time.monotonic() >= self._due - 0.1

    def _handle_msg(self, _message: Any) -> None:
        self._due = 0.0
        self._workspace.param.trigger("built")
        self._workspace.redraw()


class _Tabs:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._views: dict[str, tuple[Tab, BuildSignal]] = {}
        # A holder shows "Drawing…" until the server has built its tab.
        self._holders = {
            name: column(margin=(0, 8, 0, 0), css_classes=["unbuilt"], stylesheets=[_UNBUILT])
            for name in TABS
        }
        self._reviews = _tabs({name: self._holders[name] for name in SECTIONS["Review"]}, 30)
        sections = {name: self._holders.get(name, self._reviews) for name in SECTIONS}
        self.layout = _tabs(sections, 38, css_classes=["tabs"], margin=(0, 0, 0, 16))
        self._puts = [
            on_edit(each, self._turned, "active") for each in (self.layout, self._reviews)
        ]

    def draw(self) -> None:
        workspace, name = self._workspace, self._workspace.choices.tab
        section = next(number for number, tabs in enumerate(SECTIONS.values()) if name in tabs)
        self._puts[0](active=section)
        if name in SECTIONS["Review"]:
            self._puts[1](active=SECTIONS["Review"].index(name))
        if workspace.is_switching:
            return
        if name not in self._views:
            # Drawn before it joins the page, a view reaches the browser in one piece.
            view = _VIEWS[name](workspace)
            view.draw()
            self._views[name] = view, (built := BuildSignal(workspace))
            self._holders[name].param.update(objects=[view.layout, built], css_classes=[])
        elif self._views[name][1].is_done:
            self._views[name][0].draw()

    def _turned(self, _number: int) -> None:
        tabs = list(SECTIONS.values())[self.layout.active]
        self._workspace.update(tab=tabs[self._reviews.active if tabs[1:] else 0])


def _tabs(contents: dict[str, Any], height: int, **params: Any) -> pmui.Tabs:
    low = {"& .MuiTabs-root, & .MuiTab-root": {"minHeight": height, "py": 0}}
    return pmui.Tabs(
        *contents.items(), sizing_mode="stretch_both", sx=low, **{"margin": 0, **params}
    )
