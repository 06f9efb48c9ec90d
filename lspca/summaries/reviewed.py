"""What a review adds to the text about a fit."""

import math
from typing import NamedTuple

import xarray as xr

from lspca.clinical import Headline, ReviewRow, ReviewView
from lspca.common import BORDERS_HZ, FitView
from lspca.summaries.band_table import BandRow

NOT_REVIEWED = "Slowing and faint patterns were not looked for."
_RHYTHMIC = ("event", "pattern")  # the tiers whose findings also show as peaks
_SAME_HZ, _SAME_SHARE = 0.25, 0.2  # a rate is known to within the larger of these
_LEADING = 2  # the channels of a band that are matched with a pattern's
_LOOKALIKES = ("eyes", "heart")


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


def pattern_of(band: BandRow, patterns: list[ReviewRow], seconds: float) -> str:
    """The event or pattern that a band belongs to, such as "rhythmic delta"; else empty.

    `seconds` is how much time was fitted.
    """
    own = [row for row in patterns if _matches(band, row)]
    if not own or not band.is_artefact:
        return own[0].finding if own else ""
    # A pattern can look like the eyes or the heart, but a brief one cannot explain their band.
    is_lasting = sum(row.stop - row.start for row in own) >= seconds / 2
    return own[0].finding if is_lasting and band.kind in _LOOKALIKES else ""


def _matches(band: BandRow, row: ReviewRow) -> bool:
    base = band.peak if math.isnan(band.harmonic_of) else band.harmonic_of
    has_rate = band.is_peak and abs(base - row.peak) <= max(_SAME_HZ, _SAME_SHARE * row.peak)
    if has_rate and row.peak < BORDERS_HZ[0]:  # a reference may move widespread delta anywhere
        return True
    # A drift or a sharp wave covers a range, which may also hold a rhythm of another place.
    is_there = not set(band.channels[:_LEADING]).isdisjoint(row.channels)
    return is_there and (has_rate or row.fmin <= base <= row.fmax)
