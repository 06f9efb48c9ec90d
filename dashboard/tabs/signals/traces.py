"""The trace viewer: its controls, a page of traces, and the strip that shows the whole file."""

from collections.abc import Callable
from typing import Any

from panel.custom import JSComponent

from lspca.common import counted, listed
from lspca.plots import Range, overview_drawing
from lspca.traces import MONTAGES

from ...parts.layout import UNBOUNDED, Fragment, asset, column, row
from ...parts.live import LivePlot
from ...parts.sheet import NAMES_WIDTH, Sheet, TraceText, fixed_frame
from ...state.workspace import Workspace
from .state import Shown, Viewer

# What is left of the window by the header, the tabs, the controls and the overview.
_HEIGHT = "max(100vh - 262px, 400px)"


class TraceKeys(JSComponent):
    _esm = asset("trace-keys.js")

    def __init__(self, on_action: Callable[..., None]) -> None:
        super().__init__(width=0, height=0, margin=0)
        self._on_action = on_action

    def _handle_msg(self, data: Any) -> None:
        self._on_action(*str(data).split(":"))


class TraceViewer:
    """Draws the `Viewer`, and hands it the clicks, drags and keys."""

    def __init__(self, workspace: Workspace) -> None:
        self._viewer = viewer = workspace.state(Viewer)
        self._controls, self._key, self._actions = (
            TraceText(workspace, self._act) for _ in range(3)
        )
        self._sheet = Sheet(
            workspace, "traces", _HEIGHT, self._act, on_tap=viewer.choose_at, on_drag=viewer.choose
        )
        self._overview = LivePlot(
            workspace,
            "overview",
            on_tap=viewer.go_to,
            on_drag=viewer.choose,
            on_figure=fixed_frame,
        )
        caption = Fragment(width=NAMES_WIDTH, sizing_mode="fixed", height=34)
        self.layout = column(
            TraceKeys(self._act),
            self._controls,
            self._actions,
            self._sheet.layout,
            row(caption.fill("hint", "Whole file: click to jump"), self._overview.pane),
            self._key,
            css_classes=["trace-viewer"],
            styles=UNBOUNDED,
        )

    def draw(self, shown: Shown) -> None:
        pager, page, chosen = shown.pager, shown.page, self._viewer.chosen
        self._sheet.draw(page, chosen, shown.look.cursor, pager.rejected, pager.editable)
        whole = pager.recorded.whole
        self._overview.draw(overview_drawing, shown.overview, whole, page.window, chosen)
        self._draw_controls(shown)
        self._draw_key(shown)
        self._draw_actions(shown, chosen)

    def _draw_controls(self, shown: Shown) -> None:
        pager, (start, stop) = shown.pager, shown.page.window
        first, end = pager.recorded.whole
        has_scale = any(trace.scale is None for trace in shown.page.traces)
        self._controls.fill(
            "controls",
            shown.look,
            {key: name for key, name in MONTAGES.items() if key in pager.montages},
            _position(shown, start, min(stop, end), end),
            _number(stop - start) + " s" * bool(pager.recorded.view.sfreq),
            shown.page.scale_text() if has_scale else "Gain",
            start <= first,
            stop >= end,
        )

    def _draw_key(self, shown: Shown) -> None:
        pager, look, page = shown.pager, shown.look, shown.page
        filters, unit = pager.filters, "Hz" if pager.recorded.view.sfreq else "cycles a sample"
        facts = [
            page.negative_up and "Negative up",
            "trends removed"
            if pager.is_too_short_to_filter
            else filters.highpass and f"high-pass {filters.highpass:g} {unit}",
            filters.notch and f"notch {filters.notch:g} {unit}",
            pager.rejected and f"left out: {listed(pager.rejected, 4)}",
        ]
        self._key.fill(
            "key",
            any(trace.kind in ("left", "right") for trace in page.traces),
            " · ".join(fact for fact in facts if isinstance(fact, str)),
            look.rebuilt and (shown.band.label if shown.band else "the kept frequencies"),
            pager.can_rebuild(look.montage),
        )

    def _draw_actions(self, shown: Shown, chosen: Range | None) -> None:
        edits, look = self._viewer.edits, shown.look
        rejected = edits.overlapping(chosen) if chosen else []
        is_within = chosen and any(a <= chosen[0] and chosen[1] <= b for a, b in rejected)
        beyond = list(shown.page.overshoot())
        count, marked = len(shown.pager.sets(look.montage)), ", ".join(look.marked)
        self._actions.fill(
            "actions",
            count > 1 and {"number": look.channel_set + 1, "count": count},
            chosen and _span(shown, chosen),
            "all" if is_within else bool(rejected),
            f"{look.marked_for}: {marked}" if look.marked_for else marked,
            beyond and f"{listed(beyond, 2)} run{'s' * (len(beyond) == 1)} off the page",
            edits.is_cropped and _span(shown, shown.pager.analysed.whole),
            edits.rejected_spans and counted(len(edits.rejected_spans), "span"),
        )

    def _act(self, action: str, *words: str) -> None:
        viewer, edits, word = self._viewer, self._viewer.edits, ":".join(words)
        if (pager := viewer.pager) is None:
            return
        actions: dict[str, Callable[[], object]] = {
            "turn": lambda: viewer.turn(float(word)),
            "first": lambda: viewer.go_to(pager.recorded.whole[0]),
            "last": lambda: viewer.go_to(pager.recorded.whole[1]),
            "stretch": lambda: viewer.stretch(int(word)),
            "gain": lambda: viewer.amplify(int(word)),
            "fit": viewer.fit_page,
            "scroll": lambda: viewer.scroll(int(word)),
            "montage": lambda: viewer.use_montage(word),
            "rebuilt": lambda: viewer.change(rebuilt=not viewer.look.rebuilt),
            "unmark": viewer.unmark,
            "cancel": lambda: viewer.choose(None),
            "reject": lambda: viewer.apply(edits.reject),
            "only": lambda: viewer.apply(edits.analyse_only),
            "bring-back": lambda: viewer.apply(edits.bring_back),
            "bring-back-all": edits.bring_back_spans,
            "use-all": edits.analyse_all,
            "toggle": lambda: edits.toggle_channel(word) if word in pager.editable else None,
        }
        actions.get(action, lambda: None)()


def _number(value: float) -> str:
    return f"{round(value, 2):,.10g}"


def _span(shown: Shown, span: Range) -> str:
    numbers = "–".join(map(_number, span))
    return f"{numbers} s" if shown.pager.recorded.view.sfreq else f"samples {numbers}"


def _position(shown: Shown, start: float, stop: float, end: float) -> str:
    """The axis counts seconds, as the options and tables do; a long file also gets a clock."""
    text = f"{_span(shown, (start, stop))} of {_number(round(end) or end)}"
    if not shown.pager.recorded.is_timed_eeg or end < 600:
        return text[0].upper() + text[1:]
    minutes, seconds = divmod(int(start), 60)
    return f"{text} ({minutes // 60}:{minutes % 60:02}:{seconds:02})"
