"""A review as a saved result: what it must hold, its table and its report."""

import os
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lspca.clinical import (
    HEMISPHERES,
    METHOD,
    REVIEW_VARIABLES,
    TIERS,
    Headline,
    ReviewRow,
    ReviewView,
    review_variables,
)
from lspca.common import InputError, listed, rounded
from lspca.results.files import flattened
from lspca.results.schema import TEXT, Schema, Variable, declared, is_size, is_text, is_text_list
from lspca.results.templates import write_report
from lspca.summaries import describe_dropped

FROM_TABLE = "This review was made from its table, so it has only the rows that the table kept."
_MOST_ROWS = 40  # findings in a report
_NAMED = 4  # channels in a report's row


def _review_fault(result: xr.Dataset) -> str | None:
    view, n_rows = ReviewView(result), result.sizes["entry"]
    pointers = np.concatenate([result[f"{name}_entry"].values for name in ("wave", "headline")])
    if ((pointers < 0) | (pointers >= n_rows)).any():
        return "its sentences or waves belong to findings that it does not have"
    if not all(is_size(row.stop - row.start) for row in view.rows):
        return "a finding has no start or stop, or stops before it starts"
    if not set(view.hemispheres.tolist()) <= {*HEMISPHERES, "all"}:
        return "the hemispheres have unknown names"
    if not all((np.diff(axis) > 0).all() for axis in (view.times, view.frequencies)):
        return "the times or frequencies of the trends do not rise"
    return None


def _is_extent(value: Any) -> bool:
    is_pair = isinstance(value, list) and len(value) == 2
    return is_pair and all(isinstance(end, int | float) for end in value) and value[0] <= value[1]


REVIEW_SCHEMA = Schema(
    {
        **declared(REVIEW_VARIABLES),
        **{name: Variable(name, TEXT, gaps=True) for name in ("channel", "hemisphere")},
    },
    {"extent": _is_extent, "scope": is_text_list},
    _review_fault,
)


def review_from_table(table: pd.DataFrame) -> xr.Dataset:
    """Make a review of the table that `review` gave, or of some of its rows. It has no trends."""
    remedy = "Pass the table that lspca.review gives, or some of its rows."
    if missing := [name for name in ReviewRow._fields if name not in table.columns]:
        raise InputError(f"This table is no review: it lacks {listed(missing)}. {remedy}")
    rows = list(map(ReviewRow, *(table[name].tolist() for name in ReviewRow._fields)))
    if not all(isinstance(row.channels, list) and all(map(is_text, row.channels)) for row in rows):
        raise InputError(f"The channels in this table are not lists of names. {remedy}")
    if not {"extent", "scope"} <= table.attrs.keys():
        raise InputError(
            "This table does not say what was reviewed, as when tables are joined or read from a "
            f"file. {remedy}"
        )
    firsts: dict[tuple[str, str], Headline] = {}
    for number, row in enumerate(rows):
        tier = TIERS.get(row.finding, "background")
        firsts.setdefault((row.finding, row.side), Headline(row.sentence, number, tier))
    channels = list(dict.fromkeys(name for row in rows for name in row.channels))
    trends = {
        name: np.empty((0,) * len(dims))
        for name, (dims, _) in REVIEW_VARIABLES.items()
        if {"step", "bin"} & set(dims)
    }
    try:
        variables = review_variables(rows, [], list(firsts.values()), channels, **trends)
    except (TypeError, ValueError) as error:
        raise InputError(f"This table has text in a column of numbers. {remedy}") from error
    coords = {"channel": np.array(channels, str), "hemisphere": np.array([], str)}
    notices = [*table.attrs.get("notices", []), FROM_TABLE]
    return xr.Dataset(variables, coords, {"method": METHOD, **table.attrs, "notices": notices})


def review_table(review: xr.Dataset) -> pd.DataFrame:
    """Flatten a review's table, with the unit of `amplitude` in a column of its own."""
    view = ReviewView(review)
    return flattened(view.table).assign(units=view.units)


def hedged_name(row: ReviewRow) -> str:
    """A finding's name for places that lack its sentence, with the doubt that this states."""
    return row.finding + " (possible)" * row.sentence.startswith("Possibly")


def review_values(review: xr.Dataset) -> dict[str, Any]:
    """What `review_section` in report-parts.jinja is filled in with: the table and the trends."""
    from lspca.plots import trend_sheets

    view = ReviewView(review)
    rows = view.rows
    # Every headline's row is listed, so that many rows of one finding hide no other finding.
    shown = list(dict.fromkeys([*(each.row for each in view.headlines), *range(len(rows))]))
    lines = [_cells(rows[number], view) for number in sorted(shown[:_MOST_ROWS])]
    return {"lines": lines, "total": len(rows), "sheets": trend_sheets(view)}


def _cells(row: ReviewRow, view: ReviewView) -> dict[str, str]:
    more = len(row.channels) - _NAMED
    return {
        "Finding": hedged_name(row).capitalize(),
        "Time": f"{row.start:,.0f}–{row.stop:,.0f} s",
        "Frequency": "" if np.isnan(row.peak) else f"{row.peak:.1f} Hz",
        "Side": row.side,
        "Strongest at": ", ".join(row.channels[:_NAMED]) + f" and {more} more" * (more > 0),
        "Amplitude": "" if np.isnan(row.amplitude) else f"{rounded(row.amplitude, 2)} {view.units}",
    }


def review_report(review: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Write the report of a review."""
    view = ReviewView(review)
    write_report(
        "report-review.jinja",
        path,
        title=view.source,
        status="Reviewed from {:,.0f} to {:,.0f} s.".format(*view.extent),
        sentences=[each.text for each in view.headlines],
        scope=view.scope,
        dropped=describe_dropped(review),
        review=review_values(review),
        notes=view.notes,
        notices=view.notices,
        sheets=[],
        methods=[view.method],
        settings={"Settings": view.settings} if any(view.settings.values()) else {},
    )
