"""What a release gives, through its public names only. The tests compare today's answers with it.

To record a release, run this file with that release on the path. It writes `released.json`, and
those fixtures that are missing. A fixture that exists is never rewritten.
"""

import inspect
import io
import json
import re
import shutil
import tempfile
from contextlib import redirect_stdout, suppress
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import lspca
from lspca.cli import main

HERE = Path(__file__).resolve().parent
FIXTURES = HERE.parent / "fixtures"
TRACK, GROUP, COMPARED = (
    FIXTURES / f"version2-{name}.nc" for name in ("track", "group", "comparison")
)
VERSION_3 = {name: FIXTURES / f"version3-{name}.nc" for name in ("track", "flat-group")}
REVIEW, SOURCES = FIXTURES / "version3-review.nc", FIXTURES / "version3-sources.nc"
CHANNELS = ["Fp1", "Fp2", "T7", "C3", "T8", "Pz", "O1", "O2"]
COMMANDS = ("fit", "track", "group", "review")
SPARSE = {"d": 1, "s": 3, "theta": 0.6}
FLAGS = ["--sfreq", "100", "--units", "µV", "--fmax", "24", "--d", "1", "--s", "3"]


def eeg(seconds, seed, rhythms, **artefacts):
    head = {"sfreq": 100, "realistic": True, "channels": CHANNELS}
    return lspca.simulate_eeg(seconds=seconds, seed=seed, rhythms=rhythms, **head, **artefacts)


def eventful_eeg():
    """Steady alpha and passing theta, each with a harmonic; a burst of beta; blinks and muscle."""
    passing = {"place": "C3", "width": 0, "start": 16, "stop": 30}
    rhythms = [
        {"frequency": 10, "place": "O2", "size": 12},
        {"frequency": 6, "size": 30, **passing},
        {"frequency": 12, "size": 15, **passing},
        {"frequency": 20, "place": "O2", "size": 5},
        {"frequency": 16, "place": "Pz", "size": 40, "start": 38, "stop": 41},
    ]
    return eeg(48, 0, rhythms, blinks=8, muscle=3)


def person(number):
    """Everybody has alpha. Those with an even number also have theta."""
    theta = [] if number % 2 else [{"frequency": 6, "place": "C3", "size": 12}]
    return eeg(20, number, [{"frequency": 10 + number % 3 / 4, "place": "O2", "size": 12}, *theta])


def run_commands(folder):
    """Run each command on simulated files, with `folder / command` as its `--out`."""
    recordings = folder / "recordings"
    recordings.mkdir()
    for number in range(12):
        table = pd.DataFrame(person(number).values, columns=CHANNELS)
        table.to_csv(recordings / f"p{number}.csv", index=False)
    rows = [{"file": f"p{n}.csv", "state": ("drowsy", "rested")[n % 2]} for n in range(12)]
    pd.DataFrame(rows).to_csv(folder / "participants.csv", index=False)
    grouping = ["--participants", folder / "participants.csv", "--by", "state", "--bandwidth", "1"]
    for command, *given in (
        ("fit", recordings / "p0.csv"),
        ("track", recordings / "p0.csv"),
        ("group", recordings, *grouping),
        ("review", recordings / "p0.csv"),
    ):
        own = FLAGS[:4] if command == "review" else FLAGS  # it takes only those for reading
        arguments = [command, *given, *own, "--out", folder / command, "--report"]
        assert main(list(map(str, arguments))) == 0


def outputs(out):
    """The files in a command's folder, each table with its columns. Hidden files are private."""
    names = sorted(path.relative_to(out).as_posix() for path in out.rglob("*") if path.is_file())
    return {
        name: list(pd.read_csv(out / name)) if name.endswith(".csv") else []
        for name in names
        if "/." not in f"/{name}"
    }


def flags(command):
    with redirect_stdout(io.StringIO()) as text, suppress(SystemExit):
        main([command, "--help"])
    return re.findall(r"(?:^  |, )(--[\w-]+)(?=[ ,\n])", text.getvalue(), re.MULTILINE)


def signature(function):
    """The parameters with their defaults. A trailing * marks one that is given by keyword only."""
    marks = {inspect.Parameter.KEYWORD_ONLY: "*", inspect.Parameter.VAR_KEYWORD: "**"}
    return " ".join(
        name
        + marks.get(each.kind, "")
        + ("" if each.default is each.empty else f"={each.default!r}")
        for name, each in inspect.signature(function).parameters.items()
    )


