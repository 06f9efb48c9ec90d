"""One HTML file with the findings, figures and settings, which needs no network to open."""

import base64
import os
from collections.abc import Mapping, Sequence
from importlib.resources import files
from typing import Any

import xarray as xr

from lspca.common.analysis import Analysis
from lspca.common.version import __version__
from lspca.common.views import FitView, View
from lspca.group.view import is_group
from lspca.results.atomic import write_text
from lspca.results.schema import as_analysis
from lspca.summaries.comparison import describe_difference
from lspca.summaries.findings import status_of
from lspca.summaries.methods import CITATION, methods
from lspca.summaries.overview import overview
from lspca.timecourse.view import is_track

MAX_LISTED = 64  # values of one setting


def report(fit: xr.Dataset | Analysis, path: str | os.PathLike[str]) -> None:
    """Write a printable HTML report of a fit. The file is whole or untouched.

    Parameters
    ----------
    fit
        A fit, whose `attrs["notes"]` are printed as the user's notes. An `Analysis` adds its other
        parts to the figures. A group's fit or a tracked result gives a report of its own.
    path
        The file to write.

    Examples
    --------
    >>> import lspca, pathlib, tempfile
    >>> fit = lspca.fit(lspca.simulate(p=8, n=256, c=1), s=5, eta=50, theta=0.6)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     lspca.report(fit, f"{folder}/report.html")
    ...     "Findings" in pathlib.Path(folder, "report.html").read_text(encoding="utf-8")
    True
    """
    if isinstance(fit, xr.Dataset) and is_group(fit):
        from lspca.results.group_report import group_report

        group_report(fit, path)
        return
    if is_track(fit):
        from lspca.results.track_report import track_report

        track_report(fit, path)
        return
    write_report("report.jinja", path, **report_values(as_analysis(fit)))


def report_values(analysis: Analysis) -> dict[str, Any]:
    """What the report of one analysis is filled in with."""
    from lspca.plots.sheets import sheets  # matplotlib loads only when a report is written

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
    from lspca.plots.sheets import comparison_sheets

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


def write_report(template: str, path: str | os.PathLike[str], **values: Any) -> None:
    """Fill in a template of the assets that extends report-base.jinja. All text is escaped."""
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_asset),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "setting": _setting,
        "base64": lambda content: base64.b64encode(content).decode(),
    }
    page = environment.get_template(template)
    write_text(path, page.render(citation=CITATION, version=__version__, **values))


def _asset(name: str) -> str:
    return files("lspca_assets").joinpath(name).read_text(encoding="utf-8")


def _setting(value: Any) -> str:
    if isinstance(value, Mapping) or (isinstance(value, list) and len(value) > MAX_LISTED):
        return f"{len(value)} given"
    if isinstance(value, list):
        return f"[{', '.join(map(str, value))}]"
    return f"{value:g}" if isinstance(value, float) else str(value)
