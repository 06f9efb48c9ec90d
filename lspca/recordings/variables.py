"""Finding the samples, the rate and the names among a file's named variables."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lspca.common.errors import InputError
from lspca.common.wording import listed
from lspca.recordings.contents import Channel, Contents, Options, choose
from lspca.recordings.kinds import bookkeeping_kind
from lspca.recordings.tables.cells import sort_of
from lspca.recordings.tables.columns import interpret, with_times
from lspca.recordings.tables.frames import frame_contents, in_seconds
from lspca.recordings.tables.statements import RATE_NAME

_SAMPLES = re.compile(r"x|data|eeg|eeg_?data|signals?|samples|trial", re.IGNORECASE)
_NAMES = re.compile(r".*(?:label|name|chan|electrode|column|roi).*", re.IGNORECASE)
_TIME_DIMENSION = re.compile(r"t|times?|samples?|dates?|timestamps?", re.IGNORECASE)
_CHANNEL_DIMENSION = re.compile(
    r"(?:ch|chan|channel|electrode|sensor)s?(?:_names?)?", re.IGNORECASE
)


def variables_contents(tree: Mapping[str, Any], options: Options) -> Contents:
    """Describe the matrix, the table or the set of equally long vectors that holds the samples."""
    variables = dict(_flatten(tree))
    sfreq = stated_rate(variables)
    sizes = {name: size for name, value in variables.items() if (size := _matrix_size(value))}
    vectors = _longest_vectors(variables)
    n_signals = sum(not bookkeeping_kind(name) for name in vectors)
    total = sum(map(len, vectors.values()))
    largest = max(
        (math.prod(value.shape) for value in variables.values() if _is_real(value)), default=0
    )
    is_table = total >= largest and (
        not sizes or (n_signals > 1 and total > 4 * max(sizes.values()))
    )
    if options.variable is None and n_signals and is_table:
        return frame_contents(pd.DataFrame(vectors), options, sfreq)
    if not sizes and not largest and any(map(_is_real, variables.values())):
        raise InputError("The file's array is empty. Save the samples again.")
    if not sizes:
        shapes = [
            f"{name} {getattr(value, 'shape', '')}".strip() for name, value in variables.items()
        ]
        raise InputError(
            f"The file has no two-dimensional array of real numbers; it holds "
            f"{listed(shapes) or 'nothing'}. Save the samples as a matrix of time by channel."
        )
    usual = [name for name in sizes if _SAMPLES.fullmatch(_last(name))]
    wanted = options.variable or (usual[0] if len(usual) == 1 else None)
    name, notices = choose(sizes, wanted, "variable")
    samples = variables[name]
    if isinstance(samples, pd.DataFrame):
        contents = frame_contents(samples, options, sfreq)
    elif isinstance(samples, xr.DataArray) and not _is_bare(samples):
        contents = labelled_contents(samples, options, sfreq)
    else:
        contents = _matrix_contents(samples, variables, options, sfreq)
    return replace(contents, notices=[*notices, *contents.notices])


def labelled_contents(
    array: xr.DataArray, options: Options, sfreq: float | None = None
) -> Contents:
    """Describe a two-dimensional DataArray from its dimensions, coordinates and attributes."""
    names = [_strings(array[dim].values) if dim in array.coords else None for dim in array.dims]
    known = [has_channels_first(array), has_channels_first(array.T)]
    in_rows, notices = _orient(
        array.shape,
        known if any(known) else [n is not None and sort_of(n[0]) == "text" for n in names],
        options,
    )
    array = array.T if in_rows else array
    time, channel = array.dims
    labels = names[0 if in_rows else 1] or [""] * array.shape[1]
    has_positions = all(axis in array.coords and array[axis].dims == (channel,) for axis in "xyz")
    unit = str(array.attrs.get("units", ""))
    channels = [Channel(label, unit=unit) for label in labels]
    if has_positions:
        positions = zip(*(array[axis].values.tolist() for axis in "xyz"), strict=True)
        channels = [
            replace(one, position=xyz) for one, xyz in zip(channels, positions, strict=True)
        ]
    contents = Contents(
        channels,
        array.shape[0],
        lambda picks, start, stop: array.variable[start:stop].values[:, list(picks)],
        stated_rate(array.attrs) or sfreq,
        eeg_device=bool(array.attrs.get("is_eeg")),
        notices=notices,
    )
    if "run" in array.coords and array["run"].dims == (time,):
        firsts = (np.flatnonzero(np.diff(array["run"].values)) + 1).tolist()
        contents = replace(contents, runs=dict(zip(firsts, firsts, strict=True)))
    if time not in array.coords:
        return interpret(contents, {}, options) if any(labels) else contents
    times = array[time].to_series()
    label = f"time {array[time].attrs.get('units', '')}".strip()
    if times.dtype.kind in "fiu":
        return with_times(contents, label, times.to_numpy(float), options)
    seconds = in_seconds(times)
    return contents if seconds is None else with_times(contents, "time (s)", seconds, options)


def has_channels_first(array: xr.DataArray) -> bool:
    """Whether the names of a matrix's dimensions say that its rows are channels."""
    first, second = map(str, array.dims)
    return bool(_CHANNEL_DIMENSION.fullmatch(first) or _TIME_DIMENSION.fullmatch(second))


