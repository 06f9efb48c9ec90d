"""The phrases that all sentences about findings share: names, frequencies, places and sizes."""

import math
from collections.abc import Iterable

import numpy as np
import xarray as xr

from lspca.common import FloatArray, GridView, Names, p_text, rhythm_at, rounded
from lspca.detection import MAINS, PATTERN, RHYTHM, artefact_of

EXTENT_HZ = (1.0, 45.0)  # where delta and gamma customarily end on the scalp
MAX_BANDS = 3  # the most that get a sentence, to be read at a glance; the table has the rest


def name_of(kind: str, frequency: float, view: GridView) -> str:
    """The `name` column of a table. It is empty unless this is EEG in Hz."""
    if not view.has_rhythms:
        return ""
    return MAINS if kind == MAINS else rhythm_at(frequency)


def title_of(kind: str, name: str) -> str:
    """Title a finding: "Alpha", "Muscle", or "Peak" if it has no name."""
    words = name or "peak" if kind == RHYTHM else artefact_of(kind).words.partition(",")[0]
    return words.removeprefix("the ").removeprefix("a ").capitalize()


def size_of(height: float, amplitude: float, view: GridView) -> str:
    """Write a size: "31 times the background, 52 µV"."""
    size = f"{rounded(amplitude, 2)} {view.units}".rstrip()
    if height < 1:  # the background has absorbed a pattern
        return size
    times = f"{height:.0f}" if height >= 10 else f"{height:.1f}"
    return f"{times} times the background, {size}"


def certainty_of(p_value: float) -> str:
    """Write a finding's p-value. That of a pattern is only a bound."""
    return "a pattern in the traces" if p_value == PATTERN.p_value else p_text(p_value)


def artefact_caution(kind: str, name: str, spread: float, view: GridView) -> str:
    """A caution that a rhythm may be an artefact, or empty if there is no sign of that."""
    # Delta suggests disease, but on a single electrode a pulse or a poor contact looks the same.
    is_doubtful = kind == RHYTHM and name == "delta" and spread * view.n_channels < 1.5
    return "one electrode, so perhaps an artefact" if is_doubtful else ""


def artefact_sentences(artefacts: Iterable[str]) -> list[str]:
    """The sentence that lists some artefacts, if there are any."""
    named = "; ".join(dict.fromkeys(artefacts))
    return [f"Probably artefact: {named}."] if named else []


def ranked(names: Names, power: FloatArray, least_share: float = 0.0) -> list[str]:
    """The channels with more than a share of the strongest one's power, strongest first."""
    count = np.count_nonzero(power > least_share * power.max())
    return names[np.argsort(-power, kind="stable")[:count]].tolist()


def frequency_range(fmin: float, fmax: float, result: xr.Dataset) -> str:
    """Write a range with its units, to about the precision that the smoothing leaves."""
    ends = dict.fromkeys(frequency_text(end, result) for end in (fmin, fmax))
    return f"{'–'.join(ends)} {GridView(result).frequency_units}"


def whole_range(result: xr.Dataset) -> str:
    """Write the range of all the frequencies."""
    frequencies = GridView(result).frequencies
    return frequency_range(frequencies[0], frequencies[-1], result)


def frequency_text(frequency: float, result: xr.Dataset) -> str:
    """Write a frequency to about the precision that the smoothing leaves."""
    view = GridView(result)
    resolution = max(view.bandwidth / 4, view.step / 2)
    return f"{frequency:.{max(1, math.ceil(-math.log10(resolution) - 0.5))}f}"
