"""Events from trigger lines and from columns of markers or labels."""

import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from lspca.common import FloatArray, IntArray
from lspca.recordings.channel_types import label_words
from lspca.recordings.contents import Contents, Event, blocks
from lspca.recordings.tables.text import cell_type

BOUNDARY = "EDGE boundary"
# A trigger line that changes more often than this carries a signal, such as a photodiode's.
_MAX_CHANGES, _MAX_CHANGING_SHARE = 200_000, 0.2
# These columns give the state at every sample, so their 0 is a value like any other.
_STATE_COLUMN = re.compile(
    r".*(?:label|class|condition|state|stage|hypnogram|detection|epoch|trial).*"
)


def marker_events(contents: Contents, markers: Mapping[int, str], span: range) -> Iterator[Event]:
    """Make an event of each stretch in which a trigger line or label column holds one value."""
    changes = value_changes(contents, list(markers), span)
    for number, (firsts, values) in changes.items():
        lengths = np.diff(firsts, append=span.stop)
        held, which = np.unique(values, return_inverse=True)
        shares = np.bincount(which, lengths) / len(span)
        # The value between events is 0 if that occurs, or else one that fills over 80% of the time.
        resting = [0.0] if 0 in held else held[shares > 0.8].tolist()
        if (
            _STATE_COLUMN.fullmatch(label_words(contents.channels[number].label))
            and shares.max() < 0.95
        ):
            resting = []
        prefix = f"{markers[number]} " if len(changes) > 1 else ""
        for first, length, value in zip(firsts, lengths, values.tolist(), strict=True):
            if value not in resting and value < np.inf:
                yield Event(int(first), int(length), f"{prefix}{value:.10g}")


def text_events(cells: NDArray[np.str_], offset: int = 0) -> list[Event]:
    """Make an event of each stretch in which a column holds the same text."""
    firsts = np.flatnonzero(np.r_[True, cells[1:] != cells[:-1]])[: len(cells)]
    spans = zip(firsts.tolist(), np.diff(firsts, append=len(cells)).tolist(), strict=True)
    events = (Event(offset + first, length, str(cells[first])) for first, length in spans)
    return [one for one in events if one.text != "0" and cell_type(one.text) in ("text", "number")]


def merge_events(events: Sequence[Event]) -> list[Event]:
    """Merge consecutive events with the same text, which reading in blocks may have split."""
    by_end: dict[tuple[float, str], Event] = {}
    for event in events:
        if event.length and (earlier := by_end.pop((event.first, event.text), None)):
            event = earlier._replace(length=earlier.length + event.length)
        by_end[event.first + event.length, event.text] = event
    return list(by_end.values())


def value_changes(
    contents: Contents, picks: list[int], span: range
) -> dict[int, tuple[IntArray, FloatArray]]:
    """Find where each channel changes its value, and the new values.

    Channels that never change, or that change too often to be markers, are left out.
    """
    most = min(_MAX_CHANGES, _MAX_CHANGING_SHARE * len(span))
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
