import threading
from concurrent.futures import Future

import pytest
from lspca_dashboard.state import workers
from lspca_dashboard.state.workers import Job

from lspca import InputError


def held(gate, value):
    return lambda _progress: gate.wait(60) and value


def recording(urgency, loop, done):
    """A job that adds each new value to `done`."""

    def changed():
        if job.value and not job.activity:
            done.append(job.value)

    job = Job(urgency, loop, changed)
    return job


def test_of_the_requests_that_pile_up_only_the_newest_runs(loop):
    gate, done = threading.Event(), []
    job = recording("slider", loop, done)
    for value in range(1, 6):
        job.ask(value, held(gate, value))
    gate.set()
    loop.until(lambda: not job.busy)
    assert done == [1, 5]


def test_replaced_work_is_stopped_at_its_next_report_and_never_delivers(loop):
    done, started = [], threading.Event()
    job = recording("asked", loop, done)

    def endless(progress):
        started.set()
        while True:
            progress(0.5, "Working")

    job.ask("old", endless)
    started.wait(60)
    job.ask("new", lambda _progress: "new")
    loop.until(lambda: not job.busy)
    assert done == ["new"]


def test_sliders_are_served_while_background_work_fills_its_pool(loop):
    gate, done = threading.Event(), []
    tunings = [recording("background", loop, done) for _ in range(6)]
    for job in tunings:
        job.ask(1, held(gate, "tuning"))
    recording("slider", loop, done).ask(1, lambda _progress: "slider")
    loop.until(lambda: done)
    gate.set()
    loop.until(lambda: not any(job.busy for job in tunings))
    assert done == ["slider"] + ["tuning"] * 6


def test_only_input_errors_are_quoted_to_the_page_or_the_log(loop, caplog):
    messages, private = [], "A. Patient"
    job = Job("asked", loop, lambda: messages.append(job.error))
    for error in (InputError("The file is empty."), KeyError(private)):

        def work(_progress, error=error):
            raise error

        job.ask(error, work)
        loop.until(lambda: not job.busy)
    assert messages[0] == "The file is empty."
    assert "KeyError" in messages[1]
    assert "KeyError" in caplog.text
    assert private not in messages[1] + caplog.text


@pytest.mark.parametrize("urgency", ["slider", "asked"])
def test_a_callback_that_raises_blocks_no_later_request(loop, urgency):
    job = Job(urgency, loop, lambda: 1 / 0)
    for request in (1, 2):
        job.ask(request, lambda _progress, request=request: request)
        with pytest.raises(ZeroDivisionError):
            loop.until(lambda: not job.busy)
        assert (job.current, job.busy) == (request, False)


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

    def pause_after(self, throttle, work):
        self.worked += work
        before = self.now
        throttle.pause()
        return self.now - before


@pytest.fixture
def clock(monkeypatch):
    monkeypatch.setattr(workers, "time", Clock())
    return workers.time


def test_background_work_pauses_in_proportion_and_only_while_a_job_has_priority(clock):
    throttle, job = workers.Throttle(), Future()
    assert clock.pause_after(throttle, 1.0) == 0
    throttle.prioritise(job)
    assert clock.pause_after(throttle, 0.1) == pytest.approx(1.9)
    assert clock.pause_after(throttle, 0.001) == pytest.approx(0.019, abs=1e-6)
    job.set_result(None)
    assert 0.2 < clock.pause_after(throttle, 1.0) < 0.3  # while the result is drawn
    assert clock.pause_after(throttle, 1.0) == 0
