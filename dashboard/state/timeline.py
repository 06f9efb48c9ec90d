"""The Time tab's state: the track of the open recording, the chosen band and the cursor."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from time import monotonic
from typing import Any

import numpy as np
import param
import xarray as xr

from lspca.common.aliases import FloatArray, Progress
from lspca.common.errors import InputError
from lspca.common.options import Option
from lspca.common.stages import Tracking
from lspca.common.views import RecordingView
from lspca.model.kinds import RHYTHM
from lspca.plots.layers import Range
from lspca.plots.timeline import Picture, amplitude_top, picture_of
from lspca.summaries.timeline import Told, describe_change, told_of
from lspca.timecourse.classical import classical_power
from lspca.timecourse.episode import Episode
from lspca.timecourse.tracking import track_recording
from lspca.timecourse.view import TrackView

from .data import Data
from .jobs import Activity, Dispatch, Lane
from .options import from_field
from .own import Own
from .stages import Result
from .study import FIRST_PAINT, SETTLE, Study

MOST_ROWS = 200
# Episodes come from the channels' spectra, so the cheapest sweep serves to see if there are any.
_QUICK_LOOK = Tracking(d=1, s=1, theta=0, tau=0, background="flat")
_PREVIEW_EVERY = 1.0  # seconds


@dataclass(frozen=True)
class Request:
    """What a track is made from."""

    data: Data
    options: tuple[tuple[str, Any], ...]

    def carry_out(self, progress: Progress | None = None, preview: Any = None) -> xr.Dataset:
        options = Tracking(**dict(self.options))
        return track_recording(self.data.prepared, options, progress, preview)


@dataclass(frozen=True, eq=False)
class Tracked:
    """A track as the page draws it. While it fills in, it has no episodes and nothing is `told`."""

    request: Request
    picture: Picture
    told: Told | None = None


@dataclass(frozen=True)
class Choice:
    """A band, and the time at which it was chosen if it is an episode's."""

    frequency: float
    time: float
    is_episode: bool


@dataclass(frozen=True, eq=False)
class BandCourse:
    """Each channel's power (window, channel) in the chosen band, by the name of the estimate."""

    tracked: Tracked
    limits: Range
    episode: Episode | None
    powers: dict[str, FloatArray]
    top: float


class Timeline(param.Parameterized):
    """While it `is_open`, `tracked` and `band` follow the study. `change` always does."""

    is_open = param.Boolean(False)
    tracked = param.Parameter()
    band = param.Parameter(doc="The BandCourse that is drawn.")
    activity = param.Parameter()
    trouble = param.String("", doc="Why there is no whole track.")
    change = param.String("", doc="How the recording changes markedly, if it does.")

    def __init__(self, study: Study, own: Callable[[str, Any], Own], dispatch: Dispatch) -> None:
        super().__init__()
        self._study, self._dispatch = study, dispatch
        self.options, self.cursor = own("time options", ()), own("time cursor", None)
        self._choice = own("time choice", None)
        fail = partial(setattr, self, "trouble")
        self._tracks = Lane("asked", dispatch, fail, partial(setattr, self, "activity"))
        self._bands = Lane("asked", dispatch, fail)
        self._scans = Lane("background", dispatch, lambda _message: None)
        self._asked: Request | None = None
        self._scanned: Data | None = None
        study.param.watch(self._follow, "result")
        self.options.param.watch(self._follow, "value")
        self.param.watch(self._follow, "is_open")

    @property
    def busy(self) -> bool:
        return self._tracks.busy or self._bands.busy or self._scans.busy

    @property
    def window(self) -> int:
        """The number of the window under the cursor."""
        return self.tracked.picture.view.nearest(self.cursor.value or 0.0)

    def enter(self, option: Option, text: str) -> None:
        """Change an option to what the user typed."""
        try:
            value = from_field(option, text)
        except InputError as error:
            self.trouble = str(error)
            return
        options = {**dict(self.options.value), option.name: value}
        if self.trouble:  # so that the same value again is another try
            self._asked = None
        self.options.value = tuple(item for item in options.items() if item[1] is not ...)
        self._follow()

    def cancel(self) -> None:
        """Stop, and keep what has filled in."""
        if self._tracks.busy:
            self._tracks.cancel()
            self.trouble = "Stopped before the end, so no episodes were sought."

    def restart(self) -> None:
        self._asked = None
        self._follow()

    def go_to_window(self, number: int) -> None:
        times = self.tracked.picture.view.times
        self.cursor.value = float(times[np.clip(number, 0, len(times) - 1)])

    def choose_episode(self, number: int) -> None:
        """Choose one by its rank, and go to where it is highest."""
        if self.tracked and 0 <= number < len(self.tracked.picture.episodes):
            episode = self.tracked.picture.episodes[number]
            self._choose(_choice_of(self.tracked.picture, episode), episode)

    def choose_at(self, time: float, frequency: float) -> bool:
        """Choose the episode that lies here and say so, or else the band around this frequency."""
        if not self.tracked:
            return False
        episode = _episode_at(self.tracked.picture, time, frequency)
        self._choose(Choice(frequency, time, episode is not None), episode)
        return episode is not None

    def for_report(self) -> Callable[[], xr.Dataset | None]:
        """Gives the track that a report should show, if one was seen or there is a change."""
        request, tracked = self._request(self._study.result), self.tracked
        if tracked and tracked.told and tracked.request == request:
            return lambda: tracked.picture.view.data
        return request.carry_out if request and self.change else lambda: None

    def close(self) -> None:
        with param.discard_events(self):
            for lane in (self._tracks, self._bands, self._scans):
                lane.cancel()
            self.tracked = self.band = self._asked = self._scanned = None

    def _request(self, result: Result | None) -> Request | None:
        if result is None or result.data is None:
            return None
        view = result.view
        followed = {"d": view.d, "s": view.s, "theta": view.theta, "background": view.rule}
        return Request(result.data, (*followed.items(), *self.options.value))

    def _follow(self, *_events: param.parameterized.Event) -> None:
        request = self._request(self._study.result)
        data = request.data if request else None
        if data is not self._scanned:
            self._scanned, self._asked = data, None
            for lane in (self._tracks, self._bands, self._scans):
                lane.cancel()
            self.param.update(tracked=None, band=None, change="", trouble="")
            if data:
                told = partial(setattr, self, "change")
                self._scans.replace(partial(_scan, data), told, FIRST_PAINT)
        if request and self.is_open and request != self._asked:
            self._asked = request
            self.param.update(trouble="", activity=Activity(0.0, "Following the rhythms over time"))
            delay = SETTLE if self.tracked else 0.0
            self._tracks.replace(partial(self._track, request), self._show, delay)

    def _track(self, request: Request, progress: Progress) -> Tracked:
        recording, shown = RecordingView(request.data.prepared), -np.inf
        whole = float(recording.times.min()), float(recording.times.max())

        def preview(so_far: Callable[[], xr.Dataset]) -> None:
            nonlocal shown
            if monotonic() - shown > _PREVIEW_EVERY:
                picture = Picture(TrackView(so_far()), whole, [], recording.annotations)
                self._dispatch(partial(self._preview, _ready(Tracked(request, picture))))
                shown = monotonic()

        tracked = request.carry_out(lambda share, text: progress(0.9 * share, text), preview)
        progress(0.9, "Finding the episodes")
        view = TrackView(tracked)
        picture = picture_of(view, recording.annotations)
        return _ready(Tracked(request, picture, told_of(view, MOST_ROWS)))

    def _preview(self, tracked: Tracked) -> None:
        is_wanted = tracked.request == self._asked and self.activity is not None
        if is_wanted and not (self.tracked and self.tracked.told):
            self.tracked = tracked

    def _show(self, tracked: Tracked) -> None:
        picture, choice = tracked.picture, self._choice.value
        self.tracked = tracked
        if choice:
            episode = _episode_at(picture, choice.time, choice.frequency)
            self._trace(choice, episode if choice.is_episode else None)
        elif picture.episodes and picture.episodes[0].kind == RHYTHM:
            self.choose_episode(0)
        else:
            top = int(np.mean(10 ** (picture.excess / 10), axis=0).argmax())
            self._trace(Choice(float(picture.view.frequencies[top]), 0.0, False), None)

    def _choose(self, choice: Choice, episode: Episode | None) -> None:
        self._choice.value, self.cursor.value = choice, choice.time
        self._trace(choice, episode)

    def _trace(self, choice: Choice, episode: Episode | None) -> None:
        if self.tracked.told:
            work = partial(_band_course, self.tracked, choice.frequency, episode, self.band)
            self._bands.replace(work, partial(setattr, self, "band"))


