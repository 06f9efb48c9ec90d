"""Clean electrode names from the labels that amplifiers and people write."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import count

# Rows of the 10-05 system. A name is a row and a place in it: z, or 1 to 10 and perhaps h.
_ROWS = "Fp AFp AF AFF F FFC FFT FC FT FCC FTT C T CCP TTP CP TP CPP TPP P PPO PO POO O OI I"
_ROW_SPELLING = {row.upper(): row for row in _ROWS.split()}
_SCALP = re.compile(rf"({'|'.join(_ROW_SPELLING)})(Z|(?:10|[1-9])H?)", re.IGNORECASE)
_EAR = re.compile(r"[AM][12]", re.IGNORECASE)
_PREFIX = re.compile(r"^(?:EEG|RAW|POL)[\s._:-]+(?=[^\s\d._:-])", re.IGNORECASE)
_REFERENCE_SUFFIX = re.compile(
    r"(?<=\S)\s*[-_:/ ]\s*(?:REF\d?|LER?|RE|AR|AVG?|AVE|CAR|CREF|G2|GND|[AM]1\+?[AM]2|[AM]12|AA)$",
    re.IGNORECASE,
)
_PAIR = re.compile(r"([A-Za-z0-9]+)[.\s]*[-–:_/]\s*(?:EEG )?([A-Za-z0-9]+)")

OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}


def is_scalp(name: str) -> bool:
    """Whether a name is a scalp electrode of the 10-20 system or its extensions."""
    return _SCALP.fullmatch(name) is not None


def is_ear(name: str) -> bool:
    """Whether a name is an earlobe or mastoid electrode."""
    return _EAR.fullmatch(name) is not None


def is_bipolar(name: str) -> bool:
    """Whether a clean name, such as `Fp1-F7`, is the difference of two electrodes."""
    first, _, second = re.sub(r" \(\d+\)$", "", name).partition("-")
    return all(is_scalp(part) or is_ear(part) for part in (first, second))


def is_lettered_cap(names: Sequence[str]) -> bool:
    """Whether names count through banks (A1 to A32, B1 ...), so that A1 is not an ear."""
    return {"A3", "A4", "A5"} <= {name.upper() for name in names}


def bare_name(label: str) -> str:
    """A label without its prefix, dots and reference, but spelled as it is."""
    text = _PREFIX.sub("", " ".join(label.split()).strip("'\""))
    return _REFERENCE_SUFFIX.sub("", text.rstrip(". ")).rstrip(". ") or text


def clean_name(label: str) -> str:
    """Drop prefix, dots and reference, and spell as the standard does: `EEG FC5-REF` is `FC5`."""
    return "-".join(OLD_NAMES.get(part, part) for part in _electrodes(label))


def clean_names(labels: Sequence[str]) -> list[str]:
    """Clean one recording's labels together. The names may repeat; see `unique_names`.

    An ear, or an electrode that all pairs share, is a reference and is dropped. An old name such
    as T3 becomes the modern one, unless the recording has both.
    """
    channels = [_electrodes(label) for label in _without_common_reference(labels)]
    pairs = {parts for parts in channels if len(parts) == 2 and is_scalp(parts[0])}
    uses = Counter(part for parts in set(channels) if len(parts) == 2 for part in parts)
    common = len(pairs) > 2 and len({second for _, second in pairs}) == 1
    channels = [
        parts[:1]
        if parts in pairs and uses[parts[0]] == 1 and (common or is_ear(parts[1]))
        else parts
        for parts in channels
    ]
    present = {part for parts in channels for part in parts}
    singles = {parts[0] for parts in channels if len(parts) == 1}
    is_strip = {"T1", "T2", "T3", "T4", "T5", "T6", "T7"} <= present
    modern = {old: new for old, new in OLD_NAMES.items() if new not in singles and not is_strip}
    return ["-".join(modern.get(part, part) for part in parts) for parts in channels]


def unique_names(names: Sequence[str]) -> list[str]:
    """Name unnamed channels by their position, and number repeats: `T8-P8`, `T8-P8 (2)`."""
    taken = set(names)
    repeats: Counter[str] = Counter()
    unique = []
    for position, given in enumerate(names, start=1):
        stem = name = given or f"ch{position}"
        repeats[stem] += bool(given)
        if repeats[stem] > 1 or (not given and stem in taken):
            name = next(new for k in count(2) if (new := f"{stem} ({k})") not in taken)
        taken.add(name)
        unique.append(name)
    return unique


def _without_common_reference(labels: Sequence[str]) -> list[str]:
    """If every scalp label ends in one reference, such as `-Pz`, drop it from all labels."""
    split = [[part.strip(" :") for part in bare_name(label).rpartition("-")] for label in labels]
    ends = [end for start, _, end in split if is_scalp(start)]
    if len(ends) < 3 or len(set(ends)) > 1 or len(ends[0]) > 4:
        return list(labels)
    return [
        start if start and end == ends[0] else label
        for label, (start, _, end) in zip(labels, split, strict=True)
    ]


def _electrodes(label: str) -> tuple[str, ...]:
    """The two electrodes of a pair, or else the one name."""
    text = bare_name(label)
    pair = _PAIR.fullmatch(text)
    if pair and all(is_scalp(part) or is_ear(part) for part in pair.groups()):
        return tuple(_spell(part) for part in pair.groups())
    return (_spell(text),)


def _spell(name: str) -> str:
    if match := _SCALP.fullmatch(name):
        return _ROW_SPELLING[match[1].upper()] + match[2].lower()
    return name.upper() if is_ear(name) else name
