"""The commands and their flags."""

from argparse import Action, ArgumentParser, Namespace
from pathlib import Path
from typing import Any

import lspca
from lspca.cli.flags import add_stage_flags, as_flag
from lspca.common import (
    PIPELINE,
    Comparing,
    Count,
    Estimation,
    Grouping,
    Preparation,
    Reading,
    Studying,
    Tracking,
)

PORT = Count(5006, doc="port to listen on (5006)", bounds=(1, 65535))
JOBS = Count(1, doc="run in N processes on this computer")


class _Parser(ArgumentParser):
    def parse_args(self, args: Any = None, namespace: Any = None) -> Any:
        arguments = super().parse_args(args, namespace)
        if arguments.command == "group":
            self._separate_groups(arguments)
        return arguments

    def _separate_groups(self, arguments: Namespace) -> None:
        """In `--groups a b FOLDER`, the recordings begin at the first path after two values."""
        values = arguments.groups or []
        if not arguments.files:
            if len(values) < 3:
                self.error("the following arguments are required: FOLDER")
            paths = (n for n in range(2, len(values)) if Path(values[n]).expanduser().exists())
            first = next(paths, len(values) - 1)
            arguments.groups, arguments.files = values[:first], list(map(Path, values[first:]))
        elif len(values) == 1:
            self.error("argument --groups: expected two or more values, with spaces between them")


def build_parser() -> ArgumentParser:
    """Describe the commands."""
    parser = _Parser(
        prog="lspca",
        description="Find which channels of a recording move together, and at which frequencies.",
        allow_abbrev=False,
    )
    version = f"lspca {lspca.__version__}"
    parser.add_argument("--version", action="version", version=version, help="show the version")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, add_flags, summary in (
        ("serve", _add_serve_flags, "Open the dashboard in a browser."),
        ("fit", _add_fit_flags, "Analyse recordings, and write a result each and bands.csv."),
        ("track", _add_track_flags, "Follow rhythms over time, and write episodes.csv."),
        ("review", _add_review_flags, "Describe EEGs as a reader would, and write review.csv."),
        ("group", _add_group_flags, "Fit many people jointly, and test a study's design."),
    ):
        # No abbreviations: a flag added later would break the scripts that use them.
        add_flags(commands.add_parser(name, help=summary, description=summary, allow_abbrev=False))
    return parser


def _add_serve_flags(serve: ArgumentParser) -> None:
    add = serve.add_argument
    add("files", nargs="*", type=Path, metavar="FILE", help="recordings or saved analyses to open")
    add("--port", default=PORT.default, **as_flag(PORT))
    add("--no-browser", action="store_true", help="do not open a browser")
    add("--sfreq", **as_flag(Reading.declared()["sfreq"]))
    add = serve.add_argument_group("serving to others").add_argument
    add("--address", default="127.0.0.1", metavar="HOST", help="address to listen on (127.0.0.1)")
    add(
        "--allow-origin",
        action="append",
        default=[],
        metavar="HOST",
        help="name by which visitors reach this server; may be repeated",
    )
    add(
        "--basic-auth",
        metavar="FILE_OR_PASSWORD",
        help="ask visitors for this password, or for a name and password from this JSON file",
    )
    add("--cookie-secret", metavar="S", help="secret that signs the login cookie")


def _add_fit_flags(fit: ArgumentParser) -> None:
    fit.epilog = "For EEG, --d is 2, --s 8 and --theta 0.6 if omitted, as in the dashboard."
    _add_batch_flags(fit)
    add_stage_flags(fit, PIPELINE)


def _add_track_flags(track: ArgumentParser) -> None:
    _add_batch_flags(track)
    add_stage_flags(track, (Reading, Preparation, Tracking))


def _add_review_flags(review: ArgumentParser) -> None:
    review.epilog = "A review filters for itself. It is for exploration, not diagnosis."
    _add_batch_flags(review)
    add_stage_flags(review, (Reading, Preparation), [*Reading.declared(), *Preparation.choosing])


def _add_group_flags(group: ArgumentParser) -> None:
    group.epilog = "If omitted, --d is 2, --s 8 and --theta 0.6, as in the dashboard."
    add = group.add_argument
    add(
        "--participants",
        type=Path,
        metavar="TABLE",
        help="CSV, TSV or workbook with a column of file names or BIDS participants "
        "(the folder's participants.tsv)",
    )
    add(
        "--by",
        required=True,
        metavar="COLUMN",
        help="the column of the groups or of a number; or two, as in group,condition, to test "
        "their interaction",
    )
    add("--adjust", default=(), metavar="COLUMN,...", help="covariates, such as age,sex,site")
    add("--paired", metavar="COLUMN", help="the column that says which recordings are one person's")
    add(
        "--groups",
        nargs="+",
        metavar="VALUE",
        help="two or more to compare (all, sorted); an effect is positive toward the earlier",
    )
    add("--bids", action="store_true", help="make DIR a BIDS derivative dataset")
    files = _add_batch_flags(group, "FOLDER --by COLUMN", "an HTML report, and each figure")
    files.required = False  # `_Parser` checks it, since --groups may have taken the folder
    add_stage_flags(group, (Reading, Preparation, Estimation, Grouping, Comparing, Studying))


def _add_batch_flags(
    command: ArgumentParser,
    needs: str = "FILE...",
    report: str = "an HTML report for each recording",
) -> Action:
    """Add the flags that all batches have. Give the argument of the files."""
    command.usage = f"%(prog)s {needs} --out DIR [options]"
    add = command.add_argument
    files = add(
        "files", nargs="+", type=Path, metavar="FILE", help="recordings, or folders to search"
    )
    add("--out", type=Path, required=True, metavar="DIR", help="folder for the results")
    add("--report", action="store_true", help=f"also write {report}")
    add(
        "--settings",
        type=Path,
        metavar="FILE",
        help="exported settings (.json) or a saved analysis (.nc); flags override them",
    )
    add = command.add_mutually_exclusive_group().add_argument
    add("--jobs", **as_flag(JOBS))
    add("--scheduler", metavar="ADDRESS", help="run on an existing Dask cluster")
    return files
