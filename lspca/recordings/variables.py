"""Finding the samples, the rate and the names among a file's named variables."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import count, takewhile
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lspca.common import INTRACRANIAL, InputError, Reading, listed
from lspca.recordings.channel_types import auxiliary_kind, stated_kinds
from lspca.recordings.contents import (
    NOWHERE,
    Channel,
    Contents,
    Event,
    choose_largest,
    load_from,
    runs_starting_at,
)
from lspca.recordings.tables.columns import (
    frame_contents,
    in_seconds,
    interpret_columns,
    with_time_vector,
)
from lspca.recordings.tables.preamble import RATE_NAME
from lspca.recordings.tables.text import cell_type

_SAMPLES = re.compile(r"x|data|eeg|eeg_?data|signals?|samples|trial|cnt", re.IGNORECASE)
_NAMES = re.compile(r".*(?:label|clab|name|chan|electrode|column|roi).*", re.IGNORECASE)
_TYPES = re.compile(r"types?$|units?$", re.IGNORECASE)
_RATE = re.compile(rf"(?:.*\.)?(?:{RATE_NAME}|rate)(?:[_.]?hz)?", re.IGNORECASE)
_TIME_DIMENSION = re.compile(r"t|times?|samples?|dates?|timestamps?", re.IGNORECASE)
_CHANNEL_DIMENSION = re.compile(
    r"(?:ch|chan|channel|electrode|sensor)s?(?:_names?)?", re.IGNORECASE
)


def variables_contents(tree: Mapping[str, Any], options: Reading) -> Contents:
    """Describe the matrix, the table or the set of equally long vectors that holds the samples."""
    variables = dict(_flatten(tree))
    sizes = {name: size for name, value in variables.items() if (size := _matrix_size(value))}
    vectors = _longest_vectors(variables)
    n_signals = sum(not auxiliary_kind(name) for name in vectors)
    total = sum(map(len, vectors.values()))
    largest = max(
        (math.prod(value.shape) for value in variables.values() if _is_real(value)), default=0
    )
    is_table = total >= largest and (
        not sizes or (n_signals > 1 and total > 4 * max(sizes.values()))
    )
    if options.variable is None and n_signals and is_table:
        return frame_contents(pd.DataFrame(vectors), options, stated_rate(variables))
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
    name, notices = choose_largest(sizes, wanted, "variable")
    # A FieldTrip structure also keeps the rate and names from before it was resampled or cut.
    variables = dict(sorted(variables.items(), key=lambda item: _distance(item[0], name)))
    samples, sfreq = variables[name], stated_rate(variables)
    if isinstance(samples, pd.DataFrame):
        contents = frame_contents(samples, options, sfreq)
    elif isinstance(samples, xr.DataArray) and not _is_bare(samples):
        contents = labelled_contents(samples, options, sfreq)
    else:
        contents = _matrix_contents(name, variables, options, sfreq)
    return replace(contents, notices=[*notices, *contents.notices])


def labelled_contents(
    array: xr.DataArray, options: Reading, sfreq: float | None = None
) -> Contents:
    """Describe a two-dimensional DataArray from its dimensions, coordinates and attributes."""
    names = [_strings(array[dim].values) if dim in array.coords else None for dim in array.dims]
    known = [has_channels_first(array), has_channels_first(array.T)]
    in_rows, notices = _orient(
        array.shape,
        known if any(known) else [n is not None and cell_type(n[0]) == "text" for n in names],
        options,
    )
    array = array.T if in_rows else array
    time, channel = array.dims
    labels = names[0 if in_rows else 1] or [""] * array.shape[1]
    unit, positions = str(array.attrs.get("units", "")), [NOWHERE] * len(labels)
    if all(axis in array.coords and array[axis].dims == (channel,) for axis in "xyz"):
        positions = list(zip(*(array[axis].values.tolist() for axis in "xyz"), strict=True))
    contents = Contents(
        [Channel(label, "", unit, xyz) for label, xyz in zip(labels, positions, strict=True)],
        array.shape[0],
        load_from(array.variable),
        stated_rate(array.attrs) or sfreq,
        eeg_device=bool(array.attrs.get("is_eeg")),
        notices=notices,
    )
    if "run" in array.coords and array["run"].dims == (time,):
        firsts = (np.flatnonzero(np.diff(array["run"].values)) + 1).tolist()
        contents = replace(contents, runs=runs_starting_at(firsts))
    if time not in array.coords:
        return interpret_columns(contents, {}, options) if any(labels) else contents
    times = array[time].to_series()
    label = f"time {array[time].attrs.get('units', '')}".strip()
    if times.dtype.kind in "fiu":
        return with_time_vector(contents, label, times.to_numpy(float), options)
    seconds = in_seconds(times)
    return contents if seconds is None else with_time_vector(contents, "time (s)", seconds, options)


def has_channels_first(array: xr.DataArray) -> bool:
    """Whether the names of a matrix's dimensions say that its rows are channels."""
    first, second = map(str, array.dims)
    return bool(_CHANNEL_DIMENSION.fullmatch(first) or _TIME_DIMENSION.fullmatch(second))


