"""The Time tab's state: the track of the open recording, the chosen band and the cursor."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from time import monotonic
from typing import Any

import numpy as np
import xarray as xr

from lspca.common import FloatArray, InputError, Option, Progress, RecordingView, Tracking
from lspca.detection import Finding
from lspca.plots import Range, TrackPicture, amplitude_top
from lspca.summaries import TrackOverview, describe_change, track_overview
from lspca.timecourse import TrackView, classical_power, track_recording

from ...state.choices import Moment
from ...state.fields import from_field
from ...state.recipes import Data, as_fields
from ...state.workers import SETTLE, Job
from ...state.workspace import Workspace

MOST_ROWS = 200
# Episodes are found in the channels' spectra, so the cheapest sweep is enough to detect them.
_QUICK_LOOK = Tracking(d=1, s=1, theta=0, tau=0, background="flat")
_PREVIEW_EVERY, _AFTER_OPENING = 1.0, 2.0  # seconds
_FOLLOWED = ("d", "s", "theta", "background")  # the options that come from the sidebar
_FOLLOWING = "Following the rhythms over time"
_START = Moment(0.0, 0.0, False)


@dataclass(frozen=True)
class TrackRequest:
    """What a track is made from."""

    data: Data
    options: tuple[tuple[str, Any], ...]

    def run(self, progress: Progress | None = None, preview: Any = None) -> xr.Dataset:
        options = Tracking(**dict(self.options))
        return track_recording(self.data.prepared, options, progress, preview, self.data.spectrum)


@dataclass(frozen=True, eq=False)
class Tracked:
    """A track as the page draws it. An unfinished one has no episodes and no description."""

    request: TrackRequest
    picture: TrackPicture
    description: TrackOverview | None = None
    usual: Moment = _START  # the default: in the first episode, or else in the strongest band


@dataclass(frozen=True, eq=False)
class BandCourse:
    """Each channel's power (window, channel) in the chosen band, by the name of the estimate."""

    tracked: Tracked
    limits: Range
    episode: Finding | None
    powers: dict[str, FloatArray]
    top: float


class TimeState:
    """`tracks` and `bands` are computed while the tab is open. `change` does not wait for it."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self.tracks: Job[Tracked] = workspace.job("asked")
        self.bands: Job[BandCourse] = workspace.job("asked")
        self.change: Job[str] = workspace.job("background")  # a sentence, if there is a change
        self._preview: Tracked | None = None
        self._data: Data | None = None

    @property
    def tracked(self) -> Tracked | None:
        """The last complete track, or else the finished part of the first one."""
        return self.tracks.value or self._preview

    @property
    def band(self) -> BandCourse | None:
        band = self.bands.value
        return band if band and band.tracked is self.tracked else None

    @property
    def warning(self) -> str:
        """Why the track that is shown is not the one that was asked for."""
        tracks = self.tracks
        if tracks.activity or tracks.current or tracks.request is None:
            return self.bands.error
        if not tracks.value:
            stopped = "Stopped before the end, so no episodes were sought."
            return as_fields(tracks.error, "track") or stopped
        view = tracks.value.picture.view
        return (
            f"{as_fields(tracks.error, 'track') or 'Stopped.'} Still showing the last track, in "
            f"windows of {view.window:g} s, with d = {view.d}, ŝ = {view.s} and θ = {view.theta:g}."
        )

    @property
    def window(self) -> int:
        """The number of the window under the cursor."""
        assert self.tracked
        cursor, picture = self._workspace.view.cursor, self.tracked.picture
        return picture.view.nearest(self._moment.time if cursor is None else cursor)

    def enter(self, option: Option, text: str) -> None:
        """Change an option to what the user typed."""
        try:
            options = {**self._workspace.choices.main.track, option.name: from_field(option, text)}
        except InputError as error:
            self._workspace.show_error(str(error))
        else:
            track = {name: value for name, value in options.items() if value is not ...}
            self._workspace.update_settings("main", track=track)

    def cancel(self) -> None:
        """Stop, and keep the finished part. The fields return to the options of the shown track."""
        self.tracks.cancel()
        if shown := self.tracks.value:
            options = dict(shown.request.options)
            track = {name: options[name] for name in options.keys() - _FOLLOWED}
            self._workspace.update_settings("main", track=track)
            self.tracks.cancel()
        self._workspace.redraw()

    def restart(self) -> None:
        self.tracks.request = None
        self._workspace.redraw()

    def go_to_window(self, number: int) -> None:
        if self.tracked:
            times = self.tracked.picture.view.times
            self._workspace.update_view(cursor=float(times[np.clip(number, 0, len(times) - 1)]))

    def choose_episode(self, number: int) -> None:
        """Choose an episode by its rank, and go to where it is highest."""
        if self.tracked and 0 <= number < len(self.tracked.picture.episodes):
            moment = _moment_of(self.tracked.picture, self.tracked.picture.episodes[number])
            self._workspace.update_view(moment=moment, cursor=None)

    def choose_at(self, time: float, frequency: float) -> bool:
        """Choose the episode at a point and return True, or else the band around the frequency."""
        is_episode = bool(self.tracked and _episode_at(self.tracked.picture, time, frequency))
        self._workspace.update_view(moment=Moment(time, frequency, is_episode), cursor=None)
        return is_episode

    def for_report(self) -> Callable[[], xr.Dataset | None]:
        """A function that returns the report's track, if one was shown or there is a change."""
        request, tracked = self._request(), self.tracks.value
        if tracked and tracked.request == request:
            return lambda: tracked.picture.view.data
        changes = self.change.value or self._workspace.main.result.overview.has_event
        return request.run if request and (tracked or changes) else lambda: None

    def follow(self) -> None:
        if self._workspace.is_switching:
            return
        request = self._request()
        if self._data is not (data := request.data if request else None):
            for job in (self.tracks, self.bands, self.change):
                job.reset()
            self._preview, self._data = None, data
            if data and not self._workspace.main.result.overview.has_event:
                self.change.ask(data, partial(_scan, data), delay=_AFTER_OPENING)
        if not (request and self._workspace.choices.tab == "Time"):
            return
        delay = SETTLE if self.tracked else 0.0
        self.tracks.ask(request, partial(self._track, request), _FOLLOWING, delay)
        if tracked := self.tracks.value:
            moment, picture = self._moment, tracked.picture
            episode = _episode_at(picture, *moment[:2]) if moment.is_episode else None
            work = partial(_band_course, tracked, moment.frequency, episode, self.bands.value)
            self.bands.ask((tracked, moment), work, "Drawing the band's channels")

    def _request(self) -> TrackRequest | None:
        result = self._workspace.main.result
        if result is None or result.data is None:
            return None
        view, track = result.view, self._workspace.choices.main.track
        followed = zip(_FOLLOWED, (view.d, view.s, view.theta, view.rule), strict=True)
        return TrackRequest(result.data, (*followed, *sorted(track.items())))

    @property
    def _moment(self) -> Moment:
        assert self.tracked
        return self._workspace.view.moment or self.tracked.usual

    def _track(self, request: TrackRequest, progress: Progress) -> Tracked:
        recording, shown = RecordingView(request.data.prepared), -np.inf
        whole = float(recording.times.min()), float(recording.times.max())

        def preview(so_far: Callable[[], xr.Dataset]) -> None:
            nonlocal shown
            if monotonic() - shown > _PREVIEW_EVERY:
                picture = TrackPicture(TrackView(so_far()), whole, [], recording.annotations)
                self._workspace.dispatch(
                    partial(self._show, _with_scale(Tracked(request, picture)))
                )
                shown = monotonic()

        tracked = request.run(lambda share, text: progress(0.9 * share, text), preview)
        progress(0.9, "Finding the episodes")
        view = TrackView(tracked)
        picture = TrackPicture.finished(view, recording.annotations)
        loudest = view.frequencies[np.mean(10 ** (picture.excess / 10), axis=0).argmax()]
        first = next((each for each in picture.episodes[:1] if not each.is_artefact), None)
        usual = _moment_of(picture, first) if first else Moment(0.0, float(loudest), False)
        return _with_scale(Tracked(request, picture, track_overview(view, MOST_ROWS), usual))

    def _show(self, preview: Tracked) -> None:
        if preview.request == self.tracks.request and self.tracks.activity:
            self._preview = preview
            self._workspace.refresh()


