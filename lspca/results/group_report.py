"""The report of a group."""

import os

import xarray as xr

from lspca.group.study import comparison_of
from lspca.group.view import GroupView
from lspca.results.templates import write_report
from lspca.summaries import groups
from lspca.summaries.bands import bands
from lspca.summaries.findings import status_of


def group_report(group: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Write what a group shares and, if it holds a comparison, where its two groups differ."""
    from lspca.plots.groups import group_sheets  # matplotlib loads only when a report is written

    view = GroupView(group)
    shared, comparison = bands(group), comparison_of(view)
    tables, settings, title = [groups.shared_shown(view, shared)], view.settings, view.source
    if comparison is not None:
        tables.insert(0, groups.differences_shown(view, comparison))
        settings = {**settings, "compare_groups": comparison.options.values()}
        title = f"{' against '.join(comparison.assignment.groups)}, {title}"
    write_report(
        "group-report.jinja",
        path,
        title=title,
        status=f"{status_of(view.values)}.",
        sentences=groups.describe_group(view, shared),
        tables=[table for table in tables if table.rows],
        caution=groups.CAUTION if comparison and comparison.differences else "",
        notes=view.notes,
        notices=list(dict.fromkeys(view.notices + (comparison.notices if comparison else []))),
        sheets=group_sheets(view, groups.topics(view, shared)),
        methods=groups.group_methods(view),
        settings={"Settings": settings},
    )
