"""Phrases that notices, errors and summaries share."""

from collections.abc import Iterable


def listed(names: Iterable[object], most: int | None = 12) -> str:
    """Join names as "A, B and C". Past `most` of them, the rest are only counted."""
    words = [str(name) for name in names]
    if most is not None and len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def counted(count: int, noun: str, plural: str = "") -> str:
    """Write "1 channel" or "1,024 channels"."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def rounded(value: float, digits: int = 3) -> str:
    """Round to significant `digits`, without an exponent at everyday sizes."""
    short = f"{value:.{digits}g}"
    return f"{value:,.0f}" if "e+" in short and abs(value) < 1e6 else short


def p_text(p_value: float) -> str:
    """Write "p = 0.003" or "p < 0.001"."""
    if 0.0495 <= p_value < 0.05:  # rounded, it would read as not significant
        return "p < 0.05"
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.3f}"


def p_cell(p_value: float) -> str:
    """Write "0.003" or "< 0.001", for a column of p-values."""
    return p_text(p_value).removeprefix("p ").removeprefix("= ")
