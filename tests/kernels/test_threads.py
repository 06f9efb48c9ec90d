from concurrent.futures import ThreadPoolExecutor

import pytest

from lspca.kernels.threads import _controller, single_threaded_blas


def blas_threads():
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