def results():
    """A result of each function that returns a table or a labelled array."""
    raw = person(0)
    x = lspca.prepare(raw, fmax=24)
    people = [lspca.spectrum(person(number), fmin=1, fmax=24, segment=2) for number in range(6)]
    spec = lspca.spectrum(x, bandwidth=1)
    fit = lspca.fit(spec, **SPARSE, background="aperiodic")
    flat = lspca.fit(spec, **SPARSE, eta=20)
    tracked, group = lspca.track(x, **SPARSE), lspca.fit_group(people, **SPARSE)
    study = lspca.fit_study(people, pd.DataFrame({"group": ["a", "b"] * 3}), **SPARSE)
    paper = lspca.simulate(p=8, n=256, c=1)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "rest.csv")
        pd.DataFrame(raw.values, columns=CHANNELS).to_csv(file, index=False)
        stages = {"read": {"sfreq": 100}, "prepare": {"fmax": 24}}
        read, from_file = lspca.read(file, sfreq=100), lspca.track_file(file, **stages, **SPARSE)
    return {
        "simulate": paper,
        "simulate_eeg": raw,
        "read": read,
        "prepare": x,
        "spectrum": spec,
        "fit": flat,
        "fit aperiodic": fit,
        "classical": lspca.classical(spec, eta=20),
        "reselect": lspca.reselect(fit, 5),
        "truth": lspca.truth(lspca.fit(paper, **SPARSE, eta=20)),
        "tune": lspca.tune(paper),
        "stability": lspca.stability(x, flat, n_resamples=10),
        "bands": lspca.bands(flat),
        "bands aperiodic": lspca.bands(fit),
        "background": lspca.background(fit),
        "band_power": lspca.band_power(fit, 8, 13),
        "coherence": lspca.coherence(fit, 8, 13),
        "principal_series": lspca.principal_series(x, fit),
        "reconstruct": lspca.reconstruct(x, fit),
        "subspace_distance": lspca.subspace_distance(fit, flat),
        "review": lspca.review(raw),
        "track": tracked,
        "track_file": from_file,
        "episodes": lspca.episodes(tracked),
        "fit_at time": lspca.fit_at(tracked, time=10),
        "fit_group": group,
        "fit_group flat": lspca.fit_group(people, **SPARSE, eta=20, background="flat"),
        "bands of a group": lspca.bands(group),
        "fit_at person": lspca.fit_at(group, person=1),
        "compare_groups": lspca.compare_groups(people[::2], people[1::2]),
        "fit_study": study,
        "effects": lspca.effects(study),
        "people": lspca.people(study),
        "sources": lspca.sources(x, 8, 13),
    }


def layout(result):
    """A result's type, its columns or its variables with their axes, and its attributes."""
    found = {"type": type(result).__name__, "attrs": " ".join(sorted(result.attrs))}
    if isinstance(result, pd.DataFrame):
        return found | {"columns": " ".join(result.columns)}
    data = result.to_dataset(name="values") if isinstance(result, xr.DataArray) else result
    axes = (f"{name}({','.join(each.dims)})" for name, each in data.variables.items())
    return found | {"variables": " ".join(axes)}


def tables(result):
    """The tables of a track, a group or a review, as lists of rows in JSON's types."""
    if "entry" in result.dims:
        return {"review": rows(lspca.review(result))}
    if "window" in result.dims:
        found = {"episodes": lspca.episodes(result)}
        picks = [{"time": time} for time in (3, 13, 23, 39)]
    else:
        found = {"bands": lspca.bands(result)}
        picks = [{"person": name} for name in result["person"].values[:2].tolist()]
    for pick in picks:
        ((name, value),) = pick.items()
        found[f"bands at {name} {value}"] = lspca.bands(lspca.fit_at(result, **pick))
    return {name: rows(table) for name, table in found.items()}


def rows(table):
    text = json.dumps(table.to_dict("records"), default=lambda value: np.asarray(value).tolist())
    return json.loads(text, parse_constant=lambda name: None if name == "NaN" else name)


