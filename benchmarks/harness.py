"""A server on loopback and a Chromium to drive it, for the benchmarks and the browser tests."""

import os
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from playwright.sync_api import Browser, Playwright

_PATIENCE = 300  # seconds; only a hung server takes this long to listen
# Without a graphics card, emulating one is slower than doing without.
_FLAGS = [
    "--disable-gpu",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
]


@dataclass(frozen=True)
class Server:
    """A running server. `scratch` is its folder for temporary files."""

    port: int
    pid: int
    scratch: Path
    log: Path

    @property
    def url(self) -> str:
        return f"http://127.0.0.1:{self.port}/"

    def uploads(self) -> list[Path]:
        """Unlike `glob`, `os.walk` passes over a folder that the server removes meanwhile."""
        walks = (os.walk(root) for root in self.scratch.glob("lspca-server-*"))
        return [Path(folder, name) for walk in walks for folder, _, names in walk for name in names]


def launch_chromium(playwright: Playwright) -> Browser:
    """Chromium from PATH if there is one, else Playwright's own."""
    names = ("chromium-headless-shell", "chromium", "chromium-browser")  # the lightest first
    found = next(filter(None, map(shutil.which, names)), None)
    return playwright.chromium.launch(executable_path=found, args=_FLAGS)


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def served(
    *arguments: str | Path,
    command: Sequence[str] = ("lspca", "serve", "--no-browser"),
    **environment: str,
) -> Iterator[Server]:
    """Run `python -m COMMAND ARGUMENTS --port N` on a free port until the block ends."""
    port = free_port()
    line = [sys.executable, "-m", *command, *map(str, arguments), "--port", str(port)]
    with TemporaryDirectory() as scratch, Path(scratch, "server.log").open("w") as log:
        variables = {**os.environ, "TMPDIR": scratch, **environment}
        with subprocess.Popen(line, env=variables, stdout=log, stderr=log) as process:
            try:
                deadline = time.monotonic() + _PATIENCE
                while not is_listening(port):
                    if process.poll() is not None or time.monotonic() > deadline:
                        raise RuntimeError(f"No server started:\n{Path(log.name).read_text()}")
                    time.sleep(0.05)
                yield Server(port, process.pid, Path(scratch), Path(log.name))
            finally:
                process.kill()
