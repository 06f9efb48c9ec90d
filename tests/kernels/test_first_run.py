import os
import subprocess
import sys

import numpy as np
import pytest
from numba import njit
from numba.core import event

import lspca
from lspca.kernels.compiled import stacks
from lspca.kernels.compiled.first_run import needs_compiling, warm_up


def test_a_compiled_kernel_needs_no_compiling():
    warm_up()
    assert not needs_compiling()


def test_a_kernel_that_no_run_has_needed_is_not_announced(monkeypatch):
    warm_up()
    for name in ("_add_stack", "_sum_tapered", "_write_tapered", "_tridiagonalise", "_bisect"):
        monkeypatch.setattr(stacks, name, njit(getattr(stacks, name).py_func))
    assert not needs_compiling()


@pytest.mark.parametrize("method", ["sine", "dpss"])
@pytest.mark.parametrize("segment", [None, 50])
def test_no_spectrum_compiles_after_the_warm_up(method, segment):
    warm_up()
    x = np.asfortranarray(lspca.simulate(16, 256).values)
    x.flags.writeable = False
    with event.install_recorder("numba:compile") as compiled:
        lspca.spectrum(x, method=method, segment=segment, n_tapers=5)
    assert not compiled.buffer


@pytest.mark.parametrize("flags", [[], ["--jobs", "1"]])
def test_a_first_run_says_that_it_is_compiling(tmp_path, flags):
    # A file that cannot be read ends the run before the long compilation.
    (tmp_path / "broken.edf").write_bytes(b"no recording")
    command = [sys.executable, "-m", "lspca", "fit", "broken.edf", "--out", "out", *flags]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "empty")}
    ended = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert ended.stderr.count("Compiling LSPCA's engine") == 1
