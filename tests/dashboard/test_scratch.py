import os
import signal
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest
from lspca_dashboard.hosting.scratch import scratch_folder

from lspca.common.errors import InputError

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and locks")

SERVER = """
import signal, sys, tempfile
from lspca_dashboard.hosting.scratch import keep_scratch_folder

signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits them ignored
signal.signal(signal.SIGQUIT, signal.SIG_DFL)
signal.signal(signal.SIGHUP, getattr(signal, sys.argv[1]))
keep_scratch_folder()
upload = tempfile.mkstemp()[1]
print(upload, flush=True)
for line in sys.stdin:
    print(line, end="", flush=True)
"""


@pytest.fixture(autouse=True)
def temporary_files_in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))


@contextmanager
def server(on_hangup="SIG_DFL"):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([sys.executable, "-c", SERVER, on_hangup], text=True, **pipes) as process:
        upload = Path(process.stdout.readline().strip())
        assert upload.is_file(), process.stderr.read()
        yield process, upload


@pytest.mark.parametrize("name", ["SIGHUP", "SIGINT", "SIGQUIT", "SIGTERM", "SIGUSR1", "SIGXCPU"])
def test_a_signal_ends_the_server_and_leaves_nothing(tmp_path, name):
    with server() as (process, _):
        process.send_signal(getattr(signal, name))
        assert process.wait(60) != 0
    assert not list(tmp_path.iterdir())


def test_under_nohup_the_server_and_its_files_outlive_the_terminal(tmp_path):
    with server("SIG_IGN") as (process, upload):
        process.send_signal(signal.SIGHUP)
        print("alive", file=process.stdin, flush=True)
        assert process.stdout.readline() == "alive\n"
        assert upload.exists()
    assert not list(tmp_path.iterdir())


def test_a_start_removes_only_the_files_of_this_users_dead_servers(tmp_path, monkeypatch):
    for folder in ("lspca-server-notes", "elsewhere/temporary"):
        (tmp_path / folder).mkdir(parents=True)
    (tmp_path / "lspca-server-link").symlink_to(tmp_path / "elsewhere")
    with server() as (_, of_live), server() as (killed, of_dead):
        killed.kill()
        killed.wait()
        before = set(tmp_path.iterdir())
        with monkeypatch.context() as as_other_user:
            as_other_user.setattr(os, "getuid", lambda: tmp_path.stat().st_uid + 1)
            with scratch_folder():
                assert of_dead.exists()
        with scratch_folder():
            assert of_live.exists()
        assert set(tmp_path.iterdir()) == before - {of_dead.parents[1]}
    assert tempfile.gettempdir() == str(tmp_path)


def test_without_a_temporary_folder_the_remedy_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))
    with pytest.raises(InputError, match="set TMPDIR"), scratch_folder():
        pass
