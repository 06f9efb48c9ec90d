"""The disk cache of machine code, on a tiny kernel. Each `kernel` call stands for a new run."""

import errno
import os
import shutil
from pathlib import Path

import numba
import pytest

from lspca.kernels.compiled import compiling
from lspca.kernels.compiled.first_run import say_not_kept


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    say_not_kept.cache_clear()
    yield tmp_path / "cache"
    compiling._digest.cache_clear()


def is_loaded():
    """Run a new copy of one kernel, and tell whether its code came from the disk."""
    compiling._digest.cache_clear()
    double = compiling.kernel(lambda x: 2 * x)
    assert double(4) == 8
    return bool(double.stats.cache_hits)


def fill_the_disk(monkeypatch):
    def refuse(*_):
        raise OSError(errno.EDQUOT, "Disk quota exceeded")

    monkeypatch.setattr(os, "replace", refuse)


def test_a_changed_helper_replaces_the_machine_code(tmp_path, folder, monkeypatch):
    copy = shutil.copytree(Path(compiling.__file__).parents[1], tmp_path / "kernels")
    monkeypatch.setattr(compiling, "__file__", str(copy / "compiled" / "compiling.py"))
    assert [is_loaded(), is_loaded()] == [False, True]
    (copy / "compiled" / "vectors.py").write_text("# another release")
    assert [is_loaded(), is_loaded()] == [False, True]
    assert len(list(folder.rglob("*.nb?"))) == 2


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: data[:200] + bytes(100) + data[300:],
    ],
    ids=["emptied", "cut", "zeroed"],
)
def test_a_damaged_file_is_compiled_again_once(folder, caplog, suffix, damage):
    is_loaded()
    (path,) = folder.rglob(f"*.{suffix}")
    path.write_bytes(damage(path.read_bytes()))
    assert [is_loaded(), is_loaded()] == [False, True]
    assert not caplog.text


def test_a_full_disk_is_said_once_and_the_kernel_runs(monkeypatch, caplog):
    fill_the_disk(monkeypatch)
    assert [is_loaded(), is_loaded()] == [False, False]
    assert caplog.text.count("cannot be saved (Disk quota exceeded)") == 1


def test_a_damaged_index_on_a_full_disk_stops_nothing(folder, monkeypatch, caplog):
    is_loaded()
    next(folder.rglob("*.nbi")).write_bytes(b"")
    fill_the_disk(monkeypatch)
    assert not is_loaded()
    assert "cannot be saved" in caplog.text


def test_kernels_work_without_a_folder_for_the_cache(monkeypatch, caplog):
    def refuse(*_, **__):
        raise PermissionError

    monkeypatch.setattr(os, "makedirs", refuse)
    assert not is_loaded()
    assert "no folder for it can be written to" in caplog.text
