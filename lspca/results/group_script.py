"""A Python script that repeats a group's fit or a study. Users' text stays inside literals."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import xarray as xr

from lspca.common import InputError, __version__
from lspca.group import Assignment, GroupView, as_number, comparison_of
from lspca.results.encoding import to_json
from lspca.results.repeating import SIMULATIONS, call, changed, check_settings, literal, spelled

_STAGES = ("read", "prepare", "spectrum")
_FOLDER = 'folder = Path(sys.argv[1] if sys.argv[1:] else ".")'
_FILES = 'files = {path.name: path for path in sorted(folder.rglob("*"))}'


class Run(NamedTuple):
    """How one recording's spectrum was made."""

    source: str
    settings: dict[str, dict[str, Any]]
    sfreq: float | None
    is_condensed: bool  # thinned, as by the command and the page


def runs_of(group: GroupView) -> dict[str, list[Run]]:
    """The recordings behind each of a group's spectra; several where runs were pooled."""
    return {
        each["name"]: [
            Run(
                str(attrs.get("source", "")),
                json.loads(to_json(attrs.get("settings", {}))),
                attrs.get("sfreq"),
                bool(attrs.get("is_condensed")),
            )
            for attrs in each["attrs"].get("run_attrs", [each["attrs"]])
        ]
        for each in group.people
    }


def group_script(group: xr.Dataset) -> str:
    """Write the calls that made `group`. The script prints its effects, or else its bands."""
    view = GroupView(group)
    comparison, settings = comparison_of(view), json.loads(to_json(view.settings))
    runs, owners = {}, {}
    for owner, own in runs_of(view).items():
        for number, run in enumerate(own, start=1):
            name = f"{owner} ({number})" if own[1:] else owner
            if comparison is None or owner in comparison.assignment.labels:
                runs[name], owners[name] = run, owner
    # The names become code, and a group may come from someone else's file.
    for each in (settings, *(run.settings for run in runs.values())):
        check_settings(each, "This group")
    if any(run.settings.get("spectrum", {}).get("method") == "matrices" for run in runs.values()):
        raise InputError(
            "This result was not computed from recordings, so no script can repeat it. "
            "Save it with lspca.save instead."
        )
    options = settings.get("fit", {}) | {"background": view.rule}
    if comparison is None:
        keys = view.names if all(isinstance(name, int) for name in view.names) else list(runs)
        lines = [*_recordings(runs, keys), call("group", "fit_group", ["recordings"], options)]
        return _text("a group's fit", runs, [*lines, "print(lspca.bands(group).to_string())"])

    design, first = comparison.assignment, next(iter(runs.values()))
    files = [run.source for run in runs.values()]
    is_folder = len(set(files)) == len(files) and all(
        run.is_condensed and "read" in run.settings and run.settings == first.settings
        for run in runs.values()
    )
    table, arguments = _table(design, list(owners.values()), files if is_folder else [])
    arguments |= options | {"permutations": comparison.options.permutations}
    arguments["seed"] = comparison.options.seed
    if is_folder:
        stages = {stage: changed(stage, first.settings) for stage in _STAGES}
        arguments["settings"] = {stage: own for stage, own in stages.items() if own}
    lines = [
        *([_FOLDER] if is_folder else _recordings(runs, list(runs))),
        *table,
        call("study", "fit_study", ["folder" if is_folder else "recordings", "table"], arguments),
        "effects = lspca.effects(study)",
        'print(effects.to_string() if len(effects) else effects.attrs.get("smallest_p"))',
    ]
    return _text("a study", {} if is_folder else runs, lines)


