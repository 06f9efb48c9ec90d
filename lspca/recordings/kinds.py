"""What a channel holds, judged from its label."""

import re
from collections.abc import Iterable

from lspca.common import INTRACRANIAL

# Why a channel of each kind is not analysed.
REASONS = {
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
# Kinds that are no signal in any recording.
BOOKKEEPING = frozenset({"time", "index", "marker", "text", "empty", "housekeeping"})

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
# Matched against any word, and only beside EEG: elsewhere `temp` and `pulse` are the signals.
_BESIDE_EEG = {
    "eog": r"\w*eog\w*|eyegaze|pupil|loc|roc|[hv]eo[lrug]?|eye|lo|io|so|pg",
    "ecg": r"\w*e[ck]g\w*|heart|hr|beat|puls\w*|plet\w*|ppg|pr|ibi|rr|bpm",
    "emg": r"\w*emg\w*|chin|submental|menton|leg|[lr]leg|[lr]at|tib|tibialis|arm|masseter",
    "resp": r"resp\w*|\w*flow|thor\w*|abd\w*|chest|nasal|snor\w*|cannula|therm\w*|effort|cpap",
    "derived": r"delta|theta|alpha|beta|gamma|pow|pm|fe|mc|bursts|suppr|aeeg|attention|meditation"
    r"|mellow|concentration",
    "meg": r"meg|m[lrz][cfopt]",
    "marker": r"uppt|photic|phot|dig|sync|hypnogram|stage",
    "motion": r"position|pos|body|activity|movement",
    "other": r"[os]sat|s[ap]o|etco|co|temp\w*|gsr|eda|erg|aux|misc|dc|light|mic|sound|audio|other"
    r"|adc|dac|ana|analog|photo\w*|pressure|bp|optics|cpu|vns|off|none|empty|dummy",
}
_REFERENCE = re.compile(
    r"(?:(?:ref|reference|gnd|ground|cms?|drl|nose|eeg|[lr][me]|[lr]pa) ?)+|.*mast.*"
)
# Spare inputs, when the scalp channels have standard names. Otherwise they may be the EEG itself.
_SPARE = re.compile(r"(?:eeg|exg|ex|x|bip|in|add|) ?\d+|e|\$.*|", re.IGNORECASE)


_EXTRA_INPUT = re.compile(r"(?:exg|ex|bip|in|add) ?\d+", re.IGNORECASE)
_STATE = re.compile(r".*(?:label|class|condition|state|stage|hypnogram|detection|epoch|trial).*")
# Stated types that are kinds as they stand. Each sort of MEG sensor has a unit of its own.
_STATED = re.compile(rf"eeg|{'|'.join(INTRACRANIAL)}|meg\w*|(?:ref|nirs)\w+")


def stated_kinds(types: Iterable[object]) -> list[str]:
    """The kinds of the channels whose types a file states; empty where the name has to tell.

    Many programs call every channel EEG, or every one MISC, which then says nothing.
    """
    texts = [text.strip().lower() if isinstance(text, str) else "" for text in types]
    kinds = [
        text if _STATED.fullmatch(text) else bookkeeping_kind(text) or sensor_kind(text)
        for text in ("reference" if text == "ref" else text for text in texts)
    ]
    told = set(kinds) - BOOKKEEPING - {""}
    return ["" if told == {kind} <= {"eeg", "other"} else kind for kind in kinds]


def words(label: str) -> str:
    """A label as lower-case words: `EEG.RawCq_2` is `raw cq`."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", re.sub(r"^EEG[\s._]+(?=\w)", "", label))
    return " ".join(re.findall(r"[^\W\d_]+", re.sub("[µμ]", "u", spaced.lower())))


def bookkeeping_kind(label: str) -> str:
    """The kind of a time, index, marker, status or motion channel; empty for any other."""
    if label.strip() in ("t", "ms"):
        return "time"
    text = words(label)
    return next((kind for kind, rule in _IN_ANY_RECORDING.items() if re.fullmatch(rule, text)), "")


def sensor_kind(label: str) -> str:
    """The kind of a channel that EEG amplifiers record beside the EEG; empty for any other."""
    text = words(label)
    for kind, rule in _BESIDE_EEG.items():
        if any(re.fullmatch(rule, word) for word in text.split()):
            return kind
    return ""


def names_a_state(label: str) -> bool:
    """Whether a marker column says what holds at every sample, so that its 0 means something."""
    return _STATE.fullmatch(words(label)) is not None


def is_extra_input(name: str) -> bool:
    """Whether a name is that of an input beside the cap's, whatever the cap's names are."""
    return _EXTRA_INPUT.fullmatch(name) is not None


def is_ecg_lead(label: str) -> bool:
    """Whether a label is one of the twelve leads of an ECG."""
    return re.fullmatch(r"(?:lead )?(?:i{1,3}|av[rlf]|v[1-6])", label, re.IGNORECASE) is not None


def is_reference(name: str) -> bool:
    """Whether a clean name is that of a reference, ground or mastoid electrode."""
    return bool(_REFERENCE.fullmatch(words(name))) and words(name) != "eeg"


def is_spare(name: str) -> bool:
    """Whether a clean name is that of an amplifier's spare input."""
    return _SPARE.fullmatch(name) is not None
