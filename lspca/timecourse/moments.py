"""One window of a track, as an ordinary fit."""

import math
from typing import Any

import numpy as np
import xarray as xr

from lspca.common import FloatArray, InputError, as_number
from lspca.kernels import Components, adjoint
from lspca.model import (
    SIGNIFICANT_SCORE,
    Inference,
    Measures,
    Ranking,
    label_fit,
    n_significant,
    spread_of,
    variables_of,
)
from lspca.timecourse.finding import episodes_of
from lspca.timecourse.sliding import as_dense
from lspca.timecourse.view import TrackView


def fit_at_time(tracked: xr.Dataset, time: Any) -> xr.Dataset:
    """The fit of the window nearest to `time`. Its peaks are the episodes that run through it."""
    view = TrackView(tracked)
    number = window_at(view, time)
    power = view.channel_power[number].astype(float)
    background = view.background(slice(number, number + 1))[0].astype(float)
    inference, evidence = _inference(view, number, power, background)
    loadings = as_dense(view.loadings(number), view.n_channels)
    # One Newton step gives back the orthonormality that single precision lost.
    loadings = 1.5 * loadings - 0.5 * loadings @ adjoint(loadings) @ loadings
    eigenvalues = view.eigenvalues[number].astype(float)
    spec = xr.Dataset(
        {
            "channel_power": (("frequency", "channel"), power),
            "scree": (("frequency", "rank"), view.scree[number].astype(float)),
        },
        {**tracked["channel"].coords, "frequency": view.frequencies, "rank": np.arange(view.d) + 1},
        {
            name: each
            for name, each in tracked.attrs.items()
            if name not in ("tau", "window", "step")
        },
    )
    eta = view.settings["track"]["eta"]
    eta = n_significant(evidence) if eta is None else min(eta, view.n_frequencies)
    settings = {"d": view.d, "s": view.s, "eta": eta, "theta": view.theta, "background": view.rule}
    score = None if view.rule == "flat" else evidence
    ranking = Ranking(None, score, variables_of(inference, view))
    start, stop = view.times[number] + np.array([-0.5, 0.5]) * view.window
    notice = f"This is the window from {start:g} to {stop:g} {view.time_units} of a longer time."
    return label_fit(spec, Components(loadings, eigenvalues), "lspca", settings, ranking, [notice])


def window_at(view: TrackView, time: Any) -> int:
    """The number of the window nearest to a time, which must not lie far from it."""
    at, (first, last), unit = as_number(time), view.extent, view.time_units
    # Up to a step at the end of a recording lies in no window.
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


def _inference(
    view: TrackView, number: int, power: FloatArray, background: FloatArray
) -> tuple[Inference, FloatArray]:
    """Lay the episodes of one window over its frequencies, the narrower ones on top."""
    frequencies, height = view.frequencies, (power / background).max(axis=1)
    evidence = SIGNIFICANT_SCORE * height / (1 + height)
    inference = Inference(
        background,
        np.full((len(power), len(Measures._fields)), np.nan),
        np.full(len(power), "", dtype="U6"),
        np.zeros(power.shape, dtype=bool),
    )
    now = [each for each in episodes_of(view) if each.windows.start <= number < each.windows.stop]
    for episode in sorted(now, key=lambda each: -each.signs.width):
        at = number - episode.windows.start
        low, high, slack = episode.low[at], episode.high[at], view.step / 2
        mine = (frequencies >= low - slack) & (frequencies <= high + slack)
        excess = np.maximum(power[mine] - background[mine], 0).sum(axis=0) * view.step
        peak = episode.course[at]
        inference.measures[mine] = Measures(
            peak=peak,
            p_value=episode.p_value,
            height=(power / background)[np.abs(frequencies - peak).argmin(), excess.argmax()],
            peak_low=max(low, peak - view.bandwidth / 2),
            peak_high=min(high, peak + view.bandwidth / 2),
            amplitude=np.sqrt(excess.max()),
            spread=spread_of(excess),
            harmonic_of=episode.harmonic_of,
        )
        inference.kinds[mine], inference.significant[mine] = episode.kind, episode.significant
        evidence[mine] = SIGNIFICANT_SCORE + height[mine] + np.finfo(float).eps
    return inference, evidence
