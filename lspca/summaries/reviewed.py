"""What a review adds to the text about a fit."""

import math
from typing import NamedTuple

import xarray as xr

from lspca.clinical import Headline, ReviewRow, ReviewView
from lspca.common import FitView
from lspca.summaries.band_table import BandRow

NOT_REVIEWED = "Patterns and slowing were not looked for."
_RHYTHMIC = ("event", "pattern")  # the tiers whose findings also show as peaks
_SAME_HZ, _SAME_SHARE = 0.25, 0.2  # a rate is known to within the larger of these
_LEADING = 4  # the channels of a band that are matched with an event's


class Reviewed(NamedTuple):
    """A review's sentences, by their place in the text."""

    headlines: list[Headline]  # before the rhythms
    ordinary: list[str]  # among the details
    scope: list[str]  # last
    patterns: list[ReviewRow]  # the rows of events and patterns


def reviewed(fit: xr.Dataset, review: xr.Dataset | None) -> Reviewed:
    """Sort a review's sentences. Without a review, the text about an EEG says that."""
    if review is None:
        return Reviewed([], [], [NOT_REVIEWED] if FitView(fit).has_rhythms else [], [])
    view = ReviewView(review)
    rows, headlines = view.rows, view.headlines
    rhythmic = {rows[each.row].finding for each in headlines if each.tier in _RHYTHMIC}
    return Reviewed(
        [each for each in headlines if each.tier != "ordinary"],
        [each.text for each in headlines if each.tier == "ordinary"],
        view.scope,
        [row for row in rows if row.finding in rhythmic],
    )


def pattern_of(band: BandRow, patterns: list[ReviewRow]) -> str:
    """The event or pattern that a peak belongs to, such as "rhythmic delta"; else empty."""
    base = band.peak if math.isnan(band.harmonic_of) else band.harmonic_of
    for row in patterns if band.is_peak else ():
        has_rate = abs(base - row.peak) <= max(_SAME_HZ, _SAME_SHARE * row.peak)
        # An evolving rhythm has no single rate. Its range may hold a rhythm of another place.
        is_there = not set(band.channels[:_LEADING]).isdisjoint(row.channels)
        is_passed = row.finding == "evolving rhythm" and row.fmin <= base <= row.fmax
        if has_rate or (is_passed and is_there):
            return row.finding
    return ""
