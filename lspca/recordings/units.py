"""Voltage units: their spellings, and a guess for EEG that states none."""

import re

import numpy as np

from lspca.common import FloatArray

_MICROVOLTS = {"V": 1e6, "mV": 1e3, "µV": 1.0, "nV": 1e-3}
_PREFIXES = {"": "V", "m": "mV", "milli": "mV", "n": "nV", "nano": "nV"}
# The last alternatives match a µ that a wrong code page has garbled.
_VOLTAGE = re.compile(r"(|m|milli|n|nano|u|micro|mc|\?|[^\x00-\x7f]{1,3})\s?v(?:olts?)?", re.I)
_IN_LABEL = re.compile(r"(.*?\S)\s*(?:[(\[]\s*([^()\[\]]+?)\s*[)\]]|[_ /]([uµμm]V))")
# Scalp EEG varies by 1 to 200 µV, so a typical spread below these is in volts or millivolts.
_SPREAD_BELOW = {"V": 1e-3, "mV": 0.2}


def voltage_unit(text: str) -> str:
    """The usual spelling of a voltage unit; empty for anything else."""
    match = _VOLTAGE.fullmatch(text.strip())
    return _PREFIXES.get(match[1].lower(), "µV") if match else ""


def microvolts_in(unit: str) -> float:
    """How many µV make one `unit`; 1 if it is not a voltage."""
    return _MICROVOLTS.get(voltage_unit(unit), 1.0)


def split_unit(label: str) -> tuple[str, str]:
    """Split `Fp1 (µV)` into name and voltage unit."""
    match = _IN_LABEL.fullmatch(label)
    unit = voltage_unit(match[2] or match[3]) if match else ""
    return (match[1], unit) if match and unit else (label, "")


def likely_voltage_unit(eeg: FloatArray) -> str:
    """The unit in which samples of shape (time, channel) have the size of scalp EEG."""
    finite = (column[np.isfinite(column)] for column in eeg.T)
    spreads = [np.ptp(np.percentile(column, [16, 84])) / 2 for column in finite if column.size]
    typical = np.median([spread for spread in spreads if spread > 0] or [1.0])
    return next((unit for unit, limit in _SPREAD_BELOW.items() if typical < limit), "µV")