def write_version_3():
    """Save what format 3 adds: a track's episodes, and findings under the paper's rule."""
    if not VERSION_3["track"].exists():
        x = lspca.prepare(eventful_eeg(), fmax=30)
        lspca.save(lspca.track(x, **SPARSE, window=2, step=2), VERSION_3["track"])
    if not VERSION_3["flat-group"].exists():
        spectra = [lspca.spectrum(person(n), fmin=4, fmax=14, segment=4) for n in range(3)]
        group = lspca.fit_group(spectra, **SPARSE, eta=10, background="flat")
        lspca.save(group, VERSION_3["flat-group"])
    if not SOURCES.exists():
        rhythms = [{"frequency": hz, "place": at, "size": 20} for hz, at in ((9, "O1"), (11, "C3"))]
        notes = [{"description": "rest", "onset": 0, "duration": 15}]
        x = lspca.prepare(eeg(30, 0, rhythms)).assign_attrs(annotations=notes)
        lspca.save(lspca.sources(x, 8, 13, s=3), SOURCES)


def write_review(folder):
    """Keep what `lspca review` saves of periodic discharges, and then an evolving rhythm."""
    patterns = [
        {"kind": "periodic discharges", "place": "T7", "stop": 20},
        {"kind": "evolving rhythm", "place": "T8", "start": 60, "stop": 85},
    ]
    head = {"sfreq": 100, "realistic": True, "channels": 19}
    x = lspca.simulate_eeg(seconds=90, patterns=patterns, **head)
    x.to_pandas().to_csv(folder / "simulated.csv", index=False)
    assert main(["review", str(folder / "simulated.csv"), *FLAGS[:4], "--out", str(folder)]) == 0
    shutil.copy(folder / "simulated.nc", REVIEW)


def write_fixtures(folder):
    """Save a track and a group, and keep the result that `lspca group` wrote into `folder`."""
    if not TRACK.exists():
        x = lspca.prepare(eventful_eeg(), fmax=40)
        lspca.save(lspca.track(x, **SPARSE, window=2, step=2), TRACK)
    if not GROUP.exists():
        people = {f"P{n}": lspca.prepare(person(n), fmax=24) for n in (0, 2, 4)}
        people["P4"] = people["P4"].drop_sel(channel="T8")
        spectra = {name: lspca.spectrum(x, segment=4) for name, x in people.items()}
        lspca.save(lspca.fit_group(spectra, d=2, s=3, theta=0.6), GROUP)
    if not COMPARED.exists():
        shutil.copy(folder / "group/group.nc", COMPARED)
        for name in ("differences", "people"):
            shutil.copy(folder / f"group/{name}.csv", FIXTURES / f"{COMPARED.stem}-{name}.csv")
        shutil.copy(folder / "group/people/p0.nc", FIXTURES / "version2-member.nc")
    write_version_3()
    if not REVIEW.exists():
        write_review(folder)
    for file in (TRACK, GROUP, COMPARED, REVIEW, *VERSION_3.values()):
        if not file.with_suffix(".json").exists():
            write_json(tables(lspca.load(file)), file.with_suffix(".json"))


def write_json(sections, path):
    """Write a dictionary of lists or dictionaries, with an entry a line."""

    def spelled(section):
        if isinstance(section, list):
            return "[\n" + ",\n".join(f"    {json.dumps(row)}" for row in section) + "\n  ]"
        lines = (f"    {json.dumps(key)}: {json.dumps(value)}" for key, value in section.items())
        return "{\n" + ",\n".join(lines) + "\n  }"

    text = ",\n".join(f"  {json.dumps(name)}: {spelled(each)}" for name, each in sections.items())
    path.write_text("{\n" + text + "\n}\n", encoding="utf-8")


def record(folder):
    run_commands(folder)
    write_fixtures(folder)
    functions = {name: getattr(lspca, name) for name in lspca.__all__}
    functions |= {f"plots.{name}": getattr(lspca.plots, name) for name in lspca.plots.__all__}
    del functions["InputError"], functions["__version__"]
    release = {
        "signatures": {name: signature(function) for name, function in functions.items()},
        "results": {name: layout(result) for name, result in results().items()},
        "flags": {name: flags(name) for name in ("serve", *COMMANDS)},
        "outputs": {name: outputs(folder / name) for name in COMMANDS},
    }
    write_json(release, HERE / "released.json")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        record(Path(scratch))
