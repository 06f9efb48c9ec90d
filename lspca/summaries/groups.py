"""What a group shares and what a study found, in words."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from lspca.common import FloatArray, IntArray, counted, listed, p_cell, p_text, rhythm_at, rounded
from lspca.detection import ALPHA
from lspca.group import (
    BACKGROUND,
    COHERENCE,
    EXCESS,
    EXPONENT,
    FILTERED,
    FREQUENCY,
    HEIGHT,
    POWER,
    RHYTHM,
    Comparison,
    Contrast,
    Difference,
    GroupView,
    Levels,
    assignment_of,
    comparison_of,
    measure,
    on_channels,
    too_few,
)
from lspca.summaries.band_sentences import MAX_CHANNELS, band_label, words
from lspca.summaries.band_table import rows_of
from lspca.summaries.phrases import frequency_range, title_of

CAUTION = (
    "A p-value says that there is a difference about there. It does not vouch for any one channel "
    "or for the band's edges, and a difference that a search has found looks larger than it is."
)


class _Measure(NamedTuple):
    """How a tested quantity is told."""

    noun: str
    axis: str
    is_log: bool = False


_MEASURES = {
    HEIGHT: _Measure("height over the background", "Times the background", is_log=True),
    BACKGROUND: _Measure("background", "Background ({power}/{frequency})", is_log=True),
    POWER: _Measure("power", "Power ({power}/{frequency})", is_log=True),
    EXCESS: _Measure("power above the background", "Power above background (arcsinh)"),
    FREQUENCY: _Measure("frequency", "Peak frequency ({frequency})"),
    EXPONENT: _Measure("exponent", "Aperiodic exponent"),
    COHERENCE: _Measure("share of the first component", "Share of the first component"),
}

_DIRECTIONS = {FREQUENCY: ("faster", "slower"), EXPONENT: ("steeper", "flatter")}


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
        Topic(
            difference_label(row, group), row.fmin, row.fmax, row.channels, row.part, row.kind, row
        )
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
    """Each recording's tested value, or else its background or its height over that."""
    if topic.difference and topic.difference.values:
        values = np.array(topic.difference.values)
    else:
        values = on_channels(measure(levels, topic.part, topic.cells(levels)), topic.numbers(group))
    return np.exp(values) if _measure_of(topic.difference, topic.part).is_log else values


def value_title(topic: Topic, group: GroupView) -> str:
    """The title of an axis for `values_of`."""
    axis = _measure_of(topic.difference, topic.part).axis
    return axis.format(power=group.power_units, frequency=group.frequency_units)


def difference_label(row: Difference, group: GroupView) -> str:
    """Title a difference: "Alpha rhythm, 8–12 Hz"."""
    if row.part == EXPONENT:
        return "Aperiodic exponent"
    is_named = group.has_rhythms and row.part != BACKGROUND
    name = f"{rhythm_at(row.peak)} {row.part}" if is_named else row.part
    name = name.capitalize() if row.kind == RHYTHM else title_of(row.kind, "")
    if row.part == FREQUENCY:
        return f"{name}, near {frequency_range(row.peak, row.peak, group.data)}"
    return f"{name}, {frequency_range(row.fmin, row.fmax, group.data)}"


def describe_group(group: GroupView, shared: pd.DataFrame) -> list[str]:
    """Sentences on the differences, if there is a comparison, and then on the shared rhythms."""
    comparison, n = comparison_of(group), _n_people(group)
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
    is_only = len(comparison.contrasts(group)) == 1
    rows = []
    for row in comparison.differences:
        way = direction(row, comparison.contrast_of(row, group), is_only)
        place = "all" if row.part == EXPONENT else listed(row.channels, 6)
        rows.append([difference_label(row, group), way, place, _effect(row), p_cell(row.p_value)])
    titles = ["Difference", "Direction", "Channels", "Effect (95% interval)", "Corrected p"]
    return Table(titles, rows)


def direction(row: Difference, contrast: Contrast, is_only: bool = True) -> str:
    """Say which way a row goes: "higher in patients", "slower with greater age"."""
    first, *others = contrast.terms
    is_up = row.higher == "a"
    up, down = _DIRECTIONS.get(row.part, ("higher", "lower"))
    up, down = ("larger", "smaller") if others else (up, down)
    subject = "".join(f"{each.change} is " for each in others)
    if first.deviation:
        return f"{subject}{up if is_up else down} with greater {first.column}"
    # A reader looks for the group whose rhythm is slower.
    is_slower = row.part == FREQUENCY and not others
    named, other = (first.a, first.b) if is_up != is_slower else (first.b, first.a)
    than = "" if is_only and not others else f" than in {other}"
    return f"{subject}{down if is_slower else up} in {named}{than}"


