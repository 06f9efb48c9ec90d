"""An episode, and how a ridge is measured to become one."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lspca.common import BoolArray, FloatArray
from lspca.detection import (
    ALPHA,
    EYES_BELOW_HZ,
    LONGEST_BOX,
    SAME_CHANNELS,
    Ratios,
    Ridge,
    Scan,
    Signs,
    best_split,
    offsets_for,
    ratio_p_value,
    running_mean,
)
from lspca.kernels import chunks
from lspca.model import WIDESPREAD_POWER
from lspca.timecourse.view import TrackView

_FAST_HZ = 25.0  # below it, a window is too short to tell a rhythm from a line of the mains
_COURSE_WINDOWS = 2.5  # window lengths that the course is smoothed over
_FOOT = 0.25  # of the peak's excess, down to which its band runs
_SHARP_RISE, _SHARP_CELLS = 4.0, 2.0  # no run of blinks gives a peak both so high and so narrow
_SHORTEST_STAY = 2.0  # window lengths on one set of channels
_CLEAR_RISE = 3.0  # over the flanks, from which a map is good enough to call it another
_CLEAR_Z = 12.0  # standard errors, which do as well for a low rhythm that lasts


class Move(NamedTuple):
    """A change of channels within an episode."""

    time: float
    before: FloatArray  # (channel) power
    after: FloatArray
    height: float  # the higher of the two stays'; the mean over both would underrate it


@dataclass(frozen=True)
class Episode:
    """A rhythm or an artefact in consecutive windows. Frequencies are in the track's unit."""

    windows: slice
    start: float
    stop: float
    course: FloatArray  # (window) the frequency of its top
    low: FloatArray  # (window) the ends of its band
    high: FloatArray
    signs: Signs  # its peak, height and each channel's power
    significant: BoolArray  # (channel)
    p_value: float
    rise: float = 1.0  # over its flanks, on the channel where that is most
    own_rise: float = 1.0  # the same, over the ridges that were found before it too
    kind: str = ""
    harmonic_of: float = np.nan
    move: Move | None = None


class Scene:
    """A track's power over its background, on a grid of two frequencies to a resolution cell."""

    def __init__(self, view: TrackView) -> None:
        every = max(1, round(view.bandwidth / view.step / 2))
        self.view, self.edges = view, view.edges
        self.frequencies, self.step = view.frequencies[::every], view.step * every
        self._grid, power = slice(None, None, every), view.channel_power
        self.ratio: Ratios = np.empty(power[:, self._grid].shape, dtype=np.float32)
        for part in chunks(len(power), power[0].size):
            self.ratio[part] = power[part, self._grid] / view.background(part)[:, self._grid]
        self.scan = Scan(self.ratio, view.n_columns, view.hop / view.window)

    def background(self, windows: slice) -> FloatArray:
        """(frequency, channel) in the middle of some windows."""
        middle = (windows.start + windows.stop) // 2
        return self.view.background(slice(middle, middle + 1))[0, self._grid].astype(float)

    def span(self, windows: slice) -> tuple[float, float]:
        """When some windows start and stop."""
        return float(self.edges[windows.start, 0]), float(self.edges[windows.stop - 1, 1])

    @cached_property
    def fast_band(self) -> slice | None:
        """The frequencies beyond the beta band, where EEG has little but muscle."""
        first = int(np.searchsorted(self.frequencies, _FAST_HZ))
        return slice(first, None) if self.view.has_rhythms and self.frequencies[-1] >= 30 else None

    def fast(self, windows: slice) -> FloatArray | None:
        """Each channel's mean density in the `fast_band`, lines apart."""
        if (band := self.fast_band) is None:
            return None
        mean = self.ratio[windows, band].mean(axis=0) * self.background(windows)[band]
        return np.median(mean, axis=0)