def _scan(data: Data, progress: Progress) -> str:
    def scan() -> xr.Dataset:
        tracked = track_recording(data.prepared, _QUICK_LOOK, progress, whole=data.spectrum)
        progress(1.0, "")
        return xr.Dataset(attrs={"change": describe_change(tracked)})

    return str(data.cached("change", scan).attrs["change"])


def _with_scale(tracked: Tracked) -> Tracked:
    tracked.picture.scale  # noqa: B018  # made here, off the event loop
    return tracked


def _moment_of(picture: TrackPicture, episode: Finding) -> Moment:
    view, course = picture.view, episode.course
    windows = course.first + np.arange(len(course))
    along = np.rint((course.top - view.frequencies[0]) / view.step).astype(np.intp)
    best = int(picture.excess[windows, along].argmax())
    return Moment(float(view.times[windows[best]]), float(course.top[best]), True)


def _episode_at(picture: TrackPicture, time: float, frequency: float) -> Finding | None:
    """The episode at or near a point. Rhythms come first, then the nearest in peak frequency."""
    view, window = picture.view, picture.view.nearest(time)
    near = []
    for episode in picture.episodes:
        course, slack = episode.course, view.bandwidth / 2
        at = window - course.first
        if 0 <= at < len(course) and course.low[at] - slack <= frequency <= course.high[at] + slack:
            near.append((episode.is_artefact, abs(course.top[at] - frequency), episode))
    return min(near, key=lambda each: each[:2])[2] if near else None


def _band_course(
    tracked: Tracked,
    frequency: float,
    episode: Finding | None,
    before: BandCourse | None,
    progress: Progress,
) -> BandCourse:
    view = tracked.picture.view
    around = frequency - view.bandwidth, frequency + view.bandwidth
    band = view.band(*(episode.course.low.min(), episode.course.high.max()) if episode else around)
    limits = float(view.frequencies[band][0]), float(view.frequencies[band][-1])
    if before and (before.tracked, before.limits) == (tracked, limits):
        return replace(before, episode=episode)
    powers = {"lspca": view.captured(band)}
    if len(view.times) > 1:  # a single window is on the Explore tab already
        x = tracked.request.data.prepared
        powers["classical"] = classical_power(x, view, band, lambda share: progress(share, ""))
    return BandCourse(tracked, limits, episode, powers, amplitude_top(list(powers.values())))
