"""The `lspca` command."""

import io
import sys
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from lspca.cli.parser import build_parser
from lspca.cli.terminal import complain
from lspca.common import InputError

INTERRUPTED = 130  # what a shell reports for Ctrl-C


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and give its exit status: 0 if all went well, 1 if anything failed."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # "µV" must not stop a run on an ASCII terminal
            stream.reconfigure(errors="backslashreplace", line_buffering=True)
    arguments = build_parser().parse_args(argv)
    try:
        return _run(arguments)
    except InputError as error:
        complain([str(error)])
        return 1
    except KeyboardInterrupt:
        complain(["Stopped."])
        return INTERRUPTED
    except BrokenPipeError:  # a reader such as `head` closed the pipe; exit without a message
        return 1
    except OSError as error:
        name = Path(str(error.filename or "A file")).name
        complain([f"{name} could not be used: {str(error.strerror or error).lower()}."])
        return 1


def _run(arguments: Namespace) -> int:
    # Each command imports its own work, so that `fit` never loads Panel.
    if arguments.command == "serve":
        return _serve(arguments)
    if arguments.command == "group":
        from lspca.cli.group import group_command

        return group_command(arguments)
    from lspca.cli.fit import fit_command

    return fit_command(arguments)


def _serve(arguments: Namespace) -> int:
    from lspca_dashboard.server import serve

    serve(
        arguments.files,
        port=arguments.port,
        show=not arguments.no_browser,
        sfreq=arguments.sfreq,
        address=arguments.address,
        origins=arguments.allow_origin,
        basic_auth=arguments.basic_auth,
        cookie_secret=arguments.cookie_secret,
    )
    return 0
