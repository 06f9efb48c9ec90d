"""The table of a track's episodes."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from lspca.common import FloatArray, table_of
from lspca.detection import Finding
from lspca.summaries.phrases import name_of, ranked
from lspca.timecourse import TrackView, episodes_of

COURSE_POINTS = 9  # enough to show a drift, and few enough for a cell of a spreadsheet


class EpisodeRow(NamedTuple):
    """One row of `episodes`."""

    start: float
    stop: float
    fmin: float
    fmax: float
    peak: float
    channels: list[str]
    height: float
    kind: str
    p_value: float
    name: str
    amplitude: float
    spread: float
    harmonic_of: float
    course: list[float]
    moved_at: float
    moved_from: list[str]
    moved_to: list[str]


def episodes(tracked: xr.Dataset) -> pd.DataFrame:
    """Tabulate when each rhythm comes and goes, a row an episode, by its start.

    A rhythm that is always there is one long episode, and so is one that drifts or moves. A lasting
    threefold change of its height starts a new one. Blinks and muscle get rows of their own kind.

    Parameters
    ----------
    tracked
        A result of `track`, `track_file` or `load`.

    Returns
    -------
    pandas.DataFrame
        ============ ==========================================================================
        start, stop  seconds from the start of the file; samples, if there is no rate
        fmin, fmax   the band that it covers in all, in the result's `frequency_units`
        peak         its usual frequency
        channels     its s strongest channels, strongest first
        height       the mean power at its peak, in multiples of the background
        kind         as in `bands`
        p_value      corrected for the search over channels, frequencies, times and durations
        name         as in `bands`, and so are `amplitude`, `spread` and `harmonic_of`
        course       its frequency at up to nine evenly spaced times, from start to stop
        moved_at     when it moves to other channels, or NaN; these are `moved_from` and
                     `moved_to`, each strongest first
        ============ ==========================================================================

    Examples
    --------
    >>> import lspca
    >>> burst = {"frequency": 6, "size": 20, "place": "T8", "start": 40, "stop": 60}
    >>> x = lspca.simulate_eeg(seconds=100, realistic=True, channels=19, rhythms=[burst])
    >>> row = lspca.episodes(lspca.track(lspca.prepare(x))).iloc[0]
    >>> int(round(row["start"], -1)), int(round(row["stop"], -1)), row["name"], row["channels"][0]
    (40, 60, 'theta', 'T8')
    """
    view = TrackView(tracked)
    return table_of([_row(view, episode) for episode in episodes_of(view)], EpisodeRow)


def _row(view: TrackView, episode: Finding) -> EpisodeRow:
    def strongest(power: FloatArray) -> list[str]:
        return ranked(view.channels, power)[: view.s]

    move, course = episode.move, episode.course
    places = np.linspace(0, len(course) - 1, min(len(course), COURSE_POINTS))
    return EpisodeRow(
        start=course.start,
        stop=course.stop,
        fmin=float(course.low.min()),
        fmax=float(course.high.max()),
        peak=episode.frequency,
        channels=strongest(episode.power),
        height=episode.height,
        kind=episode.kind,
        p_value=episode.p_value,
        name=name_of(episode.kind, episode.frequency, view),
        amplitude=episode.amplitude,
        spread=episode.spread,
        harmonic_of=episode.harmonic_of,
        course=[float(f"{f:.3g}") for f in np.interp(places, np.arange(len(course)), course.top)],
        moved_at=move.time if move else np.nan,
        moved_from=strongest(move.before) if move else [],
        moved_to=strongest(move.after) if move else [],
    )
