"""XDF, in which the Lab Streaming Layer records several streams. pyxdf parses it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from lspca.common import InputError, check_whole
from lspca.recordings.channel_types import stated_kinds
from lspca.recordings.contents import (
    Channel,
    Contents,
    Event,
    ReadRequest,
    choose_largest,
    load_from,
)
from lspca.recordings.electrodes.names import unique_names
from lspca.recordings.tables.columns import with_time_vector


def open_xdf(request: ReadRequest) -> Contents:
    """Describe the stream of EEG, or else the largest; markers become events."""
    import pyxdf

    path, options = request.path, request.options
    check_whole(path.stat().st_size // 4, path.name)
    with path.open("rb") as file:
        # pyxdf's dejittering would close every gap shorter than a second.
        streams, _ = pyxdf.load_xdf(file, dejitter_timestamps=False)
    streams = [stream for stream in streams if len(stream["time_stamps"])]
    names = unique_names([_text(stream["info"], "name") for stream in streams])
    signals = {name: one for name, one in zip(names, streams, strict=True) if not _is_markers(one)}
    if not signals:
        raise InputError(f"{path.name} has no stream of samples. Record the EEG's stream as well.")
    of_eeg = {name: stream for name, stream in signals.items() if _is_eeg(stream)}
    among = signals if options.variable or not of_eeg else of_eeg
    sizes = {name: stream["time_series"].size for name, stream in among.items()}
    name, notices = choose_largest(sizes, options.variable, "stream")

    stream = signals[name]
    if "footer" not in stream:
        notices.append("The recording was not closed properly, so it may be cut short.")
    values, stamps = stream["time_series"], stream["time_stamps"]
    contents = Contents(
        _channels(stream["info"], values.shape[1]),
        len(values),
        load_from(values),
        _rate(stream) or None,
        eeg_device=_is_eeg(stream),
    )
    clock = np.maximum.accumulate(stamps)
    events = [event for one in streams if _is_markers(one) for event in _events(one, clock)]
    if not events and any(map(_is_markers, streams)):
        notices.append("No marker falls within the recording; the streams' clocks may differ.")
    return with_time_vector(
        replace(contents, events=events, notices=notices), "time stamps (s)", stamps, options
    )


def _inner(node: Any, *tags: str) -> Any:
    """The first element at a path of tags, as pyxdf nests them; None if there is none."""
    for tag in tags:
        node = node[tag][0] if isinstance(node, dict) and node.get(tag) else None
    return node


def _text(node: Any, tag: str) -> str:
    return text.strip() if isinstance(text := _inner(node, tag), str) else ""


def _rate(stream: Any) -> float:
    return float(_text(stream["info"], "nominal_srate") or 0)


def _is_eeg(stream: Any) -> bool:
    return _text(stream["info"], "type").lower() in ("eeg", "exg")


def _is_markers(stream: Any) -> bool:
    info = stream["info"]
    is_named = _text(info, "type").lower().startswith(("marker", "event", "trig"))
    is_lone = _text(info, "channel_count") == "1" and not _rate(stream)
    return is_named or is_lone or _text(info, "channel_format") == "string"


def _channels(info: Any, count: int) -> list[Channel]:
    listing = _inner(info, "desc", "channels")
    described = listing.get("channel", []) if isinstance(listing, dict) else []
    described = described if len(described) == count else [None] * count
    kinds = stated_kinds(_text(one, "type") for one in described)
    return [
        Channel(_text(one, "label") or _text(one, "name"), kind, _text(one, "unit"))
        for one, kind in zip(described, kinds, strict=True)
    ]


def _events(stream: Any, clock: np.ndarray) -> Iterator[Event]:
    firsts = np.interp(stream["time_stamps"], clock, np.arange(len(clock)), np.nan, np.nan)
    is_regular = _rate(stream) > 0
    last = ""
    for first, cells in zip(firsts, stream["time_series"], strict=True):
        text = " ".join(cell if isinstance(cell, str) else f"{cell:g}" for cell in cells).strip()
        # A regularly sampled marker stream repeats its value, and is 0 between events.
        if text and np.isfinite(first) and not (is_regular and text in (last, "0")):
            yield Event(round(first), 0, text)
        last = text
