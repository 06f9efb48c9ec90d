import threading

from lspca_dashboard.state.jobs import Lane

from lspca import InputError


def held(gate, value):
    return lambda _progress: gate.wait(60) and value


def test_of_the_jobs_that_pile_up_only_the_newest_runs(loop):
    lane, gate, done = Lane("slider", loop, print), threading.Event(), []
    for value in range(1, 6):
        lane.follow(held(gate, value), done.append)
    gate.set()
    loop.until(lambda: not lane.busy)
    assert done == [1, 5]


def test_a_replaced_job_is_stopped_at_its_next_report_and_never_delivers(loop):
    lane, done, started, reports = Lane("asked", loop, print), [], threading.Event(), []

    def endless(progress):
        started.set()
        while True:
            reports.append(progress(0.5, "Working"))

    lane.replace(endless, done.append)
    started.wait(60)
    lane.replace(lambda _progress: "new", done.append)
    loop.until(lambda: not lane.busy)
    assert done == ["new"]


def test_sliders_are_served_while_background_work_fills_its_pool(loop):
    gate, done = threading.Event(), []
    tunings = [Lane("background", loop, print) for _ in range(6)]
    for lane in tunings:
        lane.replace(held(gate, "tuning"), done.append)
    Lane("slider", loop, print).follow(lambda _progress: "slider", done.append)
    loop.until(lambda: done)
    gate.set()
    loop.until(lambda: not any(lane.busy for lane in tunings))
    assert done == ["slider"] + ["tuning"] * 6


def test_only_input_errors_are_quoted_to_the_page_or_the_log(loop, caplog):
    messages, private = [], "A. Patient"
    lane = Lane("asked", loop, messages.append)
    for error in (InputError("The file is empty."), KeyError(private)):

        def work(_progress, error=error):
            raise error

        lane.replace(work, print)
        loop.until(lambda: not lane.busy)
    assert messages[0] == "The file is empty."
    assert "KeyError" in messages[1]
    assert "KeyError" in caplog.text
    assert private not in messages[1] + caplog.text
