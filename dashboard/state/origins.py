"""Where a recording can come from. A visitor picks among these and never names a path."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import xarray as xr

from lspca.clinical import ReviewView
from lspca.common import Analysis, InputError, Progress
from lspca.group import Assignment, GroupView, comparison_of
from lspca.recordings import as_recording, fetch_sample, read, read_spooled
from lspca.results import fit_at, holds_people, load, load_analysis, load_apart, saved_kind
from lspca.simulation import Population, simulate, simulate_eeg


def _realistic(title: str, **planted: Any) -> tuple[str, Callable[..., xr.DataArray]]:
    def simulate(**arguments: Any) -> xr.DataArray:
        return simulate_eeg(realistic=True, **planted | arguments).assign_attrs(source=title)

    return title, simulate


def _with_pattern(kind: str, **pattern: Any) -> tuple[str, Callable[..., xr.DataArray]]:
    return _realistic(
        f"Simulated {kind}", seconds=120, channels=19, patterns=[{"kind": kind, **pattern}]
    )


# With the same seed, eyes open and eyes closed share their background and this beta rhythm.
_BETA = {"frequency": 20, "width": 3, "size": 6, "place": "C3"}
_ALPHA = {"frequency": 10, "width": 1.5, "size": 12, "place": "POz"}
_EPISODE = {
    **{"start": 130, "stop": 180, "width": 0.5, "size": 60},
    **{"frequency": 7, "drift_to": 4.5, "place": "T8", "move_to": "F7"},
}


# By the name in a link. Links and lessons rely on their data, so add one instead of changing one.
_SIMULATIONS: dict[str, tuple[str, Callable[..., xr.DataArray]]] = {
    "eeg": ("Simulated resting EEG", simulate_eeg),
    "eyes-closed": _realistic("Simulated EEG, eyes closed", rhythms=[_BETA, _ALPHA]),
    "eyes-open": _realistic("Simulated EEG, eyes open", rhythms=[_BETA], blinks=15),
    "two-sources": _realistic(
        "Simulated EEG, two alpha sources",
        seconds=120,
        seed=1,
        rhythms=[
            {**_ALPHA, "size": 15, "place": "P1"},
            {**_ALPHA, "size": 15, "place": "P2", "frequency": 10.2},
        ],
    ),
    "episode": _realistic(
        "Simulated EEG with an episode",
        seconds=240,
        channels=19,
        rhythms=[_ALPHA, _EPISODE],
        blinks=6,
    ),
    "paper": ("The paper's simulation", simulate),
    "discharges": _with_pattern("periodic discharges"),
    "delta": _with_pattern("rhythmic delta"),
    "evolving": _with_pattern("evolving rhythm", place="T8", drift_to=4),
    "slowing": _with_pattern("diffuse slowing"),
    "suppression": _with_pattern("suppression"),
}
_HDF5 = b"\x89HDF\r\n\x1a\n"
_CONTROLS = Population(frequency=20, place="C3", size=1.5, seconds=40, channels=19)
_PATIENTS = replace(_CONTROLS, shift=3, slowing_at="T8")
GROUP_TRUTH = {
    True: "The truth: in the simulated patients a 20 Hz source under C3 is stronger by three "
    "standard deviations, and there is slowing under T8. All have alpha at their own frequency.",
    False: "The truth: all these simulated people are drawn from one population.",
}


@dataclass(frozen=True)
class Example:
    """A built-in simulation and its arguments."""

    name: str
    arguments: Mapping[str, Any] = field(default_factory=dict, hash=False)

    @property
    def title(self) -> str:
        return _SIMULATIONS[self.name][0]

    def load(self, _options: Mapping[str, Any], _progress: Progress | None) -> xr.DataArray:
        return _SIMULATIONS[self.name][1](**self.arguments)


@dataclass(frozen=True)
class Files:
    """The files of one recording, the main one first, or a saved analysis."""

    paths: tuple[Path, ...]
    number: int = field(default=1, compare=False)  # among the listed files of its name

    @property
    def title(self) -> str:
        return self.paths[0].name + f" ({self.number})" * (self.number > 1)

    def load(
        self, options: Mapping[str, Any], progress: Progress | None
    ) -> xr.DataArray | Analysis:
        if (kind := kind_of_saved(self.paths[0])) == "review":
            saved = ReviewView(load_apart(load, self.paths[0]))
            said = " ".join([*(each.text for each in saved.headlines), *saved.scope])
            raise InputError(
                f"{self.title} is a saved review, which holds no samples. Open its recording to "
                f"see the traces and the components. It says: {said}"
            )
        if kind:
            return load_apart(load_analysis, self.paths[0])
        return as_recording(read_spooled(list(self.paths), options, progress))


@dataclass(frozen=True)
class Sample:
    """One of PhysioNet's pair, which is downloaded when it is first chosen."""

    eyes_closed: bool

    @property
    def title(self) -> str:
        return f"PhysioNet, eyes {'closed' if self.eyes_closed else 'open'}"

    def load(self, options: Mapping[str, Any], progress: Progress | None) -> xr.DataArray:
        return read(fetch_sample()[self.eyes_closed], **options, progress=progress)


