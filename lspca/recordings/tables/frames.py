"""Tables that are already in memory."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from lspca.common import FloatArray, InputError, Reading
from lspca.recordings.contents import Channel, Contents
from lspca.recordings.kinds import bookkeeping_kind
from lspca.recordings.tables.cells import sort_of
from lspca.recordings.tables.clock import moments_in_seconds
from lspca.recordings.tables.columns import interpret
from lspca.recordings.timeline import worded_events


def frame_contents(frame: pd.DataFrame, options: Reading, sfreq: float | None = None) -> Contents:
    """Describe a DataFrame. Its index counts as a column if it holds times."""
    columns = [(str(name), column) for name, column in frame.items()]
    index = frame.index
    if index.dtype.kind in "mM" or bookkeeping_kind(str(index.name)) == "time":
        columns.append((str(index.name or "time"), index.to_series()))
    if any(column.dtype.kind == "c" for _, column in columns):
        raise InputError("The table holds complex numbers. Give the real-valued samples.")
    numbers, moments, events = {}, {}, []
    for i, (name, column) in enumerate(columns):
        if column.dtype == object:
            column = column.infer_objects()
        if column.dtype.kind in "fiu":
            numbers[i] = column.to_numpy(dtype=float, na_value=np.nan)
        elif (seconds := in_seconds(column)) is not None:
            moments[i] = seconds
        elif bookkeeping_kind(name) == "marker":
            events += worded_events(column.astype(str).fillna("").to_numpy(str))

    def load(picks: Sequence[int], start: int, stop: int) -> FloatArray:
        block = np.full((stop - start, len(picks)), np.nan)
        for place, i in enumerate(picks):
            if i in numbers:
                block[:, place] = numbers[i][start:stop]
        return block

    channels = [
        Channel(name, kind="" if i in numbers else "text") for i, (name, _) in enumerate(columns)
    ]
    return interpret(Contents(channels, len(frame), load, sfreq, events=events), moments, options)


def in_seconds(column: pd.Series) -> FloatArray | None:
    """A column of dates or durations in seconds; None for any other."""
    if column.dtype.kind in "mM":
        return (column - column.min()).dt.total_seconds().to_numpy()
    if len(column) and sort_of(str(column.iloc[0])) == "moment":
        return moments_in_seconds(column.astype(str).reset_index(drop=True))
    return None
