"""The Signals tab: the trace viewer, the principal series and each channel's spectrum."""

from collections.abc import Callable
from functools import partial
from typing import Any

import panel_material_ui as pmui
from panel.custom import JSComponent

from lspca.common import counted, listed
from lspca.plots import Range, channels_by_region, overview_drawing, spectra_drawing
from lspca.traces import MONTAGES

from ...parts.layout import (
    COMPACT_CHOICES,
    UNBOUNDED,
    Fragment,
    WhenVisible,
    asset,
    column,
    heading,
    on_edit,
    put_changed,
    row,
)
from ...parts.live_plot import LivePlot
from ...parts.trace_plot import NAMES_WIDTH, TracePlot, TraceText, fixed_frame
from ...state.workers import Activity
from ...state.workspace import Workspace
from .state import ShownPage, SignalsState

_NO_SAMPLES = "A saved analysis holds no samples. Open the recording itself to see its traces."


class Signals:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._viewer = workspace, workspace.state(SignalsState)
        self._when_visible, self._traces = WhenVisible(workspace.dispatch), TraceViewer(workspace)
        self._components = TracePlot(workspace, "principal-series", "220px")
        self._spectra = LivePlot(workspace, "spectra")
        channels = pmui.MultiChoice(
            label="Channels",
            description="The channels whose spectra are blue; at first, those that lead the bands.",
            sx=COMPACT_CHOICES,
            sizing_mode="stretch_width",
            margin=(14, 10, 0, 0),
        )
        self._put = on_edit(channels, lambda names: workspace.update_view(spectra=tuple(names)))
        self._absent = Fragment(margin=(8, 0, 0, 0))
        self._of_components = column(
            heading(
                "Principal series",
                "The time course of each component (PC) on this page, at the kept frequencies.",
            ),
            self._components.layout,
        )
        self._of_spectra = column(
            heading("Each channel's spectrum", "The channels chosen here are blue."),
            channels,
            self._spectra.pane,
        )
        below = column(self._when_visible, self._of_components, self._of_spectra, styles=UNBOUNDED)
        self.layout = column(self._absent, self._traces.layout, below, styles=UNBOUNDED)

    def draw(self) -> None:
        result = self._workspace.main.result
        shown, error = self._viewer.shown, self._viewer.pages.error
        # A recording's first page is drawn whole, so no plot of the last recording is left.
        is_first = not (self._of_components.visible and shown)
        put_changed(self._traces.layout, visible=bool(shown))
        put_changed(self._of_components, visible=bool(shown))
        put_changed(self._absent, visible=bool(error or not shown))
        put_changed(self._of_spectra, visible=bool(shown or not result.data))
        if error or not result.data:
            self._absent.fill("hint", error or _NO_SAMPLES)
        else:
            self._absent.fill("progress", Activity(0.0, "Drawing the traces"))
        if shown:
            self._traces.draw(shown)
        subject = result, shown, self._workspace.view.spectra
        self._when_visible.draw(subject, partial(self._draw_below, shown), at_once=is_first)

    def _draw_below(self, shown: ShownPage | None) -> None:
        result = self._workspace.main.result
        names = channels_by_region(result.fit)
        leading = {name for band in result.rows[:3] for name in band.channels[:3]}
        wanted = set(self._workspace.view.spectra) & set(names) or leading or set(names[:3])
        self._put(options=names, value=(chosen := [name for name in names if name in wanted]))
        self._spectra.draw(spectra_drawing, result.fit, chosen)
        if shown:
            self._components.draw(shown.components, cursor=shown.display.cursor)


# The window's height, less the header, the tabs, the controls and the overview.
_HEIGHT = "max(100vh - 262px, 400px)"


class TraceKeys(JSComponent):
    _esm = asset("trace-keys.js")

    def __init__(self, on_action: Callable[..., None]) -> None:
        super().__init__(width=0, height=0, margin=0)
        self._on_action = on_action

    def _handle_msg(self, data: Any) -> None:
        self._on_action(*str(data).split(":"))


