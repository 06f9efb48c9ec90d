"""One HTML file with the findings, figures and settings, which needs no network to open."""

import os

import xarray as xr

from lspca.common import Analysis
from lspca.group import is_group
from lspca.results.fit_report import report_values
from lspca.results.schema import as_analysis
from lspca.results.templates import write_report
from lspca.timecourse import is_track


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
        from lspca.results.group_reporting import group_report

        group_report(fit, path)
        return
    if is_track(fit):
        from lspca.results.track_report import track_report

        track_report(fit, path)
        return
    write_report("report.jinja", path, **report_values(as_analysis(fit)))