def stated_rate(variables: Mapping[Any, Any]) -> float | None:
    """The value of a variable or attribute named like a sampling rate."""
    for name, value in variables.items():
        if _RATE.fullmatch(str(name)):
            each = value if isinstance(value, list) else [value]  # a list has one for each run
            numbers = [np.asarray(one).item() for one in each if np.size(one) == 1]
            rates = {float(x) for x in numbers if isinstance(x, Real) and 0 < float(x) < math.inf}
            if len(rates) > 1:
                raise InputError("The file's runs differ in their rate. Save each by itself.")
            if rates:
                return rates.pop()
    return None


def _matrix_contents(
    name: str, variables: Mapping[str, Any], options: Reading, sfreq: float | None
) -> Contents:
    samples, firsts = variables[name], [0]
    lists = [
        names
        for key, value in variables.items()
        if _NAMES.fullmatch(key) and not _TYPES.search(key) and (names := _strings(value))
    ]
    shapes = [run.shape for run in samples] if isinstance(samples, list) else [samples.shape]
    varies = [len(set(sizes)) > 1 for sizes in zip(*shapes, strict=True)]
    named = [any(len(names) == size for names in lists) for size in shapes[0]]
    in_rows, notices = _orient(shapes[0], varies[::-1] if any(varies) else named, options)
    if isinstance(samples, list):
        firsts = np.cumsum([0, *(shape[in_rows] for shape in shapes[:-1])]).tolist()
        samples = np.concatenate(samples, axis=int(in_rows))
    n, p = samples.shape[::-1] if in_rows else samples.shape
    labels = next((names for names in lists if len(names) == p), [""] * p)
    # BBCI's files hold whole steps of 0.1 µV.
    is_bbci = name == "cnt" and "nfo.clab" in variables and samples.dtype.kind == "i"

    def load(picks: Any, start: int, stop: int) -> np.ndarray:
        block = np.asarray(samples[:, start:stop]).T if in_rows else np.asarray(samples[start:stop])
        return block[:, list(picks)] / 10 if is_bbci else block[:, list(picks)]

    types = _stated("chantype", labels, variables)
    units = ["µV"] * p if is_bbci else _stated("chanunit", labels, variables)
    contents = Contents(
        list(map(Channel, labels, stated_kinds(types), units)),
        n,
        load,
        sfreq,
        eeg_device=is_bbci or bool(set(types) & {"eeg", *INTRACRANIAL}),
        runs=runs_starting_at(firsts[1:]),
        events=list(_cues(variables, firsts)),
        notices=notices,
    )
    for key, value in variables.items():
        is_time = auxiliary_kind(_last(key)) == "time"
        if is_time and _is_real(value) and math.prod(value.shape) == n and len(firsts) == 1:
            return with_time_vector(
                contents, _last(key), np.asarray(value[:], float).ravel(), options
            )
    return interpret_columns(contents, {}, options)


