"""The channels and the stretch of time that the user asked for."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
import xarray as xr

from lspca.common.aliases import BoolArray
from lspca.common.errors import InputError
from lspca.common.wording import counted, listed


def find_channels(recording: xr.DataArray, names: Iterable[str], argument: str) -> list[int]:
    """Find channels by clean name or by the label in the file, in any case."""
    clean = [str(name) for name in recording["channel"].values]
    labels = [str(label) for label in recording["label"].values]
    index = {name.casefold(): i for known in (labels, clean) for i, name in enumerate(known)}
    index |= {name: i for i, name in enumerate(clean)}
    found = {name: index.get(name, index.get(name.strip().casefold())) for name in names}
    if missing := [name for name, i in found.items() if i is None]:
        unread = {name.casefold() for name in recording.attrs.get("left_out", {})}
        remedy = (
            "The file has it, so ask for it with `channels` when reading."
            if missing[0].casefold() in unread
            else f"Choose from {listed(clean)}."
        )
        raise InputError(
            f"{argument} names {listed(missing)}, which the recording does not hold. {remedy}"
        )
    return list(dict.fromkeys(i for i in found.values() if i is not None))


def crop(
    recording: xr.DataArray, tmin: float | None, tmax: float | None
) -> tuple[xr.DataArray, list[str]]:
    """Keep the samples from `tmin` up to, but not including, `tmax`."""
    if tmin is None and tmax is None:
        return recording, []
    time = recording["time"].values
    unit = "s" if recording.attrs["sfreq"] else "samples"
    end = time.max() + 1 / (recording.attrs["sfreq"] or 1)
    start, stop = time.min() if tmin is None else tmin, end if tmax is None else tmax
    inside = np.flatnonzero((time >= start) & (time < stop))
    if not inside.size:
        raise InputError(
            f"There are no samples from {start:g} to {stop:g} {unit}. Choose `tmin` below `tmax`, "
            f"within {time.min():g} to {end:g} {unit}."
        )
    unbroken = inside[-1] - inside[0] + 1 == inside.size
    cropped = recording[inside[0] : inside[-1] + 1] if unbroken else recording[inside]
    return cropped, [f"Only {max(start, time.min()):g} to {min(stop, end):g} {unit} is used."]


def annotated(recording: xr.DataArray, matches: Callable[[str], bool]) -> BoolArray:
    """Mark the samples under each annotation whose lower-case text `matches`."""
    time = recording["time"].values
    order = np.argsort(time, kind="stable")
    half_step = 0.5 / (recording.attrs["sfreq"] or 1)  # so that rounding moves no edge by a sample
    marked = np.zeros(time.size, dtype=bool)
    for note in recording.attrs.get("annotations", []):
        if matches(note["description"].strip().casefold()):
            edges = np.array([note["onset"], note["onset"] + note["duration"]]) - half_step
            start, stop = np.searchsorted(time, edges, sorter=order)
            marked[order[start:stop]] = True
    return marked


def choose_span(
    recording: xr.DataArray, span: str | Sequence[str] | None
) -> tuple[BoolArray, list[str]]:
    """Mark the samples under every annotation that reads `span`, or all when it is None."""
    if span is None:
        return np.ones(recording.sizes["time"], dtype=bool), []
    texts = {text.strip().casefold() for text in ([span] if isinstance(span, str) else span)}
    chosen = annotated(recording, texts.__contains__)
    if not chosen.any():
        notes = recording.attrs.get("annotations", [])
        # Their text is not quoted, because an annotation may name the patient.
        spans = {note["description"] for note in notes if note["duration"] > 0}
        raise InputError(
            f"No samples in the chosen time lie under an annotation {span!r}. The recording has "
            f"{counted(len(spans), 'kind')} of annotated span; choose one, or a time range."
        )
    return chosen, [f'Only the spans annotated "{span}" are used.']
