"""`lspca fit` and `lspca track`: run a cohort and say how each recording went."""

import sys
from argparse import Namespace
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TextIO

from tqdm import tqdm

from lspca.batch import FIT, TRACK, Done, Failed, Job, Outcome, find_sources, run_cohort
from lspca.cli.settings import settings_from
from lspca.cli.terminal import for_terminal
from lspca.common import counted, listed

BAR = "{percentage:3.0f}%|{bar:30}| {elapsed}<{remaining} {desc}"


def fit_command(arguments: Namespace) -> int:
    """Analyse every recording given. The exit status is 1 if any could not be."""
    settings, kind = settings_from(arguments), TRACK if arguments.command == "track" else FIT
    out = arguments.out.expanduser().resolve()
    sources, problems = find_sources(arguments.files, out)
    say((f"lspca: {problem}" for problem in problems), sys.stderr)
    if not sources:
        return 1

    jobs = [Job(source, settings, out, arguments.report, kind) for source in sources]
    outcomes = run_jobs(jobs, out, arguments)
    done = [outcome for outcome in outcomes if isinstance(outcome, Done)]
    failed = [_title(outcome) for outcome in outcomes if isinstance(outcome, Failed)]
    if done:
        reused = sum(outcome.reused for outcome in done)
        tally = f"{counted(len(done) - reused, 'recording')} analysed, {reused} already up to date."
        table = arguments.out / str(kind.table)
        say([f"{tally} All {table.stem} are in {table}"], sys.stdout)
    if failed and len(jobs) > 1:
        say([f"lspca: {len(failed)} of {len(jobs)} failed: {listed(failed)}."], sys.stderr)
    return 1 if failed or problems else 0


def run_jobs(jobs: Sequence[Job], out: Path, arguments: Namespace) -> list[Outcome]:
    """Run the jobs where the flags say, telling of each as it ends."""
    outcomes: list[Outcome] = []
    with tqdm(total=len(jobs), bar_format=BAR, leave=False, disable=None) as bar:

        def progress(share: float, doing: str) -> None:
            bar.set_description_str(for_terminal(doing), refresh=False)
            bar.update(len(outcomes) + share - bar.n)

        for outcome in run_cohort(jobs, out, arguments.jobs, arguments.scheduler, progress):
            outcomes.append(outcome)
            progress(0.0, "")
            title = f"[{len(outcomes)}/{len(jobs)}] {_title(outcome)}"
            if isinstance(outcome, Failed):
                say([f"{title} failed: {outcome.cause}"], sys.stderr)
            else:
                say(_lines(title, outcome), sys.stdout)
    return outcomes


def _title(outcome: Outcome) -> str:
    file, name = outcome.source.files[0].name, outcome.source.name
    return file if file.startswith(name) else f"{file} ({name})"


def _lines(title: str, done: Done) -> Iterator[str]:
    yield f"{title}{' (up to date)' if done.reused else ''}: {done.finding}"
    for notice in done.notices:
        if not done.reused or "`sfreq`" in notice:  # without a rate, the finding is not in Hz
            yield f"    {notice}"


def say(lines: Iterable[str], stream: TextIO) -> None:
    """Print lines above the progress bar."""
    for line in lines:
        tqdm.write(for_terminal(line), file=stream)
