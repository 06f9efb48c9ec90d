"""The header of an EDF or BDF file, the clock of its records, and its annotations.

The patient and recording fields are never decoded.
"""

import math
import re
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from pathlib import Path

from lspca.common import Annotation, InputError
from lspca.recordings.contents import annotation, header_text

_BLOCK = 256
# Onset, optional duration and texts of one time-stamped annotation list.
_ANNOTATION_LIST = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\x00]*)")


@dataclass(frozen=True)
class Header:
    """The layout of a file. `n_records` counts the whole records that are really there."""

    labels: list[str]
    units: list[str]
    samples_per_record: list[int]
    scales: list[tuple[float, float]]  # gain and offset; NaN for a signal without a range
    record_seconds: float
    n_records: int
    n_records_stated: int
    sample_bytes: int

    @property
    def size(self) -> int:
        """In bytes."""
        return _BLOCK * (len(self.labels) + 1)

    @cached_property
    def edges(self) -> list[int]:
        """The byte of a record at which each signal begins, and then the record's size."""
        return [0, *accumulate(size * self.sample_bytes for size in self.samples_per_record)]

    def is_annotation(self, signal: int) -> bool:
        return self.labels[signal] in ("EDF Annotations", "BDF Annotations")


def read_header(path: Path) -> Header:
    """Read and check the header."""
    damaged = InputError(
        f"{path.name} does not have a whole, valid EDF or BDF header. "
        "Check that it is a recording and was copied completely, or export it again."
    )
    with path.open("rb") as file:
        fixed = file.read(_BLOCK)
        count = _number(fixed[252:256])
        if not count >= 1:
            raise damaged
        n = int(count)
        signals = file.read(_BLOCK * n)

    def column(offset: int, width: int) -> list[bytes]:
        return [signals[offset * n + i * width :][:width] for i in range(n)]

    sizes = [_number(field) for field in column(216, 8)]
    seconds, stated = _number(fixed[244:252]), _number(fixed[236:244])
    if len(signals) < _BLOCK * n or not all(
        x >= 0 for x in (*sizes, seconds, stated + 1, sum(sizes) - 1)
    ):
        raise damaged
    ranges = zip(*(map(_number, column(offset, 8)) for offset in (104, 112, 120, 128)), strict=True)
    sample_bytes = 3 if fixed.startswith(b"\xff") else 2
    data_bytes = path.stat().st_size - _BLOCK * (n + 1)
    return Header(
        labels=[_text(field) for field in column(0, 16)],
        units=[_text(field) for field in column(96, 8)],
        samples_per_record=[int(size) for size in sizes],
        scales=[_scale(*bounds) for bounds in ranges],
        record_seconds=seconds,
        n_records=data_bytes // (int(sum(sizes)) * sample_bytes),
        n_records_stated=int(stated),
        sample_bytes=sample_bytes,
    )


def read_clock(path: Path, header: Header) -> tuple[dict[int, float], list[Annotation]]:
    """Each record's start and the annotations, in seconds from the first record."""
    edges = header.edges
    signals = [i for i in range(len(header.labels)) if header.is_annotation(i)]
    starts: dict[int, float] = {}
    notes = []
    with path.open("rb", buffering=0) as file:
        for record in range(header.n_records if signals else 0):
            for signal in signals:
                file.seek(header.size + record * edges[-1] + edges[signal])
                lists = _ANNOTATION_LIST.findall(file.read(edges[signal + 1] - edges[signal]))
                for onset, duration, texts in lists:
                    if texts.startswith(b"\x14"):
                        starts.setdefault(record, float(onset))
                    notes += [(onset, duration, text) for text in texts.split(b"\x14") if text]
    zero = starts.get(0, 0.0)
    return (
        {record: start - zero for record, start in starts.items()},
        [annotation(float(at) - zero, float(span or 0), _text(text)) for at, span, text in notes],
    )


def _scale(low: float, high: float, least: float, most: float) -> tuple[float, float]:
    gain = (high - low) / (most - least) if low != high and least != most else math.nan
    return gain, low - gain * least


def _text(field: bytes) -> str:
    return header_text(field.split(b"\x00")[0]).strip()


def _number(field: bytes) -> float:
    try:
        value = float(_text(field).replace(",", "."))
    except ValueError:
        return math.nan
    return value if math.isfinite(value) else math.nan
