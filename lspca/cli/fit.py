"""`lspca fit`, `track` and `review`: run a batch and say how each recording went."""

import sys
from argparse import Namespace
from collections.abc import Iterator, Sequence
from pathlib import Path

from tqdm import tqdm

from lspca.batch import TASKS, Done, Failed, Job, Outcome, find_recordings, run_batch
from lspca.cli.settings import settings_from
from lspca.cli.terminal import complain, for_terminal, say
from lspca.common import counted, listed

BAR = "{percentage:3.0f}%|{bar:30}| {elapsed}<{remaining} {desc}"


def fit_command(arguments: Namespace) -> int:
    """Analyse every recording given. The exit status is 1 if any could not be."""
    settings, task = settings_from(arguments), TASKS[arguments.command]
    out = arguments.out.expanduser().resolve()
    recordings, problems = find_recordings(arguments.files, out)
    complain(problems)
    if not recordings:
        return 1

    jobs = [Job(recording, settings, out, arguments.report, task) for recording in recordings]
    outcomes = run_jobs(jobs, out, arguments)
    done = [outcome for outcome in outcomes if isinstance(outcome, Done)]
    failed = [_title(outcome) for outcome in outcomes if isinstance(outcome, Failed)]
    if done:
        reused = sum(outcome.reused for outcome in done)
        tally = f"{counted(len(done) - reused, 'recording')} analysed, {reused} already up to date."
        say([f"{tally} All {task.rows} are in {arguments.out / str(task.table)}"])
    if failed and len(jobs) > 1:
        complain([f"{len(failed)} of {len(jobs)} failed: {listed(failed)}."])
    return 1 if failed or problems else 0


def run_jobs(jobs: Sequence[Job], out: Path, arguments: Namespace) -> list[Outcome]:
    """Run the jobs where the flags say, and print each outcome as it arrives."""
    outcomes: list[Outcome] = []
    with tqdm(total=len(jobs), bar_format=BAR, leave=False, disable=None) as bar:

        def progress(share: float, doing: str) -> None:
            bar.set_description_str(for_terminal(doing), refresh=False)
            bar.update(len(outcomes) + share - bar.n)

        for outcome in run_batch(jobs, out, arguments.jobs, arguments.scheduler, progress, say):
            outcomes.append(outcome)
            progress(0.0, "")
            title = f"[{len(outcomes)}/{len(jobs)}] {_title(outcome)}"
            if isinstance(outcome, Failed):
                say([f"{title} failed: {outcome.cause}"], sys.stderr)
            else:
                say(_lines(title, outcome))
    return outcomes


def _title(outcome: Outcome) -> str:
    file, name = outcome.recording.files[0].name, outcome.recording.name
    return file if file.startswith(name) else f"{file} ({name})"


def _lines(title: str, done: Done) -> Iterator[str]:
    yield f"{title}{' (up to date)' if done.reused else ''}: {done.summary.text}"
    for notice in done.summary.notices:
        if not done.reused or "`sfreq`" in notice:  # without a rate, frequencies are not in Hz
            yield f"    {notice}"
    yield from (f"    {notice}" for notice in done.set_aside)
