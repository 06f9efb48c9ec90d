"""One person's spectrum in a group: with its peaks, and thinned to save memory."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from math import ceil
from numbers import Integral
from typing import Any

import pandas as pd
import xarray as xr

from lspca.common import Array, FloatArray, GridView, InputError, IntArray, SpectrumView
from lspca.model import above_background
from lspca.spectra import as_spectrum

Name = str | int

FACTOR_BYTES = 2**29  # the memory for everybody's spectra; above it, their grids are thinned


class MemberView(SpectrumView):
    """A spectrum with the variables of an aperiodic fit, which `with_peaks` adds."""

    gains = Array[FloatArray]("frequency", "channel")
    stretch = Array[IntArray]("frequency")
    score = Array[FloatArray]("frequency")


def named(recordings: Any, argument: str = "recordings") -> dict[Name, Any]:
    """The recordings by name. Those in a list are numbered from 0."""
    single = (str, xr.DataArray, xr.Dataset, pd.DataFrame)
    is_one = isinstance(recordings, single) or hasattr(recordings, "ch_names")
    if is_one or getattr(recordings, "ndim", 3) != 3 or not isinstance(recordings, Iterable):
        raise InputError(
            f"{argument} must be a list of recordings or spectra, or a dictionary of them by name, "
            f"but it is one {type(recordings).__name__}."
        )
    if not isinstance(recordings, Mapping):
        return dict(enumerate(recordings))
    if all(isinstance(name, Integral) for name in recordings):
        return {int(name): each for name, each in recordings.items()}
    people: dict[Name, Any] = {str(name): each for name, each in recordings.items()}
    if len(people) < len(recordings):
        raise InputError(f"Two people in {argument} have names that read the same. Rename one.")
    return people


def display_name(name: Name) -> str:
    """A person's name as messages write it."""
    return name if isinstance(name, str) else f"person {name}"


@contextmanager
def errors_naming(name: Name) -> Iterator[None]:
    """Prefix an `InputError` with the person's name."""
    try:
        yield
    except InputError as error:
        raise InputError(f"In {display_name(name)}: {error}") from None


def member_of(data: Any, sfreq: float | None, n_people: int, by_peaks: bool | None) -> xr.Dataset:
    """One person's spectrum. If `data` is already a spectrum, it is neither thinned nor copied.

    A fit of EEG stores its peaks under any rule. `by_peaks` is None if no fit will be made.
    """
    spec = as_spectrum(data, sfreq)
    needs_peaks = by_peaks or (by_peaks is not None and SpectrumView(spec).has_rhythms)
    member = with_peaks(spec) if needs_peaks else spec
    return member if isinstance(data, xr.Dataset) else within_budget(member, n_people)


def with_peaks(spec: xr.Dataset) -> xr.Dataset:
    """Add the background and the peaks. Call it before `thinned` drops the samples."""
    if "gains" in spec:
        return spec
    ranking = above_background(SpectrumView(spec))
    assert ranking.emphasis is not None
    return spec.assign(ranking.variables).assign(
        gains=(("frequency", "channel"), ranking.emphasis.gains),
        stretch=("frequency", ranking.emphasis.stretches),
        score=("frequency", ranking.evidence),
    )


def seconds_of(view: GridView) -> float:
    """The time that a spectrum was estimated from; in samples if the rate is unknown."""
    return view.n_samples / view.rate


def n_runs(view: GridView) -> int:
    """The number of recordings that were pooled into a spectrum."""
    return len(view.data.attrs.get("runs", [view]))


def within_budget(member: xr.Dataset, n_people: int) -> xr.Dataset:
    """Thin a spectrum to its share of the memory, but never beyond its own resolution."""
    view = SpectrumView(member)
    stride = min(ceil(view.factor.nbytes * n_people / FACTOR_BYTES), view.cell)
    return member if n_people == 1 or stride == 1 else thinned(member, stride)


def condensed(spec: xr.Dataset) -> xr.Dataset:
    """Add the peaks, then keep two frequencies per resolution cell, which loses almost nothing."""
    return thinned(with_peaks(spec), max(1, SpectrumView(spec).cell // 2)).assign_attrs(
        is_condensed=True
    )


def thinned(member: xr.Dataset, stride: int) -> xr.Dataset:
    """A copy with every `stride`-th frequency, and without the samples."""
    view = SpectrumView(member)
    kept = member.drop_dims("time", errors="ignore").isel(frequency=slice(None, None, stride))
    return kept.copy(deep=True).assign_attrs(on_step(view.bandwidth, view.step * stride))


def on_step(bandwidth: float, step: float) -> dict[str, Any]:
    """The attributes of a spectrum on another grid, where its smoothing spans fewer frequencies."""
    return {"frequency_step": step, "n_tapers": max(1, round(bandwidth / step) - 1)}
