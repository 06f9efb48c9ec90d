"""The sources of a band as a saved result: what they must hold, their tables and their report."""

import os
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lspca.common import GridView, InputError
from lspca.model import SourcesView
from lspca.results.figures import write_figures
from lspca.results.files import write_csv
from lspca.results.schema import GRID, SPECTRUM_ATTRS, TEXT, Schema, Variable, grid_fault, is_size
from lspca.results.templates import write_report
from lspca.summaries import (
    describe_sources,
    describe_untrusted,
    preparation,
    source_methods,
    sources_shown,
    trusted_table,
)
from lspca.traces import source_signals

_NUMBERS = {
    **dict.fromkeys(("pattern", "sparse_pattern", "filter"), "source channel"),
    **dict.fromkeys(("peak", "amplitude", "agreement"), "source"),
    "power": "source frequency",
    "envelope": "source moment",
    "condition_power": "source condition",
    "moment": "moment",
}
_SHARED_ATTRS = ("sfreq", "bandwidth", "frequency_step", "frequency_units", "settings")
# A band without a peak has no source, so any of these may be empty.
SOURCES_SCHEMA = Schema(
    {
        **GRID,
        **{name: Variable(dims, gaps=True) for name, dims in _NUMBERS.items()},
        **dict.fromkeys(("name", "artefact"), Variable("source", TEXT, gaps=True)),
        **dict.fromkeys(("peak_repeats", "trusted"), Variable("source", "b", gaps=True)),
        "condition": Variable("condition", TEXT, gaps=True),
    },
    {"fmin": is_size, "fmax": is_size, **{name: SPECTRUM_ATTRS[name] for name in _SHARED_ATTRS}},
    grid_fault,
)


def source_table(found: xr.Dataset) -> pd.DataFrame:
    """A row for each source, with its power in each condition."""
    view = SourcesView(found)
    columns = ["name", "artefact", "peak", "amplitude", "agreement", "peak_repeats", "trusted"]
    table = found[columns].to_dataframe()
    table["channels"] = [", ".join(view.channels_of(n)) for n in range(len(table))]
    for name, power in zip(view.conditions, view.condition_power.T, strict=True):
        table[f"power_in_{name}"] = power
    table.index += 1  # as in the titles
    return table.reset_index().assign(frequency_units=view.frequency_units, units=view.units)


def envelope_table(found: xr.Dataset) -> pd.DataFrame:
    """A row for each window, with each source's RMS amplitude in the band."""
    view = SourcesView(found)
    columns = {f"amplitude_{n}": np.sqrt(each) for n, each in enumerate(view.envelopes, 1)}
    return pd.DataFrame({"time": view.times, **columns, "units": view.units})


def write_signals(prepared: xr.DataArray, found: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Write a row for each sample, with each trusted source's signal in the band."""
    view = SourcesView(found)
    signals = source_signals(prepared, view)
    columns = {f"signal_{n + 1}": signals.values[:, n] for n in view.trusted.nonzero()[0]}
    table = pd.DataFrame({"time": signals["time"].values, **columns, "units": view.units})
    write_csv(table, path)


def with_sources(values: dict[str, Any], fit: GridView, found: xr.Dataset) -> dict[str, Any]:
    """Add the trusted sources, if there are any, to the values of a fit's report."""
    from lspca.plots import source_sheets

    view, said = SourcesView(found), values["overviews"][""]
    if (view.source, set(view.channels)) != (fit.source, set(fit.channels)):
        raise InputError(
            "The sources and the fit are of different recordings or channels. "
            "Pass the same prepared recording to lspca.sources and lspca.fit."
        )
    if not view.trusted.any():
        return values
    return values | {
        "overviews": {"": said._replace(of_bands=[*said.of_bands, *describe_sources(view)])},
        "sources": {"table": trusted_table(view), "others": describe_untrusted(view)},
        "sheets": [*values["sheets"], *source_sheets(view)],
        "methods": [*values["methods"], source_methods(view)],
    }


def source_figures(found: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Write the figures of the report."""
    from lspca.plots import source_sheets

    view = SourcesView(found)
    if not view.names.size:
        raise InputError("This band has no source to draw. Choose a band around a peak.")
    write_figures(view.source, partial(source_sheets, view), path)


def sources_report(found: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Write the sentence, the table and a figure for each trusted source."""
    from lspca.plots import source_sheets

    view = SourcesView(found)
    write_report(
        "group-report.jinja",
        path,
        title=view.source,
        status="",
        sentences=describe_sources(view),
        tables=[sources_shown(view)] * bool(view.names.size),
        caution="",
        notes="",
        notices=view.notices,
        sheets=source_sheets(view),
        methods=[" ".join([*preparation(view.prepared), source_methods(view)])],
        settings={"Settings": view.settings},
    )
