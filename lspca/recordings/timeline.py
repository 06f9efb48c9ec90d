"""Where the stored samples lie on the recording's clock, and what happened when."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lspca.common import Annotation, FloatArray, IntArray
from lspca.recordings.contents import Contents, Event, annotation, blocks
from lspca.recordings.kinds import names_a_state
from lspca.recordings.tables.cells import sort_of

JOIN = "EDGE boundary"
# How EEGLAB, MNE and BrainVision mark a join, in whichever format they export it to.
_JOINS = re.compile(r"(?:\w+/)?(?:(?:edge )?boundary|new segment)\b", re.IGNORECASE)
# A line that changes more often carries a signal, such as that of a photodiode.
_MOST_CHANGES, _MOST_CHANGING_SHARE = 200_000, 0.2


@dataclass(frozen=True)
class Timeline:
    """Run k begins with the stored sample `firsts[k]`, at `onsets[k]` samples on the clock."""

    firsts: IntArray
    onsets: IntArray
    n_samples: int
    rate: float

    @classmethod
    def of(cls, runs: Mapping[int, int], n_samples: int, rate: float) -> "Timeline":
        inner = sorted(run for run in runs.items() if 0 < run[0] < n_samples)
        firsts, onsets = np.array([(0, 0), *inner], dtype=np.intp).T
        return cls(firsts, onsets, n_samples, rate)

    def run_of(self, samples: Any) -> IntArray:
        return np.maximum(np.searchsorted(self.firsts, samples, side="right") - 1, 0)

    def seconds(self, samples: Any) -> FloatArray:
        """The time of stored samples."""
        delays = self.onsets - self.firsts
        return (samples + (delays[self.run_of(samples)] if delays.any() else 0)) / self.rate

    def before(self, seconds: float) -> int:
        """How many stored samples lie before a time."""
        tick = np.ceil(np.round(seconds * self.rate, 6))
        run = max(int(np.searchsorted(self.onsets, tick, side="right")) - 1, 0)
        end = self.firsts[run + 1] if run + 1 < len(self.firsts) else self.n_samples
        return int(np.clip(tick - self.onsets[run] + self.firsts[run], 0, end))

    def annotations(self, events: Sequence[Event]) -> list[Annotation]:
        """Put events on the clock. One that spans a gap lasts longer by the gap."""
        firsts, lengths = np.array([event[:2] for event in events], float).reshape(-1, 2).T
        lasts = firsts + np.maximum(lengths - 1, 0)
        onsets = self.seconds(firsts)
        delays = self.onsets - self.firsts
        spans = (lengths + delays[self.run_of(lasts)] - delays[self.run_of(firsts)]) / self.rate
        return list(map(annotation, onsets, spans, (event.text for event in events)))


def timeline_of(contents: Contents, rate: float) -> tuple[Timeline, list[Annotation]]:
    """The clock, cut wherever a join is marked, and the file's other annotations."""
    plain = Timeline.of(contents.runs, contents.n_samples, rate)
    notes = [*contents.annotations, *plain.annotations(contents.events)]
    notes = [note for note in notes if np.isfinite([note["onset"], note["duration"]]).all()]
    runs, others = dict(contents.runs), []
    for note in notes:
        if _JOINS.match(note["description"]):
            # EEGLAB puts a boundary half-way between two samples.
            first = plain.before(note["onset"] - 0.25 / rate)
            runs[first] = round(float(plain.seconds(first)) * rate)
        else:
            others.append(note)
    return Timeline.of(runs, contents.n_samples, rate), others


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
