"""Which of a file's channels are its signals, and whether they are EEG."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from lspca.common.errors import InputError
from lspca.common.wording import listed
from lspca.recordings import kinds
from lspca.recordings.contents import Channel, Options
from lspca.recordings.electrodes import names as electrodes
from lspca.recordings.units import split_unit, voltage_unit

_BRAIN = ("eeg", "ecog", "seeg", "dbs")


@dataclass(frozen=True)
class Selection:
    """Names and kinds of all channels, the numbers of those to read, and why not the others."""

    names: list[str]
    kinds: list[str]
    picks: list[int]
    left_out: dict[str, str]
    is_eeg: bool


def select(channels: Sequence[Channel], eeg_device: bool, options: Options) -> Selection:
    """Name and classify every channel, then take the signals or what the user asked for."""
    labels = [split_unit(" ".join(channel.label.split()))[0] for channel in channels]
    names = electrodes.clean_names(labels)
    found = _kinds_beside_eeg(channels, labels, names)
    is_eeg = options.is_eeg
    if is_eeg is None:
        is_eeg = _is_eeg(labels, names, found, eeg_device)
    if not is_eeg:
        names = labels
        found = [
            channel.kind or kinds.bookkeeping_kind(label) or "other"
            for channel, label in zip(channels, labels, strict=True)
        ]
    names = electrodes.unique_names(names)

    reasons = [kinds.REASONS.get(kind, kind) for kind in found]
    signals = _signals(channels, found, is_eeg)
    rate = main_rate([channels[i] for i in signals])
    for i in signals:
        same = channels[i].sfreq == rate
        reasons[i] = "not chosen" if same else f"sampled at {channels[i].sfreq:g} Hz"
    if options.channels is None:
        picks = [i for i in signals if channels[i].sfreq == rate]
    elif options.channels == "all":
        picks = [i for i, kind in enumerate(found) if kind not in ("text", "empty")]
    else:
        picks = list(dict.fromkeys(_find(name, names, channels) for name in options.channels))
    if options.is_eeg is None and options.channels is not None:
        is_eeg = is_eeg and any(found[i] in (*_BRAIN, "reference") for i in picks)
    taken = set(picks)
    left_out = {name: reasons[i] for i, name in enumerate(names) if i not in taken}
    return Selection(names, found, picks, left_out, is_eeg)


def main_rate(channels: Sequence[Channel]) -> float | None:
    """The rate that most channels have; the faster of two that tie."""
    counts = Counter(channel.sfreq for channel in channels)
    return max(counts, key=lambda rate: (counts[rate], rate or 0), default=None)


def _is_standard(name: str) -> bool:
    return electrodes.is_scalp(name) or (electrodes.is_bipolar(name) and not _is_ears(name))


def _is_ears(name: str) -> bool:
    return all(electrodes.is_ear(part) for part in name.split("-"))


def _kinds_beside_eeg(
    channels: Sequence[Channel], labels: Sequence[str], names: Sequence[str]
) -> list[str]:
    """Each channel's kind, supposing that the recording is EEG."""
    n_standard = sum(map(_is_standard, names))
    has_ears = n_standard > 0 and not electrodes.is_lettered_cap(names)
    has_leads = any(label.upper().removeprefix("LEAD ") == "II" for label in labels)
    n_spare = sum(map(kinds.is_spare, names))
    has_spares = n_standard >= min(max(n_spare, 2), 16)

    def kind(channel: Channel, label: str, name: str) -> str:
        if channel.kind:
            return channel.kind
        if channel.unit and not voltage_unit(channel.unit) and not _is_standard(name):
            return kinds.bookkeeping_kind(label) or kinds.sensor_kind(label) or "other"
        if _is_standard(name):
            return "eeg"
        if known := kinds.bookkeeping_kind(label) or kinds.sensor_kind(label):
            return known
        if (has_ears and _is_ears(name)) or kinds.is_reference(name):
            return "reference"
        if has_spares and re.match(r"E[12]-[AM][12]$", name, re.IGNORECASE):
            return "eog"
        if has_leads and kinds.is_ecg_lead(label):
            return "ecg"
        if not name.strip("-._ ") and label:
            return "empty"
        is_spare = kinds.is_spare(name) or label.startswith("POL ")
        return "other" if has_spares and is_spare else "eeg"

    return [kind(*described) for described in zip(channels, labels, names, strict=True)]


def _is_eeg(
    labels: Sequence[str], names: Sequence[str], found: Sequence[str], eeg_device: bool
) -> bool:
    candidates = [i for i, kind in enumerate(found) if kind in _BRAIN]
    if eeg_device:
        return bool(candidates)
    named = [
        names[i].lower()
        for i in candidates
        if _is_standard(names[i]) or re.match(r"(EEG|EXG)(?![a-z])", labels[i], re.IGNORECASE)
    ]
    # The numbered electrodes of a BioSemi or an EGI cap.
    if any({f"{bank}{k}" for k in range(1, 33)} <= set(names) for bank in "AE"):
        return True
    # Columns that count from 1, as in F1, F2, F3, are features or places and not electrodes.
    is_counted = any(
        set(named) == {electrodes.clean_name(f"{letter}{k + 1}").lower() for k in range(len(named))}
        for letter in "cfipt"
    )
    return len(named) >= max(2, len(candidates) / 2) and not is_counted


def _signals(channels: Sequence[Channel], found: Sequence[str], is_eeg: bool) -> list[int]:
    if is_eeg:
        wanted = next((kind for kind in _BRAIN if kind in found), "eeg")
        return [i for i, kind in enumerate(found) if kind == wanted]
    usable = [i for i, kind in enumerate(found) if kind not in kinds.BOOKKEEPING]
    still = [i for i in usable if found[i] != "motion"]
    usable = still if len(still) > 1 else usable
    # Sensors of different types, as in MEG, have different units and cannot share a component.
    commonest = Counter(channels[i].kind for i in usable).most_common(1)
    return [i for i in usable if channels[i].kind == commonest[0][0]]


def _find(wanted: str, names: list[str], channels: Sequence[Channel]) -> int:
    for spellings, text in (
        (names, wanted),
        ([channel.label for channel in channels], wanted),
        ([name.lower() for name in names], electrodes.clean_name(wanted).lower()),
    ):
        if text in spellings:
            return spellings.index(text)
    raise InputError(f"There is no channel {wanted!r}. Choose among {listed(names, 24)}.")
