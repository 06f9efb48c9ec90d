"""Markdown tables, as the benchmarks print them."""

from collections.abc import Iterable, Sequence


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A table in which floats have two decimals."""
    lines = [header, ["---"] * len(header), *rows]
    cells = ([f"{x:.2f}" if isinstance(x, float) else str(x) for x in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)
