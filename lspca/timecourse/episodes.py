"""A track's episodes: finding them, storing them in the result, and reading them back."""

import zlib
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from lspca.common import FloatArray, along, remembered
from lspca.detection import Course, Finding, Move, Pattern, Spectrogram, find_episodes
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
    # The earlier episodes know the kinds that only the samples could show.
    earlier = _stored(view) if view.has_rhythms and _has_variables(view) else []
    search = partial(_found, view, [each for each in earlier if each.is_peak])
    return remembered(view.variables["channel_power"], "episodes", _checksum(view), search)


def stores_episodes(view: TrackView) -> bool:
    """Whether a track holds episodes that were found in its present arrays."""
    return _has_variables(view) and view.data.attrs.get(EPISODE_CHECKSUM) == _checksum(view)


def with_episodes(
    tracked: xr.Dataset, whole: Sequence[Finding] = (), patterns: Sequence[Pattern] = ()
) -> xr.Dataset:
    """Find a track's episodes and store them, given what its `whole` recording and samples show."""
    view = TrackView(tracked)
    rows, variables = [_fields(each) for each in _found(view, whole, patterns)], {}
    for variable, (dims, kind) in EPISODE_VARIABLES.items():
        name = variable.removeprefix("episode_")
        values: np.ndarray = np.hstack([row[name] for row in rows] or [[]]).astype(kind)
        variables[variable] = dims, values.reshape(-1, *[view.n_channels] * (len(dims) - 1))
    # With indexes, tracks can be joined although they differ in their number of episodes.
    stored = tracked.assign(variables)
    stored = stored.assign_coords(
        {dim: np.arange(stored.sizes[dim]) for dim in ("episode", "course")}
    )
    return stored.assign_attrs({EPISODE_CHECKSUM: _checksum(view)})


@single_threaded_blas()
def _found(
    view: TrackView, whole: Sequence[Finding] = (), patterns: Sequence[Pattern] = ()
) -> list[Finding]:
    every, power = max(1, round(view.bandwidth / view.step / 2)), view.channel_power
    ratio = np.empty(power[:, ::every].shape, dtype=np.float32)
    for part in chunks(len(power), power[0].size):
        ratio[part] = power[part, ::every] / view.background(part)[:, ::every]

    ratio[:, view.gain[::every] == 0] = 1

    def background(windows: slice) -> FloatArray:
        middle = (windows.start + windows.stop) // 2
        return view.background(slice(middle, middle + 1))[0, ::every].astype(float)

    grid = view.frequencies[::every], view.step * every
    seen = Spectrogram(view, *grid, ratio, background, view.edges)
    found = find_episodes(seen, view.times, view.window, view.hop, whole, patterns)
    return [each for each in found if view.pass_band.passes(each.frequency) or not each.is_peak]


def _has_variables(view: TrackView) -> bool:
    """False also after joining tracks, which pads the whole numbers with NaN."""
    has_all = all(name in view.variables for name in EPISODE_VARIABLES)
    return has_all and view.variables["episode_length"].dtype.kind != "f"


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
    power, middle = view.channel_power, view.n_frequencies // 2
    axes = view.times, view.frequencies, np.nan_to_num(view.positions)
    arrays = *axes, power[-1], power[:, middle], view.period_backgrounds[:, middle]
    return zlib.crc32(b"".join([names, *(each.astype("<f8").tobytes() for each in arrays)]))
