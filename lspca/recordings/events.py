"""Where the stored samples lie on the recording's clock, and what happened when."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from lspca.common import FloatArray, IntArray
from lspca.recordings.channel_types import names_a_state
from lspca.recordings.contents import Contents, Event, blocks
from lspca.recordings.tables.text import sort_of

JOIN = "EDGE boundary"
# A line that changes more often carries a signal, such as that of a photodiode.
_MOST_CHANGES, _MOST_CHANGING_SHARE = 200_000, 0.2


def marker_events(contents: Contents, markers: Mapping[int, str], span: range) -> Iterator[Event]:
    """The stretches over which a trigger line or a column of labels holds a value."""
    changes = value_changes(contents, list(markers), span)
    for number, (firsts, values) in changes.items():
        lengths = np.diff(firsts, append=span.stop)
        held, which = np.unique(values, return_inverse=True)
        shares = np.bincount(which, lengths) / len(span)
        # Between its events a line rests at 0, or else at the value that it nearly always has.
        resting = [0.0] if 0 in held else held[shares > 0.8].tolist()
        if names_a_state(contents.channels[number].label) and shares.max() < 0.95:
            resting = []
        prefix = f"{markers[number]} " if len(changes) > 1 else ""
        for first, length, value in zip(firsts, lengths, values.tolist(), strict=True):
            if value not in resting and value < np.inf:
                yield Event(int(first), int(length), f"{prefix}{value:.10g}")


def worded_events(cells: NDArray[np.str_], offset: int = 0) -> list[Event]:
    """The stretches over which a column holds the same word."""
    firsts = np.flatnonzero(np.r_[True, cells[1:] != cells[:-1]])[: len(cells)]
    spans = zip(firsts.tolist(), np.diff(firsts, append=len(cells)).tolist(), strict=True)
    events = (Event(offset + first, length, str(cells[first])) for first, length in spans)
    return [one for one in events if one.text != "0" and sort_of(one.text) in ("text", "number")]


def merged(events: Sequence[Event]) -> list[Event]:
    """Join each event to the one that it continues, as where a table was read in blocks."""
    by_end: dict[tuple[float, str], Event] = {}
    for event in events:
        if event.length and (earlier := by_end.pop((event.first, event.text), None)):
            event = earlier._replace(length=earlier.length + event.length)
        by_end[event.first + event.length, event.text] = event
    return list(by_end.values())


def value_changes(
    contents: Contents, picks: list[int], span: range
) -> dict[int, tuple[IntArray, FloatArray]]:
    """Where each of these channels takes a new value, and which, if it does so now and then."""
    most = min(_MOST_CHANGES, _MOST_CHANGING_SHARE * len(span))
    found: dict[int, tuple[list[int], list[float]]] = {pick: ([], []) for pick in picks}
    for first, block in blocks(contents, picks, span.start, span.stop):
        for pick, column in zip(picks, block.T, strict=True):
            firsts, values = found[pick]
            if len(firsts) <= most:
                # Whole numbers are a little off after a round trip through 16 bits.
                column = np.where(np.isfinite(column), column, 1e300)
                column = np.where(abs(column - column.round()) < 0.05, column.round(), column)
                new = np.flatnonzero(np.diff(column, prepend=values[-1:] or np.nan) != 0)
                firsts += (first + new).tolist()
                values += column[new].tolist()
    return {
        pick: (np.array(firsts), np.where(np.array(values) < 1e300, values, np.inf))
        for pick, (firsts, values) in found.items()
        if 1 < len(firsts) <= most
    }
