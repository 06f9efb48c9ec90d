"""The contents of MNE's Raw and Epochs objects."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from lspca.common import counted
from lspca.recordings.contents import NOWHERE, Channel, Contents, Event, Load, annotation, cut_at

# MNE calls a channel EEG or misc whenever the file does not say, so there the label decides.
_KINDS = {"eeg": "", "stim": "marker", "syst": "housekeeping", "chpi": "housekeeping"}
_UNITS = {"mag": "T", "grad": "T/m", "hbo": "M", "hbr": "M", "csd": "V/m²"}
_BRAIN = ("eeg", "ecog", "seeg", "dbs")
_VOLTAGES = (*_BRAIN, "eog", "ecg", "emg")


def raw_contents(raw: Any) -> Contents:
    """Describe a continuous recording, which need not be loaded."""
    notes = raw.annotations
    onsets = notes.onset - raw.first_time
    return _contents(
        raw,
        int(raw.n_times),
        lambda picks, start, stop: raw.get_data(list(picks), start, stop, verbose="error").T,
        annotations=list(map(annotation, onsets, notes.duration, notes.description)),
    )


def epochs_contents(epochs: Any) -> Contents:
    """Describe epochs, laid end to end with a gap marked after each."""
    if not epochs.preload:
        epochs = epochs.copy().drop_bad(verbose="error")
    length = len(epochs.times)
    conditions = {code: name for name, code in epochs.event_id.items()}

    def load(picks: Sequence[int], start: int, stop: int) -> np.ndarray:
        first = start // length
        item = slice(first, -(-stop // length))
        block = epochs.get_data(list(picks), item=item, verbose="error")
        return np.hstack(block).T[start - first * length : stop - first * length]

    return _contents(
        epochs,
        len(epochs) * length,
        load,
        runs=cut_at(range(length, len(epochs) * length, length)),
        events=[
            Event(i * length, length, str(conditions.get(code, code)))
            for i, code in enumerate(epochs.events[:, 2])
        ],
    )


def _contents(instance: Any, n_samples: int, load: Load, **timing: Any) -> Contents:
    info, types = instance.info, instance.get_channel_types()
    kinds = {**_KINDS, "misc": "other" if set(types) - {"misc", "stim"} else ""}
    channels = [
        Channel(
            label=described["ch_name"],
            kind=kinds.get(kind, kind),
            unit="V" if kind in _VOLTAGES else _UNITS.get(kind, ""),
            position=_position(described["loc"]) if kind in _VOLTAGES else NOWHERE,
            marked_bad=described["ch_name"] in info["bads"],
        )
        for described, kind in zip(info["chs"], types, strict=True)
    ]
    pending = sum(not projector["active"] for projector in info["projs"])
    notice = f"The data are used without their {counted(pending, 'projector')} (`apply_proj`)."
    return Contents(
        channels,
        n_samples,
        load,
        float(info["sfreq"]),
        fixed_rate=True,
        eeg_device=bool(set(types) & set(_BRAIN)),
        mains=info["line_freq"] if info["line_freq"] in (50, 60) else None,
        notices=[notice] if pending else [],
        **timing,
    )


def _position(location: np.ndarray) -> tuple[float, float, float]:
    x, y, z = map(float, location[:3])
    return (x, y, z) if x or y or z else NOWHERE
