"""`lspca group`: compute each recording's spectrum, fit them jointly and test a design."""

from argparse import Namespace
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from lspca.batch import (
    SPECTRA,
    TASKS,
    Design,
    Done,
    Job,
    Receipt,
    RecordingFiles,
    Summary,
    find_recordings,
    find_table,
    finish,
    load_member,
    plan_files,
    publish,
    sources_of,
    staged,
)
from lspca.cli.fit import run_jobs
from lspca.cli.settings import settings_from
from lspca.cli.terminal import complain, say
from lspca.common import InputError, Studying, counted, listed, uninterrupted
from lspca.group import Assignment, GroupView, comparison_of, within_budget
from lspca.results import (
    TABLES,
    check_derivative,
    export,
    is_own_derivative,
    remove_abandoned,
    report,
    save,
    write_csv,
    write_derivative,
)
from lspca.summaries import bands, describe_group

RESULT, REPORT, FIGURES = "group.nc", "group.html", "figures"
_CSV_FILES = {f"{stem}.csv": table for stem, table in TABLES.items()}
_FIGURE_FILES = ("[0-9][0-9]-*mm.svg", "[0-9][0-9]-*mm.pdf", "captions.txt")


def group_command(arguments: Namespace) -> int:
    """Test a design. The exit status is 1 if any recording failed or had no match."""
    settings = settings_from(arguments)
    testing = {k: v for k, v in settings["compare_groups"].items() if k in ("permutations", "seed")}
    options = Studying(**settings["fit_study"] | settings["fit_group"] | testing)
    out = arguments.out.expanduser().resolve()
    # Not resolved: in a DataLad tree, participants.tsv is a link to a file of another name.
    table = (arguments.participants or find_table(arguments.files)).expanduser()
    outputs = [out / name for name in (RESULT, REPORT, *_CSV_FILES, f"{FIGURES}/captions.txt")]
    if table.resolve() in outputs:
        raise InputError(f"The results would replace {table.name}. Choose another `out`.")
    found, problems = find_recordings(arguments.files, out / SPECTRA)
    found = [each for each in found if each.files[0].resolve() not in (table.resolve(), *outputs)]
    complain(problems)
    design = Design(arguments.by, arguments.paired, arguments.groups, arguments.adjust)
    plan = plan_files(found, table, design, options)
    complain(plan.problems)
    if arguments.bids:
        check_derivative(out, sources_of(found).values())

    members = _members(plan.recordings, settings, out / SPECTRA, arguments)
    if failed := [each.files[0].name for each in plan.recordings if each.name not in members]:
        problems.append(f"Left out, because they could not be analysed: {', '.join(failed)}.")
        complain(problems[-1:])
    plan.problems.extend(problems)
    study, left_out = finish(plan, members, options, classical=True)
    complain(left_out)
    _write(study, out, arguments)
    _print_outcome(study, plan.problems + left_out)
    say([f"The tables are in {arguments.out}: {listed(_CSV_FILES)}."])
    return 1 if plan.problems or left_out else 0


def _members(
    recordings: Sequence[RecordingFiles],
    settings: Mapping[str, Any],
    folder: Path,
    arguments: Namespace,
) -> dict[str, xr.Dataset]:
    """Compute or reuse each recording's spectrum. Those that fail are left out."""
    own = {stage: settings[stage] for stage in ("read", "prepare", "spectrum")}
    jobs = [Job(recording, own, folder, False, TASKS["person"]) for recording in recordings]
    done = {each.recording for each in run_jobs(jobs, folder, arguments) if isinstance(each, Done)}
    return {
        job.recording.name: within_budget(load_member(job.result_path), len(done))
        for job in jobs
        if job.recording in done
    }


def _write(study: xr.Dataset, out: Path, arguments: Namespace) -> None:
    """Write all outputs, and only then put them in the place of the earlier ones."""
    remove_abandoned(out)
    with staged(out / RESULT) as draft:
        stage = draft.parent
        save(study, draft)
        for name, table in _CSV_FILES.items():
            write_csv(table(study), stage / name)
        if arguments.bids or is_own_derivative(out):
            write_derivative(study, out, stage)
        if arguments.report:
            report(study, stage / REPORT)
            export(study, f"{stage / FIGURES}/", "figures")
        stale = [file for pattern in _FIGURE_FILES for file in (out / FIGURES).glob(pattern)]
        with uninterrupted():
            notices = publish(draft, out / RESULT, Receipt("", Summary("", [], {}), "group"), stale)
    say(notices)


def _print_outcome(study: xr.Dataset, printed: Sequence[str]) -> None:
    view = GroupView(study)
    comparison = comparison_of(view)
    assert comparison is not None
    sentences = describe_group(view, bands(study))
    notices = dict.fromkeys(view.notices + comparison.notices)
    say(f"    {notice}" for notice in notices if notice not in (*sentences, *printed))
    say([f"{_heading(comparison.assignment)}:", *sentences])


def _heading(design: Assignment) -> str:
    """Such as "ill (7) against well (6), 13 people, adjusted for age". It counts people."""
    sizes = " against ".join(f"{label} ({design.n_people(label)})" for label in design.groups)
    parts = [" by ".join([sizes or design.by[0], *design.by[1:]])]
    parts.append(counted(design.n_people(), "person", "people"))
    return ", ".join(parts + [f"adjusted for {listed(design.adjust)}"] * bool(design.adjust))
