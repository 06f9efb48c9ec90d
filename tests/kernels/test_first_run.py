import os
import subprocess
import sys

import pytest

from lspca.kernels.first_run import needs_compiling
from lspca.kernels.sweep import warm_up


def test_a_compiled_kernel_needs_no_compiling():
    warm_up()
    assert not needs_compiling()


@pytest.mark.parametrize("flags", [[], ["--jobs", "1"]])
def test_a_first_run_says_that_it_is_compiling(tmp_path, flags):
    # A file that cannot be read ends the run before the long compilation.
    (tmp_path / "broken.edf").write_bytes(b"no recording")
    command = [sys.executable, "-m", "lspca", "fit", "broken.edf", "--out", "out", *flags]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "empty")}
    ended = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert ended.stderr.count("Compiling LSPCA's engine") == 1
