"""A track as a saved result: what it must hold, its reports and its exports."""

import os
import re
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from lspca.common import Analysis, InputError
from lspca.detection import RHYTHM
from lspca.results.files import flattened, write_text
from lspca.results.fits import report_values
from lspca.results.schema import (
    GRID,
    SPECTRUM_ATTRS,
    Schema,
    Variable,
    declared,
    grid_fault,
    is_count,
    is_positive,
    is_settings,
    is_share,
)
from lspca.results.templates import write_report
from lspca.summaries import (
    NOT_REVIEWED,
    describe_change,
    episodes,
    preparation,
    track_methods,
    track_overview,
)
from lspca.timecourse import EPISODE_VARIABLES, TrackView, fit_at_time, stores_episodes

_MOST_ROWS = 40  # episodes in a report
_NAMED = 3  # channels in a description
# MNE splits its text files at commas, takes # for a comment, and reads only Latin-1.
_UNSAFE = re.compile(r"[^ -~]|[,#\"]")


_EPISODES = Schema(declared(EPISODE_VARIABLES))


def _track_fault(result: xr.Dataset) -> str | None:
    view = TrackView(result)
    if (result.sizes["component"], result.sizes["row"]) != (view.d, view.s):
        return "d and s do not match the loadings"
    if not 0 <= view.kept_channels.min() <= view.kept_channels.max() < view.n_channels:
        return "the loadings lie on channels that it does not have"
    if any((np.diff(times) <= 0).any() for times in (view.times, view.period_times)):
        return "the times do not rise"
    if view.period_backgrounds.min() <= 0:
        return "the background is not positive"
    return grid_fault(result) or _episode_fault(view)


def _episode_fault(view: TrackView) -> str | None:
    """Check the stored episodes. Those of a track that was sliced are not used."""
    if not stores_episodes(view):
        return None
    if fault := _EPISODES.fault(view.data):
        return fault
    first, length = (view.data[f"episode_{name}"].values for name in ("first", "length"))
    is_inside = (first >= 0) & (length > 0) & (first + length <= len(view.times))
    is_whole = is_inside.all() and length.sum() <= view.data.sizes["course"]
    return None if is_whole else "the episodes lie in windows that it does not have"


TRACK_SCHEMA = Schema(
    {
        **GRID,
        "time": Variable("window"),
        "period": Variable("period"),
        "channel_power": Variable("window frequency channel"),
        "background": Variable("period frequency channel"),
        "eigenvalues": Variable("window frequency component"),
        "scree": Variable("window frequency component"),
        "kept_channels": Variable("window frequency row", "iu"),
        "kept_loadings": Variable("window frequency row component", "c"),
    },
    {
        **SPECTRUM_ATTRS,
        **dict.fromkeys(("d", "s"), is_count),
        **dict.fromkeys(("window", "step", "bandwidth"), is_positive),
        **dict.fromkeys(("theta", "tau"), is_share),
        "settings": lambda value: is_settings(value) and "background" in value.get("track", {}),
    },
    _track_fault,
)


def fit_in_track(tracked: xr.Dataset, time: float | None, person: object) -> xr.Dataset:
    """`fit_at` for a track."""
    if person is not None:
        raise InputError("A track is of one person. Give `time`, in seconds.")
    return fit_at_time(tracked, time)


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
        details = [row["name"], f"{row['peak']:.3g} Hz"] if row["kind"] == RHYTHM else []
        label = [row["kind"], *details]
        text = _UNSAFE.sub("_", " ".join(filter(None, [*label, *row["channels"][:_NAMED]])))
        lines.append(f"{row['start']:.4f},{row['stop'] - row['start']:.4f},{text}")
    write_text(path, "\n".join(lines) + "\n")


def track_scope(tracked: xr.Dataset) -> list[str]:
    """What the episodes of an EEG leave out, so that a short list does not reassure."""
    has_rhythms = TrackView(tracked).has_rhythms
    return [NOT_REVIEWED, "A review (lspca review) looks for them."] if has_rhythms else []


def track_report(tracked: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Write the report of a tracked result."""
    from lspca.plots import time_sheets

    view = TrackView(tracked)
    write_report(
        "report-track.jinja",
        path,
        title=view.source,
        status=f"d = {view.d}, ŝ = {view.s}, θ = {view.theta:.2f}, τ = {view.tau:.2f}.",
        scope=track_scope(tracked),
        time=track_overview(view, _MOST_ROWS),
        notes=view.notes,
        notices=view.notices,
        sheets=time_sheets(view),
        methods=[" ".join([*preparation(view.prepared), track_methods(view)])],
        settings={"Settings": view.settings},
    )


def report_with_time(
    analysis: Analysis,
    tracked: xr.Dataset,
    path: str | os.PathLike[str],
    sources: xr.Dataset | None = None,
) -> None:
    """Write a fit's report, with the episodes of the same recording."""
    from lspca.plots import time_sheets

    view, values = TrackView(tracked), report_values(analysis, sources)
    found = values["overviews"][""]  # the review's findings stay on top
    if not found.has_event and (change := describe_change(tracked)):
        said = [f"{change} Its average follows, and then its episodes.", *found.of_bands]
        values["overviews"][""] = found._replace(of_bands=said)
    values["sheets"] += time_sheets(view)
    values["methods"].append(track_methods(view))
    values["settings"]["Settings over time"] = {"track": view.settings["track"]}
    write_report("report.jinja", path, **values, time=track_overview(view, _MOST_ROWS))
