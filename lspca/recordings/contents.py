"""What passes between `read` and the reader of a format."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from math import inf, nan
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from lspca.common.aliases import Progress
from lspca.common.errors import InputError
from lspca.common.wording import listed

# Given channel numbers and a range of samples, returns them as (time, channel) in the file's units.
Load = Callable[[Sequence[int], int, int], np.ndarray]


@dataclass(frozen=True)
class Options:
    """The user's choices; `read` describes them."""

    sfreq: float | None = None
    channels: list[str] | str | None = None
    tmin: float | None = None
    tmax: float | None = None
    is_eeg: bool | None = None
    units: str | None = None
    variable: str | None = None
    channels_in: str | None = None
    decimal: str | None = None
    encoding: str | None = None


@dataclass(frozen=True)
class Opening:
    """One file to open. After the read, `cleanup` is closed and the folder `scratch` is removed."""

    path: Path
    companions: Sequence[Path]
    options: Options
    scratch: Path
    progress: Progress
    cleanup: ExitStack
    is_unzipped: bool = False


@dataclass(frozen=True)
class Channel:
    """One channel as the file describes it. `kind` is empty when the label has to tell."""

    label: str
    kind: str = ""
    unit: str = ""
    position: tuple[float, float, float] = (nan, nan, nan)
    sfreq: float | None = None
    marked_bad: bool = False


@dataclass(frozen=True)
class Contents:
    """A file described, with its samples not yet loaded.

    `runs` maps the first sample after each gap to its place on the clock, counted in samples.
    `eeg_device` says that the format or the header is that of an EEG amplifier.
    `fixed_rate` says that the header's rate is certain, so that `sfreq=` does not replace it.
    """

    channels: Sequence[Channel]
    n_samples: int
    load: Load
    sfreq: float | None = None
    fixed_rate: bool = False
    eeg_device: bool = False
    runs: Mapping[int, int] = field(default_factory=dict)
    annotations: Sequence[dict[str, Any]] = ()
    notices: Sequence[str] = ()


def check_rate(sfreq: float | None) -> float | None:
    """A rate that the user gave, as a float."""
    if sfreq is not None and not (isinstance(sfreq, Real) and 0 < sfreq < inf):
        raise InputError(f"`sfreq` must be a positive number of samples per second, not {sfreq!r}.")
    return None if sfreq is None else float(sfreq)


def block_rows(contents: Contents) -> int:
    """Samples to load at a time: 16 MB, so that a read takes little more memory than its result."""
    return max(2_000_000 // max(len(contents.channels), 1), 1)


def choose(sizes: Mapping[str, int], wanted: str | None, what: str) -> tuple[str, list[str]]:
    """Pick a variable, sheet or member: the one asked for, or else by far the largest."""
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


def annotation(onset: float, duration: float, description: str) -> dict[str, Any]:
    """An annotation as recordings hold it, in seconds."""
    return {"onset": float(onset), "duration": float(duration), "description": str(description)}
