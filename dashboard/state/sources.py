"""Where a recording can come from. A visitor picks among these and never names a path."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import xarray as xr

from lspca.common import Analysis, Progress
from lspca.group import fit_at
from lspca.recordings import fetch_sample, read
from lspca.results import load, load_analysis, load_apart
from lspca.simulation import Population, simulate, simulate_eeg

from .examples import REALISTIC
from .saved import kind_of_saved

_SIMULATIONS: dict[str, tuple[str, Callable[..., xr.DataArray]]] = {
    "eeg": ("Simulated resting EEG", simulate_eeg),
    **REALISTIC,
    "paper": ("The paper's simulation", simulate),
}
_CONTROLS = Population(frequency=20, place="C3", size=1.5, seconds=40, channels=19)
_PATIENTS = replace(_CONTROLS, shift=3, slowing_at="T8")
VOLUNTEERS_TRUTH = {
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
        if kind_of_saved(self.paths[0]):
            return load_apart(load_analysis, self.paths[0])
        return read(list(self.paths), **options, progress=progress)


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
class Volunteer:
    """One of the simulated cohort. Unless the groups `differ`, patients are drawn as controls."""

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


Source = Example | Files | Sample | Volunteer | SavedPerson

EXAMPLES = {name: Example(name) for name in _SIMULATIONS}
SAMPLES = (Sample(eyes_closed=False), Sample(eyes_closed=True))


def entry_of(source: Source) -> Source:
    """The entry of the list that a source belongs to; a simulation's arguments may differ."""
    return EXAMPLES[source.name] if isinstance(source, Example) else source


def same_recording(a: Source, b: Source) -> bool:
    return entry_of(a) == entry_of(b)
