"""Saving, loading and reporting any result, without importing the means until they are used."""

from pathlib import Path
from typing import Any


def save(result: Any, path: Path) -> None:
    """As `lspca.save`."""
    from lspca.results import save

    save(result, path)


def load(path: Path) -> Any:
    """As `lspca.load`."""
    from lspca.results import load

    return load(path)


def report(result: Any, path: Path) -> None:
    """As `lspca.report`."""
    from lspca.results import report

    report(result, path)
