"""Running the `lspca` command, in this process or in one of its own."""

import os
import resource
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from functools import partial
from unittest.mock import patch

import numpy as np
import pandas as pd

from lspca.cli import main

LSPCA = [sys.executable, "-m", "lspca"]
QUICK = ["--sfreq", "100", "--s", "2", "--theta", "0.5"]
PATIENCE = 300  # seconds; only a hung process takes this long


def fit(*arguments):
    return main(["fit", *map(str, arguments)])


def write_table(path, frequency=10.0, n=500):
    """Six channels of noise at 100 Hz, of which `north` and `east` share a rhythm."""
    values = np.random.default_rng(round(frequency)).standard_normal((n, 6))
    values[:, :2] += 3 * np.sin(2 * np.pi * frequency * np.arange(n) / 100)[:, None]
    path.parent.mkdir(parents=True, exist_ok=True)
    names = ["north", "east", "south", "west", "upper", "lower"]
    pd.DataFrame(values, columns=names).to_csv(path, index=False)
    return path


def peaks(out):
    """Each recording's strongest frequency, to the nearest 5 Hz."""
    table = pd.read_csv(out / "bands.csv").sort_values("power")
    return {row.recording: 5 * round(row.peak / 5) for row in table.itertuples()}


def written_at(out, pattern="*.nc"):
    return {path.name: path.stat().st_mtime_ns for path in out.glob(pattern)}


def wait_until(condition, *running):
    """Poll `condition`, and fail at once if one of the `running` processes has ended."""
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert all(process.poll() is None for process in running), "a process ended early"
        assert time.monotonic() < deadline
        time.sleep(0.005)


@contextmanager
def room_for(n_bytes):
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (n_bytes, usual[1]))
    try:
        with patch("sys.dont_write_bytecode", True):  # see `protect_bytecode`
            yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)


@contextmanager
def started(command, **options):
    """A process that is killed, with its children, when the block ends."""
    # A shell's background job ignores Ctrl-C, and its children would inherit that.
    heed_ctrl_c = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    options |= {"start_new_session": True, "preexec_fn": heed_ctrl_c}
    with subprocess.Popen(list(map(str, command)), **options) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
