"""The text at the top of the page and of the report, which both show in the same words."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from lspca.clinical import Headline
from lspca.common import RHYTHMS, FitView, InputError, View, counted, listed, p_cell, rounded
from lspca.detection import RHYTHM
from lspca.model import RULES, find_bands, frequency_slice
from lspca.summaries.band_sentences import Words, band_label, leading_bands, sentences_of, words
from lspca.summaries.band_table import BandRow, band_rows, share_of_classical
from lspca.summaries.phrases import frequency_range
from lspca.summaries.reviewed import pattern_of, reviewed

_MOST_CHANNELS = 8
_MOST_NAMED = 4  # findings and bands together, to be read at a glance; one band is always named
_SHARE = {
    "Share of classical": "The power of the sparse components, as a share of what as many "
    "classical components capture in the band."
}
_BY_POWER = {"Channels, strongest first": "", "Peak": "", "Power": "", **_SHARE}
_BY_PEAK = {
    "Where": "",
    "Size": "The peak's height on its strongest channels, and its RMS amplitude.",
    "p-value": "Corrected for the search over all channels and frequencies. It does not say that "
    "the peak comes from the brain.",
    "Peak lies in": "A 95% interval for the peak's frequency.",
    "Extent": "The frequencies that are kept.",
    **_SHARE,
}


class Line(NamedTuple):
    """A band in words, with a cell for each column."""

    row: BandRow
    label: str
    cells: tuple[str, ...]
    is_widespread: bool
    pattern: str = ""  # the review's finding that it belongs to


class Overview(NamedTuple):
    """The text about a fit. `columns` maps titles to explanations; `lines` end with artefacts."""

    headlines: list[Headline]  # the review's events, patterns and background
    of_bands: list[str]
    scope: list[str]  # what was not found, and what was not looked for
    n_named: int  # the first sentences of `of_bands`, which each name a band
    dropped: str
    facts: list[str]
    columns: dict[str, str]
    lines: list[Line]

    @property
    def has_event(self) -> bool:
        """Whether the review has an event, which already says that the recording changes."""
        return any(each.tier == "event" for each in self.headlines)

    @property
    def sentences(self) -> list[str]:
        """All the sentences, in the order of how much they matter."""
        return [*(each.text for each in self.headlines), *self.of_bands, *self.scope]


def describe(fit: xr.Dataset, review: xr.Dataset | None = None) -> str:
    """Say what a fit and its recording's review found, the most important first, as plain text."""
    return " ".join(overview(fit, review).sentences)


def overview(fit: xr.Dataset, review: xr.Dataset | None = None) -> Overview:
    """Put a fit into words, after the findings of its recording's review."""
    view, found, said = FitView(fit), band_rows(fit), reviewed(fit, review)
    seconds = view.n_samples / view.rate
    patterns = {(row.fmin, row.peak): pattern_of(row, said.patterns, seconds) for row in found}
    free = [row for row in found if not patterns[row.fmin, row.peak]]
    found = [row._replace(kind=RHYTHM) if patterns[row.fmin, row.peak] else row for row in found]
    most = max(1, _MOST_NAMED - len(said.headlines))
    by_peaks, leading = RULES[view.rule].by_peaks, leading_bands(fit, free)[:most]
    others = sorted(found, key=lambda row: by_peaks and not row.is_peak)
    rows = {(row.fmin, row.peak): row for row in [*leading, *others]}
    known = {(row.fmin, row.peak): words(row, fit) for row in leading}
    line, columns = (_by_peak, _BY_PEAK) if by_peaks else (_by_power, _BY_POWER)
    lines = [_under(patterns[key], line(row, known.get(key), fit)) for key, row in rows.items()]
    worded = list(zip(leading, known.values(), strict=True))
    ranks = [*dict.fromkeys(row.finding for row in said.patterns), ""]
    return Overview(
        said.headlines,
        sentences_of(fit, free, worded, is_first=not said.headlines),
        said.scope,
        len(leading),
        describe_dropped(fit),
        [*said.ordinary, extent(fit)],
        columns,
        sorted(lines, key=lambda each: (each.row.is_artefact, ranks.index(each.pattern))),
    )