def _text(what: str, listed: Mapping[str, Run], lines: Sequence[str]) -> str:
    """Put the docstring and the imports before `lines`. `listed` are the runs made one by one."""
    has_folder, notes = _FOLDER in lines, []
    if has_folder:
        notes.append("Run it in the recordings' folder, or give that folder as an argument.")
    if any(_is_in_memory(run) for run in listed.values()):
        notes.append("Some data were in memory: save them as the .npy files below. To keep the")
        notes.append("channels' names, use another format, such as FIF, and change the suffixes.")
    if any(run.is_condensed for run in listed.values()):
        notes.append("The original's spectra were thinned, so its numbers can differ slightly.")
    title = f"Repeat {what} made with LSPCA {__version__}."
    blocks = [
        '"""' + "\n".join([title, "", *notes, ""] if notes else [title]) + '"""',
        "import sys\nfrom pathlib import Path" * has_folder,
        "import pandas as pd" * any(line.startswith("table = ") for line in lines),
        "import lspca",
        "\n".join(lines),
    ]
    return "\n\n".join(filter(None, blocks)) + "\n"


def _recordings(runs: Mapping[str, Run], keys: Sequence[str | int]) -> list[str]:
    """The lines that make each recording as it was made, in a dictionary."""
    made = [_recording(name, run) for name, run in runs.items()]
    if repeated := [each for each, count in Counter(made).items() if count > 1]:
        raise InputError(
            f"Several recordings came from {list(runs.values())[made.index(repeated[0])].source} "
            "with the same settings, so no script can tell them apart. Save it with lspca.save."
        )
    is_simulated = all(SIMULATIONS.keys() & run.settings.keys() for run in runs.values())
    entries = (f"    {literal(key)}: {each}," for key, each in zip(keys, made, strict=True))
    finding = [_FOLDER] * (not is_simulated)
    finding += [_FILES] * any("read" in run.settings for run in runs.values())
    return [*finding, "recordings = {", *entries, "}"]


def _recording(name: str, run: Run) -> str:
    if simulator := next(iter(SIMULATIONS.keys() & run.settings.keys()), None):
        made = _applied(simulator, [], run.settings[simulator])
    elif _is_in_memory(run):
        made = _applied("read", [f"folder / {literal(f'{name}.npy')}"], {"sfreq": run.sfreq})
    else:
        source = literal(run.source)
        file = f"folder / {source}" if "/" in run.source else f"files[{source}]"
        made = _applied("read", [file], changed("read", run.settings))
    if "prepare" in run.settings:
        made = _applied("prepare", [made], changed("prepare", run.settings))
    smoothing = changed("spectrum", run.settings)
    return _applied("spectrum", [made], smoothing) if smoothing else made


def _is_in_memory(run: Run) -> bool:
    return not run.settings.keys() & {"read", *SIMULATIONS}


def _applied(function: str, data: list[str], options: Mapping[str, Any]) -> str:
    return f"lspca.{function}({', '.join(spelled(data, options))})"


def _table(
    design: Assignment, owners: Sequence[str], files: Sequence[str]
) -> tuple[list[str], dict[str, Any]]:
    """The lines of a table with a row for each run, and the arguments that name its columns."""
    used = [*design.by, *design.adjust]
    person, file = (_unused(name, used) for name in ("participant_id", "file"))
    columns: dict[str, Sequence[Any]] = {file: files} if files else {}
    columns[person] = list(map(design.person_of, owners))
    for column in used:
        cells = list(map(design.values(column).__getitem__, owners))
        columns[column] = list(map(as_number, cells)) if column in design.numbers else cells
    rows = (f"        {literal(list(row))}," for row in zip(*columns.values(), strict=True))
    labelled = {column: "category" for column in used if column not in design.numbers}
    lines = ["table = pd.DataFrame(", "    [", *rows, "    ],"]
    lines += [
        f"    columns={literal(list(columns))},",
        f").astype({literal(labelled)})" if labelled else ")",
    ]
    arguments = {"by": list(design.by), "adjust": list(design.adjust), "person": person}
    return lines, arguments | ({"groups": list(design.groups)} if design.groups else {})


def _unused(name: str, taken: Sequence[str]) -> str:
    return _unused(f"{name}_name", taken) if name in map(str.casefold, taken) else name
