"""The commands and their flags."""

from argparse import SUPPRESS, ArgumentParser
from pathlib import Path

from lspca.cli import values
from lspca.cli.flags import STAGE_FLAGS, STAGE_TITLES, flag_name
from lspca.common.version import __version__


def build_parser() -> ArgumentParser:
    """Describe `lspca serve` and `lspca fit`."""
    parser = ArgumentParser(
        prog="lspca",
        description="Find which channels of a recording move together, and at which frequencies.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"lspca {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, add_flags, summary in (
        ("serve", _add_serve_flags, "Open the dashboard in a browser."),
        ("fit", _add_fit_flags, "Analyse recordings, and write a result each and bands.csv."),
    ):
        # No abbreviations: a flag added later would break the scripts that use them.
        add_flags(commands.add_parser(name, help=summary, description=summary, allow_abbrev=False))
    return parser


def _add_serve_flags(serve: ArgumentParser) -> None:
    add = serve.add_argument
    add("files", nargs="*", type=Path, metavar="FILE", help="recordings or saved analyses to open")
    add("--port", type=values.PORT, default=5006, metavar="N", help="port to listen on (5006)")
    add("--no-browser", action="store_true", help="do not open a browser")
    add("--sfreq", **STAGE_FLAGS["read"]["sfreq"])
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
    fit.usage = "%(prog)s FILE... --out DIR [options]"
    add = fit.add_argument
    add("files", nargs="+", type=Path, metavar="FILE", help="recordings, or folders to search")
    add("--out", type=Path, required=True, metavar="DIR", help="folder for the results")
    add("--report", action="store_true", help="also write an HTML report for each recording")
    add(
        "--settings",
        type=Path,
        metavar="FILE",
        help="exported settings (.json) or a saved analysis (.nc); flags override them",
    )
    add = fit.add_mutually_exclusive_group().add_argument
    add("--jobs", type=values.COUNT, metavar="N", help="run on N local Dask workers")
    add("--scheduler", metavar="ADDRESS", help="run on an existing Dask cluster")
    for stage, flags in STAGE_FLAGS.items():
        group = fit.add_argument_group(STAGE_TITLES[stage])
        for argument, description in flags.items():
            group.add_argument(flag_name(argument), dest=argument, default=SUPPRESS, **description)
