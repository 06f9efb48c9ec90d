"""The Time tab: when each rhythm comes and goes, and where it moves."""

from functools import partial
from typing import Any

import panel_material_ui as pmui
from bokeh import events, models

from lspca.plots.timeline import (
    EXCESS_KEY,
    amplitude_maps_drawing,
    channels_over_time_drawing,
    excess_drawing,
)
from lspca.summaries.findings import ESTIMATES, frequency_range
from lspca.summaries.timeline import strongest, time_range

from ..state.downloads import TRACK_DOWNLOADS, Download, Writer
from ..state.excerpt import Excerpt
from ..state.jobs import Activity
from ..state.options import as_fields, fields_of, to_field
from ..state.workspace import Workspace
from .export import DownloadButton
from .forms import option_field
from .live import Link, LivePlot
from .parts import (
    UNBOUNDED,
    AtRest,
    Fragment,
    column,
    flowing,
    heading,
    macros,
    on_edit,
    row,
    wrapping,
)
from .sheet import Sheet
from .sliders import WholeSlider

_NO_SAMPLES = "A saved analysis holds no samples. Open the recording itself to follow it over time."
_SIDES = ("lspca", "classical")
_FRAME = 0.4  # seconds from one window to the next while playing
_MOST_FRAMES = 450  # a long recording skips windows, and so plays in three minutes
_TRACES = 6


class EpisodeText(Fragment):
    """Text from a macro of episodes.jinja."""

    _macros = macros("episodes.jinja")


