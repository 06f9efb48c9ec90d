"""`fit_study`, and the steps from files to a study that it shares with `lspca group`."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path, PurePath
from typing import Any, NamedTuple

import pandas as pd
import xarray as xr

from lspca.batch.inputs import RecordingFiles, find_recordings
from lspca.batch.study_files import check_tasks, find_table, match_table, sources_of
from lspca.batch.tasks import member_from
from lspca.common import (
    Grouping,
    InputError,
    Progress,
    Studying,
    View,
    takes,
    ticking,
    with_more_arguments,
)
from lspca.group import (
    Assignment,
    Name,
    Participants,
    as_number,
    errors_naming,
    from_table,
    in_order,
    member_of,
    named,
    read_participants,
    study_of,
    within_budget,
)
from lspca.kernels import Tick, no_tick, part_of, single_threaded_blas
from lspca.model import RULES
from lspca.results import check_settings

SPECTRA = "people"  # the command's folder for each recording's spectrum, which a rerun reuses


class Design(NamedTuple):
    """The columns and values that a study compares, as the user gave them."""

    by: str | Sequence[str]
    person: str | None
    groups: Sequence[Any] | None
    adjust: str | Sequence[str]


@dataclass(frozen=True)
class Plan:
    """A checked design. `problems` says who is left out, and `notices` what was assumed."""

    assignment: Assignment
    notices: list[str]
    problems: list[str]
    recordings: Sequence[RecordingFiles] = ()


@with_more_arguments
@takes(Studying)
@single_threaded_blas()
def fit_study(
    recordings: Any,
    table: pd.DataFrame | str | os.PathLike[str] | None = None,
    by: str | Sequence[str] = "group",
    adjust: str | Sequence[str] | None = (),
    *,
    person: str | None = None,
    groups: Sequence[Any] | None = None,
    options: Studying,
    settings: Mapping[str, Mapping[str, Any]] | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Fit many people jointly, and test a study's design on them by permuting people.

    The person is the unit: a person's runs in one condition are pooled first. A column that varies
    within people is compared within them.

    Parameters
    ----------
    recordings
        A list, or a dictionary by name, of anything that `fit` takes; nothing is prepared. Or a
        folder, whose files are read and prepared as by `lspca group`. A file that fails is left
        out, with a notice.
    table
        For a list, a DataFrame with a row for each recording, in order. For a folder, a DataFrame
        or a file with a column of file names or of BIDS participants; by default its
        participants.tsv. The session, task, acquisition and run of BIDS names are columns too.
    by
        A column of two labels, more labels or numbers, or two columns for their interaction. An
        effect is positive where the number is larger, or the first label in sorted order is higher.
    adjust
        The columns of covariates, such as age and site. A categorical column holds labels, even if
        they are numbered.
    person
        The column that says which recordings are one person's. By default it is one named like
        participant_id, or else `sub-` in the recordings' names.
    groups
        Two or more values of `by` to compare, in their order. By default all are compared.
    options
    settings
        For a folder: keyword arguments under "read", "prepare" and "spectrum".
    progress
        As for `fit`.

    Returns
    -------
    xarray.Dataset
        A group's fit, as from `fit_group`, that holds the test. Give it to `effects`, `people`,
        `save`, `report` and `export`. The column `recording` of `people` has the names that
        `fit_at` takes.

    Examples
    --------
    >>> import lspca, pandas
    >>> def person(seed, size):
    ...     rhythms = [{"frequency": 20, "place": "C3", "size": size}]
    ...     x = lspca.simulate_eeg(seed=seed, realistic=True, channels=19, rhythms=rhythms)
    ...     return lspca.prepare(x)
    >>> recordings = [person(seed, 6 if seed < 6 else 1) for seed in range(12)]
    >>> table = pandas.DataFrame({"group": ["ill"] * 6 + ["well"] * 6, "age": [*range(30, 36)] * 2})
    >>> study = lspca.fit_study(recordings, table, by="group", adjust=["age"])
    >>> found = lspca.effects(study).iloc[0]
    >>> round(found["peak"]), found["channels"][0], found["higher"]
    (20, 'C3', 'ill')
    """
    if isinstance(table, str | os.PathLike):
        table = Path(table).expanduser()
    elif not isinstance(table, pd.DataFrame | None):
        raise InputError(
            f"table must be a DataFrame or a file, but it is a {type(table).__name__}."
        )
    design = Design(
        _texts(by) or (),
        None if person is None else str(person),
        _texts(groups),
        _texts(adjust) or (),
    )
    tick = ticking(progress, "Fitting the study")
    if isinstance(recordings, str | os.PathLike):
        return _study_of_folder(Path(recordings), table, design, options, settings or {}, tick)
    if settings or options.task or options.session:
        raise InputError(
            "`settings`, `task` and `session` apply to a folder. For a list, choose and prepare "
            "the recordings first."
        )
    return _study_of_list(named(recordings), table, design, options, tick)


def plan_files(
    recordings: Sequence[RecordingFiles],
    table: Path | pd.DataFrame,
    design: Design,
    options: Studying,
) -> Plan:
    """Check a design before any file is read."""
    if not recordings:
        raise InputError("There is no recording to compare. Name the folder that holds them.")
    matched = match_table(table, recordings, design.by, options)
    plan = _plan(matched, design)
    chosen = [each for each in recordings if each.name in plan.assignment.labels]
    if not options.task:
        check_tasks(chosen, matched, plan.assignment)
    return replace(plan, recordings=chosen)


