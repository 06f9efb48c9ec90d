"""Micromed's .trc files. Neo parses them."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from lspca.common import InputError
from lspca.recordings.contents import Channel, Contents, Event, ReadRequest, load_interleaved
from lspca.recordings.files import require_package


def open_micromed(request: ReadRequest) -> Contents:
    """Describe a recording of Micromed's System 98 or later."""
    path = request.path
    require_package("neo", path, "Micromed")
    from neo.rawio import MicromedRawIO

    file = MicromedRawIO(str(path))
    try:
        file.parse_header()
    except NotImplementedError:
        raise InputError(f"{path.name} is in an old Micromed format. Export it as EDF.") from None
    signals, sfreq = file.header["signal_channels"], file.get_signal_sampling_rate(0)
    segments = range(file.segment_count(0))
    *firsts, n_samples = np.cumsum([0, *(file.get_signal_size(0, k, 0) for k in segments)]).tolist()
    onsets = [round(file.get_signal_t_start(0, k, 0) * sfreq) for k in segments]
    delays = np.maximum.accumulate(np.subtract(onsets, onsets[0]) - firsts).tolist()
    # The segments follow each other in the file. Neo would keep it open.
    stored = file.get_analogsignal_buffer_description(0, 0, "0")
    steps = load_interleaved(path, f"<{stored['dtype']}", len(signals), stored["file_offset"])

    def load(picks: Sequence[int], start: int, stop: int) -> np.ndarray:
        own = signals[list(picks)]
        return steps(picks, start, stop) * own["gain"] + own["offset"]

    return Contents(
        [
            Channel(str(name), unit="V" if unit == "1" else str(unit))
            for name, unit in signals[["name", "units"]]
        ],
        n_samples,
        load,
        sfreq,
        fixed_rate=True,
        eeg_device=True,
        runs={first: first + delay for first, delay in zip(firsts, delays, strict=True)},
        events=list(_events(file, onsets[0])),
    )


def _events(file: Any, start: int) -> Iterator[Event]:
    for segment in range(file.segment_count(0)):
        for channel in range(file.event_channels_count()):
            firsts, lengths, texts = file.get_event_timestamps(0, segment, channel)
            for i, text in enumerate(texts):
                length = 0 if lengths is None else int(lengths[i])
                yield Event(int(firsts[i]) - start, length, str(text).partition("\0")[0].strip())
