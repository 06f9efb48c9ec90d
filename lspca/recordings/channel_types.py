"""The type of each channel, which channels are signals, and whether they are EEG.

A type that the file states comes first. Otherwise the channel's label decides.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import multimode

from lspca.common import INTRACRANIAL, InputError, Reading, listed
from lspca.recordings.contents import Channel
from lspca.recordings.electrodes.names import (
    bare_name,
    clean_name,
    clean_names,
    is_bipolar,
    is_ear,
    is_lettered_cap,
    is_scalp,
    unique_names,
)
from lspca.recordings.units import split_unit, voltage_unit

_BRAIN = ("eeg", *INTRACRANIAL)
# The sensors to draw beside the EEG, most useful first, and how many fit on a page.
_ASIDE, _MAX_ASIDE = ("eog", "ecg", "emg", "reference", "resp", "other"), 12

# Why a channel of each kind is not analysed.
_REASONS = {
    "time": "time",
    "index": "sample number",
    "marker": "marker or label",
    "text": "text",
    "empty": "empty",
    "housekeeping": "device status",
    "motion": "motion",
    "derived": "computed by the device",
    "eog": "eye movement",
    "ecg": "heart",
    "emg": "muscle",
    "resp": "breathing",
    "reference": "reference or ear",
    "eeg": "scalp EEG",
    **dict.fromkeys(INTRACRANIAL, "intracranial"),
    "meg": "MEG",
    "other": "not scalp EEG",
}
# Kinds that are not signals in any recording.
_NEVER_SIGNALS = frozenset({"time", "index", "marker", "text", "empty", "housekeeping"})

# `EEG sec` is a sleep study's second EEG, and not a time in seconds.
_EEG_PREFIX = r"^EEG[\s._]+(?=\w)(?!(?i:sec)$)"
_TIME_UNIT = r"(?:s|secs?|seconds?|ms|msecs?|millis|milliseconds?|us|microseconds?|ns|min|minutes?)"

# Matched against the whole label, as lower-case words without numbers.
_IN_ANY_RECORDING = {
    "time": rf"(?:(?:unix|lsl|original|elapsed|relative|system|device|local|utc|sample) ?)?"
    r"(?:time ?stamps?|times?|date ?time|date|datum|fecha|zeit(?:stempel)?|temps|ti?empo|tijd)"
    rf"(?: (?:in )?(?:{_TIME_UNIT}|formatted|utc|unix|iso|hz|h|hours?|hh mm ss.*))*"
    rf"|(?:t|elapsed) {_TIME_UNIT}|elapsed|secs?|seconds|msec|millis|milliseconds"
    r"|year|quarter|month|week|day|hour|minute",
    "index": r"(?:sample|packet|package|frame|row|record|scan)s? ?(?:index|idx|number|num|no|nr|id"
    r"|count|counter)?|index|idx|counter|unnamed|rownames|obs|id",
    "marker": r"(?:.* )?(?:markers?|triggers?|trig|dtrig|annotations?)(?: .*)?|marker\w+|mrk|mk"
    r"|events?(?: .*)?|stim(?:ulus|ulation)?(?: .*)?|sti|status|labels?|class|target|condition"
    r"|epoch|trial|subject(?: id)?|session|elements|eye ?(?:detection|state)",
    "housekeeping": r"(?:.* )?(?:battery\w*|batt|impedance|rssi)(?: .*)?|interpolated|raw ?cq"
    r"|(?:cq|eq|hsi)(?: .*)?|head ?band ?on|not used|unused|(?:digital|analog) channel.*"
    r"|validation indicator|contact quality.*|signal quality.*|time offset|adc \w+"
    r"|(?:device|adc|system) status|mkr|sysclock",
    "motion": r"(?:acc|accel|acceleration|accelerometer|gyro|gyroscope|magnetometer|quaternion)"
    r" ?[xyz]?(?: .*)?|mot .*|(?:mag|gyr) ?[xyz]|[xyz] (?:dir|acc|accel)",
}
_OXIMETRY = r"[os]?sat|saturation|s[ap]o|ox|oxi?stat\w*|oxim\w*|oxygen"
# Matched against any word, and only beside EEG: elsewhere `temp` and `pulse` are the signals.
_BESIDE_EEG = {
    "eog": r"\w*eog\w*|eyegaze|pupil|loc|roc|[hv]eo[lrug]?|(?:left|right)?eye|lo|io|so|pg",
    "ecg": r"\w*e[ck]g\w*|heart|hr|beat|puls\w*|plet\w*|ppg|pr|ibi|rr|bpm|dhr|ptt",
    "emg": r"\w*emg\w*|[lrc]?chin[lrz]?|(?:sub)?ment(?:al|alis|on)|kinn|milo|[lr]?legs?[lr]?"
    r"|[lr]at|tib\w*|plm[lr]?|[ds]x|bein|jambe|arm|masseter|deltoid\w*",
    "resp": r"resp\w*|\w*flow|thor\w*|abd\w*|chest|nasal|snor\w*|therm\w*|effort|can+ula"
    r"|\w*pap|naf|v(?:th|ab|tot)|tho|belts?|rib(?:cage)?|x?sum|air|breath\w*|tidal|leak|ptaf"
    r"|phono|torac\w+|add+ome|flusso|termist\w+|atem\w*|schnarch\w*|ronfl\w*",
    "derived": r"delta|theta|alpha|beta|gamma|pow|pm|fe|mc|bursts|suppr|aeeg|attention|meditation"
    r"|mellow|concentration",
    "meg": r"meg|m[lrz][cfopt]",
    "marker": r"uppt|photic|phot|dig|sync|hypnogram|stage",
    "motion": r"positi?on|posizione|pos|body(?:pos)?|activity|movement|gravity",
    "other": rf"{_OXIMETRY}|(?:et|tc)?co|temp|temperat\w*|lux|pres|gsr|eda|erg|aux|misc|dc"
    r"|light|mic|sound|audio|other"
    r"|adc|dac|ana|analog|photo\w*|pressure|bp|optics|cpu|vns|off|none|empty|dummy",
}
# A reference, ground or mastoid electrode.
_REFERENCE = re.compile(
    r"(?:(?:ref|reference|gnd|ground|cms?|drl|nose|eeg|[lr][me]|[lr]pa) ?)+|.*mast.*"
)
# Spare inputs if the scalp channels have standard names. Otherwise they may be the EEG itself.
_SPARE = re.compile(r"(?:eeg|exg|ex|x|bip|in|add|) ?\d+|e|\$.*|", re.IGNORECASE)

# EEG by its label, although that is no standard name: EEG(sec), EEG2, C3A2.
_SAYS_EEG = re.compile(r"(?:EEG|EXG)(?![a-z]).*|(?:Fp|[FCTPO])[\dz][AM][12]", re.IGNORECASE)
# An unknown label that may be an electrode's even in a sleep study. X1 is a spare input there.
_MAY_BE_ELECTRODE = re.compile(
    r"(?!x\d+$).*(?:\d|z\b|eeg|front|centr|tempor|pariet|occip).*", re.IGNORECASE
)

# Inputs beside the cap, whatever the cap's electrodes are called.
_EXTRA_INPUT = re.compile(r"(?:exg|ex|bip|in|add) ?\d+", re.IGNORECASE)
_ECG_LEAD = re.compile(r"(?:lead )?(?:i{1,3}|av[rlf]|v[1-6])", re.IGNORECASE)
# An electrode of ANT Neuro's equidistant caps, such as 3Z, 2LB or 4RR.
_EQUIDISTANT = re.compile(r"\d\d?(?:Z|[LR][A-Z]?)")
# The same caps with the number last, such as L3, LE1 or RR4, and how many such names make a cap.
_SIDED, _FEWEST_SIDED = re.compile(r"[LR][A-Z]?\d\d?"), 8
# Stated types that are used unchanged. Types of MEG sensor stay apart, because their units differ.
_STATED_AS_IS = re.compile(rf"eeg|{'|'.join(INTRACRANIAL)}|meg\w*|(?:ref|nirs)\w+")

_NO_TYPE = ("", "n/a", "unknown", "[]")

_MIN_CONTACTS = 4
_CONTACT = re.compile(r"([^\W\d_][^\d-]*?)[ _-]?(\d{1,3})(?: ?-.*)?")
# Inputs that an amplifier numbers in any kind of recording.
_INPUT = re.compile(
    r".*(?:e[ckmo]g|aux|misc|trig|chan|optic).*|eeg|ch|dc|bp|bip|exg?|in|add|ana|adc|dig|gsr|ppg"
)
_INTRACRANIAL_NAME = re.compile(r".*(?:grid|strip|depth|[si]eeg|ecog|dbs|lfp|hip|amy).*|gr?")
# A depth electrode has at most 18 contacts, and a connector of a cap has 32.
_LONGEST_SHAFT, _BANKS = 24, set("abcdefgh")


@dataclass(frozen=True)
class ChannelSelection:
    """The name and kind of every channel, the numbers of those to read, and why others are not.

    `aside` are the sensors that are kept for drawing.
    """

    names: list[str]
    kinds: list[str]
    picks: list[int]
    aside: list[int]
    left_out: dict[str, str]
    is_eeg: bool


def select_channels(
    channels: Sequence[Channel], eeg_device: bool, options: Reading
) -> ChannelSelection:
    """Name and classify every channel, then take the signals or what the user asked for."""
    labels = [split_unit(" ".join(channel.label.split()))[0] for channel in channels]
    names, found = _as_eeg(channels, labels)
    is_eeg = options.is_eeg
    if is_eeg is None:
        is_eeg = _is_eeg(labels, names, found, eeg_device)
    if not is_eeg:
        names = labels
        found = [
            channel.kind or auxiliary_kind(label) or "other"
            for channel, label in zip(channels, labels, strict=True)
        ]
    names = unique_names(names)

    reasons = [_REASONS.get(kind, kind) for kind in found]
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
    return ChannelSelection(names, found, picks, aside[:_MAX_ASIDE], left_out, is_eeg)


def main_rate(channels: Sequence[Channel]) -> float | None:
    """The rate that most channels have. A tie goes to the faster rate."""
    counts = Counter(channel.sfreq for channel in channels)
    return max(counts, key=lambda rate: (counts[rate], rate or 0), default=None)


def _is_standard(name: str) -> bool:
    return is_scalp(name) or (is_bipolar(name) and not _is_ears(name))


def is_eeg_label(label: str) -> bool:
    """Whether a label names a scalp electrode or a pair of them, or says that it is EEG."""
    return _is_standard(clean_name(split_unit(label)[0])) or bool(_SAYS_EEG.fullmatch(label))


def _is_sleep_study(labels: Sequence[str]) -> bool:
    """Whether labels name some EEG, and oximetry or several sensors of breathing.

    Each laboratory has its own names for such a study's sensors, so no list has them all.
    """
    words = [word for label in labels for word in label_words(label).split()]
    has_oximetry = any(re.fullmatch(_OXIMETRY, word) for word in words)
    n_breathing = sum(sensor_kind(label) == "resp" for label in labels)
    return (has_oximetry or n_breathing > 1) and any(map(is_eeg_label, labels))


def _is_ears(name: str) -> bool:
    return all(is_ear(part) for part in name.split("-"))


def _as_eeg(channels: Sequence[Channel], labels: Sequence[str]) -> tuple[list[str], list[str]]:
    """Each channel's name and kind, supposing that the recording is EEG."""
    stated = [channel.kind for channel in channels]
    if not set(stated) & set(_BRAIN):
        for i in _find_contacts(labels):
            stated[i] = stated[i] or "ieeg"
    inside = [kind in INTRACRANIAL for kind in stated]
    outside = iter(clean_names([x for i, x in enumerate(labels) if not inside[i]]))
    names = [bare_name(x) if inside[i] else next(outside) for i, x in enumerate(labels)]

    n_standard = sum(map(_is_standard, names))
    is_lettered = is_lettered_cap(names)
    has_leads = any(label.upper().removeprefix("LEAD ") == "II" for label in labels)
    n_spare = sum(bool(_SPARE.fullmatch(name)) for name in names)
    has_spares = max(n_standard, sum(inside)) >= min(max(n_spare, 2), 16)
    n_extra = sum(bool(_EXTRA_INPUT.fullmatch(name)) for name in names)
    is_sleep_study = not any(inside) and _is_sleep_study(labels)
    # E1 and E2 are the eyes of a sleep study, unless a cap counts on from them.
    has_eye_leads = (n_standard > 0 or is_sleep_study) and "E3" not in names

    counted = _counted_electrodes(names, n_standard)

    def kind(known: str, unit: str, label: str, name: str) -> str:
        is_earlobe = _is_ears(name) and n_standard > 0 and not is_lettered
        if known in _BRAIN and re.search("e[ckmo]g", label_words(label)):
            known = ""  # the program gave every channel the same type
        if known and known != "other":
            return "reference" if known == "eeg" and is_earlobe else known
        is_oxygen = (name, unit) == ("O2", "%")
        if known or is_oxygen or (unit and not voltage_unit(unit) and not _is_standard(name)):
            return auxiliary_kind(label) or sensor_kind(label) or "other"
        if _is_standard(name):
            return "eeg"
        if _EQUIDISTANT.fullmatch(name) or name in counted:
            return ""
        if named := auxiliary_kind(label) or sensor_kind(label):
            return named
        if is_earlobe or (_REFERENCE.fullmatch(label_words(name)) and label_words(name) != "eeg"):
            return "reference"
        if has_eye_leads and re.fullmatch(r"E[12](?:[-:]\w+)?", name, re.IGNORECASE):
            return "eog"
        if has_leads and _ECG_LEAD.fullmatch(label):
            return "ecg"
        if not name.strip("-._ ") and label:
            return "empty"
        if is_sleep_study and not _MAY_BE_ELECTRODE.fullmatch(label):
            return "other"
        is_foreign = label.startswith("POL ") and not any(inside)
        is_extra = _EXTRA_INPUT.fullmatch(name) and len(names) - n_extra >= 32
        return (
            "other" if is_extra or (has_spares and (_SPARE.fullmatch(name) or is_foreign)) else ""
        )

    found = map(kind, stated, [channel.unit for channel in channels], labels, names)
    # A channel with an unknown name is taken to be an electrode like the others.
    return names, [kind or ("ieeg" if "ieeg" in stated else "eeg") for kind in found]


