"""Groups: their spectra with their spread, a map for each difference, and a dot for each person."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from lspca.common import FloatArray, IntArray
from lspca.group import (
    BACKGROUND,
    GroupView,
    Levels,
    across_channels,
    classical_fit,
    comparison_of,
    measure,
    typical_fit,
)
from lspca.plots.axes import density_label, frequency_axis, stop_band_layers
from lspca.plots.heads import Map, channels_drawing
from lspca.plots.heatmap import MAX_COMPONENTS, loadings_drawing
from lspca.plots.layers import Axis, Drawing, Layer, labels, line, named_axis, spans, strokes
from lspca.plots.printed import REPORT, Paper, Row, Sheet
from lspca.summaries import Topic, values_of

_SPECTRA_KEY = "Each group's median, with the middle half of its people shaded."
_DOTS_KEY = "A dot for each recording, with a bar at each group's median. Lines join a pair."
_MAPS_KEY = "Red where the first group is higher, and blue where the second is. 3 dB is twofold."
_HEATMAP_KEY = (
    "How strongly each channel takes part, as the root mean square of everybody's loadings. "
    "Frequencies that are not kept are pale."
)
_SIDES = (("a", "lspca"), ("b", "classical"))
_DECIBELS = 10 / np.log(10)
_SPREAD = 0.22  # of the dots, to each side of their group
_MOST_TOPICS = 6
_NEAR = 0.06  # of the plot's height: the furthest that a click may be from a dot
_LINEAR_UP_TO = 30  # below this ratio of highest to lowest, a log axis has too few ticks


def _members(group: GroupView) -> dict[str, IntArray]:
    """The indices of each group's people. Without a comparison there is one group."""
    comparison = comparison_of(group)
    if comparison is None:
        return {"Everybody": np.arange(len(group.names))}
    first = comparison.contrasts(group)[0]
    return {
        first.a: np.flatnonzero(first.model.sides > 0),
        first.b: np.flatnonzero(first.model.sides < 0),
    }


def group_spectra_drawing(group: GroupView, levels: Levels, topic: Topic | None) -> Drawing:
    """The groups' spectra on a topic's channels, or on all."""
    weights = np.isin(group.channels, topic.channels if topic else group.channels).astype(float)
    own = np.exp([across_channels(cell, weights) for cell in levels.total.swapaxes(0, 1)]).T
    sides = _members(group)
    quartiles = [np.nanquantile(own[who], [0.25, 0.5, 0.75], axis=0) for who in sides.values()]
    low, high = float(np.min(quartiles)) / 1.2, float(np.max(quartiles)) * 1.5
    x, y = frequency_axis(group.data), Axis(density_label(group.data), (low, high), log=True)
    band = [(topic.fmin, topic.fmax)] if topic else []
    layers = {"band": spans(band, y.limits, colour="band", alpha=0.2)}
    layers |= stop_band_layers(group.data, y.limits, log=True)
    across = x.limits[0] + 0.8 * (x.limits[1] - x.limits[0])
    for number, (side, colour) in enumerate(_SIDES):
        shown = number < len(sides)
        at = levels.cells if shown else np.empty(0)
        lower, median, upper = quartiles[number] if shown else np.empty((3, 0))
        boxes = {"left": at - levels.step / 2, "right": at + levels.step / 2}
        layers[f"spread_{side}"] = Layer(
            "boxes", {**boxes, "bottom": lower, "top": upper}, colour, alpha=0.2
        )
        hover = (("Frequency", "x"), ("Power", "y"))
        layers[f"median_{side}"] = line(at, median, colour=colour, size=2, hover=hover)
        names = [f"{name} ({len(who)})" for name, who in sides.items()][number : number + 1]
        height = high * (low / high) ** (0.08 + 0.1 * number)
        layers[f"name_{side}"] = labels([(across, height, n) for n in names], 13, colour=colour)
    return Drawing(layers, x, y, height=260)


def _dots(group: GroupView, levels: Levels, topic: Topic) -> tuple[FloatArray, FloatArray]:
    """The x and y of each person's dot; NaN for a person in neither group."""
    x = np.full(len(group.names), np.nan)
    for number, who in enumerate(_members(group).values()):
        x[who] = number + np.linspace(-_SPREAD, _SPREAD, len(who))
    return x, np.where(np.isnan(x), np.nan, values_of(topic, group, levels))