def shared_shown(group: GroupView, shared: pd.DataFrame) -> Table:
    """The shared bands as a table of text."""
    rows = []
    for row, count, peaks in zip(
        rows_of(shared), shared["n_people"], shared["person_peaks"], strict=True
    ):
        own = [peak for peak in peaks.values() if not np.isnan(peak)]
        rows.append(
            [
                band_label(row, group.data),
                f"{count} of {_n_people(group)}",
                frequency_range(min(own), max(own), group.data) if own else "",
                words(row, group.data).place,
                f"{row.height:.1f} times" if row.is_peak else "no peak",
            ]
        )
    return Table(
        ["Shared band", "Seen in", "Their own peaks", "Strongest at", "Usual height"], rows
    )


def _n_people(group: GroupView) -> int:
    return len(set(map(assignment_of(group).person_of, map(str, group.names))))


def _measure_of(row: Difference | None, part: str) -> _Measure:
    named = row.measure.removeprefix(FILTERED) if row else ""
    return _MEASURES[named or (BACKGROUND if part == BACKGROUND else HEIGHT)]


def _effect(row: Difference) -> str:
    """Without its sign, because the words beside it give the direction."""
    sign = np.sign(row.effect)
    low, high = sorted([sign * row.effect_low, sign * row.effect_high])
    return f"{sign * row.effect:.2f} ({low:.2f} to {high:.2f})".replace("-", "−")


def _differences(group: GroupView, comparison: Comparison) -> Iterator[str]:
    contrasts = comparison.contrasts(group)

    def told(row: Difference) -> str:
        contrast = comparison.contrast_of(row, group)
        place = "" if row.part == EXPONENT else f" at {listed(row.channels[:MAX_CHANNELS])}"
        facts = (
            _size(row, contrast, group),
            f"effect size {_effect(row)}",
            p_text(row.p_value),
        )
        return (
            f"{difference_label(row, group)}: {direction(row, contrast, len(contrasts) == 1)}"
            f"{place}; {', '.join(filter(None, facts))}."
        )

    yield from map(told, comparison.differences)
    if comparison.differences:
        return
    design = comparison.assignment
    subject = (
        f"the groups {listed(design.groups)} differ nowhere"
        if design.groups
        else f"nothing changes with {design.by[0]}"
    )
    subject = f"{listed(design.by)} interact nowhere" if len(design.by) > 1 else subject
    if comparison.closest and comparison.closest[0].p_value < ALPHA:
        yield "No clear difference: a test passed, but for one that is tiny or has no clear band."
    else:
        yield too_few(contrasts, comparison.options.permutations) or (
            f"No difference found: {subject} at p < {ALPHA}. A small one can be missed."
        )
    closest = list(dict.fromkeys(map(told, comparison.closest)))
    titles = ["Smallest p", "Largest effect"] if closest[1:] else ["Smallest p and largest effect"]
    for title, text in zip(titles, closest, strict=False):
        yield f"{title}, picked from many and possibly chance: {text}"


def _size(row: Difference, contrast: Contrast, group: GroupView) -> str:
    """The tested difference in its own terms, in the direction that the sentence names."""
    measured, (first, *others) = _measure_of(row, row.part), contrast.terms
    if not row.measure:
        return ""
    where = ""
    if row.part in (
        RHYTHM,
        BACKGROUND,
    ):  # the row names the whole region, and the test a part of it
        is_filtered = row.measure.startswith(FILTERED)
        place = "a spatial filter" if is_filtered else counted(len(row.tested_channels), "channel")
        where = f" ({frequency_range(row.tested_fmin, row.tested_fmax, group.data)}, {place})"
    if others or measured is _MEASURES[EXCESS]:
        return f"tested as the {measured.noun}{where}"
    step = 10.0 ** round(np.log10(first.deviation)) if first.deviation else 1.0
    change = step * (row.difference if first.deviation else abs(row.difference))
    if measured.is_log:
        times = f"{np.exp(change):.{1 if abs(change) > 0.4 else 2}f}"
        size = f"the {measured.noun}{where} is {times} times as large"
    else:
        unit = group.frequency_units if row.part == FREQUENCY else f"in the {measured.noun}"
        size = f"by {rounded(abs(change), 2)} {unit}"
    return size + (f" for {step:g} more in {first.column}" if first.deviation else "")
