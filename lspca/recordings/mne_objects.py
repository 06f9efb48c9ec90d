"""The contents of MNE's Raw and Epochs objects."""

from collections.abc import Sequence
from math import nan
from typing import Any

import numpy as np

from lspca.recordings.contents import Channel, Contents, annotation

# MNE calls a channel EEG or misc whenever the file does not say, so there the label decides.
_KINDS = {"eeg": "", "stim": "marker", "syst": "housekeeping", "chpi": "housekeeping"}
_UNITS = {"mag": "T", "grad": "T/m", "hbo": "M", "hbr": "M", "csd": "V/m²"}
_VOLTAGES = ("eeg", "eog", "ecg", "emg", "ecog", "seeg", "dbs")
# How EEGLAB, BrainVision and MNE itself mark a join.
_JOINS = ("boundary", "edge boundary", "new segment")


def raw_contents(raw: Any) -> Contents:
    """Describe a continuous recording, which need not be loaded."""
    sfreq = float(raw.info["sfreq"])
    notes = raw.annotations
    annotations = [
        annotation(onset - raw.first_time, duration, text)
        for onset, duration, text in zip(
            notes.onset, notes.duration, notes.description, strict=True
        )
    ]
    joins = [note for note in annotations if note["description"].lower().startswith(_JOINS)]
    # EEGLAB puts a boundary half-way between two samples.
    firsts = sorted({int(np.ceil(note["onset"] * sfreq - 0.25)) for note in joins})
    return Contents(
        _channels(raw),
        int(raw.n_times),
        lambda picks, start, stop: raw.get_data(list(picks), start, stop, verbose="error").T,
        sfreq,
        fixed_rate=True,
        eeg_device="eeg" in raw or "ecog" in raw or "seeg" in raw,
        runs={first: first for first in firsts if 0 < first < raw.n_times},
        annotations=[note for note in annotations if note not in joins],
    )


def epochs_contents(epochs: Any) -> Contents:
    """Describe epochs, laid end to end with a gap marked after each."""
    if not epochs.preload:
        epochs = epochs.copy().drop_bad(verbose="error")
    length, sfreq = len(epochs.times), float(epochs.info["sfreq"])
    conditions = {code: name for name, code in epochs.event_id.items()}

    def load(picks: Sequence[int], start: int, stop: int) -> np.ndarray:
        first = start // length
        item = slice(first, -(-stop // length))
        block = epochs.get_data(list(picks), item=item, verbose="error")
        return np.hstack(block).T[start - first * length : stop - first * length]

    return Contents(
        _channels(epochs),
        len(epochs) * length,
        load,
        sfreq,
        fixed_rate=True,
        eeg_device="eeg" in epochs or "ecog" in epochs or "seeg" in epochs,
        runs={first: first for first in range(length, len(epochs) * length, length)},
        annotations=[
            annotation(i * length / sfreq, length / sfreq, conditions.get(code, code))
            for i, code in enumerate(epochs.events[:, 2])
        ],
    )


def _channels(instance: Any) -> list[Channel]:
    types = instance.get_channel_types()
    kinds = {**_KINDS, "misc": "other" if set(types) - {"misc", "stim"} else ""}
    return [
        Channel(
            label=described["ch_name"],
            kind=kinds.get(kind, kind),
            unit="V" if kind in _VOLTAGES else _UNITS.get(kind, ""),
            position=_position(described["loc"]) if kind in _VOLTAGES else (nan, nan, nan),
            marked_bad=described["ch_name"] in instance.info["bads"],
        )
        for described, kind in zip(instance.info["chs"], types, strict=True)
    ]


def _position(location: np.ndarray) -> tuple[float, float, float]:
    x, y, z = map(float, location[:3])
    return (x, y, z) if x or y or z else (nan, nan, nan)
