"""What a track found, in plain words."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from lspca.common import FloatArray, counted, listed, p_text, rounded
from lspca.detection import MARKED_RATIO, RHYTHM
from lspca.model import spread_of
from lspca.summaries.band_table import ranked
from lspca.summaries.findings import MAX_BANDS, doubt_about, frequency_range
from lspca.summaries.names import ARTEFACTS, rhythm_at
from lspca.timecourse import Episode, TrackView, episodes_of

THROUGHOUT = 0.9  # of the windows
# An episode changes the whole picture if it passes, lasts, and is at least this high.
_PASSING, _MARKED_WINDOWS, _MARKED_HEIGHTS = 0.75, 2.5, (6.0, 20.0)
_LONG_ENOUGH = 20  # windows; lasting longer still makes an episode no weightier
_NAMED, _NAMED_SHARE = 3, 0.2  # channels, and their least share of the strongest one's power
_DRIFT_CELLS = 1.5  # resolution cells; the top of a steady rhythm wanders by less


class EpisodeWords(NamedTuple):
    """One episode in plain words, for a sentence or a table."""

    title: str  # "Theta", or for an artefact "Muscle"
    time: str  # "365–413 s", or "throughout"
    frequency: str  # "5.8 Hz", or "6.5 → 4.3 Hz"
    place: str  # "F8 and T8, then F7 and P7"
    size: str  # "136 times the background, 70 µV"
    certainty: str  # "p = 0.003"


class Told(NamedTuple):
    """All that is said of a track. Episodes are numbered in the order of `by_weight`."""

    sentences: list[str]
    n_named: int  # the first so many sentences each tell of the episode with their own number
    lines: list[tuple[int, bool, EpisodeWords]]  # number, whether it is an artefact, and words
    total: int


def told_of(view: TrackView, most: int) -> Told:
    """The sentences, and a line for the `most` weightiest episodes: by time, artefacts last."""
    found = by_weight(episodes_of(view))
    shown = sorted(
        enumerate(found[:most]), key=lambda each: (each[1].kind != RHYTHM, each[1].start)
    )
    lines = [(number, each.kind != RHYTHM, episode_words(each, view)) for number, each in shown]
    n_named = min(MAX_BANDS, sum(each.kind == RHYTHM for each in found))
    return Told(describe_episodes(view.data), n_named, lines, len(found))


def time_range(start: float, stop: float, view: TrackView) -> str:
    """Write a span of time with its unit. Past the first hour, the hours and minutes follow."""
    digits = int(view.hop < 1)
    text = f"{start:.{digits}f}–{stop:.{digits}f} {view.time_units}"
    hours, minutes = divmod(int(start // 60), 60)
    return f"{text} ({hours} h {minutes} min in)" if view.sfreq and hours > 0 else text


def by_weight(episodes: Sequence[Episode]) -> list[Episode]:
    """Rhythms before their harmonics and artefacts, and the high and long ones first."""
    return sorted(
        episodes,
        key=lambda each: (
            each.kind != RHYTHM,
            each.harmonic_of > 0,
            -each.signs.height * math.sqrt(min(len(each.course), _LONG_ENOUGH)),
        ),
    )


def episode_words(episode: Episode, view: TrackView) -> EpisodeWords:
    """Put an episode into plain words."""
    signs, move, units = episode.signs, episode.move, f" {view.units}".rstrip()
    name = rhythm_at(signs.frequency) if view.has_rhythms else "peak"
    name = name if episode.kind == RHYTHM else ARTEFACTS[episode.kind].removeprefix("the ")
    frequency = frequency_range(signs.frequency, signs.frequency, view.data)
    if not signs.is_peak:
        frequency = frequency_range(episode.low[0], episode.high[0], view.data)
    elif ends := _drift(episode, view):
        frequency = frequency_range(ends[0], ends[1], view.data).replace("–", " → ")
    if episode.harmonic_of > 0:
        frequency += " (a harmonic)"
    places = (move.before, move.after) if move else (signs.power,)
    place = ", then ".join(listed(strongest(power, view)) for power in places)
    if not move and (doubt := doubt_about(name, spread_of(signs.power), len(view.channels))):
        place = f"{strongest(signs.power, view)[0]} ({doubt})"
    height = f"{signs.height:.0f}" if signs.height >= 10 else f"{signs.height:.1f}"
    return EpisodeWords(
        title=name.capitalize(),
        time="throughout"
        if _is_throughout(episode, view)
        else time_range(episode.start, episode.stop, view),
        frequency=frequency,
        place=place,
        size=f"{height} times the background, {rounded(signs.power.max() ** 0.5, 2)}{units}",
        certainty=p_text(episode.p_value),
    )


def strongest(power: FloatArray, view: TrackView) -> list[str]:
    """The few channels worth naming."""
    return ranked(view.channels, np.where(power >= _NAMED_SHARE * power.max(), power, 0))[:_NAMED]


def describe_episodes(tracked: xr.Dataset) -> list[str]:
    """Say which rhythms come and go, the weightiest first, in a few sentences."""
    view = TrackView(tracked)
    found = by_weight(episodes_of(view))
    rhythms = [each for each in found if each.kind == RHYTHM]
    said = []
    for episode in rhythms[:MAX_BANDS]:
        told = episode_words(episode, view)
        opening = f"{told.title} at {told.frequency} throughout"
        if told.time != "throughout":
            opening = f"A rhythmic episode at {told.time}: {told.title.lower()} at {told.frequency}"
        said.append(f"{opening}, strongest at {told.place}; {told.size}, {told.certainty}.")
    if others := len(rhythms) - len(said):
        said.append(f"Plus {counted(others, 'lesser episode')}.")
    said = said or ["No rhythmic episode stands out from the background."]
    if kinds := dict.fromkeys(ARTEFACTS[each.kind] for each in found if each.kind != RHYTHM):
        said.append(f"Probably artefact: {'; '.join(kinds)}.")
    return said


def describe_change(tracked: xr.Dataset) -> str:
    """Say how a recording changes markedly, which its average hides; empty if it does not."""
    view = TrackView(tracked)
    rhythms = [each for each in by_weight(episodes_of(view)) if each.kind == RHYTHM]
    steady = [each for each in rhythms if len(each.course) > _PASSING * len(view.times)]
    # Beside a rhythm that is always there, a far lower one that comes and goes changes little.
    least = np.clip(max((each.signs.height for each in steady), default=0) / 2, *_MARKED_HEIGHTS)
    for episode in rhythms:
        passes = all(episode is not each for each in steady)
        is_long = episode.stop - episode.start >= _MARKED_WINDOWS * view.window
        is_marked = (
            not any(_is_swell_of(episode, each) for each in steady) if passes else episode.move
        )
        if episode.signs.height >= least and is_long and is_marked:
            told = episode_words(episode, view)
            what = f"{told.title.lower() if view.has_rhythms else 'a peak'} at {told.frequency}"
            how = f"stands out at {told.time}" if passes else f"is at {told.place}"
            return f"This recording changes over time: {what} {how}."
    return ""


def track_methods(view: TrackView) -> str:
    """A paragraph for a paper or a report."""
    unit = view.time_units
    return (
        f"Spectra were estimated in {counted(len(view.times), 'window')} of {view.window:g} "
        f"{unit}, {view.hop:g} {unit} apart, with {counted(view.n_tapers, 'sine taper')} "
        f"({view.bandwidth:.3g} {view.frequency_units} smoothing). Each window was fitted by LSPCA "
        f"with d = {view.d}, ŝ = {view.s} and θ = {view.theta:g}, and drawn to its neighbours with "
        f"τ = {view.tau:g}. Each channel's aperiodic background was fitted to its median spectrum "
        "over time. An episode is a peak that exceeds both the background and its flanks at "
        "p < 0.05, corrected for the search over channels, frequencies, times and durations, and "
        "was followed through time for as long as it lasted."
    )


def _is_swell_of(episode: Episode, steady: Episode) -> bool:
    """Whether an episode lies in a steady rhythm's band, and is not markedly higher."""
    overlaps = episode.low.min() < steady.high.max() and steady.low.min() < episode.high.max()
    return bool(overlaps and episode.signs.height < MARKED_RATIO * steady.signs.height)


def _is_throughout(episode: Episode, view: TrackView) -> bool:
    return len(episode.course) >= THROUGHOUT * len(view.times)


def _drift(episode: Episode, view: TrackView) -> tuple[float, float] | None:
    """The highest and lowest frequency in their order in time, if they lie well apart."""
    course = episode.course
    low, high = np.quantile(course, [0.05, 0.95])
    if high - low < max(_DRIFT_CELLS * view.bandwidth, episode.signs.width):
        return None
    return (high, low) if course.argmax() < course.argmin() else (low, high)
