"""The settled arithmetic of preparing, which can be repeated on any piece of a recording."""

from dataclasses import dataclass

import numpy as np

from lspca.common import FloatArray, IntArray
from lspca.kernels import Tick, chunks, in_parallel, part_of
from lspca.preparing.filtering import Filters


@dataclass(frozen=True)
class Montage:
    """The result's channels: `weights` (channel, input) times the recording's columns `inputs`.

    Without weights they are the inputs themselves. Each has the labels of its column in `like`,
    but a bipolar channel is named after both electrodes of its row in `pairs`.
    """

    inputs: list[int]
    like: list[int]
    weights: FloatArray | None = None
    pairs: IntArray | None = None
    units: str | None = None  # if they change
    common: "Montage | None" = None  # the average that is subtracted, as a channel of its own

    def combine(self, samples: FloatArray, out: FloatArray) -> None:
        """From (time, column) into `out` (channel, time)."""

        def fill(part: slice) -> None:
            block = columns_of(samples[part], self.inputs).T
            if self.weights is None:
                out[:, part] = block
            else:
                np.matmul(self.weights, block, out=out[:, part])

        in_parallel(fill, chunks(len(samples), 4 * len(self.inputs)))  # each is turned in the cache


@dataclass(frozen=True)
class Cleaning:
    """Combine the channels, filter each unbroken piece, then standardise if there is a scale."""

    montage: Montage
    filters: Filters
    mean_and_scale: tuple[FloatArray, FloatArray] | None = None

    def apply(self, samples: FloatArray, pieces: IntArray, tick: Tick) -> FloatArray:
        """From (time, column) to (channel, time). The result is the only large array made."""
        lengths = np.diff(pieces).ravel()
        done, total = 0, int(lengths.sum())
        cleaned = np.empty((len(self.montage.like), total))
        for (start, stop), length in zip(pieces, lengths, strict=True):
            piece = cleaned[:, done : done + length]
            self.montage.combine(samples[start:stop], piece)
            self.filters.apply(piece, part_of(tick, done / total, (done + length) / total))
            done += length
        self.standardize(cleaned)
        return cleaned

    def standardize(self, cleaned: FloatArray) -> None:
        if self.mean_and_scale:
            cleaned -= self.mean_and_scale[0][:, None]
            cleaned /= self.mean_and_scale[1][:, None]


def columns_of(samples: FloatArray, columns: list[int]) -> FloatArray:
    """Pick along the last axis, without a copy if that is all of it."""
    return samples if columns == list(range(samples.shape[-1])) else samples.take(columns, axis=-1)
