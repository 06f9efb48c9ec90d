"""`lspca group`: compute each person's spectrum, fit them jointly and compare two groups."""

from argparse import Namespace
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from lspca.batch import TASKS, Done, Job, RecordingFiles, find_recordings, load_member
from lspca.cli.fit import run_jobs
from lspca.cli.settings import settings_from
from lspca.cli.terminal import complain, say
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
from lspca.results import report, save, write_csv
from lspca.summaries import bands, describe_group, effects, people_table

RESULT, REPORT, DIFFERENCES, PEOPLE = "group.nc", "group.html", "differences.csv", "people.csv"
SPECTRA = "people"  # the folder of each person's spectrum, which a rerun reuses


def group_command(arguments: Namespace) -> int:
    """Compare two groups. The exit status is 1 if any recording failed or had no match."""
    settings = settings_from(arguments)
    out, table = (path.expanduser().resolve() for path in (arguments.out, arguments.participants))
    outputs = [out / name for name in (RESULT, REPORT, DIFFERENCES, PEOPLE)]
    if table in outputs:
        raise InputError(f"The results would replace {table.name}. Choose another `out`.")
    recordings, problems = find_recordings(arguments.files, out / SPECTRA)
    recordings = [each for each in recordings if each.files[0].resolve() not in (table, *outputs)]
    complain(problems)
    if not recordings:
        raise InputError("There is no recording to compare. Name the folder that holds them.")

    listed = read_participants(
        table, {each.name: each.files[0] for each in recordings}, arguments.by
    )
    complain(listed.problems)
    assignment, notices = from_table(listed, arguments.by, arguments.paired, arguments.groups)
    assignment, unpaired = assignment.among(assignment.labels)
    complain(unpaired)
    assignment.check()

    chosen = [each for each in recordings if each.name in assignment.labels]
    members = _members(chosen, settings, out / SPECTRA, arguments)
    roster, incompatible = gather_most(members)
    complain(incompatible)
    assignment, unpaired_now = assignment.among(list(map(str, roster.names)))
    complain(unpaired_now)
    left_out = [*problems, *listed.problems, *unpaired, *incompatible, *unpaired_now]
    if failed := [each.files[0].name for each in chosen if each.name not in members]:
        left_out.append(f"Left out, because they could not be analysed: {', '.join(failed)}.")
        complain(left_out[-1:])
    assignment.check()

    group = first_fit(roster, settings["fit_group"])
    options = Comparing(**settings["compare_groups"], background=GroupView(group).rule)
    comparison = compare_within(GroupView(group), assignment, options, roster)
    comparison.notices.extend([*notices, *left_out])
    group = with_comparison(group, comparison)
    _write(group, out, arguments.report)
    _print_outcome(group, assignment, len(left_out))
    say([f"The tables are {arguments.out / DIFFERENCES} and {arguments.out / PEOPLE}"])
    return 1 if left_out else 0


def _members(
    recordings: Sequence[RecordingFiles],
    settings: Mapping[str, Any],
    folder: Path,
    arguments: Namespace,
) -> dict[str, xr.Dataset]:
    """Compute or reuse each person's spectrum. Those who fail are left out."""
    own = {stage: settings[stage] for stage in ("read", "prepare", "spectrum")}
    jobs = [Job(recording, own, folder, False, TASKS["person"]) for recording in recordings]
    done = {each.recording for each in run_jobs(jobs, folder, arguments) if isinstance(each, Done)}
    return {
        job.recording.name: within_budget(load_member(job.result_path), len(done))
        for job in jobs
        if job.recording in done
    }


def _write(group: xr.Dataset, out: Path, with_report: bool) -> None:
    (out / REPORT).unlink(missing_ok=True)  # so that a report always matches the result beside it
    save(group, out / RESULT)
    write_csv(effects(group), out / DIFFERENCES)
    write_csv(people_table(group), out / PEOPLE)
    if with_report:
        report(group, out / REPORT)


def _print_outcome(group: xr.Dataset, assignment: Assignment, n_printed: int) -> None:
    view = GroupView(group)
    comparison = comparison_of(view)
    assert comparison is not None
    notices = view.notices + comparison.notices[: len(comparison.notices) - n_printed]
    sizes = (f"{label} ({len(assignment.members(label))})" for label in assignment.groups)
    sentences = describe_group(view, bands(group))
    say(f"    {notice}" for notice in notices if notice not in sentences)
    say([f"{' against '.join(sizes)}:", *sentences])
