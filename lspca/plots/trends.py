"""A review's trends on one time axis: spectrograms, amplitude, and slow over fast power."""

from dataclasses import replace

import numpy as np

from lspca.clinical import HEMISPHERES, ReviewRow, ReviewView
from lspca.common import Annotation, FloatArray
from lspca.plots.axes import stop_band_layers
from lspca.plots.layers import Axis, Drawing, Layer, Range, Scale, image, line, rules, spans
from lspca.plots.over_time import annotation_layers
from lspca.plots.printed import Row, Sheet

_COLUMNS = 400  # fewer than the plot has pixels, so the browser drops no column
_STRIP = 0.16  # of a spectrogram's height, for the names of the findings
_DEPTH_DB = 45.0  # the most that the colours span, so that empty frequencies do not set the scale
_INKS = {"left": "left", "right": "right", "all": "ink"}
_SHADES = {"pattern": "note", "event": "rebuilt"}  # the tiers that are marked, from back to front
# The least that the axes show, so that a small change looks small.
_AMPLITUDES, _RATIOS = (10.0, 100.0), (0.5, 10.0)


def trend_drawings(
    view: ReviewView,
    cursor: float | None = None,
    zoom: Range | None = None,
    whole: Range | None = None,
) -> dict[str, Drawing]:
    """The trends from top to bottom, by name. A review without trends has none.

    The names are "left" and "right" (or "all", if the electrodes have no places), "amplitude" and
    "slow_over_fast". `whole` is the time axis, by default what was reviewed.
    """
    if not len(view.times):
        return {}
    time = Axis("Time (s)", whole or (view.extent[0], view.extent[1]))
    across, marked = zoom or time.limits, _marked(view)
    scale = _power_scale(view)
    drawings = {
        side: _spectrogram(view, side, scale, marked, time, across)
        for side in view.hemispheres.tolist()
    }
    inks = " The left is blue and the right orange." * ("left" in drawings)
    drawings["amplitude"] = replace(
        _curves(view, view.amplitude, marked, time, view.units or "Amplitude", _AMPLITUDES),
        title="Amplitude",
        key=f"Peak to trough, on a log scale.{inks}",
    )
    drawings["slow_over_fast"] = replace(
        _curves(view, view.slow_over_fast, marked, time, "Ratio", _RATIOS),
        title="Slow over fast power",
        key=f"Power at 1–8 Hz over power at 8–30 Hz, on a log scale.{inks}",
    )
    at = [] if cursor is None else [cursor]
    return {
        name: replace(each, layers={**each.layers, "cursor": rules(at, each.y.limits)})
        for name, each in drawings.items()
    }


def trend_sheets(view: ReviewView) -> list[Sheet]:
    """The figure of a review's report, if it has trends."""
    drawings = trend_drawings(view).values()
    keys = {each.key: each.title.partition(",")[0] for each in drawings}
    caption = " ".join(f"{title}: {key[0].lower()}{key[1:]}" for key, title in keys.items())
    panels = [(each.title, each) for each in drawings]
    return [Sheet(Row("Trends", panels, stacked=True), caption)] if panels else []


def _marked(view: ReviewView) -> dict[str, list[ReviewRow]]:
    """The rows of each tier that is marked, in their order in time."""
    rows = view.rows
    tiers = {rows[each.row].finding: each.tier for each in view.headlines}
    by_time = sorted(rows, key=lambda row: row.start)
    return {tier: [row for row in by_time if tiers.get(row.finding) == tier] for tier in _SHADES}


def _shading(
    marked: dict[str, list[ReviewRow]], across: Range, y: Range, alpha: float
) -> dict[str, Layer]:
    thinnest = (across[1] - across[0]) / _COLUMNS
    return {
        tier: spans(
            [(row.start, max(row.stop, row.start + thinnest)) for row in rows],
            y,
            colour=_SHADES[tier],
            alpha=alpha,
        )
        for tier, rows in marked.items()
    }


def _decibels(power: FloatArray) -> FloatArray:
    return 10 * np.log10(power.clip(np.finfo(np.float32).tiny))


