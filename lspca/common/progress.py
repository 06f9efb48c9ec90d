"""Reporting the progress of a long task."""

from collections.abc import Callable

# Called with the share of the work done (0 to 1) and what is happening. Raising cancels the work.
Progress = Callable[[float, str], None]


def sub_progress(progress: Progress | None, start: float, stop: float) -> Progress | None:
    """Map one step's progress, from 0 to 1, onto `start` to `stop` of the whole task."""
    if progress is None:
        return None
    return lambda share, message: progress(start + share * (stop - start), message)


def ticking(progress: Progress | None, activity: str) -> Callable[[float], None]:
    """Adapt `progress` for the kernels, which report only the share of the work done."""
    return lambda share: None if progress is None else progress(share, activity)
