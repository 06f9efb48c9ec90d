"""The files of a study: which recordings to read, and the table that describes them."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd

from lspca.batch.inputs import RecordingFiles, absolute
from lspca.common import InputError, Studying, listed
from lspca.group import (
    BIDS_TABLE,
    Assignment,
    Participants,
    bids_entities,
    normalise,
    read_participants,
)
from lspca.recordings import BIDS_MARKER, session_cells

_PREFIXES = {"task": "task-", "session": "ses-"}


def find_table(paths: Sequence[Path]) -> Path:
    """The participants.tsv in the folder given, or of the BIDS dataset that the paths lie in."""
    found = set()
    for path in map(absolute, paths):
        roots = [path, *(above for above in path.parents if (above / BIDS_MARKER).is_file())]
        tables = (root / BIDS_TABLE for root in roots)
        found.add(next(filter(Path.is_file, tables), None))
    if len(found) > 1 or (table := found.pop()) is None:
        raise InputError(
            f"No single {BIDS_TABLE} describes {listed(path.name for path in paths)}. Give the "
            "table of participants with `table` (in the command, --participants)."
        )
    return table


def match_table(
    table: Path | pd.DataFrame,
    recordings: Sequence[RecordingFiles],
    by: str | Sequence[str],
    options: Studying,
) -> Participants:
    """The table's rows for the recordings of the chosen tasks and sessions."""
    files = {each.name: each.files[0] for each in recordings}
    chosen = _chosen(files, options)
    found = read_participants(table, files, by, unwanted=files.keys() - chosen)
    lacking = {_subject(files[name]) for name in files} - {_subject(files[n]) for n in chosen}
    if lacking := lacking - {""}:
        what = listed(entity for entity in _PREFIXES if getattr(options, entity))
        problem = f"No recording of the chosen {what} was found for {listed(sorted(lacking))}."
        found = replace(found, problems=[*found.problems, problem])
    return found.extended({name: session_cells(files[name]) for name in found.rows})


def check_tasks(
    recordings: Sequence[RecordingFiles], table: Participants, assignment: Assignment
) -> None:
    """Refuse to pool different tasks, unless the table names their files one by one."""
    within = [assignment.values(c) for c in filter(assignment.is_within, assignment.by)]
    at, tasks = table.columns.index(table.key), dict[tuple[str, ...], set[str]]()
    for each in recordings:
        key = table.rows[each.name][0][at], *(values[each.name] for values in within)
        if task := bids_entities(each.files[0]).get("task"):
            tasks.setdefault(key, set()).add(task)
    for (who, *_), own in tasks.items():
        if len(own) > 1:
            raise InputError(
                f"{who} has recordings of the tasks {listed(sorted(own))}. Choose one with "
                "`task`, or compare them by naming task in `by`. To pool several, name them all "
                "in `task`."
            )


def sources_of(recordings: Sequence[RecordingFiles]) -> dict[str, str]:
    """Each recording's file name, with its folders if another recording has the same one."""
    files = {each.name: each.files[0] for each in recordings}
    uses = Counter(file.name.casefold() for file in files.values())
    sources = {name: file.name for name, file in files.items()}
    with suppress(ValueError):  # the files are on several drives
        root = os.path.commonpath(list(files.values()))
        for name, file in files.items():
            if uses[file.name.casefold()] > 1:
                sources[name] = file.relative_to(root).as_posix()
    return sources


def _subject(file: Path) -> str:
    return file.name.partition("_")[0] if file.name.startswith("sub-") else ""


def _chosen(files: Mapping[str, Path], options: Studying) -> set[str]:
    chosen = set(files)
    for entity, prefix in _PREFIXES.items():
        own = {name: bids_entities(files[name]).get(entity, "") for name in chosen}
        labels = {normalise(each.removeprefix(prefix)) for each in getattr(options, entity) or ()}
        if missing := labels - set(map(normalise, filter(None, own.values()))):
            known = sorted(set(own.values()) - {""})
            remedy = f"Choose from {listed(known)}" if known else f"No file's name has {prefix}"
            raise InputError(f"No recording has the {entity} {listed(sorted(missing))}. {remedy}.")
        chosen = {name for name in chosen if not labels or normalise(own[name]) in labels}
    return chosen
