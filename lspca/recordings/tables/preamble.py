"""Read the rate, the unit and the device's columns from the lines above a table."""

import re
from collections.abc import Sequence

from lspca.recordings.units import voltage_unit

_VALUE = r"(\d+(?:[.,]\d+)*(?:e[+-]?\d+)?)"
_BETWEEN = r"""[\s:=,;|"']*"""
RATE_NAME = (
    r"samp(?:le|ling)?[ _.-]?(?:rate|freq(?:uency)?)|s_?freq|s_?rate|f_?sample|fs|sr|abtastrate"
)
_RATE = re.compile(
    rf"(?<![a-z])(?:{RATE_NAME}|sampling|sampled at|(?<![a-z] )rate)[ _]?[(\[]?(k?hz)?[)\]]?"
    rf"{_BETWEEN}(?:eeg_)?{_VALUE} ?(k?hz|[mµu]?s\b|sec)?",
    re.IGNORECASE,
)
_INTERVAL = re.compile(
    rf"(?<![a-z])(?:sampl(?:e|ing)[ _-]?(?:interval|period)|repetition ?time|tr|dt)"
    rf" ?[(\[]?([mµu]?s)?[)\]]?{_BETWEEN}{_VALUE} ?([mµu]?s(?:ec)?)?",
    re.IGNORECASE,
)
_PER_SECOND = {"": 1.0, "hz": 1.0, "khz": 1e3}
_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6}
_DEVICE = re.compile(r"openbci|emotiv|headset type|\beeg\b", re.IGNORECASE)
# The columns of BrainFlow's files for the Ganglion, the Cyton and the Daisy, and how many are EEG.
_BRAINFLOW_EEG = {15: 4, 24: 8, 32: 16}


def stated_rate(preamble: Sequence[str]) -> float | None:
    """The sampling rate in Hz, if the preamble states it unambiguously."""
    text = "\n".join(preamble)
    for pattern in (_RATE, _INTERVAL):
        for match in pattern.finditer(text):
            unit = (match[3] or match[1] or "").lower().removesuffix("ec")
            if not (value := _value(match[2])):
                continue
            if unit in _SECONDS:
                return 1 / (value * _SECONDS[unit])
            if pattern is _RATE:
                return value * _PER_SECOND[unit]
    return None


def stated_unit(preamble: Sequence[str]) -> str:
    """The voltage unit that the preamble states; empty if none."""
    pattern = rf"(?:\bunits?{_BETWEEN}|\b(?:data|values) in )([^\s,;\"'.]+)"
    found = re.findall(pattern, "\n".join(preamble), re.IGNORECASE)
    if any("OpenBCI" in line for line in preamble):
        return "µV"
    return next(filter(None, map(voltage_unit, found)), "")


def names_device(preamble: Sequence[str]) -> bool:
    """Whether the preamble speaks of EEG or of an EEG device."""
    return any(_DEVICE.search(line) for line in preamble)


def device_names(
    preamble: Sequence[str], types: Sequence[str], first_row: Sequence[str]
) -> list[str]:
    """Column names for the devices that write no header row; empty for other tables."""
    text, width = "\n".join(preamble), len(types)
    if listed := re.search(r"labels:([^,\n]+)", text):
        return (listed[1].split() + [""] * width)[:width]
    if "OpenBCI" in text:
        stated = re.search(r"Number of channels = (\d+)", text)
        n_numbers = [*types, "datetime"].index("datetime")
        n_eeg = (
            int(stated[1]) if stated else max(n for n in (0, 4, 8, 16) if n < n_numbers or not n)
        )
    elif (
        width in _BRAINFLOW_EEG
        and re.fullmatch(r"\d{1,3}\.0+", first_row[0])
        and re.fullmatch(r"\d{10}\.\d+", first_row[-2])
    ):
        n_eeg, n_numbers = _BRAINFLOW_EEG[width], width - 2
    else:
        return []
    names = ["Sample Index", *(f"EXG Channel {i}" for i in range(min(n_eeg, width)))]
    names += [f"Aux {i}" for i in range(n_numbers - len(names))]
    return [*names, "Timestamp", "Timestamp" if text else "Marker", *["Aux"] * width][:width]


def _value(text: str) -> float | None:
    # In a rate, the comma of 1,000 groups thousands, and that of 256,0 is a decimal mark.
    text = text.replace(",", "") if re.fullmatch(r"[1-9]\d?,\d00(\.\d+)?", text) else text
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        return None
    return value if value < float("inf") else None
