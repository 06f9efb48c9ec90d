"""Saving, loading and reporting any result, without importing the means until they are used."""

from pathlib import Path
from typing import Any


def save(result: Any, path: Path) -> None:
    """As `lspca.save`."""
    from lspca.results import netcdf

    netcdf.save(result, path)


def load(path: Path) -> Any:
    """As `lspca.load`."""
    from lspca.results import netcdf

    return netcdf.load(path)


def report(result: Any, path: Path) -> None:
    """As `lspca.report`."""
    from lspca.results.report import report

    report(result, path)
