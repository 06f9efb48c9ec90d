import subprocess
import sys

SERVER = """
from lspca_dashboard.process import set_up_process
from threadpoolctl import threadpool_info
from lspca.kernels.threads import single_threaded_blas

set_up_process()
with single_threaded_blas():  # as when a served file is opened
    import scipy.signal
print({each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"})
"""


def test_blas_keeps_to_one_thread_after_a_worker_has_ended(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    assert subprocess.check_output([sys.executable, "-c", SERVER], text=True).strip() == "{1}"
