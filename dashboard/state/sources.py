"""Where a recording can come from. A visitor picks among these and never names a path."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import xarray as xr

from lspca.common.aliases import Progress
from lspca.common.analysis import Analysis
from lspca.recordings.reading import read
from lspca.recordings.sample import fetch_sample
from lspca.results.netcdf import is_saved_analysis, load_analysis
from lspca.simulation.eeg import simulate_eeg
from lspca.simulation.paper import simulate

from .examples import REALISTIC

_SIMULATIONS: dict[str, tuple[str, Callable[..., xr.DataArray]]] = {
    "eeg": ("Simulated resting EEG", simulate_eeg),
    **REALISTIC,
    "paper": ("The paper's simulation", simulate),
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

    @property
    def title(self) -> str:
        return self.paths[0].name

    def load(
        self, options: Mapping[str, Any], progress: Progress | None
    ) -> xr.DataArray | Analysis:
        if is_saved_analysis(self.paths[0]):
            return load_analysis(self.paths[0])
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


Source = Example | Files | Sample

EXAMPLES = {name: Example(name) for name in _SIMULATIONS}
SAMPLES = (Sample(eyes_closed=False), Sample(eyes_closed=True))


def entry_of(source: Source) -> Source:
    """The entry of the list that a source belongs to; a simulation's arguments may differ."""
    return EXAMPLES[source.name] if isinstance(source, Example) else source


def same_recording(a: Source, b: Source) -> bool:
    return entry_of(a) == entry_of(b)
