"""One HTML file with the findings, figures and settings, which needs no network to open."""

import base64
import os
from collections.abc import Mapping
from importlib.resources import files
from typing import Any

import xarray as xr

from lspca.common.analysis import Analysis
from lspca.common.version import __version__
from lspca.common.views import FitView, View
from lspca.results.atomic import write_text
from lspca.results.schema import as_analysis
from lspca.summaries.bands import bands, by_power
from lspca.summaries.findings import describe, frequency_range, frequency_text, status_of
from lspca.summaries.methods import CITATION, methods

# A page of rows at most. The CSV export has every band and channel.
MAX_BANDS = 12
MAX_CHANNELS = 8
MAX_LISTED = 64


def report(fit: xr.Dataset | Analysis, path: str | os.PathLike[str]) -> None:
    """Write a printable HTML report of a fit. An `Analysis` adds its other parts to the figures.

    The user's notes are taken from the fit's `attrs["notes"]`. The file is whole or untouched.
    """
    # Imported here so that `import lspca` does not load matplotlib.
    import jinja2

    from lspca.plots.axes import rounded
    from lspca.plots.sheets import sheets

    analysis = as_analysis(fit)
    fit, table = analysis.fit, bands(analysis.fit)
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_asset),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "rounded": rounded,
        "setting": _setting,
        "base64": lambda content: base64.b64encode(content).decode(),
        "frequency": lambda value: frequency_text(value, fit),
        "extent": lambda band: frequency_range(band.fmin, band.fmax, fit),
    }
    page = environment.get_template("report.jinja").render(
        fit=FitView(fit),
        status=status_of(FitView(fit).values),
        findings=describe(fit, table),
        bands=sorted(by_power(table)[:MAX_BANDS], key=lambda band: band.fmin),
        n_bands=len(table),
        max_channels=MAX_CHANNELS,
        notices=_notices(analysis),
        sheets=sheets(analysis),
        methods=methods(fit),
        citation=CITATION,
        version=__version__,
    )
    write_text(path, page)


def _asset(name: str) -> str:
    return files("lspca_assets").joinpath(name).read_text(encoding="utf-8")


def _notices(analysis: Analysis) -> list[str]:
    parts = (part for part in (analysis.fit, analysis.tuning) if part is not None)
    return list(dict.fromkeys(text for part in parts for text in View(part).notices))


def _setting(value: Any) -> str:
    if isinstance(value, Mapping) or (isinstance(value, list) and len(value) > MAX_LISTED):
        return f"{len(value)} given"
    if isinstance(value, list):
        return f"[{', '.join(map(str, value))}]"
    return f"{value:g}" if isinstance(value, float) else str(value)
