"""What a fit found, in plain words."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from lspca.common import FitView, FloatArray, GridView, counted, listed, p_text, rounded
from lspca.model import SIGNIFICANT_SCORE, spread_of
from lspca.summaries.band_table import WIDESPREAD, BandRow, band_rows, ranked, row_power
from lspca.summaries.names import ARTEFACTS, rhythm_at
from lspca.summaries.review import describe_slowing

ESTIMATES = {"lspca": "LSPCA", "classical": "Classical", "truth": "Truth"}
# As much as can be taken in at a glance; the table has the rest.
MAX_BANDS = 3
MAX_CHANNELS = 4
# A channel with less than this share of the strongest one's power only fills a spare place.
NAMED_SHARE = 0.05
# A band narrower than half the smoothing is left to the table when it has less than this share of
# the strongest one's power. Weakness alone is no reason: blinks can dwarf a real rhythm.
SCRAP_SHARE = 0.1
# With more of the frequencies selected than this, the bands are only what the gaps leave.
BROAD_SHARE = 0.75
NOTABLE_HEIGHT = 2.0  # times the background; a lower peak is left to the table, unless it leads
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


def describe(fit: xr.Dataset) -> str:
    """Say which bands a fit found and where, strongest first, as plain text."""
    return " ".join(sentences(fit, band_rows(fit)))


def sentences(fit: xr.Dataset, rows: list[BandRow]) -> list[str]:
    """The sentences of `describe`, one by one. `rows` are `band_rows(fit)`."""
    return sentences_of(fit, rows, [(row, words(row, fit)) for row in leading_bands(fit, rows)])


def sentences_of(
    fit: xr.Dataset, rows: list[BandRow], leading: list[tuple[BandRow, Words]]
) -> list[str]:
    """`sentences`, where the leading bands have been put into words already."""
    view = FitView(fit)
    if view.rule != "flat":
        return _above_background(fit, rows, [_peak_sentence(*each) for each in leading])
    if not rows:
        return ["No band stands out: no frequency is selected."]
    said = [_strongest_sentence(row, told, fit) for row, told in leading]
    if view.selected.mean() > BROAD_SHARE:
        said.insert(0, "Most frequencies are kept, so no narrow band stands out.")
    if others := len(rows) - len(leading):
        said.append(f"Plus {counted(others, 'lesser band')}.")
    if view.has_rhythms and not all(row.is_peak for row, _ in leading):
        said.append(f"To find the peaks, use {OTHER_RULE} (aperiodic).")
    return said


def leading_bands(fit: xr.Dataset, rows: list[BandRow]) -> list[BandRow]:
    """Pick the few rows worth a sentence: the leading band of each name, in order of weight."""
    view = FitView(fit)
    if view.rule == "flat":
        rows = sorted(rows, key=lambda row: row.kind == "mains")
        least = SCRAP_SHARE * rows[0].power if rows else 0
        rows = [r for r in rows if r.fmax - r.fmin >= view.bandwidth / 2 or r.power >= least]
    else:
        rows = [row for row in rows if row.is_peak and not row.is_artefact]
        rows.sort(
            key=lambda row: (row.harmonic_of > 0, -row.amplitude * math.log(max(row.height, 1)))
        )
        rows = rows[:1] + [row for row in rows[1:] if row.height >= NOTABLE_HEIGHT]
    by_name: dict[str | float, BandRow] = {}
    for row in rows:
        by_name.setdefault(row.name or row.fmin, row)
    return list(by_name.values())[:MAX_BANDS]


def words(row: BandRow, fit: xr.Dataset) -> Words:
    """Put a row of `bands` into plain words."""
    view = FitView(fit)
    units, power = f" {view.units}".rstrip(), row_power(fit, row)
    name = ARTEFACTS[row.kind].removeprefix("the ") if row.is_artefact else row.name or "peak"
    height = f"{row.height:.0f}" if row.height >= 10 else f"{row.height:.1f}"
    amplitude = rounded(row.amplitude, 2)
    names = _strongest(view, power)
    wide = _widespread(row, view, power, names)
    return Words(
        title=name.capitalize(),
        peak=frequency_range(row.peak, row.peak, fit),
        interval=frequency_range(row.peak_low, row.peak_high, fit) if row.is_peak else "",
        place=wide or listed(names[:1] if _doubt(row, fit) else names),
        is_widespread=bool(wide),
        size=f"{height} times the background, {amplitude}{units}",
        certainty=p_text(row.p_value) if row.is_peak else "no peak",
        remark=_remark(row, fit),
    )


def doubt_about(name: str, spread: float, n_channels: int) -> str:
    """Why a rhythm of this name and spread may not be the brain's; empty if nothing says so."""
    # Delta reads as illness, but a pulse or a poor contact gives the same on one electrode.
    is_doubtful = name == "delta" and spread * n_channels < 1.5
    return "one electrode, so perhaps an artefact" if is_doubtful else ""


def status_of(values: Mapping[str, Any]) -> str:
    """Name a fit by its four values."""
    return "d = {d}, ŝ = {s}, η = {eta}, θ = {theta:.2f}".format_map(values)


