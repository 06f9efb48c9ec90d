"""What a fit found, in plain words."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from lspca.common import FitView, FloatArray, counted, listed, rhythm_at
from lspca.detection import MAINS, artefact_of, spread_of
from lspca.model import RULES, SIGNIFICANT_SCORE
from lspca.summaries.band_table import WIDESPREAD, BandRow, row_power
from lspca.summaries.phrases import (
    MAX_BANDS,
    artefact_caution,
    artefact_sentences,
    certainty_of,
    frequency_range,
    ranked,
    size_of,
    title_of,
)

ESTIMATES = {"lspca": "LSPCA", "classical": "Classical", "truth": "Truth"}
MAX_CHANNELS = 4  # the most that a sentence names
# A channel under this share of the strongest one's power is not named: it was kept only to fill s.
NAMED_SHARE = 0.05
# A band narrower than half the smoothing gets no sentence if it has under this share of the
# strongest band's power. Low power alone is not enough, because blinks can dwarf a real rhythm.
MINOR_SHARE = 0.1
# If more than this share of the frequencies is selected, the bands are not localized.
BROAD_SHARE = 0.75
NOTABLE_HEIGHT = 2.0  # times the background; a lower peak gets no sentence
# The least RMS in µV for a sentence. Equipment and muscle give peaks of a few µV above 13 Hz.
NOTABLE_MICROVOLTS = {"delta": 2.0, "theta": 2.0, "alpha": 2.0, "beta": 5.0, "gamma": 5.0}
OTHER_RULE = "“Rhythms above the background”"


class Words(NamedTuple):
    """One band in plain words, for a sentence or a table."""

    title: str  # "Alpha", or for an artefact "Muscle"
    peak: str  # "10.0 Hz"
    interval: str  # "9.9–10.2 Hz", or empty
    place: str  # "O2, O1 and Oz", "widespread, most at Fz"
    is_widespread: bool
    size: str  # "31 times the background, 52 µV"
    certainty: str  # "p = 0.003"
    remark: str  # "harmonic of 3.8 Hz", or empty


def sentences_of(
    fit: xr.Dataset, rows: list[BandRow], leading: list[tuple[BandRow, Words]], is_first: bool
) -> list[str]:
    """The sentences about `rows`, given the leading ones with their words.

    That nothing stands out is said only if these sentences open the text.
    """
    view = FitView(fit)
    if RULES[view.rule].by_peaks:
        return _above_background(fit, rows, [_peak_sentence(*each) for each in leading], is_first)
    if not rows:
        return ["No band stands out: no frequency is selected."] if is_first else []
    said = [_strongest_sentence(row, worded, fit) for row, worded in leading]
    if view.selected.mean() > BROAD_SHARE:
        said.insert(0, "Most frequencies are kept, so no narrow band stands out.")
    if others := len(rows) - len(leading):
        said.append(f"Plus {counted(others, 'lesser band')}.")
    if view.has_rhythms and not all(row.is_peak for row, _ in leading):
        said.append(f"To find the peaks, use {OTHER_RULE} (aperiodic).")
    return said


def leading_bands(fit: xr.Dataset, rows: list[BandRow]) -> list[BandRow]:
    """Pick the rows that get a sentence: the leading band of each name, most important first."""
    view = FitView(fit)
    if not RULES[view.rule].by_peaks:
        rows = sorted(rows, key=lambda row: row.kind == MAINS)
        least = MINOR_SHARE * rows[0].power if rows else 0
        rows = [r for r in rows if r.fmax - r.fmin >= view.bandwidth / 2 or r.power >= least]
    else:
        rows = [r for r in rows if r.is_peak and not r.is_artefact and _is_notable(r, view)]
        rows.sort(
            key=lambda row: (row.harmonic_of > 0, -row.amplitude * math.log(max(row.height, 1)))
        )
    by_name: dict[str | float, BandRow] = {}
    for row in rows:
        by_name.setdefault(row.name or row.fmin, row)
    return list(by_name.values())[:MAX_BANDS]


def words(row: BandRow, fit: xr.Dataset) -> Words:
    """Put a row of `bands` into plain words."""
    view = FitView(fit)
    power = row_power(fit, row)
    names = _strongest(view, power)
    wide = _widespread(row, view, power, names)
    return Words(
        title=title_of(row.kind, row.name),
        peak=frequency_range(row.peak, row.peak, fit),
        interval=frequency_range(row.peak_low, row.peak_high, fit) if row.is_peak else "",
        place=wide or listed(names[:1] if _caution(row, fit) else names),
        is_widespread=bool(wide),
        size=size_of(row.height, row.amplitude, view),
        certainty=certainty_of(row.p_value) if row.is_peak else "no peak",
        remark=_remark(row, fit),
    )


def status_of(values: Mapping[str, Any]) -> str:
    """Name a fit by its four values."""
    return "d = {d}, ŝ = {s}, η = {eta}, θ = {theta:.2f}".format_map(values)


def band_label(row: BandRow, fit: xr.Dataset) -> str:
    """Title a band: "Alpha, 8–12 Hz"."""
    extent = frequency_range(row.fmin, row.fmax, fit)
    return f"{title_of(row.kind, row.name)}, {extent}" if row.name else extent


def _is_notable(row: BandRow, view: FitView) -> bool:
    least = NOTABLE_MICROVOLTS.get(row.name, 0) if view.units == "µV" else 0
    return row.height >= NOTABLE_HEIGHT and row.amplitude >= least


def _above_background(
    fit: xr.Dataset, rows: list[BandRow], leading: list[str], is_first: bool
) -> list[str]:
    view, said = FitView(fit), list(leading)
    others = sum(row.is_peak and not row.is_artefact for row in rows) - len(leading)
    if others and said:
        said.append(f"Plus {counted(others, 'lesser rhythm')}.")
    elif others:
        said = [f"The spectrum has {'only ' * is_first}{counted(others, 'small peak')}."]
    elif is_first and not said:
        is_hidden = (view.score[~view.selected] > SIGNIFICANT_SCORE).any()
        said = ["No rhythm is kept." if is_hidden else "No rhythm stands out from the background."]
    artefacts = {row.kind: row for row in reversed(rows) if row.is_artefact and row.is_peak}
    return said + artefact_sentences(_artefact(row, view) for row in artefacts.values())


def _artefact(row: BandRow, view: FitView) -> str:
    artefact = artefact_of(row.kind)
    if not artefact.is_local:
        return artefact.words
    return f"{artefact.words} at {listed(_strongest(view, row_power(view.data, row))[:2])}"


def _peak_sentence(row: BandRow, worded: Words) -> str:
    remark = f" ({worded.remark})" if worded.remark else ""
    title = worded.title if row.name else "A peak"
    return f"{title} at {worded.peak}{remark}, {_where(worded)}: {worded.size}, {worded.certainty}."


def _strongest_sentence(row: BandRow, worded: Words, fit: xr.Dataset) -> str:
    view, extent = FitView(fit), frequency_range(row.fmin, row.fmax, fit)
    if not row.name:
        label = f"A band at {extent}"
    elif not row.is_peak and row.kind != MAINS:
        label = f"Much power but no peak at {extent}"
    elif rhythm_at(row.fmin + view.bandwidth) != rhythm_at(
        max(row.fmax - view.bandwidth, row.peak)
    ):
        label = f"{row.name.capitalize()} at {worded.peak}, in {extent}"
    else:
        label = f"{row.name.capitalize()}, {extent}"
    if not row.channels:
        return f"{label}, without power."
    is_doubtful = row.is_artefact and row.kind != MAINS  # the label already names mains
    caution = f" (probably {artefact_of(row.kind).words})" if is_doubtful else ""
    return f"{label}, {_where(worded)}{caution}."


def _where(worded: Words) -> str:
    return worded.place if worded.is_widespread else f"strongest at {worded.place}"


def _remark(row: BandRow, fit: xr.Dataset) -> str:
    if row.harmonic_of > 0:
        return f"harmonic of {frequency_range(row.harmonic_of, row.harmonic_of, fit)}"
    return _caution(row, fit)


def _caution(row: BandRow, fit: xr.Dataset) -> str:
    return artefact_caution(row.kind, row.name, row.spread, FitView(fit)) if row.is_peak else ""


def _widespread(row: BandRow, view: FitView, power: FloatArray, names: list[str]) -> str:
    """The place of a widespread rhythm whose map is `power`; empty for any other."""
    # A few channels cannot show how far a rhythm spreads.
    if not (row.is_peak and row.is_widespread and view.n_channels > 2 * MAX_CHANNELS):
        return ""
    is_even = spread_of(np.sort(power)[-view.s :]) >= WIDESPREAD  # over the s channels of a map
    is_everywhere = is_even and len(row.significant_channels) == view.n_channels
    # The average reference removes a rhythm that all channels share, and leaves only the residue.
    if row.spread == 1 and view.prepared.get("reference") == "average" and not is_everywhere:
        left = listed(names[:2])
        return f"widespread or from the reference (the map shows what is left, at {left})"
    return f"widespread, most at {listed(names)}" if is_even else ""


def _strongest(view: FitView, power: FloatArray) -> list[str]:
    return ranked(view.channels, power, NAMED_SHARE)[:MAX_CHANNELS]
