"""Phrases that the notices and messages of several steps share."""

from collections.abc import Iterable

MAX_LISTED = 12  # more names than this make a notice unreadable


def listed(names: Iterable[object]) -> str:
    """Join names as "A, B and C", counting the rest of a long list."""
    words = [str(name) for name in names]
    if len(words) > MAX_LISTED:
        words = [*words[: MAX_LISTED - 1], f"{len(words) - MAX_LISTED + 1} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def counted(count: int, noun: str) -> str:
    """Write "1 spike" or "1,200 spikes"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def duration(n_samples: int, sfreq: float | None) -> str:
    """Write a length in samples, with its time where that is a second or so and more."""
    samples = counted(n_samples, "sample")
    return (
        f"{samples}, {n_samples / sfreq:,.1f} s"
        if sfreq and 1 < sfreq < 10 * n_samples
        else samples
    )


def frequency_unit(sfreq: float | None) -> str:
    return "Hz" if sfreq else "cycles per sample"
