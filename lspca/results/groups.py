"""A group as a saved result: what it and a member's spectrum must hold, and its report."""

import os
from functools import partial
from typing import Any

import xarray as xr

from lspca.common import InputError, listed
from lspca.group import GroupView, Name, comparison_of, person_fit
from lspca.model import RULES
from lspca.results.cohort_settings import write_settings
from lspca.results.figures import write_figures
from lspca.results.fits import APERIODIC, FINDINGS, FIT_SCHEMA, fit_fault
from lspca.results.schema import (
    GRID,
    SPECTRUM_ATTRS,
    TEXT,
    Schema,
    Variable,
    grid_fault,
    is_positive,
    is_size,
    is_text,
    is_text_list,
    records,
)
from lspca.results.templates import write_report
from lspca.summaries import (
    CAUTION,
    bands,
    describe_group,
    differences_shown,
    group_methods,
    shared_shown,
    status_of,
    topics,
)

_PEOPLE = {
    "person": Variable("person", f"{TEXT}iu"),
    "cell": Variable("cell"),
    "level": Variable("person cell channel", gaps=True),
    "has_channel": Variable("person channel", "b"),
    "kept_channel": Variable("frequency row", "iu"),
    "person_loadings": Variable("person frequency row component", "c"),
    "person_eigenvalues": Variable("person frequency component"),
    "person_channel_power": Variable("person frequency channel"),
    "person_scree": Variable("person frequency rank"),
}
_FINDINGS = {
    f"person_{name}": each._replace(dims=f"person {each.dims}") for name, each in FINDINGS.items()
}
_APERIODIC = {
    "person_significant": Variable("person frequency channel", "b"),
    "person_peaks": Variable("person frequency measure", gaps=True),
    "person_peak_kind": Variable("person frequency", TEXT),
    "person_background": Variable("person frequency channel", gaps=True),
    "person_own_share": Variable("person frequency channel"),
    "person_score": Variable("person frequency"),
}
_CLASSICAL = {
    "classical_loadings": Variable("frequency component channel"),
    "classical_eigenvalues": Variable("frequency component"),
}
_SPECTRUM = {
    "factor": Variable("frequency channel taper", "c"),
    "channel_power": Variable("frequency channel"),
    "scree": Variable("frequency rank"),
    "gains": Variable("frequency channel"),
    "stretch": Variable("frequency", "i"),
}
_are_differences = records(
    **dict.fromkeys(("fmin", "fmax", "peak", "p_value", "ratio"), is_size),
    **dict.fromkeys(("effect", "effect_low", "effect_high"), lambda value: is_size(abs(value))),
    part=is_text,
    channels=is_text_list,
)


def _people_fault(result: xr.Dataset) -> str | None:
    """Describe what is wrong with the people of a group, or with its comparison."""
    group = GroupView(result)
    extras = _FINDINGS if "peak_kind" in result else {}
    extras = _APERIODIC if RULES[group.rule].by_peaks else extras
    extras = {**extras, **(_CLASSICAL if "classical_loadings" in result else {})}
    if fault := Schema(extras).fault(result):
        return fault
    if not ((group.rows >= 0) & (group.rows < group.n_channels)).all():
        return "a kept channel does not exist"
    described = {each["name"]: each["attrs"] for each in group.people}
    for name in map(str, group.names):
        if name not in described:
            return f"{name} is not described"
        if fault := Schema(attrs=SPECTRUM_ATTRS).fault(xr.Dataset(attrs=described[name])):
            return f"of {name}, {fault}"
    try:
        if (comparison := comparison_of(group)) is None:
            return None
        every = [*comparison.differences, *comparison.closest]
        titles = {"", *(each.title for each in comparison.contrasts(group))}
        rows = [row._asdict() for row in every]
        has_channels = all(
            row["channels"] and set(row["channels"]) <= set(group.channels) for row in rows
        )
        is_whole = _are_differences(rows) and has_channels and is_text_list(comparison.notices)
        is_whole &= all(
            row.contrast in titles and len(row.values or group.names) == len(group.names)
            for row in every
        )
    except (InputError, KeyError, TypeError, ValueError, AttributeError):
        is_whole = False
    return None if is_whole else "its comparison does not fit its people and channels"


GROUP_SCHEMA = Schema(
    {**FIT_SCHEMA.variables, **_PEOPLE},
    {
        **FIT_SCHEMA.attrs,
        "cell_step": is_positive,
        "people": records(name=is_text, attrs=lambda value: isinstance(value, dict)),
    },
    lambda group: fit_fault(group) or _people_fault(group),
)
MEMBER_SCHEMA = Schema({**GRID, **APERIODIC, **_SPECTRUM}, SPECTRUM_ATTRS, grid_fault)


def fit_in_group(group: xr.Dataset, time: float | None, person: Name | None) -> xr.Dataset:
    """`fit_at` for a group."""
    if time is not None:
        raise InputError("A group has no time. Give `person`, or track one recording.")
    return person_fit(GroupView(group), person)


def write_group_settings(group: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Write the keyword arguments of each stage, and those of a study's test."""
    write_settings(group.assign_attrs(settings=_settings(GroupView(group))), path)


def group_figures(group: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Write the figures of a group's report."""
    from lspca.plots import group_sheets

    view = GroupView(group)
    write_figures(_title(view), partial(group_sheets, view, topics(view, bands(group))), path)


def group_report(group: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Write what a group shares and, if it holds a comparison, what that found."""
    from lspca.plots import group_sheets

    view = GroupView(group)
    shared, comparison = bands(group), comparison_of(view)
    tables = [shared_shown(view, shared)]
    if comparison is not None:
        tables.insert(0, differences_shown(view, comparison))
    write_report(
        "group-report.jinja",
        path,
        title=_title(view),
        status=f"{status_of(view.values)}.",
        sentences=describe_group(view, shared),
        tables=[table for table in tables if table.rows],
        caution=CAUTION if comparison and comparison.differences else "",
        notes=view.notes,
        # What could fake an effect comes before how the recordings were read.
        notices=list(dict.fromkeys((comparison.notices if comparison else []) + view.notices)),
        sheets=group_sheets(view, topics(view, shared)),
        methods=group_methods(view),
        settings={"Settings": _settings(view)},
    )


def _title(group: GroupView) -> str:
    if (comparison := comparison_of(group)) is None:
        return group.source
    design = comparison.assignment
    is_pair = len(design.groups) == 2 and len(design.by) == 1
    tested = " against ".join(design.groups) if is_pair else " × ".join(design.by)
    adjusted = f", adjusted for {listed(design.adjust)}" * bool(design.adjust)
    return f"{tested}{adjusted}, {group.source}"


def _settings(group: GroupView) -> dict[str, Any]:
    comparison = comparison_of(group)
    return group.settings | ({"compare_groups": comparison.options.values()} if comparison else {})