def _stated(field: str, labels: list[str], variables: Mapping[str, Any]) -> list[str]:
    """Read a FieldTrip field for each label. The field's own labels may be in another order."""
    found: dict[str, str] = {}
    for key, value in variables.items():
        if _last(key) == field:
            known = _strings(variables.get(f"{key.removesuffix(field)}label")) or []
            found = dict(zip(known, _strings(value) or [], strict=False)) | found
    return [text if (text := found.get(label, "")) != "unknown" else "" for label in labels]


def _cues(variables: Mapping[str, Any], firsts: list[int]) -> Iterator[Event]:
    """The cues of BNCI's and BBCI's files: the sample of each, counted from 1, and its class."""
    for key, places in variables.items():
        codes = variables.get(f"{key.removesuffix(_last(key))}y")
        if _last(key) not in ("trial", "pos") or codes is None:
            continue
        lists = [value for name, value in variables.items() if _last(name) == "classes"]
        nested = lists[0] if lists and isinstance(lists[0], list) else []
        classes = next(filter(None, map(_strings, [*lists[:1], *nested])), [])
        runs = zip(places, codes, strict=False) if len(firsts) > 1 else [(places, codes)]
        for first, run in zip(firsts, runs, strict=False):
            at, which = map(np.ravel, run)
            if at.shape == which.shape and {at.dtype.kind, which.dtype.kind} <= set("fiu"):
                named = dict(zip([-1, 1] if -1 in which else count(1), classes, strict=False))
                for place, code in zip(at.tolist(), which.tolist(), strict=True):
                    yield Event(first + place - 1, 0, named.get(code, f"{code:g}"))


def _distance(name: str, other: str) -> int:
    """The number of steps between two variables in the tree of structures."""
    first, second = name.split(".")[:-1], other.split(".")[:-1]
    shared = takewhile(bool, map(str.__eq__, first, second))
    return len(first) + len(second) - 2 * len(list(shared))


def _orient(
    shape: tuple[int, ...], is_channel_axis: list[bool], options: Reading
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
        if isinstance(value, list) and value and all(isinstance(run, Mapping) for run in value):
            fields = dict.fromkeys(field for run in value for field in run)
            runs = {field: [run.get(field) for run in value] for field in fields}
            value = value[0] if len(value) == 1 else runs
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{prefix}{key}.")
        elif np.ma.isMaskedArray(value) and _is_real(value):  # R's whole numbers with NA
            yield f"{prefix}{key}", np.ma.filled(value.astype(float), np.nan)
        else:  # a dot in an R name is not nesting, so heart.rate must not match `rate`
            is_number = np.isscalar(value) or getattr(value, "size", 0) == 1
            yield prefix + (str(key).replace(".", "_") if is_number else str(key)), value


def _last(name: str) -> str:
    return name.rpartition(".")[2]


def _is_real(value: Any, other_kinds: str = "") -> bool:
    return hasattr(value, "dtype") and value.dtype.kind in f"fiu{other_kinds}"


def _is_bare(array: xr.DataArray) -> bool:
    return (
        not array.coords
        and not array.attrs
        and all(str(dim).startswith("dim_") for dim in array.dims)
    )


def _matrix_size(value: Any) -> int:
    """The number of values in a matrix, a table or a list of trials or runs; else 0."""
    if isinstance(value, list) and value and all(isinstance(trial, np.ndarray) for trial in value):
        same = any(len({trial.shape[axis : axis + 1] for trial in value}) == 1 for axis in (0, 1))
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
    is_unique = len(set(map(_last, vectors))) == len(vectors)
    return {
        _last(name) if is_unique else name: np.asarray(value[:]).ravel()
        for name, value in vectors.items()
        if max(value.shape) == longest
    }


def _strings(value: Any) -> list[str] | None:
    if hasattr(value, "dtype") and value.dtype.kind in "USOT":
        value = np.asarray(value[...]).ravel().tolist()
    if isinstance(value, list) and value and all(isinstance(item, list) for item in value):
        first = _strings(value[0])
        return first if all(_strings(run) == first for run in value) else None
    if isinstance(value, list) and value and all(isinstance(item, str | bytes) for item in value):
        return [
            (item.decode(errors="replace") if isinstance(item, bytes) else item).strip()
            for item in value
        ]
    return None
