"""Groups: their spectra with their spread, a map for each difference, and a report's figures."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from string import ascii_lowercase
from typing import NamedTuple

import numpy as np
import xarray as xr

from lspca.common import BoolArray, FloatArray, listed
from lspca.detection import falling_line
from lspca.group import (
    COHERENCE,
    EXPONENT,
    FREQUENCY,
    POWER,
    RHYTHM,
    Contrast,
    GroupView,
    Levels,
    across_channels,
    band_level,
    classical_fit,
    comparison_of,
    measure,
    typical_fit,
)
from lspca.plots.axes import density_label, frequency_axis, shortened, stop_band_layers
from lspca.plots.colours import GROUP_COLOURS
from lspca.plots.designs import Design
from lspca.plots.dots import people_drawing
from lspca.plots.heads import Map, channels_drawing, has_positions
from lspca.plots.heatmap import MAX_COMPONENTS, loadings_drawing
from lspca.plots.layers import Axis, Drawing, Layer, labels, line, spans
from lspca.plots.printed import REPORT, Paper, Row, Sheet
from lspca.summaries import Topic, difference_label, direction

_HEATMAP_KEY = (
    "How strongly each channel takes part, as the root mean square of everybody's loadings. "
    "Frequencies that are not kept are pale."
)
_CLOSEST_KEY = "This is no finding: the test was picked from many, and may be chance."
_DECIBELS = 10 / np.log(10)
_MOST_SHARED, _MOST_MAPS = 6, 6  # figures of shared bands, and maps in one figure
_MOST_SHADED = 3  # more groups' spreads would hide each other
_NAME_LETTERS, _CAPTION_LETTERS = 32, 38


class _Curve(NamedTuple):
    name: str
    who: BoolArray
    colour: str
    dashed: bool = False


def group_spectra_drawing(group: GroupView, levels: Levels, topic: Topic | None) -> Drawing:
    """The spectra on a topic's channels, or on all. A difference shows the groups it compares."""
    design = Design.of(group, topic.difference if topic else None)
    weights = np.isin(group.channels, topic.channels if topic else group.channels).astype(float)
    own = np.exp([across_channels(cell, weights) for cell in levels.total.swapaxes(0, 1)]).T
    has_values = np.isfinite(own[:, 0])
    curves = [each._replace(who=each.who & has_values) for each in _curves(design)]
    curves = [each for each in curves if each.who.any()]
    is_shaded = len(curves) <= _MOST_SHADED
    shares = [0.25, 0.5, 0.75] if is_shaded else [0.5] * 3
    quartiles = [np.quantile(own[each.who], shares, axis=0) for each in curves]
    low, high = float(np.min(quartiles)) / 1.2, float(np.max(quartiles)) * 1.5
    x, y = frequency_axis(group.data), Axis(density_label(group.data), (low, high), log=True)
    band = [(topic.fmin, topic.fmax)] if topic and topic.part != EXPONENT else []
    layers = {"band": spans(band, y.limits, colour="band", alpha=0.2)}
    layers |= stop_band_layers(group.data, y.limits, log=True)
    across, at = x.limits[0] + 0.7 * (x.limits[1] - x.limits[0]), levels.cells
    boxes = {"left": at - levels.step / 2, "right": at + levels.step / 2}
    for number, (name, who, colour, dashed) in enumerate(curves):
        side, (lower, median, upper) = ascii_lowercase[number], quartiles[number]
        if is_shaded:
            spread = {**boxes, "bottom": lower, "top": upper}
            layers[f"spread_{side}"] = Layer("boxes", spread, colour, alpha=0.2)
        hover = (("Frequency", "x"), ("Power", "y"))
        layers[f"median_{side}"] = line(
            at, median, colour=colour, size=2, dashed=dashed, hover=hover
        )
        name = f"{'- - ' * dashed}{shortened(name, _NAME_LETTERS)} ({design.n_people(who)})"
        height = high * (low / high) ** (0.05 + 0.085 * number)
        layers[f"name_{side}"] = labels([(across, height, name)], 13, colour=colour)
    key = f"Each group's median{', with the middle half of its people shaded' * is_shaded}."
    key += " The numbers in brackets count people."
    if design.adjust:
        key += " The spectra are not adjusted."
    if numbers := [each.column for each in design.factors if each.numbers is not None]:
        key += f" The split of {listed(numbers)} at the median is only for the figure."
    title = f"Spectra at {listed(topic.channels, 4) if topic and band else 'all channels'}"
    return Drawing(layers, x, y, height=260, title=title, key=key)


def _curves(design: Design) -> Iterator[_Curve]:
    """The first factor gives the colour, as it does to the dots. The second gives the dashes."""
    first, *others = design.factors
    if design.contrast is None and len(first.levels) > len(GROUP_COLOURS):
        yield _Curve("Everybody", np.any(list(first.levels.values()), axis=0), "ink")
        return
    for place, (name, who) in enumerate(first.levels.items()):
        repeat, colour = place // len(GROUP_COLOURS), GROUP_COLOURS[place % len(GROUP_COLOURS)]
        if design.contrast is None or (not others and design.is_compared(who)):
            yield _Curve(name, who, colour, dashed=repeat > 0)
        elif design.is_compared(who):
            inner = [each for each in others[0].levels.items() if design.is_compared(each[1])]
            for number, (second, also) in enumerate(inner):
                yield _Curve(f"{name}, {second}", who & also, colour, dashed=number > 0)


def shared_loadings_drawing(fit: xr.Dataset) -> Drawing:
    """The heatmaps of a group's typical fit, or of its classical one."""
    return replace(loadings_drawing(fit), key=_HEATMAP_KEY)


