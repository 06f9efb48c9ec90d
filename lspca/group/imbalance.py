"""Notices about what differs between a study's groups and could fake an effect."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import compress

import numpy as np

from lspca.common import BoolArray, FloatArray, GridView, listed, rounded
from lspca.group.alignment import HANDLING, filters_among
from lspca.group.assigning import Assignment, as_number, is_place
from lspca.group.contrasts import Contrast, coded
from lspca.group.levels import mean_of
from lspca.group.members import seconds_of
from lspca.group.regions import CLEAR_T

# The least difference that is worth a notice:
_LEAST_SHARE = 0.1  # of the time, or between the logarithms of lengths and of channel counts
_LEAST_LABELS = 0.25  # in the share of people who have a label
_LEAST_DEVIATIONS = 0.4  # in a column of numbers
_MOST_LEVERAGE, _ENOUGH_FOR_OUTLIERS = 0.6, 10  # of the variance, among so many values
_NOT_TRAITS = ("run",)


def imbalance_notices(
    assignment: Assignment,
    contrasts: Sequence[Contrast],
    people: Mapping[str, GridView],
    has: BoolArray,
    frequencies: FloatArray,
) -> list[str]:
    """What goes with the predictor even after adjusting: in the recordings, and in the table."""
    views = list(people.values())
    seconds, counts = np.array(list(map(seconds_of, views))), has.sum(axis=1)
    rejected = np.array([1 - each.prepared.get("share_used", 1) for each in views])
    unit = " s" if views[0].sfreq else " samples"
    readers = {"earlier filters": filters_among(frequencies, views), **HANDLING}
    handling = {
        "rejected time": _amounts(contrasts, rejected, _LEAST_SHARE, 100 * rejected, "%"),
        "length": _amounts(contrasts, np.log(seconds), 2 * _LEAST_SHARE, seconds, unit),
        "the number of channels": _amounts(contrasts, np.log(counts), _LEAST_SHARE / 2, counts),
        **{what: _labels(contrasts, list(map(read, views))) for what, read in readers.items()},
    }
    traits = dict(_of_table(assignment, contrasts, list(people)))
    notices = []
    for found, advice in (
        (handling, "That can fake an effect."),
        (traits, "That can fake an effect: adjust for what is not part of your question."),
    ):
        if parts := [f"{what} ({how})" for what, how in found.items() if how]:
            who = "The groups" if assignment.groups else f"Those of high and low {assignment.by[0]}"
            notices.append(f"{who} differ in {'; in '.join(parts)}. {advice}")
    if raw := [name for name, view in people.items() if view.has_rhythms and not view.prepared]:
        notices.append(
            f"{'The' if len(raw) == len(people) else 'For ' + listed(raw, 6) + ', the'} EEG is "
            "compared unprepared, so drift, bad electrodes and the reference can fake an effect. "
            "Pass each recording through lspca.prepare."
        )
    if assignment.adjust and any(each.model.is_confounded for each in contrasts):
        notices.append(
            f"The {listed(assignment.by)} mostly follows from {listed(assignment.adjust)}, so only "
            "a large effect could be told apart."
        )
    return [*notices, *_outliers(assignment)]


def _outliers(assignment: Assignment) -> Iterator[str]:
    """One wrong number, such as 999 for a missing age, flattens the slope of all the others."""
    for column in assignment.numbers:
        cells = assignment.values(column)
        own = list({(assignment.person_of(name), cell) for name, cell in cells.items()})
        numbers = coded([cell for _, cell in own], is_number=True)[:, 0]
        squares = (numbers - numbers.mean()) ** 2
        if len(own) >= _ENOUGH_FOR_OUTLIERS and squares.max() > _MOST_LEVERAGE * squares.sum():
            person, cell = own[int(squares.argmax())]
            yield (
                f"The {column} of {person} ({cell}) is far from all others, and decides its slope. "
                "That can fake an effect, or hide one: check the value, or write n/a."
            )


def _of_table(
    assignment: Assignment, contrasts: Sequence[Contrast], names: list[str]
) -> Iterator[tuple[str, str]]:
    columns = dict.fromkeys(column for row in assignment.table.values() for column in row)
    for column in columns:
        cells = list(map(assignment.values(column).get, names))
        levels = set(filter(None, cells))
        if column in (*assignment.by, *assignment.adjust, *_NOT_TRAITS) or len(levels) < 2:
            continue
        is_identifier = all(
            assignment.person_of(n) == c for n, c in zip(names, cells, strict=True) if c
        )
        is_amount = len(levels) > 5 and None not in map(as_number, levels)
        if is_amount and not is_place(column, levels):
            numbers = coded(cells, is_number=True)[:, 0]
            scaled = numbers / np.nanstd(numbers)
            yield (
                column,
                "" if is_identifier else _amounts(contrasts, scaled, _LEAST_DEVIATIONS, numbers),
            )
        elif 3 * len(levels) <= len(names):
            yield column, _labels(contrasts, cells)


def _differing(contrasts: Sequence[Contrast], values: FloatArray, least: float) -> Contrast | None:
    """The first contrast in which any column of `values` clearly differs."""
    for each in contrasts:
        # A notice shows the plain means, so those must differ too.
        high, low = (mean_of(values[sign * each.model.sides > 0]) for sign in (1, -1))
        is_large = np.minimum(abs(each.model.difference(values)), 2 * abs(high - low)) >= least
        if (is_large & (np.abs(each.model.t(values)[0]) >= CLEAR_T)).any():
            return each
    return None


def _sides(contrast: Contrast) -> dict[str, BoolArray]:
    """The recordings on each side. An interaction has four."""
    sides = {"": contrast.model.sides != 0}
    for term in contrast.terms:
        own = {term.a: term.codes > 0, term.b: term.codes <= 0}
        sides = {
            f"{name} {label}".strip(): who & its
            for name, who in sides.items()
            for label, its in own.items()
        }
    return {name: who for name, who in sides.items() if who.any()}


def _amounts(
    contrasts: Sequence[Contrast],
    values: FloatArray,
    least: float,
    shown: FloatArray,
    unit: str = "",
) -> str:
    """The mean on each side, if they differ; otherwise empty."""
    if not (contrast := _differing(contrasts, values, least)):
        return ""
    means = {name: float(np.nanmean(shown[who])) for name, who in _sides(contrast).items()}
    return ", ".join(
        f"{round(mean) if unit or abs(mean) >= 100 else rounded(mean)}{unit} in {name}"
        for name, mean in means.items()
    )


def _labels(contrasts: Sequence[Contrast], cells: Sequence[str | None]) -> str:
    """How many people on each side have each label, if that differs; otherwise empty."""
    marks = coded(cells, is_number=False)
    # Many small sites can split the groups, although none of them stands out alone.
    plain = (each for each in contrasts if not each.model.is_confounded)
    split = (each for each in plain if each.model.adjusted_for(marks).is_confounded)
    if not (contrast := _differing(contrasts, marks, _LEAST_LABELS) or next(split, None)):
        return ""
    owned = list(zip(abs(contrast.model.observing).argmax(axis=0), cells, strict=True))
    counts = {
        name: Counter(cell for _, cell in dict.fromkeys(compress(owned, who)) if cell)
        for name, who in _sides(contrast).items()
    }
    return "; ".join(
        f"{name}: {listed((f'{label} for {n}' for label, n in own.most_common()), 4)}"
        for name, own in counts.items()
    )
