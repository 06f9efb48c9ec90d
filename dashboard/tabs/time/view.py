"""The Time tab: when each rhythm comes and goes, and where it moves."""

from collections.abc import Callable
from functools import partial
from typing import Any

from bokeh import models

from lspca.plots import amplitude_maps_drawing, channels_over_time_drawing, excess_drawing
from lspca.results import export, report, save
from lspca.summaries import ESTIMATES, frequency_range, strongest, time_range

from ...parts.file_widgets import DownloadButton, Writer
from ...parts.findings import FindingList
from ...parts.forms import option_field
from ...parts.layout import (
    UNBOUNDED,
    Fragment,
    LastInputs,
    button,
    column,
    flowing,
    on_edit,
    put_changed,
    row,
    wrapping,
)
from ...parts.live_plot import LivePlot, SharedAxis
from ...parts.sliders import WholeSlider
from ...parts.trace_plot import TracePlot
from ...state.fields import fields_of, to_field
from ...state.workspace import Workspace
from ..findings import open_finding
from ..signals.state import Excerpt, SignalsState
from .state import BandCourse, TimeState
from .trends import Trends

_DOWNLOADS: dict[str, tuple[str, Callable[..., object]]] = {
    "Episodes (CSV)": ("-episodes.csv", partial(export, what="episodes")),
    "Annotations (for MNE)": (".annotations.txt", partial(export, what="annotations")),
    "Track (NetCDF)": ("-track.nc", save),
    "Episode report (HTML)": ("-episodes.html", report),
}
_NO_SAMPLES = "A saved analysis holds no samples. Open the recording itself to follow it over time."
_SIDES = ("lspca", "classical")
_FRAME = 0.4  # seconds from one window to the next while playing
_MOST_FRAMES = 450  # a long recording skips windows, and so plays in three minutes
_TRACES = 6


