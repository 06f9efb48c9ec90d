"""Check the values of `--basic-auth` and `--allow-origin` before serving."""

import json
import os
import re
from collections.abc import Sequence
from pathlib import Path

from lspca.common import InputError

_LIKE_A_FILE = re.compile(
    r"^(~|\.{1,2})?[/\\]|^[a-z]:[/\\]|\.(json\w?|jsn|josn|txt|ya?ml|toml|csv|ini|cfg|conf)$",
    re.IGNORECASE,
)
_ORIGIN = re.compile(r"(?:(https?)://)?([^\s:/]+)(?::(\d{1,5}))?/?")
_USUAL_PORTS = {"http": 80, "https": 443}


def check_basic_auth(value: str) -> None:
    """Refuse a mistyped path, which Panel would use as the password."""
    if os.path.isfile(value):  # noqa: PTH113  # Path's raises for a very long password
        _check_users(Path(value))
    elif not value:
        raise InputError("--basic-auth is empty. Give a password, or a JSON file of them.")
    elif _LIKE_A_FILE.search(value) or os.path.isdir(os.path.dirname(value)):  # noqa: PTH112, PTH120
        raise InputError(
            f"--basic-auth {value} looks like a file, but there is no such file. Check the path, "
            "or choose a password that does not look like one."
        )


def _check_users(path: Path) -> None:
    try:
        users = json.loads(path.read_text(encoding="utf-8"))
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}). Check its rights.") from error
    except ValueError:
        users = None
    passwords = list(users.values()) if isinstance(users, dict) else [users]
    if not passwords or not all(isinstance(word, str) and word for word in passwords):
        raise InputError(
            f'{path} holds no names and passwords. Write them in JSON, as {{"name": "password"}}.'
        )


def admitted_origins(origins: Sequence[str], port: int) -> list[str]:
    """Each as HOST:PORT. A bare host is admitted on the server's port, and on 80 for a proxy."""
    admitted: list[str] = []
    for origin in origins:
        if not (parts := _ORIGIN.fullmatch(origin.lower())):
            raise InputError(
                f"--allow-origin {origin} is not a host. Give the name that visitors type, "
                "as lab.example.org or lab.example.org:8000."
            )
        scheme, host, given = parts.groups()
        # Bokeh takes an origin without a port for one on port 80, with https too.
        is_usual = scheme and int(given or _USUAL_PORTS[scheme]) == _USUAL_PORTS[scheme]
        ports = [80] if is_usual else [given] if given else [port, 80]
        admitted += [host] if origin == "*" else [f"{host}:{each}" for each in ports]
    return admitted
