"""A track's episodes: finding them, storing them in the result, and reading them back."""

import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from lspca.common import FloatArray, along, remembered
from lspca.detection import Course, Finding, Move, Spectrogram, find_episodes
from lspca.kernels import chunks, single_threaded_blas
from lspca.timecourse.view import TrackView

_OWN = ("frequency", "width", "spread", "height", "p_value", "harmonic_of", "is_peak", "kind")
_OF_COURSE = ("first", "start", "stop")
_TYPES = {"kind": str, "is_peak": bool, "significant": bool, "first": int, "length": int}
# The axes and type of each. They hold a finding's fields; the courses are stored end to end.
EPISODE_VARIABLES = {
    f"episode_{name}": (dims, _TYPES.get(name, float))
    for names, dims in [
        ((*_OWN, *_OF_COURSE, "length", "moved_at"), ("episode",)),
        (("power", "significant", "before", "after"), ("episode", "channel")),
        (("top", "low", "high"), ("course",)),
    ]
    for name in names
}
EPISODE_CHECKSUM = "episode_checksum"  # the attribute that ties them to the track's arrays


def episodes_of(view: TrackView) -> list[Finding]:
    """The stored episodes by their start. A track that was sliced or changed is searched anew."""
    if stores_episodes(view):
        return _stored(view)
    power = view.variables["channel_power"]
    return remembered(power, "episodes", _checksum(view), lambda: _found(view))


def stores_episodes(view: TrackView) -> bool:
    """Whether a track holds episodes that were found in its present arrays."""
    has_all = all(name in view.variables for name in EPISODE_VARIABLES)
    return has_all and view.data.attrs.get(EPISODE_CHECKSUM) == _checksum(view)


def with_episodes(tracked: xr.Dataset, whole: Sequence[Finding] = ()) -> xr.Dataset:
    """Find a track's episodes and store them. `whole` are the findings of its whole recording."""
    view = TrackView(tracked)
    rows, variables = [_fields(each) for each in _found(view, whole)], {}
    for variable, (dims, kind) in EPISODE_VARIABLES.items():
        name = variable.removeprefix("episode_")
        values: np.ndarray = np.hstack([row[name] for row in rows] or [[]]).astype(kind)
        variables[variable] = dims, values.reshape(-1, *[view.n_channels] * (len(dims) - 1))
    return tracked.assign(variables).assign_attrs({EPISODE_CHECKSUM: _checksum(view)})


@single_threaded_blas()
def _found(view: TrackView, whole: Sequence[Finding] = ()) -> list[Finding]:
    every, power = max(1, round(view.bandwidth / view.step / 2)), view.channel_power
    ratio = np.empty(power[:, ::every].shape, dtype=np.float32)
    for part in chunks(len(power), power[0].size):
        ratio[part] = power[part, ::every] / view.background(part)[:, ::every]

    def background(windows: slice) -> FloatArray:
        middle = (windows.start + windows.stop) // 2
        return view.background(slice(middle, middle + 1))[0, ::every].astype(float)

    grid = view.frequencies[::every], view.step * every
    seen = Spectrogram(view, *grid, ratio, background, view.edges)
    return find_episodes(seen, view.times, view.window, view.hop, whole)


def _fields(episode: Finding) -> dict[str, Any]:
    move = episode.move or Move(np.nan, 0 * episode.power, 0 * episode.power)
    more = {"length": len(episode.course), "moved_at": move.time}
    return vars(episode) | vars(episode.course) | move._asdict() | more


def _stored(view: TrackView) -> list[Finding]:
    held = {
        name.removeprefix("episode_"): along(view.variables[name], dims, name)
        for name, (dims, _) in EPISODE_VARIABLES.items()
    }
    stops, episodes = np.cumsum(held["length"]), []
    for number, stop in enumerate(stops):
        own, time = slice(stop - held["length"][number], stop), held["moved_at"].item(number)
        course = {name: held[name].item(number) for name in _OF_COURSE}
        course |= {name: held[name][own] for name in ("top", "low", "high")}
        move = Move(time, held["before"][number], held["after"][number])
        episodes.append(
            Finding(
                **{name: held[name].item(number) for name in _OWN},
                course=Course(**course),
                power=held["power"][number],
                significant=held["significant"][number],
                move=None if np.isnan(time) else move,
            )
        )
    return episodes


def _checksum(view: TrackView) -> int:
    """Changes if a track is sliced, reordered, rescaled or given other electrodes."""
    names = "\n".join([*view.channels, str(bool(view.is_eeg))]).encode()
    arrays = view.times, view.frequencies, np.nan_to_num(view.positions), view.channel_power[-1]
    return zlib.crc32(b"".join([names, *(each.astype("<f8").tobytes() for each in arrays)]))