def stated_rate(variables: Mapping[Any, Any]) -> float | None:
    """The value of a variable or attribute named like a sampling rate."""
    for name, value in variables.items():
        if re.fullmatch(rf"(?:{RATE_NAME}|rate)(?:_?hz)?", _last(str(name)), re.IGNORECASE):
            rate = np.asarray(value)
            if rate.size == 1 and rate.dtype.kind in "fiu" and 0 < rate.item() < math.inf:
                return float(rate.item())
    return None


def _matrix_contents(
    samples: Any, variables: Mapping[str, Any], options: Options, sfreq: float | None
) -> Contents:
    runs = {}
    if isinstance(samples, list):
        firsts = np.cumsum([trial.shape[1] for trial in samples[:-1]]).tolist()
        samples, runs = np.hstack(samples), dict(zip(firsts, firsts, strict=True))
        options = replace(options, channels_in="rows")
    lists = [
        names
        for key, value in variables.items()
        if _NAMES.fullmatch(key) and (names := _strings(value))
    ]
    known = [any(len(names) == size for names in lists) for size in samples.shape]
    in_rows, notices = _orient(samples.shape, known, options)
    n, p = samples.shape[::-1] if in_rows else samples.shape
    labels = next((names for names in lists if len(names) == p), [""] * p)

    def load(picks: Any, start: int, stop: int) -> np.ndarray:
        block = np.asarray(samples[:, start:stop]).T if in_rows else np.asarray(samples[start:stop])
        return block[:, list(picks)]

    contents = Contents(
        [Channel(label) for label in labels], n, load, sfreq, runs=runs, notices=notices
    )
    for key, value in variables.items():
        is_time = bookkeeping_kind(_last(key)) == "time"
        if is_time and _is_real(value) and math.prod(value.shape) == n and not runs:
            return with_times(contents, _last(key), np.asarray(value[:], float).ravel(), options)
    return interpret(contents, {}, options)


def _orient(
    shape: tuple[int, ...], is_channel_axis: list[bool], options: Options
) -> tuple[bool, list[str]]:
    """Whether the channels are in rows: as asked, as the names show, or else if rows are fewer."""
    if options.channels_in:
        return options.channels_in == "rows", []
    if is_channel_axis[0] != is_channel_axis[1]:
        return is_channel_axis[0], []
    rows, columns = shape
    notice = (
        f"The {rows:,} × {columns:,} array was read as {rows:,} channels in rows (`channels_in`)."
    )
    return rows < columns, [notice] if rows < columns else []


def _flatten(tree: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in tree.items():
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _last(name: str) -> str:
    return name if re.fullmatch(RATE_NAME, name) else name.rpartition(".")[2]


def _is_real(value: Any, other_kinds: str = "") -> bool:
    return hasattr(value, "dtype") and value.dtype.kind in f"fiu{other_kinds}"


def _is_bare(array: xr.DataArray) -> bool:
    return (
        not array.coords
        and not array.attrs
        and all(str(dim).startswith("dim_") for dim in array.dims)
    )


def _matrix_size(value: Any) -> int:
    """The number of values in a matrix, a table or a FieldTrip list of trials; else 0."""
    if isinstance(value, list) and value and all(isinstance(trial, np.ndarray) for trial in value):
        same = len({trial.shape[:1] for trial in value}) == 1
        return sum(map(_matrix_size, value)) if same and all(map(_matrix_size, value)) else 0
    is_matrix = isinstance(value, pd.DataFrame) or (_is_real(value) and len(value.shape) == 2)
    return math.prod(value.shape) if is_matrix and min(value.shape) > 1 else 0


def _longest_vectors(variables: Mapping[str, Any]) -> dict[str, np.ndarray]:
    vectors = {
        name: value
        for name, value in variables.items()
        if _is_real(value, "mM") and math.prod(value.shape) == max(value.shape, default=0) > 1
    }
    longest = max((max(value.shape) for value in vectors.values()), default=0)
    return {
        _last(name) if len(set(map(_last, vectors))) == len(vectors) else name: np.asarray(
            value[:]
        ).ravel()
        for name, value in vectors.items()
        if max(value.shape) == longest
    }


def _strings(value: Any) -> list[str] | None:
    if hasattr(value, "dtype") and value.dtype.kind in "USOT":
        value = np.asarray(value[...]).ravel().tolist()
    if isinstance(value, list) and value and all(isinstance(item, str | bytes) for item in value):
        return [
            (item.decode(errors="replace") if isinstance(item, bytes) else item).strip()
            for item in value
        ]
    return None