class Time:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace, state = workspace, workspace.state(TimeState)
        self._state, self._plays = state, 0
        self._link = SharedAxis(on_zoom=lambda ends: workspace.update_view(times=ends))
        text = partial(Fragment, self._clicked, "episodes.jinja")
        self._events = FindingList(partial(open_finding, workspace), "time-findings", False)
        self._trends = Trends(workspace)
        self._findings = text(css_classes=["episodes"])
        self._table = text(css_classes=["episode-table"])
        self._status, self._traces_heading = Fragment(align="center"), text()
        self._below_traces = Fragment()
        small = partial(button, variant="outlined", size="small", align="center", margin=(4, 0))
        self._stop = small("Cancel", state.cancel)
        self._again = small("Start again", state.restart)
        self._play = small("Play", self._toggle, variant="contained", width=76)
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
        for field, width in zip(fields.values(), (200, 290), strict=True):
            field.param.update(sizing_mode="fixed", width=width, margin=(10, 0, 0, 10))

        self._picture = LivePlot(
            workspace, "time-frequency", x=self._link, on_tap=self._tapped, on_figure=_shape_picture
        )
        self._maps = LivePlot(workspace, "time-maps")
        self._headings = {side: Fragment() for side in _SIDES}
        self._sides = {
            side: LivePlot(
                workspace,
                f"time-channels-{side}",
                x=self._link,
                on_tap=lambda time, _y: workspace.update_view(cursor=time),
                on_figure=_name_all,
            )
            for side in _SIDES
        }
        self._columns = {s: column(self._headings[s], self._sides[s].pane) for s in _SIDES}
        self._trace_plot = TracePlot(workspace, "time-traces", "230px")
        self._excerpt = Excerpt(workspace)
        upper = wrapping(wider := column(self._picture.pane), column(self._maps.pane))
        wider.styles = {**wider.styles, "flex": "3 1 480px"}
        downloads = (
            DownloadButton(workspace, label, ending, partial(self._writer, write))
            for label, (ending, write) in _DOWNLOADS.items()
        )
        self._of_band = column(
            wrapping(*self._columns.values()),
            self._traces_heading,
            self._trace_plot.layout,
            styles=UNBOUNDED,
        )
        self._listing = column(self._below_traces, self._table, flowing(*downloads))
        self._key = Fragment()
        self._below_picture, self._lesson = Fragment(), LastInputs()
        self._of_track = column(self._key, upper, self._below_picture)
        self._controls = flowing(self._play, self._slider, *fields.values())
        self.layout = column(
            self._events,
            self._trends.layout,
            self._findings,
            row(self._status, self._stop, self._again),
            self._controls,
            self._of_track,
            self._of_band,
            self._listing,
            styles=UNBOUNDED,
        )

    def draw(self) -> None:
        state, tracked, band = self._state, self._state.tracked, self._state.band
        description, zoom = tracked and tracked.description, self._workspace.view.times
        self._draw_status()
        given = self._workspace.choices.main.track
        for option, put in self._puts.items() if not self._workspace.error else ():
            used = ""
            if tracked and option.name not in given:
                used = f" (now {getattr(tracked.picture.view, option.name):g})"
            put(value=to_field(option, given.get(option.name, ...)), label=option.label + used)
        self._events.draw(result := self._workspace.main.result)
        self._trends.draw(result)
        is_folded = result.review is not None
        said = (description.sentences, description.n_named) if description else ([], 0)
        self._findings.fill("folded" if is_folded else "findings", *said)
        put_changed(self._of_track, visible=bool(tracked))
        put_changed(self._listing, visible=bool(description and description.lines))
        if state.bands.value and not band and not state.bands.error:  # the new one is on its way
            return
        put_changed(self._of_band, visible=bool(band))
        put_changed(self._play, disabled=not band)
        self._maps.show(bool(band))
        if not band:
            self._put_cursor(disabled=True, value=0, label="Cursor")
        if not tracked:
            return
        picture, chosen = tracked.picture, band and band.episode
        cursor = float(picture.view.times[state.window]) if band else None
        self._link.show(zoom)
        key = self._picture.draw(excess_drawing, picture, chosen, cursor, zoom).key
        self._key.fill("hint", f"{key} Drag to zoom, double-click to undo.")
        if description:
            number = next((i for i, each in enumerate(picture.episodes) if each is chosen), None)
            self._table.fill("listed", description.lines, description.total, number, is_folded)
        if band:
            self._draw_band(band)
            if self._lesson.changed(lesson := self._workspace.choices.lesson) and lesson:
                self._below_picture.reveals += 1

    def _draw_band(self, band: BandCourse) -> None:
        picture, view, window = band.tracked.picture, band.tracked.picture.view, self._state.window
        extent = frequency_range(band.limits[0], band.limits[1], view.data)
        middle, zoom = float(view.times[window]), self._workspace.view.times
        for side, plot in self._sides.items():
            put_changed(self._columns[side], visible=side in band.powers)
            if side in band.powers:
                self._headings[side].fill("heading", ESTIMATES[side], f"channels at {extent}", side)
                power = band.powers[side]
                plot.draw(channels_over_time_drawing, picture, power, band.top, middle, zoom)
        now = {ESTIMATES[side]: power[window] for side, power in band.powers.items()}
        self._maps.draw(amplitude_maps_drawing, view, now, band.top)
        span = time_range(middle - view.window / 2, middle + view.window / 2, view)
        last = max(1, len(view.times) - 1)
        self._put_cursor(end=last, value=window, label=f"Cursor: {span}", disabled=False)
        self._traces_heading.fill(
            "traces_heading", "Traces", f"at the cursor, strongest at {extent}"
        )
        # The strongest channels of the chosen episode, or else of the whole band.
        power = band.episode.power if band.episode else band.powers["lspca"].mean(axis=0)
        leading = view.channels[power.argsort()[::-1][:_TRACES]].tolist()
        if page := self._excerpt.around(middle, leading):
            self._trace_plot.draw(page, cursor=middle)

    def _draw_status(self) -> None:
        state, has_data = self._state, self._workspace.main.result.data is not None
        activity = state.tracks.activity or (None if state.band else state.bands.activity)
        put_changed(self._controls, visible=has_data)
        put_changed(self._stop, visible=state.tracks.activity is not None)
        put_changed(self._again, visible=bool(state.warning))
        if activity:
            self._status.fill("progress", activity)
        else:
            self._status.fill("question", state.warning if has_data else _NO_SAMPLES)

    def _clicked(self, action: str, number: str = "") -> None:
        state = self._state
        if action == "episode" and number.isdecimal():
            state.choose_episode(int(number))
            self._below_traces.reveals += 1
        elif action == "signals" and (band := state.band):
            view = band.tracked.picture.view
            marked = strongest(band.powers["lspca"][state.window], view)
            self._workspace.state(SignalsState).point_at(float(view.times[state.window]), marked)
            self._workspace.update(tab="Signals")

    def _tapped(self, time: float, frequency: float) -> None:
        if self._state.choose_at(time, frequency):
            self._below_traces.reveals += 1

    def _writer(self, write: Callable[..., object]) -> Writer:
        assert self._state.tracked
        tracked = self._state.tracked.picture.view.data
        return partial(write, tracked.assign_attrs(notes=self._workspace.note))

    def _toggle(self) -> None:
        self._plays += 1
        self._play.label = "Pause" if self._play.label == "Play" else "Play"
        if self._play.label == "Pause" and self._state.band:
            if self._state.window == self._slider.end:
                self._state.go_to_window(0)
            self._advance(self._plays)

    def _advance(self, play: int) -> None:
        state, is_open = self._state, self._workspace.choices.tab == "Time"
        if play != self._plays:
            return
        if not (is_open and state.band) or state.window >= self._slider.end:
            self._play.label = "Play"
            return
        state.go_to_window(state.window + 1 + self._slider.end // _MOST_FRAMES)
        self._workspace.dispatch(partial(self._advance, play), _FRAME)


def _shape_picture(figure: Any) -> None:
    figure.left[0].ticker.max_interval = 10
    figure.toolbar_location = None  # it would cover the annotations


def _name_all(figure: Any) -> None:
    """Name every channel that there is room for."""
    every = models.SingleIntervalTicker(interval=1, num_minor_ticks=0)
    figure.toolbar_location = None  # it would cover the first channels
    figure.left[0].update(ticker=every, major_label_text_font_size="10px")
