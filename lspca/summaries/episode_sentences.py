"""What a track found, in plain words."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from lspca.common import FloatArray, counted, listed
from lspca.detection import RIDGE, Finding, artefact_of
from lspca.summaries.phrases import (
    MAX_BANDS,
    artefact_caution,
    artefact_sentences,
    certainty_of,
    frequency_range,
    name_of,
    ranked,
    size_of,
    title_of,
)
from lspca.timecourse import TrackView, episodes_of

THROUGHOUT = 0.9  # of the windows
# A transient episode covers at most `_TRANSIENT` of the windows. A marked change must last
# `_MARKED_WINDOWS` window lengths, and reach a height threshold within `_MARKED_HEIGHTS`.
_TRANSIENT, _MARKED_WINDOWS, _MARKED_HEIGHTS = 0.75, 2.5, (6.0, 20.0)
_LONG_ENOUGH = 20  # windows; a longer duration does not raise an episode's rank
_NAMED, _NAMED_SHARE = 3, 0.2  # channels, and their least share of the strongest one's power
_DRIFT_CELLS = 1.5  # resolution cells; the peak frequency of a steady rhythm varies by less


class EpisodeWords(NamedTuple):
    """One episode in plain words, for a sentence or a table."""

    title: str  # "Theta", or for an artefact "Muscle"
    time: str  # "365–413 s", or "throughout"
    frequency: str  # "5.8 Hz", or "6.5 → 4.3 Hz"
    place: str  # "F8 and T8, then F7 and P7"
    size: str  # "136 times the background, 70 µV"
    certainty: str  # "p = 0.003"


class TrackOverview(NamedTuple):
    """The text about a track. Episodes are numbered in the order of `by_weight`."""

    sentences: list[str]
    n_named: int  # the first sentences, which each describe the episode of their number
    lines: list[tuple[int, bool, EpisodeWords]]  # number, whether it is an artefact, and words
    total: int


def track_overview(view: TrackView, most: int) -> TrackOverview:
    """The sentences, and a line for the `most` leading episodes: by time, artefacts last."""
    found = by_weight(episodes_of(view))
    shown = sorted(
        enumerate(found[:most]), key=lambda each: (each[1].is_artefact, each[1].course.start)
    )
    lines = [(number, each.is_artefact, episode_words(each, view)) for number, each in shown]
    n_named = min(MAX_BANDS, sum(not each.is_artefact for each in found))
    return TrackOverview(describe_episodes(view.data), n_named, lines, len(found))


def time_range(start: float, stop: float, view: TrackView) -> str:
    """Write a span of time with its unit. Past the first hour, the hours and minutes follow."""
    digits = int(view.hop < 1)
    text = f"{start:.{digits}f}–{stop:.{digits}f} {view.time_units}"
    hours, minutes = divmod(int(start // 60), 60)
    return f"{text} ({hours} h {minutes} min in)" if view.sfreq and hours > 0 else text


def by_weight(episodes: Sequence[Finding]) -> list[Finding]:
    """Sort by importance: rhythms, harmonics, then artefacts, each by height and duration."""
    return sorted(
        episodes,
        key=lambda each: (
            each.is_artefact,
            each.harmonic_of > 0,
            -each.height * math.sqrt(min(len(each.course), _LONG_ENOUGH)),
        ),
    )


def episode_words(episode: Finding, view: TrackView) -> EpisodeWords:
    """Put an episode into plain words."""
    course, move, kind = episode.course, episode.move, episode.kind
    name = name_of(kind, episode.frequency, view)
    frequency = frequency_range(episode.frequency, episode.frequency, view.data)
    if not episode.is_peak:
        frequency = frequency_range(course.low[0], course.high[0], view.data)
    elif ends := _drift(episode, view):
        frequency = frequency_range(ends[0], ends[1], view.data).replace("–", " → ")
    if episode.harmonic_of > 0:
        frequency += " (a harmonic)"
    places = (move.before, move.after) if move else (episode.power,)
    place = ", then ".join(listed(strongest(power, view)) for power in places)
    if not move and (doubt := artefact_caution(kind, name, episode.spread, view)):
        place = f"{strongest(episode.power, view)[0]} ({doubt})"
    is_throughout = len(course) >= THROUGHOUT * len(view.times)
    return EpisodeWords(
        title=title_of(kind, name),
        time="throughout" if is_throughout else time_range(course.start, course.stop, view),
        frequency=frequency,
        place=place,
        size=size_of(episode.height, episode.amplitude, view),
        certainty=certainty_of(episode.p_value),
    )


def strongest(power: FloatArray, view: TrackView) -> list[str]:
    """The few channels worth naming."""
    return ranked(view.channels, power, _NAMED_SHARE)[:_NAMED]


def describe_episodes(tracked: xr.Dataset) -> list[str]:
    """Say which rhythms come and go, the most important first, in a few sentences."""
    view = TrackView(tracked)
    found = by_weight(episodes_of(view))
    rhythms = [each for each in found if not each.is_artefact]
    said = []
    for episode in rhythms[:MAX_BANDS]:
        worded = episode_words(episode, view)
        opening = f"{worded.title} at {worded.frequency} throughout"
        if worded.time != "throughout":
            opening = (
                f"A rhythmic episode at {worded.time}: {worded.title.lower()} at {worded.frequency}"
            )
        said.append(f"{opening}, strongest at {worded.place}; {worded.size}, {worded.certainty}.")
    if others := len(rhythms) - len(said):
        said.append(f"Plus {counted(others, 'lesser episode')}.")
    said = said or ["No rhythmic episode stands out from the background."]
    return said + artefact_sentences(artefact_of(e.kind).words for e in found if e.is_artefact)


def describe_change(tracked: xr.Dataset) -> str:
    """Describe a marked change over time, which the whole-recording fit hides; else empty."""
    view = TrackView(tracked)
    rhythms = [each for each in by_weight(episodes_of(view)) if not each.is_artefact]
    steady = [each for each in rhythms if len(each.course) > _TRANSIENT * len(view.times)]
    # A transient rhythm is no marked change if a steady rhythm is much higher.
    least = np.clip(max((each.height for each in steady), default=0) / 2, *_MARKED_HEIGHTS)
    for episode in rhythms:
        passes = all(episode is not each for each in steady)
        is_long = episode.course.stop - episode.course.start >= _MARKED_WINDOWS * view.window
        is_marked = (
            not any(_is_swell_of(episode, each) for each in steady) if passes else episode.move
        )
        if episode.height >= least and is_long and is_marked:
            worded = episode_words(episode, view)
            what = f"{worded.title.lower() if view.has_rhythms else 'a peak'} at {worded.frequency}"
            how = f"stands out at {worded.time}" if passes else f"is at {worded.place}"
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


def _is_swell_of(episode: Finding, steady: Finding) -> bool:
    """Whether an episode lies in a steady rhythm's band, and is not markedly higher."""
    own, other = episode.course, steady.course
    overlaps = own.low.min() < other.high.max() and other.low.min() < own.high.max()
    return bool(overlaps and episode.height < RIDGE.marked_ratio * steady.height)


def _drift(episode: Finding, view: TrackView) -> tuple[float, float] | None:
    """The highest and lowest frequency in their order in time, if they lie well apart."""
    course = episode.course.top
    low, high = np.quantile(course, [0.05, 0.95])
    if high - low < max(_DRIFT_CELLS * view.bandwidth, episode.width):
        return None
    return (high, low) if course.argmax() < course.argmin() else (low, high)
