"""The work for one person of a group. As for a fit, each function imports what it needs."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from lspca.batch.kinds import Kind, Settings, Summary
from lspca.batch.storing import load, save
from lspca.common import Progress

if TYPE_CHECKING:
    import xarray as xr


def _compute(files: Sequence[Path], settings: Settings, progress: Progress | None) -> "xr.Dataset":
    from lspca.group import condensed
    from lspca.model import spectrum_of

    return condensed(spectrum_of(files, settings, progress))


def _summarise(member: "xr.Dataset") -> Summary:
    from lspca.common import GridView, counted

    view = GridView(member)
    length = f"{view.n_samples / view.rate:,.0f} {'s' if view.sfreq else 'samples'}"
    return Summary(f"{counted(view.n_channels, 'channel')}, {length}.", [], {})


def _save(member: "xr.Dataset", path: Path) -> None:
    save(member.rename(column="taper"), path)  # a plain spectrum has columns, and is never saved


def _load(path: Path) -> "xr.Dataset":
    member = load(path)
    return member.rename(taper="column") if "taper" in member.dims else member


PERSON = Kind("person", None, _compute, _summarise, _save, _load)
