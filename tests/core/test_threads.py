from threadpoolctl import threadpool_limits

from lspca.core.threads import _controller, single_threaded_blas


def blas_threads():
    return {library["num_threads"] for library in _controller().select(user_api="blas").info()}


def test_the_limit_lasts_until_the_last_holder_leaves():
    with threadpool_limits(2):
        first, second = single_threaded_blas(), single_threaded_blas()
        first.__enter__()
        with second:
            first.__exit__(None, None, None)
            assert blas_threads() == {1}
        assert blas_threads() == {2}
