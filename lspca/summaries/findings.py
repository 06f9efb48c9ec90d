"""What a fit found, in plain words."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd
import xarray as xr

from lspca.common.wording import counted, listed
from lspca.model.bands import band_power_values
from lspca.summaries.bands import BandRow, bands, by_power
from lspca.summaries.rhythms import MAINS, rhythm_at, rhythms_in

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
# The electrodes just above the eyes, by 10-10 name.
FOREHEAD = {"Fp1", "Fpz", "Fp2", "AF7", "AF8"}


def describe(fit: xr.Dataset, table: pd.DataFrame | None = None) -> str:
    """Say which bands a fit found and where, strongest first, as plain text.

    `table` is `bands(fit)`, for callers that already have it.
    """
    table = bands(fit) if table is None else table
    if table.empty:
        return "No band stands out: no frequency is selected."
    leading = leading_bands(fit, table)
    sentences = [_band_sentence(row, fit) for row in leading]
    if fit["selected"].values.mean() > BROAD_SHARE:
        sentences.insert(0, "Most frequencies are kept, so no narrow band stands out.")
    if others := len(table) - len(leading):
        sentences.append(f"Plus {counted(others, 'lesser band')}.")
    return " ".join(sentences)


def leading_bands(fit: xr.Dataset, table: pd.DataFrame) -> list[BandRow]:
    """Pick the few rows worth a sentence: the strongest band of each rhythm, strongest first."""
    rows = sorted(by_power(table), key=lambda row: row.name == MAINS)
    by_name: dict[str | float, BandRow] = {}
    for row in rows:
        is_resolved = row.fmax - row.fmin >= fit.attrs["bandwidth"] / 2
        if is_resolved or row.power >= SCRAP_SHARE * rows[0].power:
            by_name.setdefault(row.name or row.fmin, row)
    return list(by_name.values())[:MAX_BANDS]


def status_of(values: Mapping[str, Any]) -> str:
    """Name a fit by its four values."""
    return "d = {d}, ŝ = {s}, η = {eta}, θ = {theta:.2f}".format_map(values)


def band_label(row: BandRow, fit: xr.Dataset) -> str:
    """Title a band: "Alpha, 8–12 Hz"."""
    extent = frequency_range(row.fmin, row.fmax, fit)
    return f"{row.name.capitalize()}, {extent}" if row.name else extent


def frequency_range(fmin: float, fmax: float, fit: xr.Dataset) -> str:
    """Write a range with its units, to about the precision that the smoothing leaves."""
    ends = dict.fromkeys(frequency_text(end, fit) for end in (fmin, fmax))
    return f"{'–'.join(ends)} {fit.attrs['frequency_units']}"


def whole_range(fit: xr.Dataset) -> str:
    """Write the range of all the fit's frequencies."""
    frequencies = fit["frequency"].values
    return frequency_range(frequencies[0], frequencies[-1], fit)


def frequency_text(frequency: float, fit: xr.Dataset) -> str:
    """Write a frequency to about the precision that the smoothing leaves."""
    resolution = max(fit.attrs["bandwidth"] / 4, fit.attrs["frequency_step"] / 2)
    return f"{frequency:.{max(1, math.ceil(-math.log10(resolution) - 0.5))}f}"


def _band_sentence(row: BandRow, fit: xr.Dataset) -> str:
    label = band_label(row, fit) if row.name else f"A band at {band_label(row, fit)}"
    if not row.channels:
        return f"{label}, without power."
    if len(rhythms_in(row.name)) > 1:
        label += f", peaking in {rhythm_at(row.peak)} at {frequency_range(row.peak, row.peak, fit)}"
    power = band_power_values(fit, row.fmin, row.fmax)
    named = row.channels[: min(MAX_CHANNELS, int((power >= NAMED_SHARE * power.max()).sum()))]
    is_ocular = row.name.startswith("delta") and FOREHEAD.issuperset(named[:2])
    caution = " (often blinks or eye movements)" if is_ocular else ""
    return f"{label}, strongest at {listed(named)}{caution}."
