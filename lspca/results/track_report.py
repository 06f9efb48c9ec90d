"""The report of a track, and a fit's report with a section on its course over time."""

import os

import xarray as xr

from lspca.common import Analysis
from lspca.plots import time_sheets
from lspca.results.fit_report import report_values
from lspca.results.schema import checked_parts
from lspca.results.templates import write_report
from lspca.summaries import describe_change, preparation, told_of, track_methods
from lspca.timecourse import TrackView

_MOST_ROWS = 40


def track_report(tracked: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Write the report of a tracked result."""
    checked_parts(tracked)
    view = TrackView(tracked)
    write_report(
        "report-track.jinja",
        path,
        title=view.source,
        status=f"d = {view.d}, ŝ = {view.s}, θ = {view.theta:.2f}, τ = {view.tau:.2f}.",
        time=told_of(view, _MOST_ROWS),
        notes=view.notes,
        notices=view.notices,
        sheets=time_sheets(view),
        methods=[" ".join([*preparation(view.prepared), track_methods(view)])],
        settings={"Settings": view.settings},
    )


def report_with_time(analysis: Analysis, tracked: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Write a fit's report, with the episodes of the same recording."""
    view, values = TrackView(tracked), report_values(analysis)
    if change := describe_change(tracked):
        values["verdict"] = f"{change} Its average follows, and then its episodes."
    values["sheets"] += time_sheets(view)
    values["methods"].append(track_methods(view))
    values["settings"]["Settings over time"] = {"track": view.settings["track"]}
    write_report("report.jinja", path, **values, time=told_of(view, _MOST_ROWS))