def extent(fit: xr.Dataset) -> str:
    """Say how long the recording is, at what rate, and how much of it was used."""
    view = FitView(fit)
    channels = counted(view.n_channels, "channel")
    # The spectrum may use less than `prepare` kept.
    kept = view.prepared.get("duration_used", view.n_samples / view.rate)
    used = min(kept, view.n_samples / view.rate)
    whole = view.prepared.get("duration", kept / (view.prepared.get("share_used") or 1))
    if not view.sfreq:
        of = f" of {whole:,.0f}" * (round(whole) > view.n_samples)
        return f"{view.n_samples:,}{of} samples were analysed, on {channels}."
    part = "all of it" if used >= 0.995 * whole else f"{_duration(used)} ({used / whole:.1%})"
    return f"{_duration(whole)} at {view.sfreq:g} Hz; {part} was analysed, on {channels}."


def sparsity_cost(fit: xr.Dataset, fmin: float, fmax: float, label: str) -> str:
    """Say what share of the classical power the kept channels hold in a range.

    If `label` names a rhythm, as "Alpha, 8–12 Hz" does, that name replaces the frequencies.
    """
    view = FitView(fit)
    name = label.partition(", ")[0]
    is_named = name.lower().startswith(RHYTHMS)
    name = name.split()[0].lower() if is_named else frequency_range(fmin, fmax, fit)
    try:
        members = np.arange(view.n_frequencies)[frequency_slice(fit, fmin, fmax)]
    except InputError:
        return "No frequency in this range was analysed."
    # A band leaves out a narrower peak inside it, and the line must agree with the band's row.
    own = (b.members for b in find_bands(view) if (b.members[[0, -1]] == members[[0, -1]]).all())
    share = share_of_classical(view, next(own, members))
    return f"They hold {share:.0%} of the classical power in {name}."


def describe_dropped(result: xr.Dataset) -> str:
    """Name every electrode that was left out, with the reason; empty if there is none."""
    done, by_reason = View(result).prepared, dict[str, list[str]]()
    for each in done.get("dropped", []):
        by_reason.setdefault(each["reason"], []).append(each["name"])
    if not by_reason and done.get("bad_channels"):  # as the first release saved them
        by_reason["bad electrode"] = done["bad_channels"]
    groups = "; ".join(f"{listed(names, None)} ({why})" for why, names in by_reason.items())
    return f"Left out: {groups}. Activity there is not in these results." if groups else ""


def _under(pattern: str, line: Line) -> Line:
    if not pattern:
        return line
    place, *rest = line.cells
    label = line.label + " (harmonic)" * (line.row.harmonic_of > 0)
    return line._replace(
        label=label, cells=(f"{place}; goes with the {pattern}", *rest), pattern=pattern
    )


def _by_power(row: BandRow, worded: Words | None, fit: xr.Dataset) -> Line:
    more = len(row.channels) - _MOST_CHANNELS
    channels = ", ".join(row.channels[:_MOST_CHANNELS]) + f" and {more} more" * (more > 0)
    power = f"{rounded(row.power)} {FitView(fit).power_units}"
    peak = frequency_range(row.peak, row.peak, fit)
    is_wide = row.is_widespread and (worded or words(row, fit)).is_widespread
    cells = "widespread, not only " * is_wide + channels, peak, power, f"{row.share:.0%}"
    return Line(row, band_label(row, fit), cells, is_wide)


def _by_peak(row: BandRow, worded: Words | None, fit: xr.Dataset) -> Line:
    worded, kept = worded or words(row, fit), frequency_range(row.fmin, row.fmax, fit)
    place = "; ".join(filter(None, [worded.place, worded.remark]))
    # An artefact shows no p-value, which would be misread as confidence in its kind.
    cells = (
        place,
        worded.size,
        p_cell(row.p_value) if row.is_peak and not row.is_artefact else "",
        worded.interval,
        kept,
        f"{row.share:.0%}",
    )
    label = band_label(row, fit) if row.is_artefact else f"No peak, {kept}"
    label = f"{worded.title} at {worded.peak}" if row.is_peak else label
    return Line(row, label, cells, worded.is_widespread)


def _duration(seconds: float) -> str:
    if seconds < 120:
        return f"{rounded(seconds, 3)} s"
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes} min {rest} s" if minutes < 120 else f"{minutes // 60} h {minutes % 60} min"