def band_label(row: BandRow, fit: xr.Dataset) -> str:
    """Title a band: "Alpha, 8–12 Hz"."""
    extent = frequency_range(row.fmin, row.fmax, fit)
    name = ARTEFACTS[row.kind].removeprefix("the ") if row.is_artefact else row.name
    return f"{name.capitalize()}, {extent}" if name else extent


def frequency_range(fmin: float, fmax: float, fit: xr.Dataset) -> str:
    """Write a range with its units, to about the precision that the smoothing leaves."""
    ends = dict.fromkeys(frequency_text(end, fit) for end in (fmin, fmax))
    return f"{'–'.join(ends)} {GridView(fit).frequency_units}"


def whole_range(fit: xr.Dataset) -> str:
    """Write the range of all the fit's frequencies."""
    frequencies = GridView(fit).frequencies
    return frequency_range(frequencies[0], frequencies[-1], fit)


def frequency_text(frequency: float, fit: xr.Dataset) -> str:
    """Write a frequency to about the precision that the smoothing leaves."""
    view = GridView(fit)
    resolution = max(view.bandwidth / 4, view.step / 2)
    return f"{frequency:.{max(1, math.ceil(-math.log10(resolution) - 0.5))}f}"


def _above_background(fit: xr.Dataset, rows: list[BandRow], leading: list[str]) -> list[str]:
    view, said = FitView(fit), list(leading)
    if not said:
        is_hidden = (view.score[~view.selected] > SIGNIFICANT_SCORE).any()
        said = ["No rhythm is kept." if is_hidden else "No rhythm stands out from the background."]
    if others := sum(row.is_peak and not row.is_artefact for row in rows) - len(leading):
        said.append(f"Plus {counted(others, 'lesser rhythm')}.")
    said += filter(None, [describe_slowing(fit)])
    artefacts = {row.kind: row for row in reversed(rows) if row.is_artefact and row.is_peak}
    if artefacts:
        places = (
            f"{ARTEFACTS[kind]} at {listed(_strongest(view, row_power(fit, row))[:2])}"
            if kind == "muscle"
            else ARTEFACTS[kind]
            for kind, row in artefacts.items()
        )
        said.append(f"Probably artefact: {'; '.join(places)}.")
    return said


def _peak_sentence(row: BandRow, told: Words) -> str:
    remark = f" ({told.remark})" if told.remark else ""
    title = told.title if row.name else "A peak"
    return f"{title} at {told.peak}{remark}, {_where(told)}: {told.size}, {told.certainty}."


def _strongest_sentence(row: BandRow, told: Words, fit: xr.Dataset) -> str:
    view, extent = FitView(fit), frequency_range(row.fmin, row.fmax, fit)
    if not row.name:
        label = f"A band at {extent}"
    elif not row.is_peak and row.kind != "mains":
        label = f"Much power but no peak at {extent}"
    elif rhythm_at(row.fmin + view.bandwidth) != rhythm_at(
        max(row.fmax - view.bandwidth, row.peak)
    ):
        label = (
            f"{row.name.capitalize()} at {frequency_range(row.peak, row.peak, fit)}, in {extent}"
        )
    else:
        label = f"{row.name.capitalize()}, {extent}"
    if not row.channels:
        return f"{label}, without power."
    caution = (
        f" (probably {ARTEFACTS[row.kind]})" if row.kind in ARTEFACTS.keys() - {"mains"} else ""
    )
    return f"{label}, {_where(told)}{caution}."


def _where(told: Words) -> str:
    return told.place if told.is_widespread else f"strongest at {told.place}"


def _remark(row: BandRow, fit: xr.Dataset) -> str:
    if row.harmonic_of > 0:
        return f"harmonic of {frequency_range(row.harmonic_of, row.harmonic_of, fit)}"
    return _doubt(row, fit)


def _doubt(row: BandRow, fit: xr.Dataset) -> str:
    is_rhythm = row.is_peak and not row.is_artefact
    return doubt_about(row.name, row.spread, FitView(fit).n_channels) if is_rhythm else ""


def _widespread(row: BandRow, view: FitView, power: FloatArray, names: list[str]) -> str:
    """The place of a widespread rhythm whose map is `power`; empty for any other."""
    # A few channels cannot show how far a rhythm spreads.
    if not (row.is_peak and row.is_widespread and view.n_channels > 2 * MAX_CHANNELS):
        return ""
    is_even = spread_of(np.sort(power)[-view.s :]) >= WIDESPREAD  # on as many as a map holds
    is_everywhere = is_even and len(row.significant_channels) == view.n_channels
    # The average reference leaves of a rhythm that all share only its departures from the average.
    if row.spread == 1 and view.prepared.get("reference") == "average" and not is_everywhere:
        left = listed(names[:2])
        return f"widespread or from the reference (the map shows what is left, at {left})"
    return f"widespread, most at {listed(names)}" if is_even else ""


def _strongest(view: FitView, power: FloatArray) -> list[str]:
    return ranked(view.channels, power * (power >= NAMED_SHARE * power.max()))[:MAX_CHANNELS]
