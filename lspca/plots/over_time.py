"""Plots of a track: power over the background, channels over time, and the report's figures."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import ndimage

from lspca.common import Annotation, FloatArray
from lspca.detection import Finding
from lspca.kernels import chunks
from lspca.plots.axes import channels_by_region, frequency_axis, stop_band_layers
from lspca.plots.heads import Map, channels_drawing
from lspca.plots.layers import (
    Axis,
    Drawing,
    Layer,
    Range,
    Scale,
    image,
    labels,
    named_axis,
    rules,
    spans,
    strokes,
)
from lspca.plots.printed import Row, Sheet
from lspca.recordings import order_by_region
from lspca.summaries import MAX_BANDS, by_weight, episode_words, frequency_range
from lspca.timecourse import TrackView, episodes_of

_EXCESS_KEY = (
    "Power on the channel that most exceeds its background; 10 dB is ten times. Episodes are "
    "outlined, and probable artefacts dashed."
)
_COLUMNS = 400  # fewer than the plot has pixels, so the browser drops no column
_NOISE_DB, _LEAST_TOP_DB = 3.0, 13.0
_STRIP = 0.09  # of the height, for the annotations
_MOST_MAPS = 6
_MOST_OUTLINES, _MOST_MARKS, _LETTERS_ACROSS, _LONGEST_LABEL = 300, 400, 90, 24


@dataclass(frozen=True, eq=False)
class TrackPicture:
    """A track and what its drawings share. `whole` is the time axis, which may be longer."""

    view: TrackView
    whole: Range
    episodes: Sequence[Finding]  # the most important first
    annotations: Sequence[Annotation] = ()

    @classmethod
    def finished(cls, view: TrackView, annotations: Sequence[Annotation] = ()) -> "TrackPicture":
        """The picture of a complete track, with its episodes."""
        return cls(view, view.extent, by_weight(episodes_of(view)), annotations)

    @cached_property
    def excess(self) -> FloatArray:
        """Power over the background (window, frequency) in dB, on the channel where it is most."""
        view, power = self.view, self.view.channel_power
        most = np.empty(power.shape[:2], np.float32)
        for part in chunks(len(power), power[0].size):
            ratio = (power[part] / view.background(part)).astype(np.float32)
            most[part] = ndimage.uniform_filter1d(ratio, 3, axis=0, mode="nearest").max(axis=2)
        return 10 * np.log10(most.clip(1e-3))

    @cached_property
    def scale(self) -> Scale:
        top = max(_LEAST_TOP_DB, float(np.quantile(self.excess, 0.995)))
        return Scale("amount", (_NOISE_DB, top), "dB above the background")

    @property
    def axis(self) -> Axis:
        """The time axis, in seconds as in the tables and the traces."""
        return Axis(f"Time ({self.view.time_units})", self.whole)

    def pooled(self, values: FloatArray, zoom: Range | None) -> tuple[FloatArray, Range]:
        """Pool `values` (window, row) to (row, column) by their maximum. Gaps are NaN."""
        across = zoom or self.whole
        cuts, edges = np.linspace(*across, _COLUMNS + 1), self.view.edges
        first = np.searchsorted(edges[:, 1], cuts[:-1], side="right")
        stop = np.searchsorted(edges[:, 0], cuts[1:])
        padded = np.vstack([values, values[-1:]])
        largest = np.maximum.reduceat(padded, np.column_stack([first, stop]).ravel())[::2]
        return np.where((stop > first)[:, None], largest, np.nan).T, across


def excess_drawing(
    picture: TrackPicture,
    chosen: Finding | None = None,
    cursor: float | None = None,
    zoom: Range | None = None,
) -> Drawing:
    """Time by frequency, with the episodes outlined and the annotations in a strip above."""
    view, axis = picture.view, frequency_axis(picture.view.data)
    low, high = axis.limits
    strip = (high, high + _STRIP * (high - low) * bool(picture.annotations))
    cells, across = picture.pooled(picture.excess, zoom)
    shown = [
        each
        for each in picture.episodes
        if each.course.stop > across[0] and each.course.start < across[1]
    ]
    rhythms, artefacts = (
        [each for each in shown if each.is_artefact != wanted][:_MOST_OUTLINES]
        for wanted in (True, False)
    )
    hover = (("Time", "$x"), ("Frequency", "$y"), ("dB above the background", "image"))
    layers = {
        "excess": image(cells, across, axis.limits, scale=picture.scale, hover=hover),
        **stop_band_layers(view.data, across, up=axis.limits),
        "artefacts": _outlines(view, artefacts, colour="faint", size=1, dashed=True),
        "episodes": _outlines(view, rhythms, colour="lspca", size=1.2),
        "chosen": _outlines(view, [chosen] if chosen else [], colour="rebuilt", size=2.5),
        **annotation_layers(picture.annotations, across, strip),
        "cursor": rules([] if cursor is None else [cursor], (low, strip[1])),
    }
    y = Axis(axis.label, (low, strip[1]))
    return Drawing(layers, picture.axis, y, height=285, title="Over time", key=_EXCESS_KEY)


def amplitude_top(powers: Sequence[FloatArray]) -> float:
    """The top of a colour scale of amplitudes, which a few extreme windows do not set."""
    return max(float(np.quantile(each.max(axis=1), 0.98)) for each in powers) ** 0.5 or 1.0


def channels_over_time_drawing(
    picture: TrackPicture,
    power: FloatArray,
    top: float,
    cursor: float | None = None,
    zoom: Range | None = None,
) -> Drawing:
    """Time by channel: the amplitude of a band's `power` (window, channel). Zero looks empty."""
    view = picture.view
    cells, across = picture.pooled(np.sqrt(power[:, order_by_region(view.data)]), zoom)
    scale = Scale("amount", (0, top), f"Amplitude ({view.units})" if view.units else "Amplitude")
    hover = (("Channel", "$y"), ("Time", "$x"), ("Amplitude", "image"))
    down = (-0.5, view.n_channels - 0.5)
    layers = {
        "channels": image(
            np.where(cells > 0, cells, np.nan), across, down, scale=scale, hover=hover
        ),
        "cursor": rules([] if cursor is None else [cursor], down),
    }
    names = named_axis(channels_by_region(view.data), downward=True)
    return Drawing(
        layers, picture.axis, names, height=int(np.clip(65 + 16 * view.n_channels, 150, 370))
    )


