"""The report of a group."""

import os

import xarray as xr

from lspca.group import GroupView, comparison_of
from lspca.results.templates import write_report
from lspca.summaries import (
    CAUTION,
    bands,
    describe_group,
    differences_shown,
    group_methods,
    shared_shown,
    status_of,
    topics,
)


def group_report(group: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Write what a group shares and, if it holds a comparison, where its two groups differ."""
    from lspca.plots import group_sheets

    view = GroupView(group)
    shared, comparison = bands(group), comparison_of(view)
    tables, settings, title = [shared_shown(view, shared)], view.settings, view.source
    if comparison is not None:
        tables.insert(0, differences_shown(view, comparison))
        settings = {**settings, "compare_groups": comparison.options.values()}
        title = f"{' against '.join(comparison.assignment.groups)}, {title}"
    write_report(
        "group-report.jinja",
        path,
        title=title,
        status=f"{status_of(view.values)}.",
        sentences=describe_group(view, shared),
        tables=[table for table in tables if table.rows],
        caution=CAUTION if comparison and comparison.differences else "",
        notes=view.notes,
        notices=list(dict.fromkeys(view.notices + (comparison.notices if comparison else []))),
        sheets=group_sheets(view, topics(view, shared)),
        methods=group_methods(view),
        settings={"Settings": settings},
    )
