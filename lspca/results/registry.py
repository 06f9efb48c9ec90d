"""The table of result kinds. Saving, loading, `report`, `export` and `fit_at` all read it."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lspca.common import Analysis, FitView, InputError
from lspca.results.cohort_settings import write_settings
from lspca.results.derivatives import write_derivative
from lspca.results.files import write_csv, write_text
from lspca.results.fits import (
    ANALYSIS_PARTS,
    FIT_SCHEMA,
    add_score,
    band_table,
    fit_figures,
    fit_report,
    loading_table,
)
from lspca.results.group_script import group_script
from lspca.results.groups import (
    GROUP_SCHEMA,
    MEMBER_SCHEMA,
    fit_in_group,
    group_figures,
    group_report,
    write_group_settings,
)
from lspca.results.repeating import script
from lspca.results.review_events import write_edf_annotations, write_events
from lspca.results.reviews import REVIEW_SCHEMA, review_from_table, review_report, review_table
from lspca.results.schema import GRID, Schema
from lspca.results.sources import (
    SOURCES_SCHEMA,
    envelope_table,
    source_figures,
    source_table,
    sources_report,
)
from lspca.results.tracks import (
    TRACK_SCHEMA,
    episode_table,
    fit_in_track,
    track_report,
    write_annotations,
)
from lspca.summaries import effects, people
from lspca.timecourse import with_episodes

Result = xr.Dataset | Analysis
# Takes a result and a path. A fit arrives as an `Analysis`, any other kind as its Dataset.
Writer = Callable[[Any, str | os.PathLike[str]], None]


@dataclass(frozen=True)
class ResultKind:
    """A kind of result that is saved as a file of its own."""

    noun: str  # for error messages, like `made_by`
    made_by: str
    axis: str | None  # the dimension that identifies it; the first match in `KINDS` wins
    schema: Schema
    report: Writer | None = None
    # By `what`. One that is not a table needs its suffixes in `suffixes.py`.
    exports: Mapping[str, Writer] = field(default_factory=dict)
    fit_at: Callable[[xr.Dataset, Any, Any], xr.Dataset] | None = None  # result, time, person
    has_people: bool = False  # whether the dashboard opens it in the Group tab
    # `upgrades[n]` turns each dataset of a format n file into format n + 1. The schema is checked
    # afterwards, and a file that makes an upgrade raise is reported as damaged.
    upgrades: Mapping[int, Callable[[xr.Dataset], xr.Dataset]] = field(default_factory=dict)


# Saved files state these keys, so a key never changes.
KINDS = {
    "track": ResultKind(
        noun="tracked result",
        made_by="lspca.track",
        axis="window",
        schema=TRACK_SCHEMA,
        report=track_report,
        exports={
            "episodes": lambda tracked, path: write_csv(episode_table(tracked), path),
            "annotations": write_annotations,
            "settings": write_settings,
        },
        fit_at=fit_in_track,
        upgrades={2: with_episodes},  # format 2 stored none
    ),
    "group": ResultKind(
        noun="group",
        made_by="lspca.fit_group or lspca.fit_study",
        axis="cell",
        schema=GROUP_SCHEMA,
        report=group_report,
        exports={
            "effects": lambda study, path: write_csv(effects(study), path),
            "people": lambda group, path: write_csv(people(group), path),
            "bands": lambda group, path: write_csv(band_table(group), path),
            "figures": group_figures,
            "script": lambda group, path: write_text(path, group_script(group)),
            "bids": write_derivative,
            "settings": write_group_settings,
        },
        fit_at=fit_in_group,
        has_people=True,
    ),
    "member": ResultKind(
        noun="person's spectrum for a group",
        made_by="lspca group",
        axis="taper",
        schema=MEMBER_SCHEMA,
    ),
    "review": ResultKind(
        noun="review",
        made_by="lspca.review",
        axis="entry",
        schema=REVIEW_SCHEMA,
        report=review_report,
        exports={
            "review": lambda review, path: write_csv(review_table(review), path),
            "edf": write_edf_annotations,
            "events": write_events,
        },
    ),
    "sources": ResultKind(
        noun="set of sources",
        made_by="lspca.sources",
        axis="source",
        schema=SOURCES_SCHEMA,
        report=sources_report,
        exports={
            "sources": lambda found, path: write_csv(source_table(found), path),
            "envelopes": lambda found, path: write_csv(envelope_table(found), path),
            "figures": source_figures,
        },
    ),
    "fit": ResultKind(
        noun="fit",
        made_by="lspca.fit",
        axis=None,
        schema=FIT_SCHEMA,
        report=fit_report,
        exports={
            "bands": lambda analysis, path: write_csv(band_table(analysis.fit), path),
            "loadings": lambda analysis, path: write_csv(loading_table(analysis.fit), path),
            "figures": fit_figures,
            "script": lambda analysis, path: write_text(path, script(analysis.fit)),
            "settings": lambda analysis, path: write_settings(analysis.fit, path),
        },
        upgrades={1: add_score},
    ),
}


def kind_of(result: object) -> str:
    """Give a result's key in `KINDS`. Anything without a known axis is taken for a fit."""
    axes = result.dims if isinstance(result, xr.Dataset) else ()
    return next((name for name, kind in KINDS.items() if kind.axis in axes), "fit")


def holds_people(kind: str | None) -> bool:
    """Tell whether a kind that `saved_kind` gave has people, as a group does."""
    return kind in KINDS and KINDS[kind].has_people


def checked_parts(result: Result | pd.DataFrame) -> tuple[str, dict[str, xr.Dataset]]:
    """Check a result, and give its kind and its datasets. The main one is named after the kind."""
    analysis = result if isinstance(result, Analysis) else Analysis(_as_dataset(result))
    name = kind_of(analysis.fit)
    if name == "fit":
        FitView(analysis.fit)  # refuses what is no result at all
    parts = {name: analysis.fit}
    for each in ANALYSIS_PARTS:
        if (part := getattr(analysis, each)) is not None:
            parts.setdefault(each, _as_dataset(part))
    if fault := find_fault(name, parts):
        kind = KINDS[name]
        raise InputError(
            f"This is not a whole {kind.noun}: {fault}. Pass the result of {kind.made_by}."
        )
    return name, parts


def _as_dataset(result: xr.Dataset | pd.DataFrame) -> xr.Dataset:
    """Of the library's tables, only a review's is a result."""
    return review_from_table(result) if isinstance(result, pd.DataFrame) else result


def from_parts(kind: str, parts: dict[str, xr.Dataset]) -> Result:
    """Join a fit's parts into an `Analysis`. Any other kind is a single Dataset."""
    return Analysis(**parts) if kind == "fit" else parts[kind]


def find_fault(kind: str, parts: dict[str, xr.Dataset]) -> str | None:
    """Describe the first fault in any part of a result, if there is one."""
    main = parts[kind]
    if fault := KINDS[kind].schema.fault(main):
        return fault
    for name, part in parts.items():
        if name == kind:
            continue
        if kind != "fit":
            return f"only a fit has a {name} part"
        if fault := ANALYSIS_PARTS[name].fault(part) or _grid_mismatch(
            ANALYSIS_PARTS[name], part, main
        ):
            return f"in its {name} part, {fault}"
    return None


def _grid_mismatch(schema: Schema, part: xr.Dataset, fit: xr.Dataset) -> str | None:
    has_grid = GRID.keys() <= schema.variables.keys()
    if not has_grid or all(np.array_equal(part[dim], fit[dim]) for dim in GRID):
        return None
    return "the frequencies or channels are not those of the fit"
