"""The kernels on another processor, and on an unknown release of Numba or llvmlite.

Both are settled on import, so each test starts a new process.
"""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from lspca.kernels.compiled.compiling import IS_KNOWN_RELEASE

HERE = Path(__file__).parent
# These compare every operation with NumPy or LAPACK. Compiling the whole sweep again would take a
# minute; benchmarks/compiled.py does, and checks its result.
OPERATIONS = [str(HERE / f"test_{name}.py") for name in ("vectors", "factors", "estimators")]

needs_known_release = pytest.mark.skipif(not IS_KNOWN_RELEASE, reason="no LLVM code is in use")


def last_line_of(code, folder, **variables):
    """Run a script whose compiled code is cached in `folder`."""
    script = folder / "script.py"
    if not script.exists():  # a new time stamp would empty the cache
        script.write_text(code)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder), **variables}
    ended = subprocess.run(
        [sys.executable, script], env=environment, capture_output=True, text=True
    )
    assert ended.returncode == 0, ended.stdout + ended.stderr
    return ended.stdout.splitlines()[-1]


@needs_known_release
def test_the_llvm_code_is_right_on_a_generic_processor(tmp_path):
    code = f"""
import pytest
assert pytest.main({OPERATIONS}) == 0
from lspca.kernels.compiled.stacks import LANES
print(LANES)
"""
    assert last_line_of(code, tmp_path, NUMBA_CPU_NAME="generic") == "4"


def test_an_unknown_numba_gets_plain_code_that_is_right(tmp_path):
    code = f"""
import sys, numba, pytest
numba.__version__ = "1.0.0rc1"
assert pytest.main({OPERATIONS}) == 0
print([name for name in ("lanes", "vectors") if "lspca.kernels.compiled." + name in sys.modules])
"""
    assert last_line_of(code, tmp_path) == "[]"


@needs_known_release
def test_an_unknown_llvmlite_does_not_load_what_a_known_one_cached(tmp_path):
    code = """
import os, llvmlite, numba
llvmlite.__version__ = os.environ["RELEASE"] or llvmlite.__version__
from lspca.kernels.compiled.compiling import IS_KNOWN_RELEASE, kernel
print(kernel(lambda: IS_KNOWN_RELEASE)())
"""
    assert last_line_of(code, tmp_path, RELEASE="") == "True"
    assert last_line_of(code, tmp_path, RELEASE="0.100.0") == "False"
