"""What a command does with each of its recordings.

A run that finds everything done calls none of these functions, so each imports what it needs.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from lspca.batch.storing import report, save
from lspca.batch.table import TABLE_NAME
from lspca.common import Progress

if TYPE_CHECKING:
    from lspca.common import Analysis

Result = TypeVar("Result")
Settings = Mapping[str, Mapping[str, Any]]


@dataclass(frozen=True)
class Summary:
    """What a run shows of one result. `table` holds its rows, as a list for each column."""

    finding: str
    notices: list[str]
    table: dict[str, list[Any]]


@dataclass(frozen=True)
class Kind(Generic[Result]):
    """One kind of job. It is sent to workers, so its functions must be those of a module.

    A result is a Dataset or an `Analysis`, and `save` writes it whole or not at all, with its
    attributes. `table` names the file in which all recordings' rows are joined, if there is one.
    """

    name: str
    table: str | None
    compute: Callable[[Sequence[Path], Settings, Progress | None], Result]
    summarise: Callable[[Result], Summary]
    save: Callable[[Result, Path], None]
    load: Callable[[Path], Result]
    report: Callable[[Result, Path], None] | None = None


def _analyse(files: Sequence[Path], settings: Settings, progress: Progress | None) -> "Analysis":
    from lspca.model import analyse

    return analyse(files, settings, progress)


def _summarise(analysis: "Analysis") -> Summary:
    from lspca.common import FitView
    from lspca.results import band_table
    from lspca.summaries import describe

    fit = FitView(analysis.fit)
    rows = band_table(analysis.fit, **fit.values)
    return Summary(describe(analysis.fit), fit.notices, rows.to_dict("list"))


def _load(path: Path) -> "Analysis":
    from lspca.results import load_analysis

    return load_analysis(path)


FIT = Kind("fit", TABLE_NAME, _analyse, _summarise, save, _load, report)