def amplitude_maps_drawing(
    view: TrackView, powers: Mapping[str, FloatArray], top: float | None = None, columns: int = 2
) -> Drawing:
    """An amplitude map of each of `powers`. Without a `top`, each map has its own scale."""
    maps = []
    for title, power in powers.items():
        amplitude = np.where(power > 0, np.sqrt(power), np.nan)
        maps.append(Map(title, amplitude, (0, top or float(power.max()) ** 0.5), view.units))
    drawing = channels_drawing(view.data, maps, columns=columns)
    return drawing if drawing.picture else replace(drawing, y=replace(drawing.y, label="Amplitude"))


def _outlines(view: TrackView, episodes: Sequence[Finding], **style: object) -> Layer:
    edges, pieces = view.edges if episodes else np.empty(0), []
    for episode in episodes:
        course = episode.course
        at = np.unique(np.linspace(0, len(course) - 1, 60).round().astype(np.intp))
        at = at[[0, -1]] if episode.is_artefact else at
        times = np.r_[course.start, edges[course.windows][at].mean(axis=1), course.stop]
        low, high = (np.r_[ends[0], ends[at], ends[-1]] for ends in (course.low, course.high))
        pieces.append((np.r_[times, times[::-1], times[0]], np.r_[low, high[::-1], low[0]]))
    return strokes(pieces, **style)


def annotation_layers(notes: Sequence[Annotation], across: Range, strip: Range) -> dict[str, Layer]:
    """A mark for each annotation in view, and as many of their texts as there is room for."""
    width = across[1] - across[0]
    seen = [n for n in notes if across[0] - n["duration"] <= n["onset"] <= across[1]]
    seen = seen[:: 1 + len(seen) // _MOST_MARKS]
    ranges = [
        (n["onset"], n["onset"] + max(n["duration"] - width / 400, width / 400)) for n in seen
    ]
    texts, free = [], across[0]
    for note, (start, stop) in zip(seen, ranges, strict=True):
        text = note["description"][:_LONGEST_LABEL]
        half = (len(text) + 1) * width / _LETTERS_ACROSS / 2
        middle = np.clip((start + stop) / 2, across[0] + half, across[1] - half)
        if middle - half >= free - width * 1e-9:
            texts.append((middle, sum(strip) / 2, text))
            free = middle + half
    return {"marks": spans(ranges, strip, colour="note", alpha=0.25), "notes": labels(texts, 10)}


def time_sheets(view: TrackView) -> list[Sheet]:
    """The figures of a track's report: all episodes, then the leading ones' maps and channels."""
    picture = TrackPicture.finished(view)
    sheets = [Sheet.of(excess_drawing(picture))]
    rhythms = [each for each in picture.episodes if not each.is_artefact]
    powers, bands = {}, dict[tuple[int, int], str]()
    for episode in rhythms[:_MOST_MAPS]:
        course = episode.course
        worded, limits = episode_words(episode, view), (course.low.min(), course.high.max())
        band = view.band(*limits)
        powers[f"{worded.title}, {worded.time}"] = view.captured(band, course.windows).mean(axis=0)
        if all(band.stop <= start or stop <= band.start for start, stop in bands):
            bands[band.start, band.stop] = frequency_range(*limits, view.data)
    if powers:
        maps = amplitude_maps_drawing(view, powers, columns=3)
        caption = "The amplitude that the components give each channel, over the whole episode."
        sheets.append(Sheet(Row("Where the episodes are", [("", maps)]), caption))
    for ends, title in list(bands.items())[:MAX_BANDS]:
        power = view.captured(slice(*ends))
        drawing = channels_over_time_drawing(picture, power, amplitude_top([power]))
        caption = "The amplitude that the components give each channel in each window."
        sheets.append(Sheet(Row(f"Channels over time, {title}", [("", drawing)]), caption))
    return sheets
