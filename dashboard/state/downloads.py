"""What can be taken away from the page."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import xarray as xr

from lspca.common.analysis import Analysis
from lspca.results.exporting import export
from lspca.results.netcdf import save
from lspca.results.report import report

Writer = Callable[[Any, Path], None]


@dataclass(frozen=True)
class Download:
    label: str
    purpose: str
    ending: str
    write: Writer

    def filename(self, analysis: Analysis) -> str:
        stem = Path(analysis.fit.attrs.get("source") or "lspca").stem
        return re.sub(r"[^\w.-]+", "-", stem).strip("-.") + self.ending

    def contents(self, analysis: Analysis) -> bytes:
        with TemporaryDirectory(prefix="lspca-export-") as folder:
            path = Path(folder, "export" + self.ending)
            self.write(analysis, path)
            return path.read_bytes()


# fmt: off
DOWNLOADS = (
    Download("Report (HTML)", "Findings, notes, figures and methods. It opens offline and prints.",
             ".html", report),
    Download("Analysis (NetCDF)", "Opens here again without the recording, or with lspca.load.",
             ".nc", save),
    Download("Bands (CSV)", "A row for each band, for a spreadsheet.",
             "-bands.csv", partial(export, what="bands")),
    Download("Loadings (CSV)", "The loadings by frequency, channel and component.",
             "-loadings.csv", partial(export, what="loadings")),
    Download("Figures (PNG)", "The plots in one picture, for slides and papers.",
             ".png", partial(export, what="figures")),
    Download("Script (Python)", "A few lines that repeat the fit now on screen.",
             "-lspca.py", partial(export, what="script")),
    Download("Settings (JSON)", "To analyse a cohort in the same way, with lspca fit --settings.",
             "-settings.json", partial(export, what="settings")),
)
TRACK_DOWNLOADS = (
    Download("Episodes (CSV)", "", "-episodes.csv", partial(export, what="episodes")),
    Download("Annotations (for MNE)", "", ".annotations.txt", partial(export, what="annotations")),
    Download("Track (NetCDF)", "", "-track.nc", save),
    Download("Episode report (HTML)", "", "-episodes.html", report),
)
# fmt: on


def write_with_time(track: Callable[[], xr.Dataset | None], analysis: Analysis, path: Path) -> None:
    """Write the report, with a section on the episodes if `track` gives any result."""
    from lspca.results.track_report import report_with_time  # it loads matplotlib

    if (tracked := track()) is None:
        report(analysis, path)
    else:
        report_with_time(analysis, tracked, path)
