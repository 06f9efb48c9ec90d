"""Traces: a page at a fixed sensitivity, the overview of the file, and the notebook's stack."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from lspca.common import FloatArray, RecordingView, rounded
from lspca.plots.layers import (
    Axis,
    Drawing,
    Layer,
    Range,
    envelope,
    labels,
    line,
    rules,
    spans,
    strokes,
)
from lspca.recordings import contiguous_runs
from lspca.traces import Page, Stretch, Trace

_TEXT_LINE = 0.65  # rows
_COLUMNS = 700  # stretches of a trace, each drawn as its lowest and highest sample
_GUTTER = 0.085  # of the page's length, on the right, for the scale bars
_LETTERS = 130  # the number that fit across a narrow page
_LONGEST_TEXT = 40
_ROW_PIXELS = 34  # in the notebook's stack
# A layer for each kind of row, with its colour, from back to front.
_INKS = {"rejected": "faint", "aside": "ink", "signals": "ink", "left": "left", "right": "right"}


def page_drawing(page: Page, chosen: Range | None = None, cursor: float | None = None) -> Drawing:
    """The traces, with a `chosen` span and a `cursor`. A large wave runs over its neighbours."""
    (start, stop), (top, bottom) = page.window, page.depth
    rows = list(zip(page.traces, page.baselines, strict=True))
    marked = [baseline for trace, baseline in rows if trace.is_marked]
    seconds = page.grid * np.arange(np.ceil(start / page.grid), stop / page.grid + 1e-6)
    line_height = _TEXT_LINE * max((bottom - top) / 24, 0.4)
    onsets = [note.start for note in page.annotations if note.start >= start]
    left_out, gaps, notes = (
        [Stretch(max(each.start, start), min(each.stop, stop), each.text) for each in stretches]
        for stretches in (page.left_out, page.gaps, page.annotations)
    )
    layers = {
        "marked": _boxes([(start, y - 0.5, stop, y + 0.5) for y in marked], "band", 0.16),
        "left_out": spans(_ranges(left_out), page.depth, colour="faint", alpha=0.3),
        "gaps": spans(_ranges(gaps), page.depth, colour="faint", alpha=0.1),
        "chosen": spans([chosen] if chosen else [], page.depth, colour="lspca", alpha=0.2),
        "grid": rules(seconds, page.depth, colour="faint", size=1, alpha=0.45),
        "breaks": rules(page.times[page.breaks], page.depth, size=1.5, alpha=0.6),
        "onsets": rules(onsets, page.depth, colour="note", size=1, dashed=True),
        "waves": rules(page.waves, page.depth, colour="band", size=3, alpha=0.4),
        "durations": _durations(notes, (top, top + line_height / 3), page.grid / 20),
        "overlay": _lines(
            page,
            [(trace, y, trace.rebuilt) for trace, y in rows if trace.rebuilt is not None],
            colour="rebuilt",
            size=1,  # a canvas draws wider lines many times more slowly
        ),
        **{
            kind: _lines(
                page, [(t, y, t.values) for t, y in rows if t.kind == kind], colour=ink, size=1
            )
            for kind, ink in _INKS.items()
        },
        "cursor": rules([] if cursor is None else [cursor], page.depth, colour="band", size=2),
        "annotations": labels(
            _spaced(notes, page.window, [top + n * line_height for n in (0.9, 1.9)]),
            colour="note",
        ),
        "reasons": labels(
            _spaced(
                sorted([*left_out, *gaps]),
                (start, stop),
                [bottom - n * line_height for n in (0.6, 1.6)],
            )
        ),
        **_scale_bars(page),
    }
    x = Axis("", (start, stop + _GUTTER * (stop - start)))
    return Drawing(layers, x, Axis("", (bottom, top)), height=480)


def overview_layers(
    edges: FloatArray,
    amplitude: FloatArray,
    left_out: Sequence[Stretch],
    annotations: Sequence[Stretch],
) -> dict[str, Layer]:
    """The layers of `overview_drawing` that stay the same from page to page."""
    known = amplitude[np.isfinite(amplitude)]
    usual = float(np.median(known)) if known.size else 0.0
    # One glitch must not flatten the rest, so the scale ends at six times the usual amplitude.
    full = np.clip(known.max(initial=0), 2 * usual, 6 * usual) or 1.0
    heights = np.nan_to_num(0.8 * np.minimum(amplitude / full, 1))
    thinnest = (edges[-1] - edges[0]) / 500
    columns = np.column_stack([edges[:-1], 0 * heights, edges[1:], heights])
    return {
        "amplitude": _boxes(columns.tolist(), "lspca", 0.45),
        "left_out": spans(_widened(left_out, thinnest), (0, 1), colour="faint", alpha=0.6),
        "annotations": spans(
            _widened([Stretch(note.start, note.start) for note in annotations], thinnest),
            (0.8, 1),
            colour="note",
        ),
    }


def overview_drawing(
    layers: dict[str, Layer], whole: Range, window: Range, chosen: Range | None
) -> Drawing:
    """The whole recording, with a frame around the page in view."""
    (left, right), *_ = _widened(
        [Stretch(window[0], min(window[1], whole[1]))], np.ptp(whole) / 300
    )
    frame = line([left, right, right, left, left], [0, 0, 1, 1, 0], size=2)
    moving = {
        "chosen": spans([chosen] if chosen else [], (0, 1), colour="lspca", alpha=0.4),
        "page": frame,
    }
    return Drawing(layers | moving, Axis("", whole), Axis("", (-0.04, 1.04)), height=54)


def _scale_bars(page: Page) -> dict[str, Layer]:
    """A bar one row high beside the first trace, and beside each that has a scale of its own."""
    stop, gutter = page.window[1], _GUTTER * (page.window[1] - page.window[0])
    usual = page.sensitivity, page.units
    scales = [trace.scale or usual for trace in page.traces]
    bars = [
        (y, page.scale_text(scale))
        for index, (y, scale) in enumerate(zip(page.baselines, scales, strict=True))
        if scale != usual or index == scales.index(usual)
    ]
    words = [
        *bars,
        (page.depth[1] - 0.012 * (page.depth[1] - page.depth[0]) - 0.1, page.time_label),
    ]
    x = stop + gutter * np.array([0.18, 0.08, 0.08, 0.18])
    brackets = [(x, y + np.array([-0.5, -0.5, 0.5, 0.5])) for y, _ in bars]
    return {
        "scale": strokes(brackets, size=1.5),
        "scale_text": labels([(stop + 0.58 * gutter, y, text) for y, text in words]),
    }


def _lines(
    page: Page, rows: Sequence[tuple[Trace, float, FloatArray]], **style: float | str
) -> Layer:
    times = np.insert(page.times, page.breaks, np.nan)
    pieces = (
        envelope(times, np.insert(y + page.swing(trace, values), page.breaks, np.nan), _COLUMNS)
        for trace, y, values in rows
    )
    layer = strokes(pieces, **style)
    # Times stay in double precision: hours into a file, float32 cannot separate samples.
    columns = {"x": layer.columns["x"], "y": layer.columns["y"].astype(np.float32)}
    return Layer("line", columns, layer.colour, layer.size, layer.alpha)


def _boxes(corners: Sequence[Sequence[float]], colour: str, alpha: float) -> Layer:
    sides = np.array(corners, dtype=float).reshape(-1, 4).T
    columns = dict(zip(("left", "bottom", "right", "top"), sides.tolist(), strict=True))
    return Layer("boxes", columns, colour, alpha=alpha)


def _durations(notes: Sequence[Stretch], height: Range, thinnest: float) -> Layer:
    boxes = spans([(note.start, max(note.stop, note.start + thinnest)) for note in notes], height)
    columns = {**boxes.columns, "text": [note.text for note in notes]}
    return Layer("boxes", columns, "note", alpha=0.6, hover=(("Annotation", "text"),))


def _ranges(stretches: Sequence[Stretch]) -> list[Range]:
    return [(each.start, each.stop) for each in stretches]


def _widened(stretches: Sequence[Stretch], least: float) -> list[Range]:
    """Ranges that are wide enough to see. Those that then touch are joined, so they stay few."""
    joined: list[Range] = []
    for start, stop, _ in stretches:
        stop = max(stop, start + least)
        if joined and start <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(stop, joined[-1][1])
        else:
            joined.append((start, stop))
    return joined


def _spaced(
    stretches: Sequence[Stretch], window: Range, lines: Sequence[float]
) -> list[tuple[float, float, str]]:
    """Centre each text just after its start, on the first line with room; else leave it out."""
    letter = (window[1] - window[0]) / _LETTERS
    free, placed = dict.fromkeys(lines, window[0]), []
    for start, _, whole in stretches:
        text = " ".join(whole.split())
        text = text if len(text) <= _LONGEST_TEXT else text[: _LONGEST_TEXT - 1] + "…"
        width = letter * (len(text) + 1)
        left = min(max(start, window[0]), window[1] - width)
        if (y := next((y for y in lines if free[y] <= left), None)) is not None:
            free[y] = left + width
            placed.append((left + width / 2, float(y), text))
    return placed


def traces_drawing(signals: xr.DataArray, overlay: xr.DataArray | None = None) -> Drawing:
    """Stack the columns of a (time, channel) or (time, component) array, with `overlay` on top."""
    signals = signals.transpose("time", ...)
    view, across = RecordingView(signals), str(signals.dims[1])
    prefix = "PC " if across == "component" else ""
    names = tuple(f"{prefix}{name}" for name in signals[across].values)
    time, values = view.times, signals.values
    spacing = float(4 * np.quantile(values.std(axis=0), 0.75)) or 1.0
    runs = contiguous_runs(signals)

    def stacked(samples: np.ndarray, colour: str, size: float) -> Layer:
        heights = np.arange(samples.shape[1]) - (samples - samples.mean(axis=0)) / spacing
        pieces = [envelope(time[run], trace[run]) for trace in heights.T for run in runs]
        return strokes(pieces, colour=colour, size=size)

    layers = {"signals": stacked(values, "ink" if overlay is None else "faint", 1)}
    if overlay is not None:
        layers["overlay"] = stacked(overlay.transpose("time", ...).values, "lspca", 1.2)
    x = Axis("Time (s)" if view.sfreq else "Sample", (time[0], time[-1]))
    units = view.units or "units"
    y = Axis(f"{rounded(spacing)} {units} a row", (len(names) - 0.1, -0.9), names)
    return Drawing(layers, x, y, height=100 + _ROW_PIXELS * len(names))
