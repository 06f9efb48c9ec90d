from concurrent.futures import ThreadPoolExecutor
from threading import Barrier, get_ident
from time import sleep

import numpy as np
import pytest

from lspca.kernels.compiled import tasks
from lspca.kernels.compiled.tasks import _controller, in_parallel, single_threaded_blas


def blas_threads():
    np.ones((2, 2)) @ np.ones(2)  # a BLAS has to be loaded
    return {library["num_threads"] for library in _controller().select(user_api="blas").info()}


@pytest.fixture
def two_threads():
    """As a user's process starts: several BLAS threads, and nobody holding a limit."""
    with ThreadPoolExecutor(1) as short_lived:
        limiter = short_lived.submit(_controller().limit, limits=2, user_api="blas").result()
    yield
    with ThreadPoolExecutor(1) as short_lived:
        short_lived.submit(limiter.restore_original_limits).result()


def test_an_inner_call_leaves_the_limit_in_place(two_threads):
    with single_threaded_blas():
        with single_threaded_blas():
            assert blas_threads() == {1}
        assert blas_threads() == {1}
    assert blas_threads() == {2}


def test_calls_that_overlap_in_two_threads_give_the_threads_back(two_threads):
    first, second = single_threaded_blas(), single_threaded_blas()
    with ThreadPoolExecutor(1) as other:
        other.submit(first.__enter__).result()
        with second:
            assert blas_threads() == {1}
            other.submit(first.__exit__, None, None, None).result()
        assert blas_threads() == {2}


@pytest.fixture
def two_cores(monkeypatch):
    monkeypatch.setattr(tasks, "n_threads", lambda: 2)


def test_items_are_worked_on_side_by_side_and_come_back_in_order(two_cores):
    both = Barrier(2, timeout=10)
    assert in_parallel(lambda item: (both.wait(), item)[1], range(6)) == list(range(6))


def test_nested_work_does_not_wait_for_a_busy_helper(two_cores):
    nested = in_parallel(lambda a: in_parallel(lambda b: a * b, range(3)), range(3))
    assert nested == [[0, 0, 0], [0, 1, 2], [0, 2, 4]]


def test_an_error_in_a_helper_reaches_the_caller(two_cores):
    both, caller = Barrier(2, timeout=10), get_ident()

    def work(_):
        both.wait()
        return 1 / (get_ident() == caller)

    with pytest.raises(ZeroDivisionError):
        in_parallel(work, range(2))


def test_progress_is_told_in_the_calling_thread_and_can_cancel(two_cores):
    told, begun = [], []

    def cancel(share):
        told.append(get_ident())
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        in_parallel(lambda item: begun.append(sleep(0.01)), range(200), cancel)
    assert told == [get_ident()]
    assert len(begun) < 200


@pytest.mark.parametrize("asked", ["1", "0"])
def test_the_usual_variable_keeps_work_on_one_thread(monkeypatch, asked):
    monkeypatch.setenv("OMP_NUM_THREADS", asked)
    assert set(in_parallel(lambda _: get_ident(), range(20))) == {get_ident()}
