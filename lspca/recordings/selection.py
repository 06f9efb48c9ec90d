"""Which of a file's channels are its signals, and whether they are EEG."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from lspca.common import INTRACRANIAL, InputError, Reading, listed
from lspca.recordings import kinds
from lspca.recordings.contents import Channel
from lspca.recordings.electrodes import names as electrodes
from lspca.recordings.electrodes.contacts import find_contacts
from lspca.recordings.units import split_unit, voltage_unit

_BRAIN = ("eeg", *INTRACRANIAL)
# What a reader of traces wants beside the EEG, in that order, and how many fit on a page.
_ASIDE, _MOST_ASIDE = ("eog", "ecg", "emg", "reference", "resp", "other"), 12


@dataclass(frozen=True)
class Selection:
    """Names and kinds of all channels, the numbers of those to read, and why not the others.

    `aside` are the sensors that are kept for drawing.
    """

    names: list[str]
    kinds: list[str]
    picks: list[int]
    aside: list[int]
    left_out: dict[str, str]
    is_eeg: bool


def select(channels: Sequence[Channel], eeg_device: bool, options: Reading) -> Selection:
    """Name and classify every channel, then take the signals or what the user asked for."""
    labels = [split_unit(" ".join(channel.label.split()))[0] for channel in channels]
    names, found = _as_eeg(channels, labels, eeg_device or bool(options.is_eeg))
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
    aside = []
    if options.channels is None:
        picks = [i for i in signals if channels[i].sfreq == rate]
        aside = [
            i for wanted in _ASIDE for i, kind in enumerate(found) if kind == wanted and is_eeg
        ]
    elif options.channels == "all":
        picks = [i for i, kind in enumerate(found) if kind not in ("text", "empty")]
    else:
        picks = list(dict.fromkeys(_find(name, names, channels) for name in options.channels))
    if options.is_eeg is None and options.channels is not None:
        is_eeg = is_eeg and any(found[i] in (*_BRAIN, "reference") for i in picks)
    taken = set(picks)
    left_out = {name: reasons[i] for i, name in enumerate(names) if i not in taken}
    return Selection(names, found, picks, aside[:_MOST_ASIDE], left_out, is_eeg)


def main_rate(channels: Sequence[Channel]) -> float | None:
    """The rate that most channels have; the faster of two that tie."""
    counts = Counter(channel.sfreq for channel in channels)
    return max(counts, key=lambda rate: (counts[rate], rate or 0), default=None)


def _is_standard(name: str) -> bool:
    return electrodes.is_scalp(name) or (electrodes.is_bipolar(name) and not _is_ears(name))


def _is_ears(name: str) -> bool:
    return all(electrodes.is_ear(part) for part in name.split("-"))


def _as_eeg(
    channels: Sequence[Channel], labels: Sequence[str], is_amplifier: bool
) -> tuple[list[str], list[str]]:
    """Each channel's name and kind, supposing that the recording is EEG."""
    stated = [channel.kind for channel in channels]
    if is_amplifier and not set(stated) & set(_BRAIN):
        for i in find_contacts(labels):
            stated[i] = stated[i] or "ieeg"
    inside = [kind in INTRACRANIAL for kind in stated]
    outside = iter(electrodes.clean_names([x for i, x in enumerate(labels) if not inside[i]]))
    names = [electrodes.bare_name(x) if inside[i] else next(outside) for i, x in enumerate(labels)]

    n_standard = sum(map(_is_standard, names))
    is_lettered = electrodes.is_lettered_cap(names)
    has_leads = any(label.upper().removeprefix("LEAD ") == "II" for label in labels)
    n_spare = sum(map(kinds.is_spare, names))
    has_spares = max(n_standard, sum(inside)) >= min(max(n_spare, 2), 16)
    n_extra = sum(map(kinds.is_extra_input, names))

    def kind(known: str, unit: str, label: str, name: str) -> str:
        is_ear = _is_ears(name) and n_standard > 0 and not is_lettered
        if known in _BRAIN and re.search("e[ckmo]g", kinds.words(label)):
            known = ""  # a type that was given to all channels alike
        if known and known != "other":
            return "reference" if known == "eeg" and is_ear else known
        if known or (unit and not voltage_unit(unit) and not _is_standard(name)):
            return kinds.bookkeeping_kind(label) or kinds.sensor_kind(label) or "other"
        if _is_standard(name):
            return "eeg"
        if electrodes.is_equidistant(name):
            return ""
        if named := kinds.bookkeeping_kind(label) or kinds.sensor_kind(label):
            return named
        if is_ear or kinds.is_reference(name):
            return "reference"
        if has_spares and re.match(r"E[12]-[AM][12]$", name, re.IGNORECASE):
            return "eog"
        if has_leads and kinds.is_ecg_lead(label):
            return "ecg"
        if not name.strip("-._ ") and label:
            return "empty"
        is_foreign = label.startswith("POL ") and not any(inside)
        is_extra = kinds.is_extra_input(name) and len(names) - n_extra >= 32
        return "other" if is_extra or (has_spares and (kinds.is_spare(name) or is_foreign)) else ""

    found = map(kind, stated, [channel.unit for channel in channels], labels, names)
    # A name that says nothing is one more electrode of the sort that the others are.
    return names, [kind or ("ieeg" if "ieeg" in stated else "eeg") for kind in found]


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
        scalp = [i for i, kind in enumerate(found) if kind == "eeg"]
        return max(scalp, [i for i, kind in enumerate(found) if kind in INTRACRANIAL], key=len)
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
        ([name.lower() for name in names], wanted.lower()),
        ([name.lower() for name in names], electrodes.clean_name(wanted).lower()),
    ):
        if text in spellings:
            return spellings.index(text)
    raise InputError(
        f"There is no channel {wanted!r}. Choose `channels` among {listed(names, 24)}."
    )
