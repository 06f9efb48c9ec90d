from concurrent.futures import Future

import pytest
from lspca_dashboard.state import right_of_way


class Clock:
    """Stands in for the `time` module: it moves only when a thread works or sleeps."""

    def __init__(self):
        self.now = self.worked = 0.0

    def monotonic(self):
        return self.now

    def thread_time(self):
        return self.worked

    def sleep(self, seconds):
        self.now += max(seconds, 1e-9)

    def pause_after(self, way, work):
        self.worked += work
        before = self.now
        way.give()
        return self.now - before


@pytest.fixture
def clock(monkeypatch):
    monkeypatch.setattr(right_of_way, "time", Clock())
    return right_of_way.time


def test_background_work_pauses_in_proportion_and_only_while_the_way_is_held(clock):
    way, job = right_of_way.RightOfWay(), Future()
    assert clock.pause_after(way, 1.0) == 0
    way.hold_for(job)
    assert clock.pause_after(way, 0.1) == pytest.approx(1.9)
    assert clock.pause_after(way, 0.001) == pytest.approx(0.019, abs=1e-6)
    job.set_result(None)
    assert 0.2 < clock.pause_after(way, 1.0) < 0.3  # while the result is drawn
    assert clock.pause_after(way, 1.0) == 0