def finish(
    plan: Plan,
    members: Mapping[str, xr.Dataset],
    options: Studying,
    tick: Tick = no_tick,
    classical: bool = False,
) -> tuple[xr.Dataset, list[str]]:
    """The study of those who have a spectrum, and sentences about anybody else it left out."""
    sources = sources_of(plan.recordings)
    members = {
        name: each.assign_attrs(source=sources[name]) if name in sources else each
        for name, each in members.items()
    }
    fitting = {name: getattr(options, name) for name in Grouping.declared()}
    testing = {"permutations": options.permutations, "seed": options.seed}
    return study_of(
        members, plan.assignment, fitting, testing, plan.notices + plan.problems, tick, classical
    )


def _texts(given: Any) -> str | list[str] | None:
    """Columns or values as text. pandas may give them as numbers, or in an index or an array."""
    if given is None or isinstance(given, str):
        return given
    return list(map(str, given if isinstance(given, Iterable) else [given]))


def _plan(table: Participants, design: Design) -> Plan:
    problems, notices = list(table.problems), list[str]()
    with _caused_by(problems, notices):
        assignment, assumed = from_table(table, *design)
        if not design.groups and assignment.by[0] in table.numeric:
            # Two numbers are compared as groups, and the effect is positive toward the larger.
            larger_first = sorted(assignment.groups, key=_amount, reverse=True)
            assignment = replace(assignment, groups=tuple(larger_first))
        assignment, unpaired = assignment.among(assignment.labels)
        problems += unpaired
        notices += assumed
        assignment.check()
    return Plan(assignment, notices, problems)


@contextmanager
def _caused_by(*causes: Sequence[str]) -> Iterator[None]:
    """Add to an error who was left out before it, which often explains why too few remain."""
    try:
        yield
    except InputError as error:
        raise InputError(" ".join([str(error), *chain(*causes)])) from None


def _amount(cell: str) -> float:
    return as_number(cell) or float(cell == "True")


def _study_of_folder(
    folder: Path,
    table: Path | pd.DataFrame | None,
    design: Design,
    options: Studying,
    settings: Mapping[str, Mapping[str, Any]],
    tick: Tick,
) -> xr.Dataset:
    if not folder.expanduser().is_dir():
        raise InputError(f"There is no folder named {folder.name}. Give a folder, or a list.")
    check_settings(settings, "`settings`")
    if others := [stage for stage in settings if stage not in ("read", "prepare", "spectrum")]:
        raise InputError(
            f"`settings` takes read, prepare and spectrum. Give those of {others[0]} by keyword."
        )
    if options.sfreq:
        settings = {**settings, "read": {**settings.get("read", {}), "sfreq": options.sfreq}}
    table = find_table([folder]) if table is None else table
    found, problems = find_recordings([folder], folder / SPECTRA)
    if isinstance(table, Path):
        found = [each for each in found if each.files[0].resolve() != table.resolve()]
    plan = plan_files(found, table, design, options)
    members, failures, n = {}, [], len(plan.recordings)
    for number, each in enumerate(plan.recordings, start=1):
        try:
            members[each.name] = within_budget(member_from(each.files, settings), n)
        except InputError as error:
            failures.append(f"{each.files[0].name} could not be analysed, and is left out: {error}")
        tick(0.8 * number / n)
    plan.problems.extend(problems + failures)
    with _caused_by(failures[:1]):
        return finish(plan, members, options, part_of(tick, 0.8, 1))[0]


def _study_of_list(
    given: Mapping[Name, Any],
    table: Path | pd.DataFrame | None,
    design: Design,
    options: Studying,
    tick: Tick,
) -> xr.Dataset:
    if table is None:
        raise InputError("A list needs its `table`: a DataFrame with a row for each recording.")
    sources = list(map(_source, given.values()))
    is_list = list(given) == list(range(len(given)))
    names = _names(sources) if is_list else list(map(str, given))
    if isinstance(table, Path):
        files = {
            n: PurePath(s if is_list and s else n) for n, s in zip(names, sources, strict=True)
        }
        plan = _plan(read_participants(table, files, design.by), design)
    else:
        plan = _plan(in_order(table, names), design)
    members, n = {}, len(plan.assignment.labels)
    by_peaks = RULES[options.background].by_peaks
    for name, data in zip(names, given.values(), strict=True):
        if name in plan.assignment.labels:
            with errors_naming(f"recording {name}"):
                members[name] = member_of(data, options.sfreq, n, by_peaks)
            tick(0.8 * len(members) / n)
    return finish(plan, members, options, part_of(tick, 0.8, 1))[0]


def _source(data: Any) -> str:
    """The name of the file that a recording, a spectrum or an MNE object was read from, if any."""
    if isinstance(data, xr.DataArray | xr.Dataset):
        return View(data).source if "read" in View(data).settings else ""
    files = getattr(data, "filenames", None) or [getattr(data, "filename", None)]
    return Path(files[0]).name if isinstance(files[0], str | os.PathLike) else ""


def _names(sources: Sequence[str]) -> list[str]:
    """The files' stems if they are distinct or BIDS names. Otherwise numbers from 0."""
    stems = [PurePath(source).stem for source in sources]
    uses = Counter(stems)
    if all(stem and (uses[stem] == 1 or stem.startswith("sub-")) for stem in stems):
        return [stem if uses[stem] == 1 else f"{stem} ({n})" for n, stem in enumerate(stems)]
    return list(map(str, range(len(stems))))