class TraceViewer:
    """Draws the `SignalsState`, and hands it the clicks, drags and keys."""

    def __init__(self, workspace: Workspace) -> None:
        self._viewer = viewer = workspace.state(SignalsState)
        self._controls, self._key, self._actions = (
            TraceText(workspace, self._act) for _ in range(3)
        )
        self._trace_plot = TracePlot(
            workspace,
            "traces",
            _HEIGHT,
            self._act,
            on_tap=lambda time, _y: viewer.choose_at(time),
            on_drag=viewer.choose,
        )
        self._overview = LivePlot(
            workspace,
            "overview",
            on_tap=lambda time, _y: viewer.go_to(time),
            on_drag=viewer.choose,
            on_figure=fixed_frame,
        )
        caption = Fragment(width=NAMES_WIDTH, sizing_mode="fixed", height=34)
        self.layout = column(
            TraceKeys(self._act),
            self._controls,
            self._actions,
            self._trace_plot.layout,
            row(caption.fill("hint", "Whole file: click to jump"), self._overview.pane),
            self._key,
            css_classes=["trace-viewer"],
            styles=UNBOUNDED,
        )

    def draw(self, shown: ShownPage) -> None:
        pager, page, chosen = shown.pager, shown.page, self._viewer.chosen
        self._trace_plot.draw(page, chosen, shown.display.cursor, pager.rejected, pager.editable)
        whole = pager.recorded.whole
        self._overview.draw(overview_drawing, shown.overview, whole, page.window, chosen)
        self._draw_controls(shown)
        self._draw_key(shown)
        self._draw_actions(shown, chosen)

    def _draw_controls(self, shown: ShownPage) -> None:
        pager, (start, stop) = shown.pager, shown.page.window
        first, end = pager.recorded.whole
        has_scale = any(trace.scale is None for trace in shown.page.traces)
        self._controls.fill(
            "controls",
            shown.display,
            {key: name for key, name in MONTAGES.items() if key in pager.montages},
            _position(shown, start, min(stop, end), end),
            _number(stop - start) + " s" * bool(pager.recorded.view.sfreq),
            shown.page.scale_text() if has_scale else "Gain",
            start <= first,
            stop >= end,
        )

    def _draw_key(self, shown: ShownPage) -> None:
        pager, display, page = shown.pager, shown.display, shown.page
        filters, unit = pager.filters, "Hz" if pager.recorded.view.sfreq else "cycles a sample"
        facts = [
            page.negative_up and "Negative up",
            "trends removed"
            if pager.is_too_short_to_filter
            else filters.highpass and f"high-pass {filters.highpass:g} {unit}",
            filters.notch and f"notch {filters.notch:g} {unit}",
            page.waves and "a yellow line marks each wave",
            pager.rejected and f"left out: {listed(pager.rejected, 4)}",
        ]
        self._key.fill(
            "key",
            any(trace.kind in ("left", "right") for trace in page.traces),
            " · ".join(fact for fact in facts if isinstance(fact, str)),
            display.rebuilt and (shown.band.label if shown.band else "the kept frequencies"),
            pager.can_rebuild(display.montage),
        )

    def _draw_actions(self, shown: ShownPage, chosen: Range | None) -> None:
        edits, display = self._viewer.edits, shown.display
        rejected = edits.overlapping(chosen) if chosen else []
        is_within = chosen and any(a <= chosen[0] and chosen[1] <= b for a, b in rejected)
        beyond = list(shown.page.overshoot())
        count, marked = len(shown.pager.sets(display.montage)), ", ".join(display.marked)
        self._actions.fill(
            "actions",
            count > 1 and {"number": display.channel_set + 1, "count": count},
            chosen and _span(shown, chosen),
            "all" if is_within else bool(rejected),
            f"{display.marked_for}: {marked}" if display.marked_for else marked,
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
            "rebuilt": lambda: viewer.change(rebuilt=not viewer.display.rebuilt),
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


def _span(shown: ShownPage, span: Range) -> str:
    numbers = "–".join(map(_number, span))
    return f"{numbers} s" if shown.pager.recorded.view.sfreq else f"samples {numbers}"


def _position(shown: ShownPage, start: float, stop: float, end: float) -> str:
    """The axis counts seconds, as the options and tables do; a long file also gets a clock."""
    text = f"{_span(shown, (start, stop))} of {_number(round(end) or end)}"
    if not shown.pager.recorded.is_timed_eeg or end < 600:
        return text[0].upper() + text[1:]
    minutes, seconds = divmod(int(start), 60)
    return f"{text} ({minutes // 60}:{minutes % 60:02}:{seconds:02})"
