import json
import os
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pandas as pd
import pytest
import xarray as xr
from distributed import Client, LocalCluster

import lspca
from benchmarks.recordings import write_simulated_edf
from lspca.batch import cluster
from lspca.batch.inputs import find_recordings
from lspca.batch.jobs import KILLED, Job
from lspca.batch.running import run_batch
from lspca.cli import main
from tests.batch.counting import COUNT
from tests.cli.commands import (
    LSPCA,
    PATIENCE,
    QUICK,
    fit,
    started,
    wait_until,
    write_table,
    written_at,
)

DASK = [sys.executable, "-m", "dask"]
ON_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
N_RECORDINGS = 7


@pytest.fixture(scope="module")
def batch(tmp_path_factory):
    """A folder of recordings with one bad file, and their results computed in this process."""
    folder, out = tmp_path_factory.mktemp("batch"), tmp_path_factory.mktemp("in_process")
    for i in range(N_RECORDINGS):
        write_table(folder / f"r{i}.csv", 5 + 3 * i)
    (folder / "bad.edf").touch()
    assert fit(folder, "--out", out, *QUICK) == 1
    return folder, out


def assert_same_results(out, expected):
    assert {path.name for path in out.iterdir()} == {path.name for path in expected.iterdir()}
    assert len(written_at(out)) == N_RECORDINGS
    for name in written_at(expected):
        xr.testing.assert_identical(lspca.load(out / name), lspca.load(expected / name))
    assert (out / "bands.csv").read_bytes() == (expected / "bands.csv").read_bytes()


def test_two_processes_give_the_same_results(batch, tmp_path, capfd):
    folder, expected = batch
    assert fit(folder, "--out", tmp_path, *QUICK, "--jobs", 2) == 1
    assert_same_results(tmp_path, expected)
    errors = capfd.readouterr().err.splitlines()
    assert len(errors) == 2
    assert "bad.edf is empty" in errors[0]


def test_a_real_scheduler_gives_the_same_results_when_a_worker_is_killed_midway(batch, tmp_path):
    folder, expected = batch
    announced = tmp_path / "scheduler.json"
    with ExitStack() as stack:
        threads = stack.enter_context(ThreadPoolExecutor(1))
        command = [*DASK, "scheduler", *ON_LOOPBACK, "--port", 0, "--scheduler-file", announced]
        scheduler = stack.enter_context(started(command, cwd=tmp_path))
        wait_until(lambda: announced.exists() and announced.read_text().endswith("}"), scheduler)
        address = json.loads(announced.read_text())["address"]
        command = [*DASK, "worker", address, *ON_LOOPBACK, "--nthreads", 1, "--no-nanny", "--name"]
        victim, _ = (stack.enter_context(started([*command, name], cwd=tmp_path)) for name in "ab")
        observer = stack.enter_context(Client(address, set_as_default=False))
        observer.wait_for_workers(2, timeout=PATIENCE)
        workers = observer.scheduler_info()["workers"]
        victims_address = next(key for key, worker in workers.items() if worker["name"] == "a")

        out = tmp_path / "out"
        running = threads.submit(fit, folder, "--out", out, *QUICK, "--scheduler", address)
        wait_until(lambda: written_at(out))
        victim.send_signal(signal.SIGSTOP)  # holds it still, so that it surely dies with work to do
        wait_until(lambda: observer.processing()[victims_address])
        victim.kill()
        assert running.result(PATIENCE) == 1
        assert_same_results(out, expected)


@pytest.fixture(scope="module")
def address():
    """A cluster's address. Its one worker runs in this process, so its death would end the test."""
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **options) as workers:
        yield workers.scheduler_address


