"""The cohort's one table: a row for each band of each recording."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd
import xarray as xr

from lspca.results.tables import band_table, write_csv

TABLE_NAME = "bands.csv"
HEADER_START = b"recording,file,"


def band_rows(name: str, fit: xr.Dataset) -> pd.DataFrame:
    """Give one recording's bands, between its name and the values that its fit used."""
    rows = band_table(fit).assign(**{key: fit.attrs[key] for key in ("d", "s", "eta", "theta")})
    rows.insert(0, "recording", name)
    rows.insert(1, "file", fit.attrs["source"])
    return rows


def write_band_table(parts: Iterable[pd.DataFrame], out: Path) -> None:
    """Join the recordings' rows in the folder `out`."""
    write_csv(pd.concat(parts, ignore_index=True), out / TABLE_NAME)


def is_band_table(path: Path) -> bool:
    """Tell this table from a recording in CSV."""
    if path.name != TABLE_NAME or not path.is_file():
        return False
    with path.open("rb") as file:
        return HEADER_START in file.read(2 * len(HEADER_START))
