"""Events from trigger lines and from columns of markers or labels."""

import re
from bisect import bisect
from collections.abc import Iterator, Mapping, Sequence
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from lspca.common import Annotation, FloatArray, IntArray
from lspca.recordings.channel_types import label_words
from lspca.recordings.contents import Contents, Event, blocks
from lspca.recordings.tables.text import cell_type

BOUNDARY = "EDGE boundary"
# A trigger line that changes more often than this carries a signal, such as a photodiode's.
_MAX_CHANGES, _MAX_CHANGING_SHARE = 200_000, 0.2
_CODE = re.compile(r"(?:(?:\w+/)?[A-Z]? *|(?:STI ?\d+|Status|\w*trig\w*) )?\d+", re.IGNORECASE)
_UNUSED_LINES = 0xFF00
_ONSET_ROUNDING = 0.0005  # seconds; a table often has three decimals
# These columns give the state at every sample, so their 0 is a value like any other.
_STATE_COLUMN = re.compile(
    r".*(?:label|class|condition|state|stage|hypnogram|detection|epoch|trial).*"
)


def marker_events(contents: Contents, markers: Mapping[int, str], span: range) -> Iterator[Event]:
    """Make an event of each stretch in which a trigger line or label column holds one value."""
    changes = value_changes(contents, list(markers), span)
    for number, (firsts, values) in changes.items():
        is_state = _STATE_COLUMN.fullmatch(label_words(contents.channels[number].label))
        prefix = f"{markers[number]} " if len(changes) > 1 else ""
        yield from code_events(firsts, values, span.stop, prefix, bool(is_state))


def code_events(
    firsts: IntArray, values: FloatArray, stop: int, prefix: str = "", is_state: bool = False
) -> Iterator[Event]:
    """The events of a line that takes these `values` at the samples `firsts`."""
    lengths = np.diff(firsts, append=stop)
    held, which = np.unique(values, return_inverse=True)
    shares = np.bincount(which, lengths) / lengths.sum()
    # Between events a line holds 0, a port's unused bits, or the value that fills most of the time.
    resting = [0.0] if 0 in held else held[(shares > 0.8) | (held == _UNUSED_LINES)].tolist()
    if is_state and shares.max() < 0.95:
        resting = []
    for first, length, value in zip(firsts, lengths, values.tolist(), strict=True):
        if value not in resting and value < np.inf:
            yield Event(int(first), int(length), f"{prefix}{value:.10g}")


def without_repeats(
    notes: Sequence[Annotation], listed: Sequence[Annotation], rate: float
) -> list[Annotation]:
    """Keep each event once. One that a sidecar has `listed` replaces the file's own.

    They are the same if they fall within a sample, and the file gives the same text or only a code.
    """
    of_sidecar = set(map(str, listed))
    once, slack = {str(note): note for note in notes}, 1.01 / rate + _ONSET_ROUNDING
    own = sorted((n for key, n in once.items() if key not in of_sidecar), key=itemgetter("onset"))
    onsets = [note["onset"] for note in own]
    for note in listed:
        first, stop = (bisect(onsets, note["onset"] + each) for each in (-slack, slack))
        near, text = [each for each in own[first:stop] if str(each) in once], note["description"]
        if same := [each for each in near if f"/{each['description']}".endswith(f"/{text}")]:
            del once[str(same[0])]
            once[str(note)] = same[0] | note | {"duration": note["duration"] or same[0]["duration"]}
        elif not is_bad(note) and (codes := [e for e in near if _CODE.fullmatch(e["description"])]):
            del once[str(codes[0])]
    return list(once.values())


def is_bad(note: Annotation) -> bool:
    """Whether an annotation marks samples that are to be left out."""
    return note["description"].strip().casefold().startswith(("bad", "artifact", "artefact"))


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