def people_drawing(group: GroupView, levels: Levels, topic: Topic) -> Drawing:
    """Each person's value in a topic."""
    (x, y), sides = _dots(group, levels, topic), _members(group)
    comparison, members = comparison_of(group), [*sides.values(), np.empty(0, dtype=np.intp)]
    is_paired = comparison is not None and comparison.options.paired
    pairs = np.column_stack(members[:2]) if is_paired else np.empty((0, 2), dtype=np.intp)
    medians = [
        ((n - 0.32, n + 0.32), [np.nanmedian(y[who])] * 2) for n, who in enumerate(members[:-1])
    ]
    layers = {
        "pairs": strokes([(x[pair], y[pair]) for pair in pairs], colour="faint", size=1, alpha=0.6),
        "medians": strokes(medians, size=2),
    }
    for (side, colour), everybody in zip(_SIDES, members, strict=False):
        who = everybody[np.isfinite(y[everybody])]
        points = {"x": x[who], "y": y[who], "name": [str(group.names[n]) for n in who]}
        hover = (("Recording", "name"), ("Value", "y"))
        layers[f"people_{side}"] = Layer("points", points, colour, size=9, alpha=0.85, hover=hover)
    title = density_label(group.data) if topic.part == BACKGROUND else "Times the background"
    low, high = float(np.nanmin(y)), float(np.nanmax(y))
    axis = Axis(title, (0.0, 1.25 * high))
    if high > _LINEAR_UP_TO * low:
        axis = Axis(title, (low / 1.3, high * (high / low) ** 0.25), log=True)
    over = high * (high / low) ** 0.15 if axis.log else 1.15 * high
    layers["names"] = labels([(number, over, name) for number, name in enumerate(sides)], 13)
    return Drawing(layers, named_axis([""] * len(sides)), axis, height=260)


def person_at(group: GroupView, levels: Levels, topic: Topic, x: float, y: float) -> str | None:
    """The name of the person whose dot in `people_drawing` is at a point, if there is one."""
    across, up = _dots(group, levels, topic)
    axis = people_drawing(group, levels, topic).y
    scaled: Any = np.log if axis.log else np.asarray
    away = np.hypot(across - x, (scaled(up) - scaled(y)) / np.ptp(scaled(axis.limits)))
    return str(group.names[np.nanargmin(away)]) if np.nanmin(away) < _NEAR else None


def shared_loadings_drawing(fit: xr.Dataset) -> Drawing:
    """The heatmaps of a group's typical fit, or of its classical one."""
    return replace(loadings_drawing(fit), key=_HEATMAP_KEY)


def differences_drawing(
    group: GroupView, levels: Levels, topics: Sequence[Topic], columns: int = 3
) -> Drawing:
    """A map for each topic, of how much the first group exceeds the second, in dB."""
    comparison = comparison_of(group)
    assert comparison is not None
    design, maps = comparison.contrasts(group)[0].model, []
    for topic in topics:
        apart = _DECIBELS * design.difference(measure(levels, topic.part, topic.cells(levels)))
        reach = round(float(np.abs(apart).max()) + 0.05, 1)
        caption = ""
        maps.append(
            Map(
                topic.label,
                np.where(apart, apart, np.nan),
                (-reach, reach),
                "dB",
                caption,
                tuple(topic.channels),
            )
        )
    drawing = channels_drawing(typical_fit(group), maps, columns=columns, palette="signed")
    title = "Where they differ: " + " against ".join(_members(group))
    return replace(drawing, title=title, key=_MAPS_KEY)


def group_sheets(group: GroupView, topics: Sequence[Topic], paper: Paper = REPORT) -> list[Sheet]:
    """The figures of a group's report."""
    levels, sheets = group.levels, []
    differences = [topic for topic in topics if topic.difference][:_MOST_TOPICS]
    if differences:
        sheets.append(Sheet.of(differences_drawing(group, levels, differences, paper.heads)))
    for topic in differences or topics[:_MOST_TOPICS]:
        panels = [
            ("Spectra on its channels", group_spectra_drawing(group, levels, topic)),
            ("Each recording", people_drawing(group, levels, topic)),
        ]
        sheets.append(Sheet(Row(topic.label, panels), f"{_SPECTRA_KEY} {_DOTS_KEY}"))
    if not topics:
        everything = group_spectra_drawing(group, levels, None)
        sheets.append(Sheet(Row("Spectra", [("", everything)]), _SPECTRA_KEY))
    fits = {"Joint LSPCA": typical_fit(group), "Classical": classical_fit(group)}
    panels = [
        (title, loadings_drawing(fit.isel(component=slice(MAX_COMPONENTS))))
        for title, fit in fits.items()
        if fit is not None
    ]
    return [*sheets, Sheet(Row("Shared loadings", panels), _HEATMAP_KEY)]
