"""Extract one window of a track as an ordinary fit."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from lspca.common import FloatArray, InputError, as_number
from lspca.detection import PeakMap, spread_of
from lspca.kernels import Components, adjoint
from lspca.model import (
    RULES,
    SIGNIFICANT_SCORE,
    Ranking,
    label_fit,
    n_significant,
    score_without_peak,
)
from lspca.timecourse.episodes import EPISODE_CHECKSUM, episodes_of
from lspca.timecourse.sliding import as_dense
from lspca.timecourse.view import TrackView

_OF_THE_TRACK = ("tau", "window", "step", EPISODE_CHECKSUM)


def fit_at_time(tracked: xr.Dataset, time: Any) -> xr.Dataset:
    """The fit of the window nearest to `time`. Its peaks are the episodes that run through it."""
    view = TrackView(tracked)
    number = window_at(view, time)
    power = view.channel_power[number].astype(float)
    background = view.background(slice(number, number + 1))[0].astype(float)
    found, evidence = _peak_map(view, number, power, background)
    loadings = as_dense(view.loadings(number), view.n_channels)
    # One Newton step restores the orthonormality that was lost in single precision.
    loadings = 1.5 * loadings - 0.5 * loadings @ adjoint(loadings) @ loadings
    eigenvalues = view.eigenvalues[number].astype(float)
    spec = xr.Dataset(
        {
            "channel_power": (("frequency", "channel"), power),
            "scree": (("frequency", "rank"), view.scree[number].astype(float)),
        },
        {**tracked["channel"].coords, "frequency": view.frequencies, "rank": np.arange(view.d) + 1},
        {name: each for name, each in tracked.attrs.items() if name not in _OF_THE_TRACK},
    )
    eta = view.settings["track"]["eta"]
    eta = n_significant(evidence) if eta is None else min(eta, view.n_frequencies)
    settings = {"d": view.d, "s": view.s, "eta": eta, "theta": view.theta, "background": view.rule}
    score = evidence if RULES[view.rule].by_peaks else None
    ranking = Ranking(None, score, found.variables(view))
    start, stop = view.times[number] + np.array([-0.5, 0.5]) * view.window
    notice = f"This is the window from {start:g} to {stop:g} {view.time_units} of a longer time."
    return label_fit(spec, Components(loadings, eigenvalues), "lspca", settings, ranking, [notice])


def window_at(view: TrackView, time: Any) -> int:
    """The index of the window nearest to `time`. A time far from every window is refused."""
    at, (first, last), unit = as_number(time), view.extent, view.time_units
    # The last samples of a recording, up to one step, may lie in no window.
    if math.isnan(at) or not first - 1 / view.rate <= at <= last + view.hop:
        raise InputError(f"`time` must lie from {first:g} to {last:g} {unit}, but it is {time!r}.")
    number = view.nearest(at)
    if abs(view.times[number] - at) > view.window / 2 + view.hop:
        after = int(np.searchsorted(view.times, at))
        before, later = view.times[[after - 1, after]] + np.array([0.5, -0.5]) * view.window
        raise InputError(
            f"No window holds {at:g} {unit}, which lies in a gap or a rejected span. "
            f"Choose a time up to {before:g} or from {later:g} {unit}."
        )
    return number


def _peak_map(
    view: TrackView, number: int, power: FloatArray, background: FloatArray
) -> tuple[PeakMap, FloatArray]:
    """Map one window's episodes to its frequencies. Where they overlap, the narrower one wins."""
    frequencies, ratio, found = view.frequencies, power / background, PeakMap.empty(background)
    height, half = ratio.max(axis=1), view.bandwidth / 2
    evidence = score_without_peak(height)
    now = [each for each in episodes_of(view) if 0 <= number - each.course.first < len(each.course)]
    for episode in sorted(now, key=lambda each: -each.width):
        course, at = episode.course, number - episode.course.first
        top, low, high = course.top[at], course.low[at], course.high[at]
        own = (frequencies >= low - view.step / 2) & (frequencies <= high + view.step / 2)
        excess = np.maximum(power[own] - background[own], 0).sum(axis=0) * view.step
        in_window = replace(
            episode,
            frequency=top,
            power=excess,
            spread=spread_of(excess),
            height=ratio[np.abs(frequencies - top).argmin(), excess.argmax()],
            interval=(max(low, top - half), min(high, top + half)),
        )
        found.put(own, in_window)
        evidence[own] = SIGNIFICANT_SCORE + height[own] + np.finfo(float).eps
    return found, evidence