@pytest.mark.parametrize("command", ["track", "review", "group"])
def test_tracks_reviews_and_studies_are_the_same_wherever_they_run(command, address, tmp_path):
    folder, n = tmp_path / "folder", 8 if command == "group" else 2
    for i in range(n):
        if command == "review":
            write_simulated_edf(folder / f"r{i}.edf", seconds=12, seed=i)
        else:
            write_table(folder / f"r{i}.csv", 10 + i, n=3000)
    people = {
        "file": [f"r{i}.csv" for i in range(n)],
        "kind": ["a", "b"] * (n // 2),
        "age": range(n),
    }
    pd.DataFrame(people).to_csv(tmp_path / "list.csv", index=False)
    study = ["--participants", tmp_path / "list.csv", "--by", "kind", "--adjust", "age", "--bids"]
    flags = {"track": QUICK, "review": [], "group": [*QUICK, *study]}[command]
    results = []
    for number, where in enumerate([[], ["--jobs", 2], ["--scheduler", address]]):
        out = tmp_path / str(number)
        assert main(list(map(str, [command, folder, "--out", out, *flags, *where]))) == 0
        results.append(
            {
                path.relative_to(out): lspca.load(path)
                if path.suffix == ".nc"
                else path.read_bytes()
                for path in out.rglob("*.*")
            }
        )
    here, *elsewhere = results
    assert len(here) > n
    for other in elsewhere:
        assert other.keys() == here.keys()
        for name, each in here.items():
            assert each.identical(other[name]) if name.suffix == ".nc" else each == other[name]


@pytest.mark.parametrize("on_dask", [False, True])
def test_a_file_that_kills_its_process_fails_alone(tmp_path, address, on_dask):
    files = {"a": "1", "b": "kills always", "c": "22", "d": "kills once", "e": "333", "f": "4444"}
    for name, text in files.items():
        (tmp_path / f"{name}.txt").write_text(text)
    out = tmp_path / "out"
    jobs = [
        Job(recording, {}, out, False, COUNT) for recording in find_recordings([tmp_path], out)[0]
    ]
    outcomes = list(run_batch(jobs, out, 2, address if on_dask else None, lambda *_: None))
    causes = {outcome.recording.name: getattr(outcome, "cause", None) for outcome in outcomes}
    assert (len(outcomes), causes) == (6, dict.fromkeys("acdef") | {"b": KILLED})
    table = pd.read_csv(out / "counts.csv", index_col="recording")
    assert table["letters"].to_dict() == {"a": 1, "c": 2, "d": 5, "e": 3, "f": 4}


def test_the_limits_of_the_command_reach_the_workers(batch, address, tmp_path):
    command = [*LSPCA, "fit", batch[0] / "r0.csv", "--out", tmp_path, "--scheduler", address]
    limited = os.environ | {"LSPCA_MAX_CHANNELS": "3"}
    ended = subprocess.run(command, env=limited, capture_output=True, text=True, check=False)
    assert (ended.returncode, "the limit is 3" in ended.stderr) == (1, True)


def test_a_scheduler_that_dies_is_named_once(batch, tmp_path):
    announced = tmp_path / "scheduler.json"
    command = [*DASK, "scheduler", *ON_LOOPBACK, "--port", 0, "--scheduler-file", announced]
    with started(command, cwd=tmp_path) as scheduler:
        wait_until(lambda: announced.exists() and announced.read_text().endswith("}"), scheduler)
        address = json.loads(announced.read_text())["address"]
        impatient = (
            "from lspca.batch import cluster; cluster.CONNECT_SECONDS = 2; import lspca.__main__"
        )
        command = [sys.executable, "-c", impatient, "fit", batch[0], "--out", tmp_path / "out"]
        with started([*command, "--scheduler", address], stderr=subprocess.PIPE, text=True) as run:
            with Client(address, set_as_default=False) as observer:
                wait_until(observer.who_has, run)
            scheduler.kill()
            (said,) = run.communicate(timeout=PATIENCE)[1].splitlines()
    assert (run.returncode, f"scheduler at {address} stopped answering" in said) == (1, True)


def test_a_scheduler_that_does_not_answer_is_named(batch, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        assert fit(batch[0], "--out", tmp_path, "--scheduler", address) == 1
    assert f"No Dask scheduler answers at {address}" in capsys.readouterr().err


def test_without_dask_the_extra_is_named(batch, tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert fit(batch[0], "--out", tmp_path, "--scheduler", "tcp://127.0.0.1:8786") == 1
    assert '"cluster" extra' in capsys.readouterr().err
