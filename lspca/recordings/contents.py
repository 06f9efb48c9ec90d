"""The interface between `read` and the reader of a format."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from itertools import accumulate
from math import nan
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lspca.common import Annotation, FloatArray, InputError, Progress, Reading, listed

# Takes channel numbers, start and stop. Returns (time, channel) in the file's units.
Load = Callable[[Sequence[int], int, int], np.ndarray]
NOWHERE = (nan, nan, nan)


@dataclass(frozen=True)
class ReadRequest:
    """One file to open. After the read, `cleanup` is closed and the folder `scratch` is removed."""

    path: Path
    companions: Sequence[Path]
    options: Reading
    scratch: Path
    progress: Progress
    cleanup: ExitStack
    is_unzipped: bool = False


@dataclass(frozen=True)
class Channel:
    """One channel as the file describes it. `kind` is empty if the file states no type."""

    label: str
    kind: str = ""
    unit: str = ""
    position: tuple[float, float, float] = NOWHERE
    sfreq: float | None = None
    marked_bad: bool = False


class Event(NamedTuple):
    """An annotation whose onset and length count stored samples, ignoring any gaps."""

    first: float
    length: float
    text: str
    channels: tuple[str, ...] = ()  # if it concerns only some


@dataclass(frozen=True)
class Contents:
    """A reader's description of a file. The samples stay on disk until `load` is called.

    `runs` maps the first sample after each gap to its place on the clock, counted in samples.
    `eeg_device` says that the format or the header is that of an EEG amplifier.
    `fixed_rate` says that the header's rate is certain, so that `sfreq=` does not replace it.
    `stated_band` are the cut-offs in Hz of the high-pass and the low-pass that the file names.
    """

    channels: Sequence[Channel]
    n_samples: int
    load: Load
    sfreq: float | None = None
    fixed_rate: bool = False
    eeg_device: bool = False
    runs: Mapping[int, int] = field(default_factory=dict)
    annotations: Sequence[Annotation] = ()
    events: Sequence[Event] = ()
    sidecar_events: Sequence[Annotation] = ()  # they may repeat the file's own
    mains: float | None = None
    stated_band: tuple[float | None, float | None] = (None, None)
    notices: Sequence[str] = ()


Reader = Callable[[ReadRequest], Contents]


def replace_options(options: Reading, **changes: Any) -> Reading:
    """A copy of the options with some of them changed."""
    return Reading(**options.changed() | changes)


def block_rows(contents: Contents) -> int:
    """The samples to load at a time. A block of 2 MB stays in the processor's cache."""
    return max(250_000 // max(len(contents.channels), 1), 1)


def blocks(
    contents: Contents, picks: Sequence[int], start: int, stop: int, every: int = 1
) -> Iterator[tuple[int, FloatArray]]:
    """Yield the first sample's number and the values of each block, or of one block in `every`."""
    rows = block_rows(contents)
    for first in range(start, stop, rows * every) if picks else ():
        yield first, np.asarray(contents.load(picks, first, min(first + rows, stop)), float)


def choose_largest(
    sizes: Mapping[str, int], wanted: str | None, what: str
) -> tuple[str, list[str]]:
    """Pick a variable, sheet or member: the one asked for, or one that is 4 times the next."""
    names = sorted(sizes, key=lambda name: -sizes[name])
    if wanted is not None:
        if wanted not in sizes:
            raise InputError(f"The file has no {what} {wanted!r}. Choose among {listed(names)}.")
        return wanted, []
    if len(names) == 1:
        return names[0], []
    if sizes[names[0]] < 4 * sizes[names[1]]:
        raise InputError(
            f"The file has more than one {what} that may hold the samples: {listed(names)}. "
            "Choose one with `variable`."
        )
    return names[0], [f"The {what} {names[0]} was read, and not {listed(names[1:])} (`variable`)."]


def load_from(values: Any) -> Load:
    """Load from anything of shape (time, channel) that can be sliced."""
    return lambda picks, start, stop: np.asarray(values[start:stop])[:, list(picks)]


def load_interleaved(path: Path, dtype: str, width: int, offset: int = 0) -> Load:
    """Load from a file that holds one sample of all `width` channels after another."""

    def load(picks: Sequence[int], start: int, stop: int) -> np.ndarray:
        skipped = offset + start * width * np.dtype(dtype).itemsize
        block = np.fromfile(path, dtype, (stop - start) * width, offset=skipped)
        return block.reshape(-1, width)[:, list(picks)]

    return load


def runs_starting_at(firsts: Any) -> dict[int, int]:
    """Make `Contents.runs` for gaps of unknown length."""
    return {int(first): int(first) for first in firsts}


def runs_after(gaps: Mapping[int, int]) -> dict[int, int]:
    """Make `Contents.runs` from the number of samples that are lost before some samples."""
    firsts = sorted(gaps)
    delays = accumulate(gaps[first] for first in firsts)
    return {first: first + delay for first, delay in zip(firsts, delays, strict=True)}


def annotation(
    onset: float, duration: float, description: str, channels: Sequence[str] = ()
) -> Annotation:
    """An annotation as recordings hold it, in seconds."""
    note = Annotation(onset=float(onset), duration=float(duration), description=str(description))
    if len(channels):
        note["channels"] = list(map(str, channels))
    return note


def band_below(
    rate: float, highpasses: Iterable[float], lowpasses: Iterable[float]
) -> tuple[float | None, float | None]:
    """Make `Contents.stated_band`: the narrowest of the cut-offs that a sampling rate allows."""
    low, high = (
        [float(hz) for hz in each if 0 < hz < rate / 2] for each in (highpasses, lowpasses)
    )
    return max(low, default=None), min(high, default=None)
