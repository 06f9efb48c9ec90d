"""The record of one rhythm or artefact, and the rule by which two candidates are one."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lspca.common import BoolArray, FloatArray, GridView
from lspca.detection.thresholds import SCAN

RHYTHM = "rhythm"
WIDESPREAD_POWER = 0.25  # of the strongest channel's: half its amplitude


@dataclass(frozen=True, eq=False)
class Course:
    """A finding's top and band in consecutive windows. A whole recording is one window."""

    top: FloatArray
    low: FloatArray
    high: FloatArray
    first: int  # window
    start: float  # seconds, or samples without a rate
    stop: float

    @classmethod
    def throughout(cls, grid: GridView, top: float, band: FloatArray) -> "Course":
        """The course of a peak that covers the frequencies `band` of a whole recording."""
        return cls(np.array([top]), band[:1], band[-1:], 0, 0.0, grid.n_samples / grid.rate)

    def __len__(self) -> int:
        return len(self.top)

    @property
    def windows(self) -> slice:
        return slice(self.first, self.first + len(self))

    def during(self, other: "Course") -> slice:
        """The part of this course that lies in the windows of another."""
        return slice(max(0, other.first - self.first), other.windows.stop - self.first)


class Move(NamedTuple):
    """A change of channels within an episode."""

    time: float
    before: FloatArray  # (channel) power
    after: FloatArray


@dataclass(frozen=True, eq=False, kw_only=True)
class Finding:
    """A rhythm or an artefact of a recording, an episode or a group."""

    frequency: float  # of its top
    width: float  # at half height
    course: Course
    power: FloatArray  # (channel) its own, in the recording's unit squared
    spread: float  # see `spread_of`
    height: float  # times the background
    significant: BoolArray  # (channel)
    p_value: float  # corrected for the whole search
    is_peak: bool = True  # else it is a whole range, such as the one that blinks lift
    interval: tuple[float, float] = (np.nan, np.nan)  # holds the frequency in 95% of cases
    kind: str = RHYTHM
    harmonic_of: float = np.nan
    move: Move | None = None

    @property
    def amplitude(self) -> float:
        """The RMS on the strongest channel."""
        return float(np.sqrt(self.power.max()))

    @property
    def is_artefact(self) -> bool:
        return self.kind != RHYTHM


@dataclass(frozen=True, eq=False, kw_only=True)
class Candidate(Finding):
    """A finding with the measurements that joining and classifying it need."""

    rise: FloatArray  # (channel) over its flanks
    base: FloatArray  # (channel) the height of the flanks
    is_line: bool = False  # narrower than the smoothing
    is_sharp: bool = True  # else it is a broad hump, or a ripple on one
    stands_alone: bool = True  # it is clear enough to be a second source in another's band


def spread_of(power: FloatArray) -> float:
    """The share of the channels that have at least half the strongest one's amplitude."""
    return float(np.mean(power >= WIDESPREAD_POWER * power.max()))


def scaled_to(power: FloatArray, amplitude: float) -> FloatArray:
    """A map of power, scaled so that its strongest channel has this RMS."""
    power = np.fmax(power, 0)
    return amplitude**2 * (power / power.max() if power.any() else np.ones_like(power))


def likeness(one: FloatArray, other: FloatArray) -> float:
    """The cosine between two maps over the channels."""
    return float(one @ other / (np.linalg.norm(one) * np.linalg.norm(other) or 1.0))


def are_alike(one: FloatArray, other: FloatArray) -> bool:
    """Whether two maps are those of one source."""
    return likeness(one, other) >= SCAN.same_channels


def is_part_of(own: Candidate, other: Candidate, bandwidth: float) -> bool:
    """Whether a candidate is only what a stronger one in the same band left unexplained."""
    top, theirs = own.course.top[own.course.during(other.course)], other.course.during(own.course)
    low, high = other.course.low[theirs] - bandwidth, other.course.high[theirs] + bandwidth
    if np.mean((top >= low) & (top <= high)) <= 0.5:
        return False
    # The maps of broad humps are rough, so their amplitudes are compared.
    exponent = 1 if own.is_sharp or other.is_sharp else 0.5
    return not own.stands_alone or are_alike(own.power**exponent, other.power**exponent)


def simultaneous(findings: Sequence[Finding], others: Sequence[Finding]) -> Iterator[list[int]]:
    """For each finding, the numbers of the others that cover more than half of its time."""
    spans = [(each.course.start, each.course.stop) for each in others]
    starts, stops = np.reshape(spans, (-1, 2)).T
    for own in (each.course for each in findings):
        shared = np.minimum(stops, own.stop) - np.maximum(starts, own.start)
        yield np.flatnonzero(shared > (own.stop - own.start) / 2).tolist()
