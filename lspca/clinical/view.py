"""A review as a labelled result: its rows, the waves that they mark, and the trends."""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeGuard

import numpy as np
import pandas as pd
import xarray as xr

from lspca.common import (
    Array,
    Attribute,
    FloatArray,
    InputError,
    IntArray,
    View,
    along,
    table_of,
)

HEMISPHERES = ("left", "right")


class ReviewRow(NamedTuple):
    """One row of `review`."""

    finding: str
    start: float
    stop: float
    peak: float
    side: str
    channels: list[str]
    amplitude: float
    sentence: str
    fmin: float
    fmax: float
    clearest: float


class Headline(NamedTuple):
    """One sentence for all the rows of a finding and side."""

    text: str
    row: int  # the clearest of them
    tier: str  # "event", "pattern", "background" or "ordinary"


_FIELDS = {name: kind for name, kind in ReviewRow.__annotations__.items() if name != "channels"}
# The axes and type of each variable.
REVIEW_VARIABLES: dict[str, tuple[tuple[str, ...], type]] = {
    **{name: (("entry",), kind) for name, kind in _FIELDS.items()},
    "rank": (("entry", "channel"), int),  # 1 for a row's strongest channel; 0 if it is not named
    "wave_time": (("wave",), float),
    "wave_entry": (("wave",), int),
    "headline": (("topic",), str),
    "headline_entry": (("topic",), int),
    "headline_tier": (("topic",), str),
    "trend_time": (("step",), float),
    "trend_frequency": (("bin",), float),
    "spectrogram": (("hemisphere", "step", "bin"), float),
    "trend_amplitude": (("hemisphere", "step"), float),
    "slow_over_fast": (("hemisphere", "step"), float),
}


def is_review(result: Any) -> TypeGuard[xr.Dataset]:
    """Whether this is a review's Dataset."""
    return isinstance(result, xr.Dataset) and "sentence" in result.variables


class ReviewView(View):
    """A review. Times are seconds from the start of the file."""

    data: xr.Dataset

    extent = Attribute[list[float]]()  # the start and stop of what was reviewed
    is_bipolar = Attribute[bool](bool)  # whether it was measured between neighbouring electrodes
    scope = Attribute[list[str]](list)  # sentences: what was not found, and what was not sought
    method = Attribute[str](str)  # a paragraph for a report
    notes = Attribute[str](str)

    # The trends are NaN in gaps, and for a hemisphere without electrodes.
    hemispheres = Array[np.ndarray]("hemisphere", name="hemisphere")  # or "all", without places
    times = Array[FloatArray]("step", name="trend_time")  # evenly spaced, and 1,500 at most
    frequencies = Array[FloatArray]("bin", name="trend_frequency")
    spectrogram = Array[FloatArray]("hemisphere", "step", "bin")  # unit²/Hz
    amplitude = Array[FloatArray]("hemisphere", "step", name="trend_amplitude")  # peak to trough
    slow_over_fast = Array[FloatArray]("hemisphere", "step")  # power at 1-8 Hz over 8-30 Hz

    _ranks = Array[IntArray]("entry", "channel", name="rank")
    _wave_times = Array[FloatArray]("wave", name="wave_time")
    _wave_rows = Array[IntArray]("wave", name="wave_entry")

    def __init__(self, data: xr.Dataset) -> None:
        if not is_review(data):
            raise InputError(
                f"Expected a review, but this {type(data).__name__} has no findings. "
                "Pass a review that lspca.load has read."
            )
        super().__init__(data)

    @property
    def rows(self) -> list[ReviewRow]:
        """The findings, the most important first."""
        columns = {name: self._column(name, "entry") for name in _FIELDS}
        columns["channels"] = [
            self.channels[np.argsort(ranks)[np.sum(ranks == 0) :]].tolist() for ranks in self._ranks
        ]
        return list(map(ReviewRow, *(columns[name] for name in ReviewRow._fields)))

    @property
    def table(self) -> pd.DataFrame:
        return table_of(self.rows, ReviewRow)

    @property
    def headlines(self) -> list[Headline]:
        """The sentences on top, the most important first."""
        names = "headline", "headline_entry", "headline_tier"
        return list(map(Headline, *(self._column(name, "topic") for name in names)))

    def waves(self, row: int) -> FloatArray:
        """The times of a row's discharges or waves. A finding of the background has none."""
        return self._wave_times[self._wave_rows == row]

    def _column(self, name: str, axis: str) -> list[Any]:
        return along(self.variables[name], (axis,), name).tolist()


def review_variables(
    rows: Sequence[ReviewRow],
    waves: Sequence[FloatArray],
    headlines: Sequence[Headline],
    channels: Sequence[str],
    **trends: FloatArray,
) -> dict[str, xr.Variable]:
    """The variables that `ReviewView` reads."""
    ranks = [
        [row.channels.index(name) + 1 if name in row.channels else 0 for name in channels]
        for row in rows
    ]
    values: dict[str, Any] = {
        **{name: [getattr(row, name) for row in rows] for name in _FIELDS},
        "rank": np.reshape(ranks, (len(rows), len(channels))),
        "wave_time": np.concatenate([[], *waves]),
        "wave_entry": np.repeat(np.arange(len(waves)), [len(each) for each in waves]),
        "headline": [each.text for each in headlines],
        "headline_entry": [each.row for each in headlines],
        "headline_tier": [each.tier for each in headlines],
        **trends,
    }
    return {
        name: xr.Variable(dims, np.array(values[name], kind))
        for name, (dims, kind) in REVIEW_VARIABLES.items()
    }