def _counted_electrodes(names: Sequence[str], n_standard: int) -> set[str]:
    """The names that their neighbours show to be electrodes, whatever each would mean alone."""
    sided = {name for name in names if _SIDED.fullmatch(name)}
    plain = [n for n in sided if not (sensor_kind(n) or _REFERENCE.fullmatch(label_words(n)))]
    in_rows = {
        names[place]
        for stem, members in _rows(names).items()
        if _is_abbreviation(stem, len(members)) and _is_shaft(stem, set(members.values()))
        for place in members
    }
    found = in_rows | (sided if len(plain) >= _FEWEST_SIDED else set())
    return (
        {name for name in found if not _SPARE.fullmatch(name)} if len(found) > n_standard else set()
    )


def _is_eeg(
    labels: Sequence[str], names: Sequence[str], found: Sequence[str], eeg_device: bool
) -> bool:
    candidates = [i for i, kind in enumerate(found) if kind in _BRAIN]
    if eeg_device:
        return bool(candidates)
    named = [
        names[i].lower()
        for i in candidates
        if _is_standard(names[i]) or _SAYS_EEG.fullmatch(labels[i])
    ]
    # The numbered electrodes of a BioSemi or an EGI cap.
    if any({f"{bank}{k}" for k in range(1, 33)} <= set(names) for bank in "AE"):
        return True
    # Columns that count from 1, as in F1, F2, F3, are features or places and not electrodes.
    is_counted = any(
        set(named) == {clean_name(f"{letter}{k + 1}").lower() for k in range(len(named))}
        for letter in "cfipt"
    )
    if len(candidates) == len(named) == 1:
        # A name such as O2 or T3 has other meanings, unless only electrodes stand beside it.
        others = set(found) - _NEVER_SIGNALS - {"eeg", "eog", "emg", "ecg", "reference"}
        is_plain = re.fullmatch(r"[a-z]\d+", labels[candidates[0]], re.IGNORECASE)
        return not (is_counted or (is_plain and others))
    return len(named) >= max(2, len(candidates) / 2) and not is_counted


