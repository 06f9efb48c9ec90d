"""From a request to a spectrum. These functions run in worker threads."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import xarray as xr

from lspca.aliases import Progress
from lspca.analysis import Analysis
from lspca.fitting import classical
from lspca.preparing.pipeline import prepare
from lspca.spectra import spectrum
from lspca.workflow import part_of

from .sources import Source


@dataclass(frozen=True)
class Request:
    """A source, and keyword arguments for each stage up to the spectrum."""

    source: Source
    read: Mapping[str, Any] = field(default_factory=dict)
    prepare: Mapping[str, Any] = field(default_factory=dict)
    spectrum: Mapping[str, Any] = field(default_factory=dict)

    def having(self, stage: str, changes: Mapping[str, Any]) -> "Request":
        """Change some arguments of one stage; `...` brings back an argument's default."""
        merged = {**getattr(self, stage), **changes}
        kept: Any = {name: value for name, value in merged.items() if value is not ...}
        return replace(self, **{stage: kept})


@dataclass(frozen=True, eq=False)
class Data:
    """What the sliders refit."""

    request: Request
    raw: xr.DataArray
    prepared: xr.DataArray
    spectrum: xr.Dataset
    shared: dict[tuple[str, int], xr.Dataset] | None = None

    def once(self, key: tuple[str, int], compute: Callable[[], xr.Dataset]) -> xr.Dataset:
        """Compute something; for data that visitors share, only the first time it is asked for."""
        if self.shared is None:
            return compute()
        if key not in self.shared:
            self.shared[key] = compute()
        return self.shared[key]

    def classical(self, d: int) -> xr.Dataset:
        return self.once(("classical", d), partial(classical, self.spectrum, d=d))

    def outcome(self, stage: str, name: str) -> Any:
        """What an argument that was left to its default came to, or `...` if that is not kept."""
        if stage == "prepare":
            return self.prepared.attrs["prepared"].get(name, ...)
        return (self.raw if stage == "read" else self.spectrum).attrs.get(name) or ...


def load(request: Request, kept: Data | None, progress: Progress | None) -> Data | Analysis:
    """Carry out a request, reusing the stages of `kept` that it leaves as they were."""
    unchanged = _unchanged(kept.request, request) if kept else 0
    if kept and unchanged == 4:
        return kept
    if kept and unchanged >= 2:
        raw: xr.DataArray | Analysis = kept.raw
    else:
        raw = request.source.load(request.read, part_of(progress, 0.0, 0.3))
    if isinstance(raw, Analysis):
        return raw
    if kept and unchanged == 3:
        prepared = kept.prepared
    else:
        prepared = prepare(raw, **request.prepare, progress=part_of(progress, 0.3, 0.55))
    spec = spectrum(prepared, **request.spectrum, progress=part_of(progress, 0.55, 0.75))
    return Data(request, raw, prepared, spec)


def _unchanged(old: Request, new: Request) -> int:
    """How many of source, read, prepare and spectrum agree, counting from the first."""
    same = [getattr(old, s) == getattr(new, s) for s in ("source", "read", "prepare", "spectrum")]
    return [*same, False].index(False)
