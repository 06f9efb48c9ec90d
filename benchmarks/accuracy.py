"""The paper's simulation study and harder processes, with every parameter tuned.

Each run is appended to a file as it ends, so the same command resumes a study that was stopped.
"""

import argparse
import json
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import pandas as pd
from tqdm import tqdm

from benchmarks.accuracy_report import draw_box_plots, tables
from benchmarks.accuracy_runs import Run, all_runs, score


def completed(path: Path) -> dict[Run, dict[str, Any]]:
    """The runs in the file, without a last line that was cut off."""
    lines = path.read_text().splitlines() if path.exists() else []
    rows = [json.loads(line) for line in lines if line.endswith("}")]
    return {Run(*(row[field.name] for field in fields(Run))): row for row in rows}


def main() -> None:
    """Run what is missing, then print the tables and draw the box plots."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100, help="realisations of each cell")
    parser.add_argument("--results", type=Path, default=Path("build/accuracy.jsonl"))
    parser.add_argument("--pictures", type=Path, default=Path("build"), help="folder for plots")
    parser.add_argument("--partial", action="store_true", help="report what is done; run nothing")
    arguments = parser.parse_args()
    runs, rows = all_runs(arguments.seeds), completed(arguments.results)
    missing = [] if arguments.partial else [run for run in runs if run not in rows]
    arguments.results.parent.mkdir(parents=True, exist_ok=True)
    with arguments.results.open("a") as file:
        for run in tqdm(missing, unit="run"):
            rows[run] = asdict(run) | score(run)
            file.write("\n" + json.dumps(rows[run]))
            file.flush()
    results = pd.DataFrame([rows[run] for run in runs if run in rows])
    print(tables(results))
    draw_box_plots(results, arguments.pictures / "accuracy.png")


if __name__ == "__main__":
    main()