def _signals(channels: Sequence[Channel], found: Sequence[str], is_eeg: bool) -> list[int]:
    if is_eeg:
        scalp = [i for i, kind in enumerate(found) if kind == "eeg"]
        return max(scalp, [i for i, kind in enumerate(found) if kind in INTRACRANIAL], key=len)
    usable = [i for i, kind in enumerate(found) if kind not in _NEVER_SIGNALS]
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
        ([name.lower() for name in names], clean_name(wanted).lower()),
    ):
        if text in spellings:
            return spellings.index(text)
    raise InputError(
        f"There is no channel {wanted!r}. Choose `channels` among {listed(names, 24)}."
    )


def stated_kinds(types: Iterable[object]) -> list[str]:
    """Convert the types that a file states to kinds. An empty kind leaves it to the label.

    Many programs call every channel EEG, or every channel MISC. Such types are ignored.
    """
    texts = [text.strip().lower() if isinstance(text, str) else "" for text in types]
    kinds = [
        text if _STATED_AS_IS.fullmatch(text) else auxiliary_kind(text) or sensor_kind(text)
        for text in ("reference" if text == "ref" else text for text in texts)
    ]
    informative = set(kinds) - _NEVER_SIGNALS - {""}
    # An unknown type is some sensor's, unless it may be the file's word for its electrodes.
    unstated = {*_NO_TYPE, *(() if informative & set(_BRAIN) else multimode(texts))}
    unknown = [not (kind or text in unstated) for kind, text in zip(kinds, texts, strict=True)]
    kinds = ["" if informative == {kind} <= {"eeg", "other"} else kind for kind in kinds]
    return ["other" if it else kind for it, kind in zip(unknown, kinds, strict=True)]