class Time:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace, state = workspace, workspace.timeline
        self._state, self._link, self._plays = state, Link(), 0
        self._findings = EpisodeText(self._clicked, css_classes=["episodes"])
        self._table = EpisodeText(self._clicked, css_classes=["episode-table"])
        self._status, self._traces_heading = Fragment(align="center"), EpisodeText(self._clicked)
        self._below_traces = heading("All episodes", "A click on one shows its traces.")
        self._stop = _button("Cancel", state.cancel)
        self._again = _button("Start again", state.restart)
        self._play = _button("Play", self._toggle, variant="contained", width=76)
        self._slider = WholeSlider(
            label="Cursor",
            description="The window whose maps and traces are shown.",
            start=0,
            end=1,
            show_value=False,
            size="small",
            css_classes=["control-cursor"],
            sizing_mode="stretch_width",
            min_width=260,
            margin=(0, 14, 0, 10),
        )
        self._put_cursor = on_edit(self._slider, state.go_to_window)
        fields = {option: option_field("track", option) for option in fields_of("track")}
        self._puts = {o: on_edit(field, partial(state.enter, o)) for o, field in fields.items()}
        for field, width in zip(fields.values(), (185, 255), strict=True):
            field.param.update(sizing_mode="fixed", width=width, margin=(10, 0, 0, 10))

        self._picture = LivePlot(
            workspace, "time-frequency", x=self._link, on_figure=self._tappable
        )
        self._maps = LivePlot(workspace, "time-maps")
        go_to = partial(setattr, state.cursor, "value")
        self._headings = {side: Fragment() for side in _SIDES}
        self._sides = {
            side: LivePlot(
                workspace, f"time-channels-{side}", x=self._link, on_tap=go_to, on_figure=_name_all
            )
            for side in _SIDES
        }
        self._columns = {s: column(self._headings[s], self._sides[s].pane) for s in _SIDES}
        self._sheet = Sheet(workspace, "time-traces", "230px")
        self._excerpt = Excerpt(workspace.main, workspace.viewer, workspace.dispatch, self._traced)
        upper = wrapping(wider := column(self._picture.pane), column(self._maps.pane))
        wider.styles = {**wider.styles, "flex": "3 1 480px"}
        downloads = (
            DownloadButton(workspace, item, partial(self._writer, item)) for item in TRACK_DOWNLOADS
        )
        self._of_band = column(
            wrapping(*self._columns.values()),
            self._traces_heading,
            self._sheet.layout,
            styles=UNBOUNDED,
        )
        self._listing = column(self._below_traces, self._table, flowing(*downloads))
        self._drawn = column(
            Fragment().fill("hint", f"{EXCESS_KEY} Drag to zoom, double-click to undo."), upper
        )
        self._controls = flowing(self._play, self._slider, *fields.values())
        self.layout = column(
            self._findings,
            row(self._status, self._stop, self._again),
            self._controls,
            self._drawn,
            self._of_band,
            self._listing,
            styles=UNBOUNDED,
        )
        self._link.on_zoom(partial(AtRest(workspace.dispatch), self.draw))
        state.param.watch(lambda *_: self.draw(), ["tracked", "band"])
        state.param.watch(lambda *_: self._draw_status(), ["activity", "trouble"])
        state.cursor.param.watch(self._cursor_moved, "value")

    def draw(self) -> None:
        state, tracked, band = self._state, self._state.tracked, self._state.band
        if not state.is_open:
            return
        self._draw_status()
        self._draw_fields()
        told = tracked and tracked.told
        band = (
            band if band and tracked and band.tracked.request.data is tracked.request.data else None
        )
        self._drawn.visible, self._listing.visible = bool(tracked), bool(told and told.lines)
        self._of_band.visible = bool(band)
        self._maps.show(bool(band))
        self._play.disabled = self._slider.disabled = not band
        self._findings.fill("findings", *(told.sentences, told.n_named) if told else ([], 0))
        if not tracked or (band and band.tracked is not tracked):  # the new band is on its way
            return
        picture, chosen = tracked.picture, band and band.episode
        cursor = float(picture.view.times[state.window]) if band else None
        self._picture.draw(excess_drawing, picture, chosen, cursor, self._link.window)
        if told:
            number = next((i for i, each in enumerate(picture.episodes) if each is chosen), None)
            self._table.fill("listed", told.lines, told.total, number)
        if band:
            self._draw_band(cursor)

    def _draw_band(self, cursor: float | None) -> None:
        band, window = self._state.band, self._state.window
        picture, view = band.tracked.picture, band.tracked.picture.view
        extent = frequency_range(band.limits[0], band.limits[1], view.data)
        for side, plot in self._sides.items():
            self._columns[side].visible = side in band.powers
            if side in band.powers:
                self._headings[side].fill("heading", ESTIMATES[side], f"channels at {extent}", side)
                power, zoom = band.powers[side], self._link.window
                plot.draw(channels_over_time_drawing, picture, power, band.top, cursor, zoom)
        now = {ESTIMATES[side]: power[window] for side, power in band.powers.items()}
        self._maps.draw(amplitude_maps_drawing, view, now, band.top)
        middle = float(view.times[window])
        span = time_range(middle - view.window / 2, middle + view.window / 2, view)
        self._put_cursor(end=max(1, len(view.times) - 1), value=window, label=f"Cursor: {span}")
        self._traces_heading.fill(
            "traces_heading", "Traces", f"at the cursor, strongest at {extent}"
        )
        self._excerpt.show_at(middle, self._leading(_TRACES))

    def _leading(self, count: int) -> list[str]:
        """The strongest channels of the chosen episode, or else of the whole band."""
        band = self._state.band
        power = band.episode.signs.power if band.episode else band.powers["lspca"].mean(axis=0)
        return band.tracked.picture.view.channels[power.argsort()[::-1][:count]].tolist()

    def _draw_status(self) -> None:
        state, has_data = self._state, self._workspace.main.result.data is not None
        self._controls.visible = has_data
        self._stop.visible = state.activity is not None
        self._again.visible = bool(state.trouble) and state.activity is None
        if state.activity:
            self._status.fill("progress", state.activity)
        elif text := as_fields(state.trouble) if has_data else _NO_SAMPLES:
            self._status.fill("question", text)
        elif state.tracked and not (state.band and state.band.tracked is state.tracked):
            self._status.fill("progress", Activity(0.95, "Drawing the band's channels"))
        else:
            self._status.fill("hint", "")

    def _draw_fields(self) -> None:
        given, tracked = dict(self._state.options.value), self._state.tracked
        for option, put in self._puts.items():
            is_automatic = tracked and option.name not in given
            used = f" (now {getattr(tracked.picture.view, option.name):g})" if is_automatic else ""
            put(value=to_field(option, given.get(option.name, ...)), label=option.label + used)

    def _traced(self, page: Any) -> None:
        if self._state.band:
            view = self._state.band.tracked.picture.view
            self._sheet.draw(page, cursor=float(view.times[self._state.window]))

    def _cursor_moved(self, _event: object) -> None:
        state = self._state
        if state.band and state.is_open and state.cursor.value is not None:
            self._workspace.viewer.point_at(state.cursor.value, self._marked())
            self.draw()

    def _marked(self) -> list[str]:
        band = self._state.band
        window = band.tracked.picture.view.nearest(self._state.cursor.value or 0.0)
        return strongest(band.powers["lspca"][window], band.tracked.picture.view)

    def _clicked(self, action: str, number: str = "") -> None:
        state = self._state
        if action == "episode" and number.isdecimal():
            state.choose_episode(int(number))
            self._below_traces.scroll_into_view("nearest")
        elif action == "signals" and state.band:
            time = float(state.tracked.picture.view.times[state.window])
            self._workspace.show_time(time, self._marked())

    def _tappable(self, figure: Any) -> None:
        def tapped(event: Any) -> None:
            if None not in (event.x, event.y) and self._state.choose_at(event.x, event.y):
                self._below_traces.scroll_into_view("nearest")

        figure.left[0].ticker.max_interval = 10
        figure.toolbar_location = None  # it would cover the annotations
        figure.on_event(events.Tap, tapped)

    def _writer(self, item: Download) -> Writer:
        tracked = self._state.tracked.picture.view.data.assign_attrs(
            notes=self._workspace.main.notes
        )
        return lambda _analysis, path: item.write(tracked, path)

    def _toggle(self) -> None:
        self._plays += 1
        self._play.label = "Pause" if self._play.label == "Play" else "Play"
        if self._play.label == "Pause":
            if self._state.window == self._slider.end:
                self._state.go_to_window(0)
            self._advance(self._plays)

    def _advance(self, play: int) -> None:
        state = self._state
        if play != self._plays:
            return
        if (
            not (state.is_open and state.band)
            or state.window >= len(state.tracked.picture.view.times) - 1
        ):
            self._play.label = "Play"
            return
        state.go_to_window(state.window + 1 + self._slider.end // _MOST_FRAMES)
        self._workspace.dispatch(partial(self._advance, play), _FRAME)


def _name_all(figure: Any) -> None:
    """Name every channel that there is room for."""
    every = models.SingleIntervalTicker(interval=1, num_minor_ticks=0)
    figure.toolbar_location = None  # it would cover the first channels
    figure.left[0].update(ticker=every, major_label_text_font_size="10px")


def _button(label: str, action: Any, variant: str = "outlined", **params: Any) -> pmui.Button:
    style = {"size": "small", "align": "center", "margin": (4, 0, 4, 0)}
    return pmui.Button(label=label, variant=variant, on_click=lambda _: action(), **style, **params)
