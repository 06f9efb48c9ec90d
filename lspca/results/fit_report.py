"""The reports of one fit and of two."""

import os
from collections.abc import Sequence
from typing import Any

import xarray as xr

from lspca.common import Analysis, FitView, View
from lspca.results.templates import write_report
from lspca.summaries import describe_difference, methods, overview, status_of


def report_values(analysis: Analysis) -> dict[str, Any]:
    """What the report of one analysis is filled in with."""
    from lspca.plots import sheets

    view = FitView(analysis.fit)
    parts = (part for part in (analysis.fit, analysis.tuning) if part is not None)
    return {
        "title": view.source,
        "status": f"{status_of(view.values)}.",
        "verdict": "",
        "overviews": {"": overview(analysis.fit)},
        "notes": view.notes,
        "notices": list(dict.fromkeys(text for part in parts for text in View(part).notices)),
        "sheets": sheets(analysis),
        "methods": [methods(analysis.fit)],
        "settings": {"Settings": view.settings},
    }


def comparison_report(
    fits: Sequence[xr.Dataset], names: tuple[str, str], path: str | os.PathLike[str]
) -> None:
    """Write a report of two fits on the same axes. The notes are the first one's."""
    from lspca.plots import comparison_sheets

    views = dict(zip(names, map(FitView, fits), strict=True))
    write_report(
        "report.jinja",
        path,
        title=" against ".join(names),
        status=" ".join(f"{name}: {status_of(view.values)}." for name, view in views.items()),
        verdict=describe_difference(fits[0], fits[1], names),
        overviews={name: overview(view.data) for name, view in views.items()},
        notes=views[names[0]].notes,
        notices=[f"{name}: {text}" for name, view in views.items() for text in view.notices],
        sheets=comparison_sheets(fits, names),
        methods=[f"{name}: {methods(view.data)}" for name, view in views.items()],
        settings={f"Settings of {name}": view.settings for name, view in views.items()},
    )