def measured(scene: Scene, ridge: Ridge) -> Episode:
    """Find a ridge's course, band, size and channels."""
    offsets, reach = offsets_for(ridge.width), max(1, ridge.width // 2)
    middle, step = len(offsets) // 2, scene.step
    core = slice(middle - reach, middle + reach + 1)
    cells, background = ridge.along(scene.ratio, offsets), scene.background(ridge.span)
    level, base = ridge.rise(scene.ratio)
    # A channel that rises little may still have much power: blinks do.
    rise = np.maximum(level / base - 1, 0)
    own = np.minimum(rise, ridge.excess.max(axis=0))
    belief = np.minimum(own / np.clip(own.max() / 2, 1e-9, _CLEAR_RISE), 1) ** 2
    maps = np.maximum(cells[:, core].mean(axis=1) - base, 0) * background[ridge.path]
    excess = np.maximum(level - base, 1e-9) * background[ridge.path].mean(axis=0) * (belief + 1e-9)
    lead = int(excess.argmax())
    weights = (excess / excess[lead]) ** 2

    spectra = np.maximum((cells - base) @ (weights / base), 0)
    profile = (cells.mean(axis=0) - base) @ (weights / base)
    top = core.start + int(profile[core].argmax())
    band, half = (_run_above(profile, top, share * profile[top]) for share in (_FOOT, 0.5))
    strength = spectra[:, core].sum(axis=1) + 1e-9
    centres = ridge.path + spectra[:, core] @ offsets[core] / strength
    smoothing, say = round(_COURSE_WINDOWS / scene.scan.novelty), np.sqrt(strength)
    places = running_mean(centres * say, smoothing) / running_mean(say, smoothing)
    course = scene.frequencies[0] + step * places

    strong = excess >= WIDESPREAD_POWER * excess[lead]
    area = np.maximum(cells[:, band].mean(axis=0)[:, lead] - base[lead], 0).sum()
    width, peak = (half.stop - half.start) * step, _weighted_median(course, say)
    is_sharp = rise[lead] + 1 >= _SHARP_RISE and width <= _SHARP_CELLS * scene.view.bandwidth
    # Whatever comes in bursts spreads over the flanks too. Over the eyes, suspect it in any case.
    burstiness = None if peak < EYES_BELOW_HZ else float(base[lead])
    is_lasting = len(course) >= min(len(scene.ratio) / 2, LONGEST_BOX)
    move = _move(scene, ridge, maps * belief**0.25)
    signs = Signs(
        frequency=peak,
        width=width,
        power=excess / excess[lead] * area * background[ridge.path, lead].mean() * step,
        height=max(float(cells[:, top].mean(axis=0)[strong].max()), move.height if move else 0),
        is_line=is_lasting
        and peak > _FAST_HZ
        and width <= 1.5 * scene.view.bandwidth
        and course.std() < step / 2,
        fast=scene.fast(ridge.span),
        burstiness=1.0 if is_sharp and peak < EYES_BELOW_HZ else burstiness,
    )
    n, ends = np.array(scene.scan.estimates(len(course), ridge.width)), scene.frequencies[[0, -1]]
    reaches = np.maximum([top - band.start + 0.5, band.stop - top - 0.5], 1) * step
    return Episode(
        ridge.span,
        *scene.span(ridge.span),
        course=course.clip(*ends),
        low=(course - reaches[0]).clip(*ends),
        high=(course + reaches[1]).clip(*ends),
        signs=signs,
        significant=ratio_p_value(rise + 1, n, 2 * n) * len(rise) < ALPHA / 2,
        p_value=ridge.p_value,
        rise=float(rise.max() + 1),
        own_rise=float(own.max() + 1),
        move=move,
    )


def _run_above(profile: FloatArray, top: int, least: float) -> slice:
    below = np.flatnonzero(profile < least)
    return slice(
        below[below < top].max(initial=-1) + 1, below[below > top].min(initial=len(profile))
    )


def _weighted_median(values: FloatArray, weights: FloatArray) -> float:
    order = np.argsort(values)
    return float(values[order][np.searchsorted(np.cumsum(weights[order]), weights.sum() / 2)])


def _move(scene: Scene, ridge: Ridge, maps: FloatArray) -> Move | None:
    split = best_split(maps, round(_SHORTEST_STAY / scene.scan.novelty))
    if split is None:
        return None
    at, background, powers = ridge.first + split, scene.background(ridge.span), []
    height = 0.0
    for part in (ridge.cut(ridge.first, at), ridge.cut(at, ridge.stop)):
        level, base = part.rise(scene.ratio)
        powers.append(np.maximum(level - base, 0) * background[part.path].mean(axis=0))
        lead, n = powers[-1].argmax(), scene.scan.estimates(len(part.path), part.width)
        if level[lead] / base[lead] < max(2, min(_CLEAR_RISE, 1 + _CLEAR_Z / np.sqrt(n))):
            return None
        height = max(height, float(level[lead]))
    a, b = powers
    if a @ b >= SAME_CHANNELS * np.linalg.norm(a) * np.linalg.norm(b):
        return None
    return Move(float(scene.edges[at, 0]), a, b, height)