@dataclass(frozen=True)
class SimulatedPerson:
    """A member of the simulated groups. Unless they `differ`, patients are drawn as controls."""

    group: str
    number: int
    differ: bool

    @property
    def name(self) -> str:
        return f"{self.group.removesuffix('s')} {self.number:02}"

    @property
    def title(self) -> str:
        return f"Simulated {self.name}"

    def load(self, _options: Mapping[str, Any], _progress: Progress | None) -> xr.DataArray:
        is_patient = self.group == "patients"
        population = _PATIENTS if is_patient and self.differ else _CONTROLS
        return population.person(200 * is_patient + self.number).assign_attrs(source=self.title)


@dataclass(frozen=True)
class SavedPerson:
    """One person's fit in a saved group."""

    path: Path
    title: str

    def load(self, _options: Mapping[str, Any], _progress: Progress | None) -> Analysis:
        return Analysis(fit_at(load_apart(load, self.path), person=self.title))


Origin = Example | Files | Sample | SimulatedPerson | SavedPerson

EXAMPLES = {name: Example(name) for name in _SIMULATIONS}
SAMPLES = (Sample(eyes_closed=False), Sample(eyes_closed=True))


def entry_of(origin: Origin) -> Origin:
    """The origin's entry in the list of recordings. It ignores a simulation's arguments."""
    return EXAMPLES[origin.name] if isinstance(origin, Example) else origin


def same_recording(a: Origin, b: Origin) -> bool:
    return entry_of(a) == entry_of(b)


def may_be_saved(path: Path) -> bool:
    """Whether a file begins as a saved result does. Only then does `kind_of_saved` take time."""
    try:
        with path.open("rb") as file:
            return file.read(len(_HDF5)) == _HDF5
    except OSError:
        return False


def kind_of_saved(path: Path) -> str | None:
    """`saved_kind`, cached. It runs in another process, so a damaged file cannot end the server."""
    if not may_be_saved(path):
        return None
    state = path.stat()
    return _kind_of(path, state.st_size, state.st_mtime_ns)


def saved_group(path: Path) -> tuple[list[str], Assignment | None] | None:
    """The people of a saved group and their two groups; None for any other file."""
    if not holds_people(kind_of_saved(path)):
        return None
    return _people_of(path, path.stat().st_mtime_ns)


@lru_cache(maxsize=64)
def _people_of(path: Path, _state: int) -> tuple[list[str], Assignment | None]:
    group = GroupView(load_apart(load, path))
    comparison = comparison_of(group)
    return list(map(str, group.names)), comparison and comparison.assignment


@lru_cache(maxsize=256)
def _kind_of(path: Path, *_state: int) -> str | None:
    try:
        return load_apart(saved_kind, path)
    except InputError:  # loading it, also in another process, will report the error
        return "fit"
