"""The state that the steps of `prepare` share: the channels and samples still in use."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from lspca.common import (
    MIN_SAMPLES,
    BoolArray,
    FloatArray,
    InputError,
    IntArray,
    Preparation,
    Prepared,
    Progress,
    RecordingView,
    counted,
    listed,
)
from lspca.preparing.cleaning import Cleaning, Montage
from lspca.recordings import contiguous_runs


class NothingLeftError(InputError):
    """No stretch of the recording is both wanted and usable."""


@dataclass
class Draft:
    """A recording that is being prepared. Channels are given by their column numbers.

    Each field without a default is set by one of the steps.
    """

    recording: RecordingView
    options: Preparation
    report: Progress
    outcome: Prepared = field(default_factory=Prepared)
    notices: list[str] = field(default_factory=list)

    asked: BoolArray = field(init=False)  # the samples that the user wants
    keep: BoolArray = field(init=False)  # those of them that are still in use
    rejections: list[tuple[str, IntArray]] = field(default_factory=list)  # reason and pieces
    jumps: dict[int, IntArray] = field(default_factory=dict)  # each channel's glitches

    columns: list[int] = field(init=False)
    reference: list[int] = field(default_factory=list)  # the reference channels, if named
    zero_reference: int | None = None  # the recording's own, if it is stored as a channel of zeros
    positions: FloatArray = field(init=False)
    positions_from: str = ""
    mains: float | None = None

    montage: Montage = field(init=False)
    cleaning: Cleaning = field(init=False)
    cleaned: FloatArray = field(init=False)  # (channel, time)

    @property
    def used(self) -> list[int]:
        """The channels whose samples enter the result."""
        return list(dict.fromkeys([*self.columns, *self.reference]))

    @property
    def title(self) -> str:
        return self.recording.source or "the recording"

    def names(self, columns: list[int]) -> list[str]:
        return self.recording.channels[columns].tolist()

    def of_kind(self, *kinds: str) -> list[int]:
        return [column for column in self.columns if self.recording.kinds[column] in kinds]

    @cached_property
    def unbroken(self) -> BoolArray:
        """Whether each sample but the last is followed by the next without a gap."""
        joined = np.ones(max(len(self.recording.times) - 1, 0), dtype=bool)
        joined[[run.start - 1 for run in contiguous_runs(self.recording.data)[1:]]] = False
        return joined

    def pieces(self, marked: BoolArray | None = None) -> IntArray:
        """The start and stop (piece, 2) of each unbroken stretch of the kept or marked samples."""
        marked = self.keep if marked is None else marked
        joined = self.unbroken & marked[1:] & marked[:-1]
        starts, lasts = marked & ~np.r_[False, joined], marked & ~np.r_[joined, False]
        return np.column_stack([np.flatnonzero(starts), np.flatnonzero(lasts) + 1])

    def drop(self, columns: list[int], reason: str, explained: str = "") -> None:
        """Leave channels out for a fault."""
        if not (columns := [column for column in columns if column in self.columns]):
            return
        self.columns = [column for column in self.columns if column not in columns]
        self.notices.append(f"Left out{explained or f', {reason}'}: {listed(self.names(columns))}.")
        for name, xyz in zip(self.names(columns), self.positions[columns], strict=True):
            position = xyz.tolist() if np.isfinite(xyz).all() else None
            self.outcome["dropped"].append({"name": name, "reason": reason, "position": position})

    def reject(self, marked: BoolArray, reason: str, explained: str = "") -> None:
        """Leave samples out, in all channels."""
        lost, sfreq = self.keep & marked, self.recording.sfreq
        if not (count := int(lost.sum())):
            return
        self.keep = self.keep & ~lost
        self.rejections.append((reason, self.pieces(lost)))
        seconds = round(count / sfreq, 1) if sfreq and sfreq > 1 else 0
        length = counted(count, "sample") + (f", {seconds:,} s" if seconds else "")
        self.notices.append(f"Left out: {explained or reason} ({length}).")

    def require_channels(self, count: int) -> None:
        if not count:
            raise InputError(
                f"No channel of {self.title} is left to analyse{self.clauses}. "
                "Choose other `channels` or another recording."
            )

    def require_samples(self) -> None:
        if (longest := int(np.diff(self.pieces()).max(initial=0))) < MIN_SAMPLES:
            raise NothingLeftError(
                f"The longest unbroken stretch of {self.title} is too short, at "
                f"{counted(longest, 'sample')}{self.clauses}. Choose a time (`tmin`, `tmax`) or "
                f"`channels` with at least {MIN_SAMPLES} good samples in a row, or leave out less."
            )

    @property
    def clauses(self) -> str:
        """The notices so far, as clauses for an error."""
        return "".join(f"; {notice[0].lower()}{notice[1:-1]}" for notice in self.notices)
