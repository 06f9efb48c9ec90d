"""Which drawings of a track go on paper, with their captions."""

from collections.abc import Sequence

from lspca.common import Annotation
from lspca.detection import RHYTHM
from lspca.plots.fit_sheets import Sheet
from lspca.plots.printed import Row
from lspca.plots.timeline import (
    EXCESS_KEY,
    amplitude_maps_drawing,
    amplitude_top,
    channels_over_time_drawing,
    excess_drawing,
    picture_of,
)
from lspca.summaries import MAX_BANDS, episode_words, frequency_range
from lspca.timecourse import TrackView

_MOST_MAPS = 6


def time_sheets(view: TrackView, annotations: Sequence[Annotation] = ()) -> list[Sheet]:
    """The picture of all episodes, the places of the weightiest, and their channels over time."""
    picture = picture_of(view, annotations)
    sheets = [Sheet(Row("Over time", [("", excess_drawing(picture))]), EXCESS_KEY)]
    rhythms = [each for each in picture.episodes if each.kind == RHYTHM]
    powers, bands = {}, dict[tuple[int, int], str]()
    for episode in rhythms[:_MOST_MAPS]:
        told, limits = episode_words(episode, view), (episode.low.min(), episode.high.max())
        band = view.band(*limits)
        powers[f"{told.title}, {told.time}"] = view.captured(band, episode.windows).mean(axis=0)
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
