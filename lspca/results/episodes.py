"""Episodes as files: a flat table, annotations that MNE reads, and a report."""

import os
import re
from pathlib import Path

import pandas as pd
import xarray as xr

from lspca.common import InputError
from lspca.detection import RHYTHM
from lspca.results.atomic import write_text
from lspca.results.spreadsheets import flattened
from lspca.summaries import episodes
from lspca.timecourse import TrackView

_NAMED = 3  # channels in a description
# MNE splits its text files at commas, takes # for a comment, and reads only Latin-1.
_UNSAFE = re.compile(r"[^ -~]|[,#\"]")


def episode_table(tracked: xr.Dataset) -> pd.DataFrame:
    """Flatten `episodes(tracked)`, with the units and settings in columns of their own."""
    view = TrackView(tracked)
    return flattened(episodes(tracked)).assign(
        time_units=view.time_units,
        frequency_units=view.frequency_units,
        units=view.units,
        **{name: getattr(view, name) for name in ("d", "s", "theta", "tau", "window")},
    )


def write_annotations(tracked: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Write the episodes in MNE's text format, in seconds from the first sample."""
    view = TrackView(tracked)
    if Path(path).suffix.lower() != ".txt":
        raise InputError(
            f"MNE knows annotations by their file's ending, so {Path(path).name} would be misread. "
            "Give a name that ends in .txt."
        )
    if not view.sfreq:
        raise InputError("Annotations are in seconds, and the rate is unknown. Track with `sfreq`.")
    lines = ["# MNE-Annotations", "# onset, duration, description"]
    for row in episodes(tracked).to_dict("records"):
        label = [row["kind"], row["name"], f"{row['peak']:.3g} Hz"][
            : 3 if row["kind"] == RHYTHM else 1
        ]
        text = _UNSAFE.sub("_", " ".join(filter(None, [*label, *row["channels"][:_NAMED]])))
        lines.append(f"{row['start']:.4f},{row['stop'] - row['start']:.4f},{text}")
    write_text(path, "\n".join(lines) + "\n")
