"""What a group shares and where two groups differ: in words, in tables and as methods."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from lspca.common import FloatArray, IntArray, counted, listed, p_cell, p_text, table_of
from lspca.detection import ALPHA
from lspca.group import (
    BACKGROUND,
    RHYTHM,
    Comparison,
    Difference,
    GroupView,
    Levels,
    band_level,
    comparison_of,
    measure,
    on_channels,
    one_each,
    too_few,
)
from lspca.model import RULES
from lspca.summaries.band_sentences import MAX_CHANNELS, band_label, words
from lspca.summaries.band_table import bands, peaks_by_person, rows_of
from lspca.summaries.methods_text import methods
from lspca.summaries.phrases import frequency_range, rhythm_at

CAUTION = (
    "A p-value says that the groups differ about there. It does not vouch for any one channel or "
    "for the band's edges, and a difference that a search has found looks larger than it is."
)


class Topic(NamedTuple):
    """A band that people are measured in: one that the group shares, or a difference."""

    label: str
    fmin: float
    fmax: float
    channels: list[str]
    part: str
    kind: str = RHYTHM
    difference: Difference | None = None

    def cells(self, levels: Levels) -> slice:
        return levels.between(self.fmin, self.fmax)

    def numbers(self, group: GroupView) -> IntArray:
        return np.flatnonzero(np.isin(group.channels, self.channels))


class Table(NamedTuple):
    """Rows of text under their titles."""

    titles: list[str]
    rows: list[list[str]]


def topics(group: GroupView, shared: pd.DataFrame) -> list[Topic]:
    """The differences, and then the `shared` bands, each on its strongest channels."""
    comparison = comparison_of(group)
    found = [
        Topic(difference_label(row, group), row.fmin, row.fmax, row.channels, row.part, RHYTHM, row)
        for row in (comparison.differences if comparison else [])
    ]
    return found + [
        Topic(
            band_label(row, group.data),
            row.fmin,
            row.fmax,
            row.channels[:MAX_CHANNELS],
            RHYTHM,
            row.kind,
        )
        for row in rows_of(shared)
    ]


def values_of(topic: Topic, group: GroupView, levels: Levels) -> FloatArray:
    """Each person's compared value: the background's density, or the height over it."""
    values = measure(levels, topic.part, topic.cells(levels))
    return np.exp(on_channels(values, topic.numbers(group)))


def difference_label(row: Difference, group: GroupView) -> str:
    """Title a difference: "Alpha rhythm, 8–12 Hz"."""
    name = f"{rhythm_at(row.peak)} rhythm" if row.part == RHYTHM and group.has_rhythms else row.part
    return f"{name.capitalize()}, {frequency_range(row.fmin, row.fmax, group.data)}"


def describe_group(group: GroupView, shared: pd.DataFrame) -> list[str]:
    """Sentences on the differences, if there is a comparison, and then on the shared rhythms."""
    comparison, n = comparison_of(group), len(group.names)
    said = [] if comparison is None else list(_differences(group, comparison))
    rhythms = [
        f"{row.name or 'a band'} near {frequency_range(row.peak, row.peak, group.data)} in "
        f"{count} of {n} ({words(row, group.data).place}; {p_text(row.p_value)})"
        for row, count in zip(rows_of(shared), shared["n_people"], strict=True)
        if row.is_peak and not row.is_artefact
    ]
    return [*said, f"Shared: {'; '.join(rhythms)}." if rhythms else "No rhythm is shared."]


def differences_shown(group: GroupView, comparison: Comparison) -> Table:
    """The differences as a table of text."""
    rows = [
        [
            difference_label(row, group),
            comparison.higher(row),
            listed(row.channels, 6),
            f"{row.effect:.2f} ({row.effect_low:.2f} to {row.effect_high:.2f})".replace("-", "−"),
            p_cell(row.p_value),
        ]
        for row in comparison.differences
    ]
    return Table(
        ["Difference", "Higher in", "Channels", "Effect (95% interval)", "Corrected p"], rows
    )


def shared_shown(group: GroupView, shared: pd.DataFrame) -> Table:
    """The shared bands as a table of text."""
    rows = []
    for row, peaks in zip(rows_of(shared), shared["person_peaks"], strict=True):
        own = [peak for peak in peaks.values() if not np.isnan(peak)]
        rows.append(
            [
                band_label(row, group.data),
                f"{len(own)} of {len(peaks)}",
                frequency_range(min(own), max(own), group.data) if own else "",
                words(row, group.data).place,
                f"{row.height:.1f} times" if row.is_peak else "no peak",
            ]
        )
    return Table(
        ["Shared band", "Seen in", "Their own peaks", "Strongest at", "Usual height"], rows
    )


def difference_table(group: xr.Dataset) -> pd.DataFrame:
    """The table of `compare_groups` for a group that holds a comparison, with the groups' names."""
    view = GroupView(group)
    comparison = comparison_of(view)
    assert comparison is not None
    a, b = comparison.assignment.groups
    table = table_of(
        [row._replace(higher=comparison.higher(row)) for row in comparison.differences], Difference
    )
    return table.assign(
        a=a, b=b, paired=comparison.options.paired, frequency_units=view.frequency_units
    )


