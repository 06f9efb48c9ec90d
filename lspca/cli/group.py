"""`lspca group`: everybody's spectrum, then one fit, the differences and their tables."""

import sys
from argparse import Namespace
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from lspca.batch import PERSON, Done, Job, Source, find_sources
from lspca.cli.fit import run_jobs, say
from lspca.cli.settings import settings_from
from lspca.common import Comparing, InputError
from lspca.group import (
    Assignment,
    GroupView,
    compare_within,
    comparison_of,
    first_fit,
    from_table,
    gather_most,
    read_participants,
    with_comparison,
    within_budget,
)
from lspca.results import group_report, save, write_csv
from lspca.summaries import bands, describe_group, difference_table, people_table

RESULT, REPORT, DIFFERENCES, PEOPLE = "group.nc", "group.html", "differences.csv", "people.csv"
SPECTRA = "people"  # the folder of each person's work, from which a later run resumes


def group_command(arguments: Namespace) -> int:
    """Compare two groups. The exit status is 1 if any recording failed or had no match."""
    settings = settings_from(arguments)
    out, table = (path.expanduser().resolve() for path in (arguments.out, arguments.participants))
    outputs = [out / name for name in (RESULT, REPORT, DIFFERENCES, PEOPLE)]
    if table in outputs:
        raise InputError(f"The results would replace {table.name}. Choose another `out`.")
    sources, problems = find_sources(arguments.files, out / SPECTRA)
    sources = [each for each in sources if each.files[0].resolve() not in (table, *outputs)]
    _complain(problems)
    if not sources:
        raise InputError("There is no recording to compare. Name the folder that holds them.")

    listed = read_participants(table, {each.name: each.files[0] for each in sources}, arguments.by)
    _complain(listed.problems)
    assignment, notices = from_table(listed, arguments.by, arguments.paired, arguments.groups)
    assignment, broken = assignment.among(assignment.labels)
    _complain(broken)
    assignment.check()

    chosen = [each for each in sources if each.name in assignment.labels]
    members = _members(chosen, settings, out / SPECTRA, arguments)
    roster, apart = gather_most(members)
    _complain(apart)
    assignment, widowed = assignment.among(list(map(str, roster.names)))
    _complain(widowed)
    troubles = [*problems, *listed.problems, *broken, *apart, *widowed]
    if failed := [each.files[0].name for each in chosen if each.name not in members]:
        troubles.append(f"Left out, because they could not be analysed: {', '.join(failed)}.")
        _complain(troubles[-1:])
    assignment.check()

    group = first_fit(roster, settings["fit_group"])
    options = Comparing(**settings["compare_groups"], background=GroupView(group).rule)
    comparison = compare_within(GroupView(group), assignment, options, roster)
    comparison.notices.extend([*notices, *troubles])
    _write(with_comparison(group, comparison), out, arguments.report)
    _tell(with_comparison(group, comparison), assignment, len(troubles))
    say([f"The tables are {arguments.out / DIFFERENCES} and {arguments.out / PEOPLE}"], sys.stdout)
    return 1 if troubles else 0


def _members(
    sources: Sequence[Source], settings: Mapping[str, Any], folder: Path, arguments: Namespace
) -> dict[str, xr.Dataset]:
    """Those whose spectra could be made. No option of the fit changes them."""
    own = {stage: settings[stage] for stage in ("read", "prepare", "spectrum")}
    jobs = [Job(source, own, folder, False, PERSON) for source in sources]
    done = {each.source for each in run_jobs(jobs, folder, arguments) if isinstance(each, Done)}
    return {
        job.source.name: within_budget(PERSON.load(job.result_path), len(done))
        for job in jobs
        if job.source in done
    }


def _write(group: xr.Dataset, out: Path, with_report: bool) -> None:
    (out / REPORT).unlink(missing_ok=True)  # so that a report always matches the result beside it
    save(group, out / RESULT)
    write_csv(difference_table(group), out / DIFFERENCES)
    write_csv(people_table(group), out / PEOPLE)
    if with_report:
        group_report(group, out / REPORT)


def _tell(group: xr.Dataset, assignment: Assignment, n_troubles: int) -> None:
    view = GroupView(group)
    comparison = comparison_of(view)
    assert comparison is not None
    notices = view.notices + comparison.notices[: len(comparison.notices) - n_troubles]
    sizes = (f"{label} ({len(assignment.members(label))})" for label in assignment.groups)
    sentences = describe_group(view, bands(group))
    say((f"    {notice}" for notice in notices if notice not in sentences), sys.stdout)
    say([f"{' against '.join(sizes)}:", *sentences], sys.stdout)


def _complain(problems: Sequence[str]) -> None:
    say((f"lspca: {problem}" for problem in problems), sys.stderr)
