"""A dot for each recording of a group: beside the others of its group, or against a number."""

import textwrap
from itertools import cycle, product
from string import ascii_lowercase
from typing import Any

import numpy as np

from lspca.common import BoolArray, FloatArray, listed
from lspca.group import GroupView, Levels
from lspca.plots.axes import padded, shortened
from lspca.plots.colours import GROUP_COLOURS
from lspca.plots.designs import Design
from lspca.plots.layers import Axis, Drawing, Layer, labels, named_axis, strokes
from lspca.summaries import Topic, value_title, values_of

Strokes = list[tuple[FloatArray, FloatArray]]
_SPREAD, _BAR = 0.22, 0.32  # of the dots and of the bar, to each side of their group
_NEAR = 0.05  # of the plot's size: the furthest that a click may be from a dot
_LINEAR_UP_TO = 30  # below this ratio of highest to lowest, a log axis has too few ticks
_AXIS_LETTERS, _NAME_LETTERS = 52, 24  # side by side under the plot, and in one name
_MOST_LEVEL_NAMES, _LETTER_PIXELS = 5, 5  # more names are written upright, and take height


def people_drawing(group: GroupView, levels: Levels, topic: Topic) -> Drawing:
    """Each recording's value in a topic: for a difference, the quantity that was tested."""
    row, y = topic.difference, values_of(topic, group, levels)
    design = Design.of(group, row)
    # Heights and powers are tested as logarithms, and shown as they are.
    is_log = not (row and row.values and np.array_equal(y, row.values, equal_nan=True))
    tested = np.log(y) if is_log else y
    is_scatter = design.factors[-1].numbers is not None
    x, across, fits = (_scattered if is_scatter else _in_columns)(design, tested)
    fits = [(at, np.exp(up) if is_log else up) for at, up in fits]
    is_shown, first = np.isfinite(x + y), design.factors[0]
    named = list(first.levels) if is_scatter and design.factors[1:] else []
    heights = np.concatenate([y[is_shown], *(up for _, up in fits)])
    up = _value_axis(value_title(topic, group), heights, is_log, 0.2 if named else 0.06)

    joined = [(x[own], y[own]) for own in _same_person(design, x, is_shown)]
    layers = {"pairs": strokes(joined, colour="faint", size=1, alpha=0.6)}
    hover = (("Recording", "name"), ("Value", "y"))
    sides = zip(ascii_lowercase, cycle(GROUP_COLOURS), first.levels.values(), strict=False)
    for number, (side, colour, everybody) in enumerate(sides):
        who = everybody & is_shown
        points = {"x": x[who], "y": y[who], "name": list(map(str, np.compress(who, group.names)))}
        size = 9 if is_shown.sum() <= 60 else 6
        layers[f"people_{side}"] = Layer("points", points, colour, size, alpha=0.85, hover=hover)
        if named:
            at = _along(across, (number + 0.5) / len(named)), _along(up, 0.95)
            name = shortened(named[number], _AXIS_LETTERS // len(named))
            layers[f"name_{side}"] = labels([(*at, name)], 13, colour=colour)
            own = fits[number : number + 1]
            layers[f"model_{side}"] = strokes(own, colour=colour, size=2)
    if not named:
        layers["model"] = strokes(fits, size=2)
    title, key = topic.label, _key(design, is_log, bool(joined))
    if (np.isfinite(x) & ~is_shown).any():
        key += " Those without a value, such as a clear peak, are not shown."
    if design.contrast and design.is_one_of_several:
        title += f": {design.contrast.title}"
    upright = 0 if across.label else _LETTER_PIXELS * max(map(len, across.names))
    return Drawing(layers, across, up, height=260 + upright, title=title, key=key)


def person_at(group: GroupView, levels: Levels, topic: Topic, x: float, y: float) -> str | None:
    """The name of the recording whose dot in `people_drawing` is at a point, if there is one."""
    drawing = people_drawing(group, levels, topic)
    dots = [each.columns for each in drawing.layers.values() if each.kind == "points"]
    across, up, names = (np.concatenate([each[c] for each in dots]) for c in ("x", "y", "name"))
    if not names.size or (drawing.y.log and y <= 0):
        return None
    scaled: Any = np.log if drawing.y.log else np.asarray
    away = np.hypot(
        (across - x) / np.ptp(drawing.x.limits),
        (scaled(up) - scaled(y)) / np.ptp(scaled(drawing.y.limits)),
    )
    return str(names[away.argmin()]) if away.min() < _NEAR else None


def _in_columns(design: Design, tested: FloatArray) -> tuple[FloatArray, Axis, Strokes]:
    """Each recording's x, the axis of the groups' names, and a bar for each group."""
    x, fitted, bars, names = np.full(len(tested), np.nan), design.fitted(tested), [], []
    by_person = np.argsort(design.people, kind="stable")
    for number, cell in enumerate(product(*(each.levels.items() for each in design.factors))):
        who = np.logical_and.reduce([own for _, own in cell])
        count = int(who.sum())
        x[by_person[who[by_person]]] = number + np.linspace(-1, 1, count) * _SPREAD * (count > 1)
        names.append([name for name, _ in cell])
        own = (tested if fitted is None else fitted)[who & np.isfinite(tested)]
        if own.size and np.isfinite(own).all():
            bars.append((number + np.array([-_BAR, _BAR]), np.full(2, own.mean())))
    if len(names) > _MOST_LEVEL_NAMES:
        return x, named_axis(shortened(", ".join(each), _NAME_LETTERS) for each in names), bars
    letters = _AXIS_LETTERS // len(names)
    axis = named_axis("\n".join(_wrapped(name, letters) for name in each) for each in names)
    # An axis without a title would have upright names.
    title = " and ".join(each.column for each in design.factors) or " "
    return x, Axis(title, axis.limits, axis.names), bars


def _scattered(design: Design, tested: FloatArray) -> tuple[FloatArray, Axis, Strokes]:
    """Each recording's number, its axis, and the fitted line: in an interaction, one a group."""
    *others, last = design.factors
    assert last.numbers is not None
    x, fitted, lines = last.numbers, design.fitted(tested), []
    for who in others[0].levels.values() if others else [np.isfinite(x)]:
        if fitted is None or not design.is_compared(who):
            lines.append((np.empty(0), np.empty(0)))
            continue
        at = np.linspace(x[who].min(), x[who].max(), 20)  # a log scale bends the line
        slope, level = np.linalg.lstsq(np.vander(x[who] - at[0], 2), fitted[who])[0]
        lines.append((at, level + slope * (at - at[0])))
    return x, Axis(last.column, padded(x)), lines


def _same_person(design: Design, x: FloatArray, is_shown: BoolArray) -> list[list[int]]:
    """The recordings that a line joins. If both factors vary within people, the first is fixed."""
    first, *others = design.factors
    is_split = bool(others) and all(each.is_within for each in design.factors)
    level = np.argmax(list(first.levels.values()), axis=0) * is_split
    own: dict[tuple[str, int], list[int]] = {}
    for number in sorted(np.flatnonzero(is_shown).tolist(), key=x.__getitem__):
        own.setdefault((design.people[number], level[number]), []).append(number)
    return [each for each in own.values() if each[1:]]


def _value_axis(title: str, values: FloatArray, is_positive: bool, headroom: float) -> Axis:
    is_log = bool(is_positive and values.size and values.max() > _LINEAR_UP_TO * values.min())
    low, high = padded(np.log(values) if is_log else values)
    low = 0.0 if is_positive and not is_log else low
    high += headroom * (high - low)
    return Axis(title, (np.exp(low), np.exp(high)) if is_log else (low, high), log=is_log)


def _along(axis: Axis, share: float) -> float:
    low, high = axis.limits
    return float(low * (high / low) ** share if axis.log else low + share * (high - low))


def _wrapped(name: str, letters: int) -> str:
    return "\n".join(textwrap.wrap(shortened(name, 2 * letters), letters))


def _key(design: Design, is_log: bool, is_joined: bool) -> str:
    is_adjusted = design.contrast is not None and bool(design.adjust)
    if design.factors[-1].numbers is None:
        whose = "the compared groups'" if design.contrast and design.is_one_of_several else "the"
        model = f"Bars are {whose} {'geometric ' * is_log}means"
    elif design.contrast is not None:
        model = f"A thick line is the model's fit{' to the logarithms' * is_log}"
    else:
        model = ""
    model += f", adjusted for {listed(design.adjust)}; the dots are not adjusted" * is_adjusted
    joined = " Grey lines join a person's dots." * is_joined
    return (
        f"A dot is one person{' in one condition' * is_joined}.{joined} {model}".strip(". ") + "."
    )