def people_table(group: xr.Dataset) -> pd.DataFrame:
    """A row for each person and band, with that person's power there."""
    view = GroupView(group)
    comparison, levels, peaks = comparison_of(view), view.levels, peaks_by_person(view)
    names = list(map(str, view.names))
    labels = comparison.assignment.labels if comparison else {}
    pairs = (comparison and comparison.assignment.pairs) or {}
    who: dict[str, Any] = {
        "person": [pairs.get(name, name) for name in names],
        "recording": names,
        "group": [labels.get(name, "") for name in names],
    }
    parts = []
    for topic in topics(view, bands(group)):
        cells, channels = topic.cells(levels), topic.numbers(view)
        own = {
            each.who: each.finding.frequency for each in one_each(peaks, topic.kind, *topic[1:3])
        }
        total, under = (
            np.exp(on_channels(band_level(each, cells), channels)) * np.ptp(levels.edges(cells))
            for each in (levels.total, levels.background)
        )
        columns = {
            "band": topic.label,
            "found_as": "shared" if topic.difference is None else "difference",
            "part": topic.part,
            "fmin": topic.fmin,
            "fmax": topic.fmax,
            "channels": ", ".join(topic.channels),
            "peak": [
                own.get(n, np.nan) if topic.part == RHYTHM else np.nan for n in range(len(names))
            ],
            "power": total,
            "background": under,
            "height": total / under,
            "log_power": np.log10(total),
            "n_channels": view.has[:, channels].sum(axis=1),
        }
        parts.append(pd.DataFrame(who | columns))
    table = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(who)
    return table.assign(frequency_units=view.frequency_units, power_units=view.power_units)


def group_methods(group: GroupView) -> list[str]:
    """How the fit and the comparison were made, for a paper."""
    n, comparison = len(group.names), comparison_of(group)
    seconds = [
        each["attrs"]["n_samples"] / (each["attrs"].get("sfreq") or 1) for each in group.people
    ]
    length = "–".join(dict.fromkeys(f"{each:,.0f}" for each in (min(seconds), max(seconds))))
    one = group.data.assign_attrs(n_segments=1)  # the group's is the sum over its people
    fitted = (
        f"There were {counted(n, 'recording')} of {length} {'s' if group.sfreq else 'samples'}. "
        f"{methods(one)} The fit was joint: at each frequency everybody had the same channels, "
        "chosen by the mean of their scores relative to their own power, and their own loadings. "
        "A missing electrode was left out of that mean, and was not interpolated."
    )
    if RULES[group.rule].by_peaks:
        fitted += (
            " A rhythm was called shared if at least a fifth of the recordings, and more than by "
            "chance (binomial test), had a significant peak near one frequency and place, "
            "or if their geometric mean spectrum had one."
        )
    return [fitted, *([] if comparison is None else [_comparison_methods(group, comparison)])]


def _differences(group: GroupView, comparison: Comparison) -> Iterator[str]:
    if not comparison.differences:
        a, b = comparison.assignment.groups
        yield too_few(comparison.design(group)) or (
            f"No difference found: {a} and {b} differ nowhere at p < {ALPHA}. "
            "A small one can be missed."
        )
    for row in comparison.differences:
        times = row.ratio if row.higher == "a" else 1 / row.ratio
        size = f"{times:.1f} times the power at {row.channels[0]}"
        size = size if times > 1.05 else f"effect size {abs(row.effect):.1f}"
        yield (
            f"{difference_label(row, group)}: higher in {comparison.higher(row)} at "
            f"{listed(row.channels[:MAX_CHANNELS])} ({size}, {p_text(row.p_value)})."
        )


def _comparison_methods(group: GroupView, comparison: Comparison) -> str:
    design, options = comparison.design(group), comparison.options
    (a, b), unit = comparison.assignment.groups, group.frequency_units
    who = (
        f"The conditions {a} and {b} were compared within {len(design.a)} people, by paired t"
        if design.paired
        else f"The groups {a} (n = {len(design.a)}) and {b} (n = {len(design.b)}) were compared by "
        "Welch's t"
    )
    what = (
        "on log power"
        if not RULES[options.background].by_peaks
        else f"on the log {BACKGROUND}, on the excess over it, and on the strength of each peak "
        "of the mean spectrum; backgrounds, peaks and any spatial filters were found without the "
        "labels"
    )
    is_exact = design.n_relabellings <= options.permutations + 1
    count = f"all {design.n_relabellings:,}" if is_exact else f"{options.permutations:,} random"
    return (
        f"Each spectrum was smoothed to {2 * group.cell_step:.2g} {unit}. {who}, {what}. At three "
        "widths in frequency, t was averaged over the 2, 8 and 32 most extreme channels of one "
        "sign (at most half of them). The family-wise error over frequencies, channels, widths and "
        f"both directions was held at {ALPHA} by the largest statistic under {count} "
        f"{'sign flips' if design.paired else 'permutations of the labels'} (seed {options.seed}). "
        "A difference's band is where it exceeded half its largest size. Effects are Hedges' g "
        f"{'of the paired differences ' * design.paired}with noncentral-t intervals, positive "
        f"where {a} is higher, and are not corrected for having been selected."
    )
