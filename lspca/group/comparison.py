"""The outcome of a study, and how a group's fit stores it."""

from dataclasses import asdict, fields
from typing import Any, NamedTuple

import xarray as xr

from lspca.common import Comparing
from lspca.group.assigning import Assignment
from lspca.group.contrasts import Contrast, contrasts_of
from lspca.group.differences import Difference
from lspca.group.view import GroupView


class Comparison(NamedTuple):
    """A design for the people of a fit, and what its test found."""

    assignment: Assignment
    options: Comparing
    differences: list[Difference]
    notices: list[str]
    # Without a difference: the test with the smallest p-value, and that with the largest effect.
    closest: list[Difference]
    reference: list[str] | None  # the channels of a common average, if one was needed
    measures: list[str]  # all that was tested; empty in format 2

    def contrasts(self, group: GroupView) -> list[Contrast]:
        return contrasts_of(self.assignment, list(map(str, group.names)))

    def contrast_of(self, row: Difference, group: GroupView) -> Contrast:
        return next(each for each in self.contrasts(group) if row.contrast in ("", each.title))


def with_comparison(group: xr.Dataset, comparison: Comparison | None) -> xr.Dataset:
    """A copy of a group's fit that stores `comparison` in its attributes. None removes it."""
    result = group.copy(deep=False)
    result.attrs = {name: each for name, each in group.attrs.items() if name != "comparison"}
    if comparison is not None:
        design = {
            k: list(v) if isinstance(v, tuple) else v
            for k, v in asdict(comparison.assignment).items()
        }
        result.attrs["comparison"] = design | {
            "options": comparison.options.values(),
            "differences": list(map(_stored, comparison.differences)),
            "closest": list(map(_stored, comparison.closest)),
            "notices": comparison.notices,
            "reference": comparison.reference,
            "measures": comparison.measures,
        }
    return result


def comparison_of(group: GroupView) -> Comparison | None:
    """The comparison that `with_comparison` stored, if any."""
    if (stored := group.comparison) is None:
        return None
    design: dict[str, Any] = {
        name: tuple(stored[name]) if isinstance(stored[name], list) else stored[name]
        for name in (each.name for each in fields(Assignment))
        if name in stored
    }
    return Comparison(
        Assignment(**design),
        Comparing(**stored["options"]),
        list(map(_restored, stored["differences"])),
        stored["notices"],
        list(map(_restored, stored.get("closest", []))),
        stored.get("reference"),
        stored.get("measures", []),
    )


def assignment_of(group: GroupView) -> Assignment:
    """A group's design. Without a comparison nobody is assigned, and each recording is a person."""
    comparison = comparison_of(group)
    return comparison.assignment if comparison else Assignment((), {})


def _stored(row: Difference) -> dict[str, Any]:
    """JSON has no NaN, so a missing number is stored as None."""
    values = [each if each == each else None for each in row.values or []] or None
    return {k: v for k, v in row._asdict().items() if v == v} | {"values": values}


def _restored(row: dict[str, Any]) -> Difference:
    values = row.get("values") and [
        float("nan" if each is None else each) for each in row["values"]
    ]
    return Difference(**{**row, "values": values})
