"""How a recording is cut into segments, and how many tapers each one gets."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.fft import prev_fast_len

from lspca.common import IntArray

MIN_SEGMENT = 4  # samples; fewer hold no frequency below Nyquist's
_MANY_PARTS = 20  # from here the FFT takes most of the time, and a dropped remainder is negligible


@dataclass(frozen=True)
class Plan:
    """Segments that share the frequency grid ℓ / `length`, for ℓ in `bins`.

    A segment that a gap or the end cuts short is padded with zeros and gets fewer tapers, so that
    every tapered copy smooths over about the same width and can be given the same weight.
    """

    segments: tuple[slice, ...]
    length: int
    n_tapers: int  # of a whole segment
    bins: range
    padded_length: int | None = None  # in place of `length` in the grid, to make it finer

    @property
    def grid_length(self) -> int:
        """The length of the Fourier transform."""
        return self.padded_length or self.length

    def tapers_of(self, segment: slice) -> int:
        """The number of tapers for one of the segments."""
        share = (segment.stop - segment.start) / self.length
        return max(1, round((self.n_tapers + 1) * share - 1))

    @property
    def n_columns(self) -> int:
        """The number of tapers over all segments."""
        return sum(map(self.tapers_of, self.segments))

    @property
    def n_samples(self) -> int:
        """The number of samples in all segments."""
        return sum(segment.stop - segment.start for segment in self.segments)


def usable_runs(runs: Iterable[slice], length: int, n_tapers: int) -> list[slice]:
    """The runs long enough to resolve, with one taper, about the smoothing of a whole segment."""
    shortest = max(MIN_SEGMENT, length / (n_tapers + 1))
    return [run for run in runs if run.stop - run.start >= shortest]


def make_plan(runs: Sequence[slice], length: int, n_tapers: int, bins: range) -> Plan:
    """Cut each run into segments of `length`, keeping the rest if it is usable."""
    pieces = (
        slice(start, min(start + length, run.stop))
        for run in runs
        for start in range(run.start, run.stop, length)
    )
    return Plan(tuple(usable_runs(pieces, length, n_tapers)), length, n_tapers, bins)


def part_length(n: int, parts: int) -> int:
    """The length of equal parts of n samples. Many parts are trimmed to suit the FFT."""
    return n // parts if parts < _MANY_PARTS else prev_fast_len(max(1, n // parts))


def bins_between(low: float, high: float, length: int) -> range:
    """The ℓ from 1 to length/2 with ℓ / length in [low, high], given in cycles per sample."""
    slack = 1e-6  # a limit that lies on the grid stays in, whatever the rounding
    first = max(1, int(np.ceil(low * length - slack)))
    return range(first, min(length // 2, int(high * length + slack)) + 1)


def run_lengths(runs: Sequence[slice]) -> IntArray:
    """The number of samples in each run."""
    return np.array([run.stop - run.start for run in runs])


def split_into_blocks(runs: Sequence[slice], count: int) -> list[list[slice]]:
    """Share the runs' samples among `count` consecutive blocks of equal size."""
    lengths = run_lengths(runs)
    size = int(lengths.sum()) // count
    blocks: list[list[slice]] = [[] for _ in range(count)]
    for run, before in zip(runs, (np.cumsum(lengths) - lengths).tolist(), strict=True):
        for number, block in enumerate(blocks):
            start = max(run.start, run.start + number * size - before)
            stop = min(run.stop, run.start + (number + 1) * size - before)
            if stop > start:
                block.append(slice(start, stop))
    return blocks
