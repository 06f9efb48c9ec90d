import os
import time

import pytest

from lspca.common.errors import InputError
from lspca.common.isolation import ProcessEndedError, own_process
from lspca.common.limits import max_channels


def test_a_process_follows_the_limits_and_is_replaced_when_it_hangs(monkeypatch):
    with own_process() as process:
        assert process.call(os.getpid) != os.getpid()
        assert process.call(print, "noise") is None
    monkeypatch.setenv("LSPCA_MAX_CHANNELS", "many")
    with own_process() as process:
        with pytest.raises(InputError, match="set to 'many'"):
            process.call(max_channels)
        monkeypatch.delenv("LSPCA_MAX_CHANNELS")
        assert process.call(max_channels) == 1024
        first = process.call(os.getpid)
        with pytest.raises(ProcessEndedError):
            process.call(time.sleep, 600, seconds=0.05)
    with own_process() as process:
        assert process.call(os.getpid) not in (first, os.getpid())
