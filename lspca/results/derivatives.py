"""A study as a BIDS derivative dataset: its tables, their columns' descriptions, and provenance."""

import csv
import io
import json
import os
from collections.abc import Collection
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from lspca.common import InputError, __version__, listed
from lspca.group import GroupView, comparison_of
from lspca.recordings import BIDS_MARKER
from lspca.results.encoding import to_json
from lspca.results.files import FORMULA_START, flattened, make_folder, write_text
from lspca.results.group_script import Run, runs_of
from lspca.summaries import column_descriptions, effects, group_methods, people, people_table

GENERATOR, BIDS_VERSION = "LSPCA", "1.10.0"
SUMMARY = "people_summary"
# A study's tables by their files' stems, here and among the command's CSV files.
TABLES = {"differences": effects, "people": people_table, SUMMARY: people}
_README, _IGNORE = "README", ".bidsignore"
# BIDS has no names for a group's statistics. Its validator skips what .bidsignore lists.
_UNSTANDARDISED = ("/differences.*", "/people*", "/group.*", "/figures", "/provenance.json")


def write_derivative(
    study: xr.Dataset, path: str | os.PathLike[str], stage: Path | None = None
) -> None:
    """Write the dataset into a folder, which may hold an earlier one by LSPCA but no other.

    With `stage`, the files are written there, to be moved to the folder later.
    """
    view = GroupView(study)
    if (comparison := comparison_of(view)) is None:
        raise InputError("This group holds no test. Pass the result of lspca.fit_study.")
    runs = [run for own in runs_of(view).values() for run in own]
    files = [run.source for run in runs if "read" in run.settings]
    check_derivative(Path(path).expanduser(), files)
    tables = {stem: make(study) for stem, make in TABLES.items()}
    folder, design = make_folder(path), comparison.assignment
    source = _source(folder, files)
    description, folder = _description(folder, source, listed(design.by)), stage or folder
    # First, so that a run that is cut short leaves a folder that may be written to again.
    _write_json(folder / BIDS_MARKER, description)
    own = {column for row in design.table.values() for column in row}
    described = _read_json(source / "participants.json") if source else {}
    described = {name: each for name, each in described.items() if name in own}
    for stem, table in tables.items():
        _write_tsv(folder / f"{stem}.tsv", table)
        columns = column_descriptions(table, study)
        if stem == SUMMARY:  # the only table that has the participants' own columns
            columns |= {
                f"{name}_in_table" if f"{name}_in_table" in table else name: each
                for name, each in described.items()
            }
        _write_json(folder / f"{stem}.json", {name: columns[name] for name in table})
    provenance = {
        "Design": {name: getattr(design, name) for name in ("by", "groups", "adjust", "numbers")},
        "Settings": view.settings | {"compare_groups": comparison.options.values()},
        "Recordings": {
            name: [_provenance(run, view) for run in its] for name, its in runs_of(view).items()
        },
        "Notices": list(dict.fromkeys(view.notices + comparison.notices)),
    }
    _write_json(folder / "provenance.json", provenance)
    write_text(folder / _README, "\n\n".join(group_methods(view)) + "\n")
    write_text(folder / _IGNORE, "\n".join(_UNSTANDARDISED) + "\n")


def is_own_derivative(folder: Path) -> bool:
    """Whether a folder's description says that it is a derivative, and that LSPCA wrote it."""
    description = _read_json(folder / BIDS_MARKER)
    try:
        maker = description["GeneratedBy"][0]["Name"]
    except (KeyError, IndexError, TypeError):
        return False
    return maker == GENERATOR and description.get("DatasetType") == "derivative"


def check_derivative(folder: Path, recordings: Collection[str]) -> None:
    """Refuse a folder that holds another dataset, the recordings, or a file that would be lost."""
    if not folder.is_dir() or is_own_derivative(folder):
        return
    written = [f"{stem}.{suffix}" for stem in TABLES for suffix in ("tsv", "json")]
    taken = {BIDS_MARKER, _README, _IGNORE, "provenance.json", "participants.tsv", *written}
    taken = {name.casefold() for name in (*taken, *(each.split("/")[0] for each in recordings))}
    names = sorted(each.name for each in folder.iterdir())
    if found := [name for name in names if name.casefold() in taken or name.startswith("sub-")]:
        raise InputError(
            f"{folder.resolve().name} holds {listed(found, 3)}, which LSPCA did not write. Give "
            "the results a folder of their own, such as derivatives/lspca."
        )


def _provenance(run: Run, study: GroupView) -> dict[str, Any]:
    """A recording's file, and those of its settings that are not everybody's."""
    own = {stage: each for stage, each in run.settings.items() if each != study.settings.get(stage)}
    return {"Source": run.source} | ({"Settings": own} if own else {})


def _source(folder: Path, files: Collection[str]) -> Path | None:
    """The raw dataset: one above this folder that has the recordings' subjects."""
    subjects = {name.partition("_")[0] for name in files}
    datasets = (above for above in folder.resolve().parents if (above / BIDS_MARKER).is_file())
    holding = (each for each in datasets if all((each / name).is_dir() for name in subjects))
    return next(holding, None) if subjects else None


def _description(folder: Path, source: Path | None, by: str) -> dict[str, Any]:
    description: dict[str, Any] = {
        "Name": f"{GENERATOR} study of {by}",
        "BIDSVersion": BIDS_VERSION,
        "DatasetType": "derivative",
        "GeneratedBy": [
            {
                "Name": GENERATOR,
                "Version": __version__,
                "Description": "README has the methods, and provenance.json the settings.",
            }
        ],
    }
    if source:
        link = {
            "URL": "/".join([".."] * len(folder.resolve().relative_to(source).parts)),
            "DOI": _read_json(source / BIDS_MARKER).get("DatasetDOI"),
        }
        description["SourceDatasets"] = [{name: each for name, each in link.items() if each}]
    return description


def _read_json(path: Path) -> dict[str, Any]:
    try:
        found = json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError):
        return {}
    return found if isinstance(found, dict) else {}


def _write_json(path: Path, content: Any) -> None:
    write_text(path, to_json(content, indent=2) + "\n")


def _write_tsv(path: Path, table: pd.DataFrame) -> None:
    """BIDS wants UTF-8 without a byte order mark, a line for each row, and n/a in empty cells."""
    text = io.StringIO()
    rows = [table.columns, *flattened(table).itertuples(index=False)]
    csv.writer(text, "excel-tab", lineterminator="\n").writerows(map(_cell, row) for row in rows)
    write_text(path, text.getvalue())


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return FORMULA_START.sub(r"\1'", " ".join(value.split())) or "n/a"
    return "n/a" if pd.isna(value) else value
