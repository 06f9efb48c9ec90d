"""The accuracy study's tables and box plots."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from benchmarks.accuracy_runs import CELLS, NOISE_SETTINGS, N
from benchmarks.tables import markdown_table

# From the paper's appendix C, at n = 1,024, by (p, c): the percentage of runs that chose s < 5,
# s = 5 and s > 5, and the quartiles of the percentage of frequencies selected.
PAPER = {
    (64, 1): ((22, 45, 33), (41.2, 41.6, 42.0)),
    (64, 3): ((11, 41, 48), (19.6, 22.6, 25.2)),
    (128, 1): ((18, 36, 46), (40.6, 41.2, 41.8)),
    (128, 3): ((18, 30, 52), (11.2, 14.5, 18.5)),
}


def _percent(flags: pd.Series) -> str:
    return f"{flags.mean():.0%}"


def _slashed(values: Iterable[float]) -> str:
    return " / ".join(f"{value:.0f}" for value in values)


def _errors(runs: pd.DataFrame) -> str:
    names = ["error", "classical_error", "outside", "classical_outside", "f1"]
    rows = [
        [*cell, len(group), *group[names].mean(), _percent(group["s"] == 5)]
        for cell, group in runs.groupby(["p", "c", "n"])
    ]
    header = ["p", "c", "n", "runs", "in band", "classical", "outside", "classical", "F1", "s = 5"]
    return markdown_table(header, rows)


def _choices(runs: pd.DataFrame) -> str:
    rows = []
    for (p, c), group in runs[runs["n"] == N].groupby(["p", "c"]):
        s = [100 * (np.sign(group["s"] - 5) == side).mean() for side in (-1, 0, 1)]
        shares = 100 * group["share"].quantile([0.25, 0.5, 0.75])
        their_s, their_shares = PAPER[p, c]
        rows.append([p, c, *map(_slashed, (s, their_s, shares, their_shares))])
    header = ["p", "c", "s < 5 / = 5 / > 5 (%)", "paper", "η / F, quartiles (%)", "paper"]
    return markdown_table(header, rows)


def _harder(runs: pd.DataFrame) -> str:
    rows = [
        [name, len(group), *group[["error", "classical_error", "f1"]].mean()]
        + [f"{group[choice].median():g}" for choice in ("s", "theta")]
        for name, group in runs.groupby("process", sort=False)
    ]
    return markdown_table(["process", "runs", "in band", "classical", "F1", "s", "θ"], rows)


def _noise(runs: pd.DataFrame) -> str:
    rows = []
    for name, group in runs.groupby("process", sort=False):
        empty = pd.DataFrame(group["etas"].tolist()) == 0
        worst = empty.mean().idxmin()
        where = "" if empty.all(axis=None) else f" at d, s, θ = {NOISE_SETTINGS[worst]}"
        rows.append([name, len(group), _percent(empty.stack()), _percent(empty[worst]) + where])
    return markdown_table(["noise", "runs", "η = 0, all settings", "η = 0, worst setting"], rows)


def tables(results: pd.DataFrame) -> str:
    """Every table for which there are runs, as Markdown."""
    sections = [
        ("The paper's simulation", "paper", _errors),
        ("Choices beside the paper's", "paper", _choices),
        ("The printed variant", "printed", _errors),
        ("Harder processes", "harder", _harder),
        ("Noise without a rhythm", "noise", _noise),
    ]
    studies = dict(list(results.groupby("study")))
    return "\n\n".join(
        f"## {title}\n\n{table(studies[study])}"
        for title, study, table in sections
        if study in studies
    )


def draw_box_plots(results: pd.DataFrame, path: Path) -> None:
    """The error inside and outside the band, for each cell and each estimate."""
    cells = sorted((p, c, n) for p, n, c in CELLS)
    figure = Figure(figsize=(11, 6.5), layout="constrained")
    top, bottom = figure.subplots(2, sharex=True)
    estimates = [
        ("LSPCA", "paper", "", "#0072B2"),
        ("printed variant", "printed", "", "#009E73"),
        ("classical", "paper", "classical_", "#E69F00"),
    ]
    for axes, column, where in ((top, "error", "in"), (bottom, "outside", "outside")):
        for place, (label, study, prefix, colour) in enumerate(estimates, -1):
            runs = results[results["study"] == study].groupby(["p", "c", "n"])
            values = {cell: group[prefix + column] for cell, group in runs}
            axes.boxplot(
                [values.get(cell, []) for cell in cells],
                positions=np.arange(len(cells)) + 0.26 * place,
                widths=0.22,
                patch_artist=True,
                boxprops={"facecolor": colour, "edgecolor": colour},
                medianprops={"color": "black"},
                flierprops={"markersize": 2},
                label=label,
            )
        axes.set(ylabel=f"Subspace distance {where} the band", ylim=(0, None))
        axes.grid(axis="y", alpha=0.3)
    bottom.set_xticks(range(len(cells)), [f"p = {p}\nc = {c}\nn = {n}" for p, c, n in cells])
    top.legend(ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=110)
