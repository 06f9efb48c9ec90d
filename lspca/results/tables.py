"""Bands and loadings as flat tables, and CSV that a spreadsheet cannot take for formulas."""

import os
import re
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lspca.common.views import FitView
from lspca.results.atomic import write_text

LAST_RELEASED = "share"  # of the columns of `bands`
# Where a cell may begin, counting those of a spreadsheet that splits at semicolons or tabs.
FORMULA_START = re.compile(r'(^|[;\t\r\n])(?=[ "]*[=+\-@＝＋－＠])')


def band_table(fit: xr.Dataset, **constants: Any) -> pd.DataFrame:
    """Flatten `bands(fit)`, with the units and any `constants` in columns of their own."""
    # Imported here, since a cohort run that has nothing left to compute only writes its table.
    from lspca.summaries.bands import bands

    table, view = flattened(bands(fit)), FitView(fit)
    # Programs may read these files by position, so later columns of `bands` go at the very end.
    later = table.loc[:, LAST_RELEASED:].columns[1:]
    units = {"frequency_units": view.frequency_units, "power_units": view.power_units}
    return table.drop(columns=later).assign(**units, **constants).join(table[later])


def flattened(table: pd.DataFrame) -> pd.DataFrame:
    """Copy a table, with each list of channels as one text."""
    flat = table.copy()
    for column in table.columns[table.dtypes == "object"]:
        flat[column] = table[column].map(
            lambda cell: ", ".join(map(str, cell)) if isinstance(cell, list | tuple) else cell
        )
    return flat


def loading_table(fit: xr.Dataset) -> pd.DataFrame:
    """List the loadings that are not zero, a row each, with the phase in radians."""
    view = FitView(fit)
    frequency, channel, component = np.nonzero(view.loadings)
    loadings = view.loadings[frequency, channel, component]
    return pd.DataFrame(
        {
            "frequency": view.frequencies[frequency],
            "channel": view.channels[channel],
            "component": fit["component"].values[component],
            "selected": view.selected[frequency],
            "eigenvalue": view.eigenvalues[frequency, component],
            "real": loadings.real,
            "imaginary": loadings.imag,
            "modulus": np.abs(loadings),
            "phase": np.angle(loadings),
        }
    )


def write_csv(table: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write a table atomically. Text that would run as a formula gets an apostrophe in front."""
    safe = flattened(table)
    for column in safe.select_dtypes(exclude=["number", "bool"]):
        safe[column] = safe[column].map({cell: _as_text(cell) for cell in safe[column].unique()})
    text = safe.rename(columns=_as_text).to_csv(index=False, lineterminator="\r\n")
    # Excel reads UTF-8 only after a byte order mark, which plainer tools are spared where possible.
    write_text(path, text, "utf-8" if text.isascii() else "utf-8-sig")


def _as_text(cell: Any) -> Any:
    return FORMULA_START.sub(r"\1'", cell) if isinstance(cell, str) else cell
