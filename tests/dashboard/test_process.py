import subprocess
import sys

SERVER = """
from bokeh.core.serialization import Deserializer, Serializer
from bokeh.models import Range1d
from lspca_dashboard.hosting.process import set_up_process
from threadpoolctl import threadpool_info
from lspca.kernels.compiled.tasks import single_threaded_blas

set_up_process()
with single_threaded_blas():  # as when a served file is opened
    import scipy.signal
print({each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"})
model = Range1d()
print(Deserializer([model]).deserialize(Serializer().encode(model)) is model)
"""


def test_blas_keeps_to_one_thread_and_a_model_that_is_sent_back_is_not_logged(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    ended = subprocess.run([sys.executable, "-c", SERVER], capture_output=True, text=True)
    assert ended.stdout.split() == ["{1}", "True"], ended.stderr
    assert "already known" not in ended.stderr