def _scan(data: Data, progress: Progress) -> str:
    def scan() -> xr.Dataset:
        tracked = track_recording(data.prepared, _QUICK_LOOK, progress)
        progress(1.0, "")
        return xr.Dataset(attrs={"change": describe_change(tracked)})

    return str(data.once("change", scan).attrs["change"])


def _ready(tracked: Tracked) -> Tracked:
    tracked.picture.scale  # noqa: B018  # made here, off the event loop
    return tracked


def _choice_of(picture: Picture, episode: Episode) -> Choice:
    view, windows = picture.view, np.arange(episode.windows.start, episode.windows.stop)
    along = np.rint((episode.course - view.frequencies[0]) / view.step).astype(np.intp)
    best = int(picture.excess[windows, along].argmax())
    return Choice(float(episode.course[best]), float(view.times[windows[best]]), True)


def _episode_at(picture: Picture, time: float, frequency: float) -> Episode | None:
    """Of those that hold a point, or nearly, the one whose top is nearest. Rhythms come first."""
    view, window = picture.view, picture.view.nearest(time)
    near = []
    for episode in picture.episodes:
        if 0 <= (at := window - episode.windows.start) < len(episode.course):
            slack = view.bandwidth / 2
            if episode.low[at] - slack <= frequency <= episode.high[at] + slack:
                near.append((episode.kind != RHYTHM, abs(episode.course[at] - frequency), episode))
    return min(near, key=lambda each: each[:2])[2] if near else None


def _band_course(
    tracked: Tracked,
    frequency: float,
    episode: Episode | None,
    before: BandCourse | None,
    progress: Progress,
) -> BandCourse:
    view = tracked.picture.view
    around = frequency - view.bandwidth, frequency + view.bandwidth
    band = view.band(*(episode.low.min(), episode.high.max()) if episode else around)
    limits = float(view.frequencies[band][0]), float(view.frequencies[band][-1])
    if before and (before.tracked, before.limits) == (tracked, limits):
        return replace(before, episode=episode)
    powers = {"lspca": view.captured(band)}
    if len(view.times) > 1:  # a single window is on the Explore tab already
        x = tracked.request.data.prepared
        powers["classical"] = classical_power(x, view, band, lambda share: progress(share, ""))
    return BandCourse(tracked, limits, episode, powers, amplitude_top(list(powers.values())))
