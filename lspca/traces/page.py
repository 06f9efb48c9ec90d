"""A page of traces, and where each of its rows lies."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lspca.common import FloatArray, IntArray, rounded

Span = tuple[float, float]

# In rows. The margins above and below hold large waves and the spans' labels.
_ROOM_ABOVE, _ROOM_BELOW, _GROUP_GAP = 2.7, 1.9, 0.5


class Stretch(NamedTuple):
    """A span of file time, with its label."""

    start: float
    stop: float
    text: str = ""


@dataclass(frozen=True, eq=False)
class Trace:
    """One row of a page. Its samples are NaN where there are none."""

    electrodes: tuple[str, ...]  # a channel, or two of which the second is subtracted
    kind: str  # "left", "right", "signals" (neither), "rejected" or "aside"
    group: int
    values: FloatArray
    rebuilt: FloatArray | None = None
    is_marked: bool = False
    scale: tuple[float, str] | None = None  # its own sensitivity and unit, if not the page's

    @property
    def name(self) -> str:
        return "-".join(self.electrodes)


@dataclass(frozen=True, eq=False)
class Page:
    """Traces over the same times. `sensitivity` is the signal that spans one row."""

    traces: Sequence[Trace]
    times: FloatArray
    breaks: IntArray  # the first sample after each gap, or of each epoch
    window: Span
    grid: float
    time_label: str
    sensitivity: float
    units: str
    negative_up: bool
    left_out: Sequence[Stretch] = ()
    gaps: Sequence[Stretch] = ()
    annotations: Sequence[Stretch] = ()
    waves: Sequence[float] = ()  # the times of a finding's waves

    @property
    def baselines(self) -> FloatArray:
        """How far down each trace lies, in rows."""
        groups = np.array([trace.group for trace in self.traces])
        return np.arange(len(groups)) + _GROUP_GAP * np.cumsum(
            np.diff(groups, prepend=groups[0]) != 0
        )

    @property
    def depth(self) -> Span:
        """The top and the bottom of the page, in rows."""
        most = 0.9 + 0.1 * len(self.traces)  # a page of few rows has tall rows, and needs less
        return -min(_ROOM_ABOVE, most), float(self.baselines[-1]) + min(_ROOM_BELOW, most)

    @property
    def shares_down(self) -> FloatArray:
        """How far down the page each trace lies, from 0 to 1."""
        top, bottom = self.depth
        return (self.baselines - top) / (bottom - top)

    @property
    def tick(self) -> float:
        """The time between numbers on the axis."""
        lines = (self.window[1] - self.window[0]) / self.grid
        return self.grid * (1 if lines <= 15 else 2 if lines <= 25 else 5)

    def scale_text(self, scale: tuple[float, str] | None = None) -> str:
        """A trace's own `scale`, or else the page's sensitivity, as in "50 µV"."""
        value, units = scale or (self.sensitivity, self.units)
        return f"{rounded(value)} {units}".strip()

    def swing(self, trace: Trace, values: FloatArray) -> FloatArray:
        """How far below its baseline each sample is drawn, in rows."""
        per_row = trace.scale[0] if trace.scale else self.sensitivity
        return values / (per_row if self.negative_up else -per_row)

    def overshoot(self) -> dict[str, float]:
        """The traces that leave the page where they are analysed, and how many times too large."""
        used = np.ones(len(self.times), dtype=bool)
        for span in self.left_out:
            used[slice(*np.searchsorted(self.times, span[:2]))] = False
        (top, bottom), found = self.depth, {}
        for trace, baseline in zip(self.traces, self.baselines, strict=True):
            swing = np.nan_to_num(self.swing(trace, trace.values[used]))
            up, down = swing.min(initial=0), swing.max(initial=0)
            factor = max(up / (top - baseline), down / (bottom - baseline))
            if factor > 1 and trace.kind not in ("rejected", "aside"):
                found[trace.name] = float(factor)
        return found