def label_words(label: str) -> str:
    """A label as lower-case words: `EEG.RawCq_2` is `raw cq`."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", re.sub(_EEG_PREFIX, "", label))
    return " ".join(re.findall(r"[^\W\d_]+", re.sub("[µμ]", "u", spaced.lower())))


def auxiliary_kind(label: str) -> str:
    """The kind of a time, index, marker, status or motion channel; empty for any other."""
    if label.strip() in ("t", "ms"):
        return "time"
    text = label_words(label)
    return next((kind for kind, rule in _IN_ANY_RECORDING.items() if re.fullmatch(rule, text)), "")


def sensor_kind(label: str) -> str:
    """The kind of a channel that EEG amplifiers record beside the EEG; empty for any other."""
    text = label_words(label)
    for kind, rule in _BESIDE_EEG.items():
        if any(re.fullmatch(rule, word) for word in text.split()):
            return kind
    return ""


def _find_contacts(labels: Sequence[str]) -> set[int]:
    """The indices of the labels that are intracranial contacts; none in a scalp recording.

    The other labels decide. T5 beside Cz is a scalp electrode, and LOC alone is an eye lead. In
    numbered rows such as T1 to T6 and LOC1 to LOC6, both are contacts.
    """
    names = [bare_name(label).lower() for label in labels]
    rows = _rows(names)
    midline = {name[:-1] for name in names if name.endswith("z")}
    shafts = {
        stem: members
        for stem, members in rows.items()
        if _is_shaft(stem, set(members.values())) and (stem not in midline or len(midline) < 4)
    }
    contacts = {place for members in shafts.values() for place in members}
    others = (name for place, name in enumerate(names) if place not in contacts)
    n_scalp = sum(is_scalp(name.partition("-")[0]) for name in others)
    # Caps and sleep montages have numbered rows too, so one row must be unlike any of theirs.
    distinctive = [
        stem
        for stem, members in shafts.items()
        if not is_scalp(f"{stem}1")
        and (_is_abbreviation(stem, len(members)) or not sensor_kind(stem))
    ]
    is_named = any(_INTRACRANIAL_NAME.fullmatch(stem) for stem in shafts)
    fewest = 3 if n_scalp else 2  # rows, of which only one is distinctive
    is_enough = is_named or len(distinctive) > 1 or (len(shafts) >= fewest and bool(distinctive))
    return contacts if is_enough and len(contacts) > n_scalp and not _is_cap(shafts) else set()


def _rows(names: Sequence[str]) -> dict[str, dict[int, int]]:
    """For each stem of numbered names, their places and numbers."""
    rows: dict[str, dict[int, int]] = defaultdict(dict)
    for place, name in enumerate(names):
        if match := _CONTACT.fullmatch(name.lower()):
            rows[match[1]][place] = int(match[2])
    return rows


def _is_abbreviation(stem: str, count: int) -> bool:
    """Whether a row may be named after a place, as LO, RAT and SO are. No sensor has so many."""
    return count > _MIN_CONTACTS and 1 < len(stem) <= 3 and stem not in ("leg", "ref", "rib")


def _is_shaft(stem: str, numbers: set[int]) -> bool:
    starts = {1} if is_scalp(f"{stem}1") else numbers
    counts = any({start, start + 1, start + 2} <= numbers for start in starts)
    is_input = _INPUT.fullmatch(stem) and not _INTRACRANIAL_NAME.fullmatch(stem)
    return counts and len(numbers) >= _MIN_CONTACTS and not is_input


def _is_cap(rows: dict[str, dict[int, int]]) -> bool:
    """Whether numbered rows are a BioSemi cap's banks, or the left and right rows of a cap."""
    sides = {"l", "r"} <= rows.keys() and ("z" in rows or len(rows) == 2)
    banks = rows.keys() <= _BANKS and max(rows.get("a", {}).values(), default=0) > _LONGEST_SHAFT
    return sides or banks