def _power_scale(view: ReviewView) -> Scale:
    """One scale for both hemispheres, which a few extreme cells do not set."""
    passed = view.spectrogram[..., view.pass_band.passes(view.frequencies)]
    levels = _decibels(passed[passed > 0])
    low, high = np.quantile(levels, [0.05, 0.998]).tolist() if levels.size else (0.0, 1.0)
    return Scale("amount", (float(np.clip(low, high - _DEPTH_DB, high - 1)), high), "Power (dB)")


def _spectrogram(
    view: ReviewView,
    side: str,
    scale: Scale,
    marked: dict[str, list[ReviewRow]],
    time: Axis,
    across: Range,
) -> Drawing:
    """One hemisphere's power. A strip above it names the findings that may be on that side."""
    power = view.spectrogram[view.hemispheres.tolist().index(side)]
    low, high = _edges(view.frequencies, (0.0, 1.0))[[0, -1]].tolist()
    strip = (high, high + _STRIP * (high - low))
    is_seen = bool(np.isfinite(power).any())
    own = {
        tier: [row for row in rows if is_seen and {row.side, side} != set(HEMISPHERES)]
        for tier, rows in marked.items()
    }
    notes = [
        Annotation(onset=row.start, duration=row.stop - row.start, description=row.finding)
        for row in sorted(own["event"] + own["pattern"], key=lambda row: row.start)
    ]
    hover = (("Time", "$x"), ("Frequency", "$y"), ("Power (dB)", "image"))
    cells = _decibels(_pooled(view, power, across))
    layers = {
        "power": image(cells, across, (low, high), scale=scale, hover=hover),
        **stop_band_layers(view.data, across, up=(low, high)),
        **_shading(own, across, strip, alpha=0.35),
        "notes": annotation_layers(notes, across, strip)["notes"],
    }
    where = f"{side} hemisphere" if side in HEMISPHERES else "all channels"
    missing = "" if is_seen else " (no electrodes)"
    unit = f", where 0 dB is 1 {view.units}²/Hz" if view.units else ""
    return Drawing(
        layers,
        time,
        Axis("Hz", (low, strip[1])),
        height=170,
        stacked=True,
        title=f"Spectrogram, {where}{missing}",
        key=f"Power at each frequency{unit}. Events are marked in green and patterns in purple.",
    )


def _edges(centres: FloatArray, alone: Range) -> FloatArray:
    """The edges of evenly spaced cells. A single cell covers `alone`."""
    if len(centres) < 2:
        return np.array(alone)
    half = (centres[1] - centres[0]) / 2
    return np.append(centres - half, centres[-1] + half)


def _pooled(view: ReviewView, power: FloatArray, across: Range) -> FloatArray:
    """Pool (step, bin) to (bin, column) by the maximum, so that a brief event stays in sight."""
    edges = _edges(view.times, (view.extent[0], view.extent[1]))
    cuts = np.linspace(*across, _COLUMNS + 1)
    first = np.searchsorted(edges[1:], cuts[:-1], side="right")
    stop = np.searchsorted(edges[:-1], cuts[1:])
    padded = np.vstack([power, power[-1:]])
    largest = np.fmax.reduceat(padded, np.column_stack([first, stop]).ravel())[::2]
    return np.where((stop > first)[:, None], largest, np.nan).T


def _curves(
    view: ReviewView,
    values: FloatArray,
    marked: dict[str, list[ReviewRow]],
    time: Axis,
    label: str,
    least: Range,
) -> Drawing:
    """A line for each hemisphere's `values` (hemisphere, step), on a log scale."""
    shown = np.where(np.isfinite(values) & (values > 0), values, np.nan)
    known = np.append(shown[~np.isnan(shown)], least)
    limits = (max(float(known.min()), least[0] / 100) / 1.25, float(known.max()) * 1.25)
    by_side = dict(zip(view.hemispheres.tolist(), shown.clip(limits[0]), strict=True))
    layers = _shading(marked, time.limits, limits, alpha=0.15)
    for side, ink in _INKS.items():
        x, y = (view.times, by_side[side]) if side in by_side else (np.empty(0), np.empty(0))
        layers[side] = line(x, y, colour=ink, hover=(("Time", "x"), (side.capitalize(), "y")))
    return Drawing(layers, time, Axis(label, limits, log=True), height=140, stacked=True)
