"""A review's findings for other viewers: EDF+ annotations and a BIDS events.tsv."""

import math
import os
import re
from pathlib import Path

import xarray as xr

from lspca.clinical import ReviewRow, ReviewView
from lspca.common import InputError
from lspca.recordings import edf_start, is_annotation_file
from lspca.results.files import FORMULA_START, write_bytes, write_text
from lspca.results.reviews import hedged_name

_NAMED = 3  # channels in an annotation
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")  # these separate fields in both formats


def write_edf_annotations(
    review: xr.Dataset,
    path: str | os.PathLike[str],
    recording: str | os.PathLike[str] | None = None,
) -> None:
    """Write an EDF+ file that holds an annotation for each finding, and no signals.

    EDFbrowser aligns annotations by the files' start dates and times. No result stores those, so
    they are copied from `recording`. Without it the file has EDF's anonymous start.
    """
    import edfio

    target = Path(path).expanduser()
    if target.is_file() and target.stat().st_size and not is_annotation_file(target):
        raise InputError(
            f"The annotations would replace {target.name}, which may be a recording. "
            "Move that file, or write them elsewhere."
        )
    if recording is not None and not Path(recording).expanduser().exists():
        raise InputError(f"There is no file named {Path(recording).name}. Check `recording`.")
    start = None if recording is None else edf_start(Path(recording).expanduser())
    notes = [
        edfio.EdfAnnotation(round(row.start, 3), round(row.stop - row.start, 3), _label(row))
        for row in _by_time(review)
    ]
    file = edfio.Edf(
        [],
        recording=edfio.Recording(startdate=start.date() if start else None),
        starttime=start.time() if start else None,
        # edfio refuses a file without annotations. MNE skips one that has no text.
        annotations=notes or [edfio.EdfAnnotation(0, None, "")],
    )
    write_bytes(path, file.to_bytes())


def write_events(review: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Write a BIDS events.tsv, with a row for each finding."""
    lines = ["onset\tduration\ttrial_type\tside\tfrequency\tamplitude\tchannels\tsentence"]
    for row in _by_time(review):
        cells: list[str | float] = [row.start, row.stop - row.start, row.finding, row.side]
        cells += [row.peak, row.amplitude, ", ".join(row.channels), row.sentence]
        lines.append("\t".join(map(_cell, cells)))
    write_text(path, "\n".join(lines) + "\n")


def _by_time(review: xr.Dataset) -> list[ReviewRow]:
    return sorted(ReviewView(review).rows, key=lambda row: row.start)


def _label(row: ReviewRow) -> str:
    """Such as "rhythmic delta, left, 1.3 Hz, F7 Fp1 T7"."""
    side = {"both": "both sides", "unclear": "side unclear"}.get(row.side, row.side)
    rate = "" if math.isnan(row.peak) else f"{row.peak:.1f} Hz"
    parts = hedged_name(row), side, rate, " ".join(row.channels[:_NAMED])
    return _CONTROL.sub(" ", ", ".join(filter(None, parts)))


def _cell(value: str | float) -> str:
    if isinstance(value, str):
        # A reader would take a double quote for the start of a quoted cell.
        return FORMULA_START.sub(r"\1'", _CONTROL.sub(" ", value).replace('"', "'")) or "n/a"
    return str(round(value, 3)) if math.isfinite(value) else "n/a"
