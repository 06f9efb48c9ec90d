"""Bands and loadings as flat tables, and CSV that a spreadsheet cannot take for formulas."""

import os
import re
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lspca.results.atomic import write_text
from lspca.summaries.bands import bands, power_units

# Where a cell may begin, counting those of a spreadsheet that splits at semicolons or tabs.
FORMULA_START = re.compile(r'(^|[;\t\r\n])(?=[ "]*[=+\-@＝＋－＠])')


def band_table(fit: xr.Dataset) -> pd.DataFrame:
    """Flatten `bands(fit)`: channels as one text, and the units in columns of their own."""
    table = bands(fit)
    return table.assign(
        channels=[", ".join(names) for names in table["channels"]],
        frequency_units=fit.attrs["frequency_units"],
        power_units=power_units(fit),
    )


def loading_table(fit: xr.Dataset) -> pd.DataFrame:
    """List the loadings that are not zero, a row each, with the phase in radians."""
    frequency, channel, component = np.nonzero(fit["loadings"].values)
    loadings = fit["loadings"].values[frequency, channel, component]
    return pd.DataFrame(
        {
            "frequency": fit["frequency"].values[frequency],
            "channel": fit["channel"].values[channel],
            "component": fit["component"].values[component],
            "selected": fit["selected"].values[frequency],
            "eigenvalue": fit["eigenvalues"].values[frequency, component],
            "real": loadings.real,
            "imaginary": loadings.imag,
            "modulus": np.abs(loadings),
            "phase": np.angle(loadings),
        }
    )


def write_csv(table: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write a table atomically. Text that would run as a formula gets an apostrophe in front."""
    safe = table.copy()
    for column in table.select_dtypes(exclude=["number", "bool"]):
        safe[column] = table[column].map({cell: _as_text(cell) for cell in table[column].unique()})
    text = safe.rename(columns=_as_text).to_csv(index=False, lineterminator="\r\n")
    # Excel reads UTF-8 only after a byte order mark, which plainer tools are spared where possible.
    write_text(path, text, "utf-8" if text.isascii() else "utf-8-sig")


def _as_text(cell: Any) -> Any:
    return FORMULA_START.sub(r"\1'", cell) if isinstance(cell, str) else cell