def differences_drawing(
    group: GroupView, levels: Levels, topics: Sequence[Topic], columns: int = 3
) -> Drawing:
    """A map for each difference: its contrast on each channel, with the row's channels marked."""
    fit, maps = typical_fit(group), []
    for topic in topics:
        design = Design.of(group, row := topic.difference)
        assert row is not None
        assert design.contrast is not None
        apart = design.contrast.model.difference(_by_channel(levels, topic, row.measure))
        reach = float(f"{1.05 * np.abs(apart).max() or 1:.2g}")
        named = _formula(design.contrast) * design.is_one_of_several
        # Bars have no caption.
        title, caption = (
            (topic.label, named) if has_positions(fit) else (f"{topic.label} {named}", "")
        )
        units, marked = ("", ()) if topic.part == EXPONENT else ("dB", tuple(topic.channels))
        values = np.where(apart, apart, np.nan)
        maps.append(Map(title.strip(), values, (-reach, reach), units, caption, marked))
    drawing = channels_drawing(fit, maps, columns=columns, palette="signed")
    assert row is not None
    assert design.contrast is not None
    title, up = "Where they differ", "the named difference is positive"
    if not design.is_one_of_several:
        title += f": {design.contrast.title}"
        up = direction(row._replace(higher="a", part=RHYTHM), design.contrast, is_only=False)
    parts = {topic.part for topic in topics}
    numbers = [each.column for each in design.factors if each.numbers is not None]
    facts = {
        f"{'Red' if has_positions(fit) else 'Upward'}: {up}.": parts - {FREQUENCY, COHERENCE},
        f"The size is for one standard deviation of {listed(numbers)}.": numbers,
        f"It is adjusted for {listed(design.adjust)}.": design.adjust,
        "3 dB is twofold.": parts - {FREQUENCY, COHERENCE, EXPONENT},
        "A rhythm's map is of its height over the background.": any(
            each.part == RHYTHM and each.difference and each.difference.measure != POWER
            for each in topics
        ),
        "Dots mark each row's channels.": parts - {EXPONENT},
        "Frequency and coherence have no value for one channel.": parts & {FREQUENCY, COHERENCE},
    }
    return replace(drawing, title=title, key=" ".join(text for text in facts if facts[text]))


def _by_channel(levels: Levels, topic: Topic, tested: str) -> FloatArray:
    """A row's quantity (recording, channel), in the units of its map. NaN if it has none."""
    if topic.part in (FREQUENCY, COHERENCE):
        return np.full(levels.has.shape, np.nan)
    if topic.part == EXPONENT:
        exponents = np.full(levels.has.shape, np.nan)
        backgrounds = np.exp(levels.background.swapaxes(0, 1)[:, levels.has])
        exponents[levels.has] = falling_line(levels.cells, backgrounds)[0]
        return exponents
    cells = topic.cells(levels)
    logs = (
        band_level(levels.total, cells) if tested == POWER else measure(levels, topic.part, cells)
    )
    return _DECIBELS * logs


def _formula(contrast: Contrast) -> str:
    """A contrast in one short line: "a − b", or "(a − b) × age"."""
    form = "({} − {})" if contrast.terms[1:] else "{} − {}"

    def written(letters: int) -> str:
        return " × ".join(
            shortened(each.column, letters)
            if each.deviation
            else form.format(shortened(each.a, letters), shortened(each.b, letters))
            for each in contrast.terms
        )

    return next(each for each in map(written, range(32, 5, -1)) if len(each) <= _CAPTION_LETTERS)


def closest_topics(group: GroupView) -> list[Topic]:
    """Of a study that found nothing: the smallest p and, if it is another, the largest effect."""
    comparison, found = comparison_of(group), dict[str, Topic]()
    rows = comparison.closest if comparison else []
    for title, row in zip(("Smallest p", "Largest effect"), rows, strict=False):
        label = f"{title} (no finding): {difference_label(row, group)}"
        topic = Topic(label, row.fmin, row.fmax, row.channels, row.part, row.kind, row)
        found.setdefault(repr(row), topic)  # NaN is not equal to itself
    return list(found.values())


def group_sheets(group: GroupView, topics: Sequence[Topic], paper: Paper = REPORT) -> list[Sheet]:
    """The figures of a group's report: each difference, or else the closest and what is shared."""
    levels, differences = group.levels, [topic for topic in topics if topic.difference]
    sheets = [
        Sheet.of(differences_drawing(group, levels, differences[at : at + _MOST_MAPS], paper.heads))
        for at in range(0, len(differences), _MOST_MAPS)
    ]
    sheets += [_topic_sheet(group, levels, each, _CLOSEST_KEY) for each in closest_topics(group)]
    sheets += [_topic_sheet(group, levels, each) for each in differences or topics[:_MOST_SHARED]]
    if not topics:
        sheets.append(Sheet.of(group_spectra_drawing(group, levels, None)))
    fits = {"Joint LSPCA": typical_fit(group), "Classical": classical_fit(group)}
    panels = [
        (title, loadings_drawing(fit.isel(component=slice(MAX_COMPONENTS))))
        for title, fit in fits.items()
        if fit is not None
    ]
    return [*sheets, Sheet(Row("Shared loadings", panels), _HEATMAP_KEY)]


def _topic_sheet(group: GroupView, levels: Levels, topic: Topic, warning: str = "") -> Sheet:
    spectra, dots = (
        group_spectra_drawing(group, levels, topic),
        people_drawing(group, levels, topic),
    )
    what = "What was tested" if topic.difference and topic.difference.values else "Each person"
    caption = f"{warning} {spectra.key} {dots.key}".strip()
    return Sheet(Row(dots.title, [(spectra.title, spectra), (what, dots)]), caption)
