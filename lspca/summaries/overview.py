"""The text at the top of the page and of the report, which both show in the same words."""

from typing import NamedTuple

import pandas as pd
import xarray as xr

from lspca.common.views import FitView
from lspca.common.wording import rounded
from lspca.summaries.bands import BandRow, bands, by_power
from lspca.summaries.findings import band_label, describe, frequency_range, leading_bands
from lspca.summaries.provenance import describe_dropped, describe_recording

_MOST_CHANNELS = 8
_BY_POWER = {
    "Peak": "",
    "Channels, strongest first": "",
    "Power": "",
    "Share of classical": "The power of the sparse components, as a share of what as many "
    "classical components capture in the band.",
}


class Line(NamedTuple):
    """A band in words, with a cell for each column."""

    row: BandRow
    label: str
    cells: tuple[str, ...]
    is_artefact: bool = False


class Overview(NamedTuple):
    """`columns` gives each title its meaning. The `lines` that matter most come first."""

    sentence: str
    dropped: str
    facts: list[str]
    columns: dict[str, str]
    lines: list[Line]


def overview(fit: xr.Dataset, table: pd.DataFrame | None = None) -> Overview:
    """Put a fit into words. `table` is `bands(fit)`, for callers that already have it."""
    table = bands(fit) if table is None else table
    rows = {row.fmin: row for row in [*leading_bands(fit, table), *by_power(table)]}.values()
    lines = [Line(row, band_label(row, fit), _by_power(row, fit)) for row in rows]
    facts = [describe_recording(fit)]
    return Overview(describe(fit, table), describe_dropped(fit), facts, _BY_POWER, lines)


def _by_power(row: BandRow, fit: xr.Dataset) -> tuple[str, ...]:
    peak = frequency_range(row.peak, row.peak, fit)
    power = f"{rounded(row.power)} {FitView(fit).power_units}"
    return peak, _channels(row.channels), power, f"{row.share:.0%}"


def _channels(names: list[str]) -> str:
    more = len(names) - _MOST_CHANNELS
    return ", ".join(names[:_MOST_CHANNELS]) + (f" and {more} more" if more > 0 else "")
