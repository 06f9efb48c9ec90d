"""The table of a fit's bands, and the power that each channel has in them."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from lspca.common import FitView, FloatArray, IntArray, table_of
from lspca.detection import (
    PEAK_VARIABLES,
    RHYTHM,
    Course,
    Finding,
    PeakMap,
    Spectrogram,
    classified_range,
    measures_of,
)
from lspca.group import (
    GroupView,
    PersonPeak,
    assignment_of,
    is_group,
    one_each,
    person_fit,
    person_peaks,
)
from lspca.model import RULES, Band, band_power_values, channel_powers, peak_map_of
from lspca.summaries.phrases import name_of, ranked

WIDESPREAD = 0.6  # of the channels, with at least half the strongest one's amplitude


class BandRow(NamedTuple):
    """One row of `bands`."""

    fmin: float
    fmax: float
    peak: float
    name: str
    channels: list[str]
    power: float
    share: float
    kind: str
    p_value: float
    height: float
    peak_low: float
    peak_high: float
    amplitude: float
    significant_channels: list[str]
    spread: float
    harmonic_of: float

    @property
    def is_peak(self) -> bool:
        return self.p_value < 1

    @property
    def is_artefact(self) -> bool:
        return self.kind != RHYTHM

    @property
    def is_widespread(self) -> bool:
        return self.spread >= WIDESPREAD


def bands(fit: xr.Dataset) -> pd.DataFrame:
    """Tabulate the bands of a fit, a row a band, by rising frequency.

    With an aperiodic background a band is a peak. Under the paper's rule it is a run of selected
    frequencies, and runs closer than half the smoothing width are joined.

    Parameters
    ----------
    fit
        A result of `fit`, `classical`, `fit_group` or `load`. Fits that were joined along a new
        axis with `xarray.concat` give one table, with that axis as its last column.

    Returns
    -------
    pandas.DataFrame
        ==================== ================================================================
        fmin, fmax           its first and last frequency, in the fit's `frequency_units`
        peak                 its peak frequency; under the paper's rule, that of most power
        name                 the customary name at the peak; empty unless it is EEG in Hz
        channels             the channels that have power in it, strongest first
        power                the power that the components capture, in units squared
        share                `power` over that of as many classical components, 0 to 1
        kind                 "rhythm", or the artefact "eyes", "muscle", "mains" or "heart"
        p_value              corrected for the search over channels, frequencies and widths;
                             1 where the band is no significant peak
        height               the power at the peak, in multiples of the background
        peak_low, peak_high  a 95% interval for the peak; NaN where there is none
        amplitude            the RMS above the background on the strongest channel, in the
                             recording's unit; where the band is no peak, the total RMS
        significant_channels where it is significant after correction, strongest first
        spread               the share of channels with half the strongest one's amplitude
        harmonic_of          the peak of the rhythm that it is a harmonic of, or NaN
        n_people             of a group: how many have a significant peak of their own in it
        person_peaks         of a group: each one's peak frequency by name; NaN without one
        ==================== ================================================================

    Examples
    --------
    >>> import lspca
    >>> x = lspca.prepare(lspca.simulate_eeg(seconds=30))
    >>> alpha = lspca.bands(lspca.fit(x, s=4, theta=0.6, background="aperiodic")).iloc[-1]
    >>> alpha["name"], alpha["kind"], alpha["channels"][0]
    ('alpha', 'rhythm', 'Oz')
    """
    FitView(fit)  # raises unless this is a fit
    if joined := [dim for dim in fit["selected"].dims if dim != "frequency"]:
        return _of_joined(fit, str(joined[0]))
    table = table_of(_rows(fit), BandRow)
    return with_people(GroupView(fit), table) if is_group(fit) else table


def rows_of(table: pd.DataFrame) -> list[BandRow]:
    """The rows of a table from `bands`, in its order."""
    return list(map(BandRow, *(table[column].tolist() for column in BandRow._fields)))


def by_power(table: pd.DataFrame) -> list[BandRow]:
    """The rows of `bands`, the most powerful first."""
    return _by_power(rows_of(table))


def band_rows(fit: xr.Dataset) -> list[BandRow]:
    """`by_power(bands(fit))` without building the table, which would double the time."""
    return _by_power(_rows(fit))


def _by_power(rows: Iterable[BandRow]) -> list[BandRow]:
    return sorted(rows, key=lambda row: -row.power)


def _rows(fit: xr.Dataset) -> list[BandRow]:
    view = FitView(fit)
    found = peak_map_of(view)
    return [_row(view, found, band) for band in RULES[view.rule].bands(view, found)]


def row_power(fit: xr.Dataset, row: BandRow) -> FloatArray:
    """Each channel's power in a row of this or a matching fit, without other peaks inside it."""
    view = FitView(fit)
    frequencies, found = view.frequencies, peak_map_of(view)
    inside = (frequencies >= row.fmin) & (frequencies <= row.fmax)
    if RULES[view.rule].by_peaks and (own := inside & (found.tops == row.peak)).any():
        inside = own | (inside & np.isnan(found.tops))
    return _band_map(view, found, np.flatnonzero(inside)) * view.step


def band_power(fit: xr.Dataset, fmin: float, fmax: float) -> xr.DataArray:
    """Sum the power that the components give each channel in a range, selected or not.

    Parameters
    ----------
    fit
        As for `reselect`.
    fmin, fmax
        The range, both ends included, in the fit's `frequency_units`.

    Returns
    -------
    xarray.DataArray
        Of shape (channel), in the recording's units squared. It is exactly zero for a channel
        without a loading there.

    Examples
    --------
    >>> import lspca
    >>> fit = lspca.fit(lspca.simulate_eeg(seconds=10), s=4, theta=0.6)
    >>> lspca.band_power(fit, 9, 11).idxmax().item()
    'Oz'
    """
    return xr.DataArray(
        band_power_values(fit, fmin, fmax),
        dims="channel",
        coords=fit["channel"].coords,
        name="band_power",
        attrs={"units": FitView(fit).power_units, "fmin": float(fmin), "fmax": float(fmax)},
    )


def share_of_classical(view: FitView, members: IntArray) -> float:
    """The components' power at some frequencies, over what as many classical ones capture."""
    eigenvalues = view.eigenvalues[members]
    captured = eigenvalues.sum(axis=1).sum()
    ceiling = max(view.scree_at(members)[:, : eigenvalues.shape[1]].sum(), captured)
    return float(captured / ceiling) if ceiling > 0 else 0.0


def _band_map(view: FitView, found: PeakMap, members: IntArray) -> FloatArray:
    """The components' power on each channel. Above a background, only the peak's own part."""
    power = channel_powers(view.loadings[members], view.eigenvalues[members])
    return (power if found.own_share is None else power * found.own_share[members]).sum(axis=0)


def _row(view: FitView, found: PeakMap, band: Band) -> BandRow:
    members, frequencies, names = band.members, view.frequencies, view.channels
    by_channel, captured = _band_map(view, found, members), view.eigenvalues[members].sum(axis=1)
    by_peaks = RULES[view.rule].by_peaks
    top = int(members[(view.score[members] if by_peaks else captured).argmax()])
    if band.top is None:
        finding = _without_peak(view, found, members, top, int(by_channel.argmax()))
    else:
        finding = found.at(band.top, view)
    if not by_peaks:  # the row's peak is where most power is captured
        at, (low, high) = frequencies[top], finding.interval
        finding = replace(
            finding, frequency=at, interval=(np.minimum(low, at), np.maximum(high, at))
        )
    excess = (view.channel_power[members] - found.background[members]).mean(axis=0)
    order = np.argsort(-excess, kind="stable")
    return BandRow(
        fmin=float(frequencies[members[0]]),
        fmax=float(frequencies[members[-1]]),
        name=name_of(finding.kind, finding.frequency, view),
        channels=ranked(names, by_channel),
        power=float((captured * view.step).sum()),
        share=share_of_classical(view, members),
        kind=finding.kind,
        significant_channels=names[order[finding.significant[order]]].tolist(),
        **measures_of(finding),
    )


def _without_peak(
    view: FitView, found: PeakMap, members: IntArray, top: int, channel: int
) -> Finding:
    """The finding for a band without a significant peak, measured on `channel`."""
    power, seen = (
        view.channel_power[members].sum(axis=0),
        Spectrogram.of_whole(view, found.background),
    )
    course = Course.throughout(view, view.frequencies[top], view.frequencies[members])
    heights = seen.ratio[0, top]
    # The kind is that of the channel that leads the row, even if another has more power.
    own = np.where(power > power[channel], 0.99 * power[channel], power) * view.step
    finding = classified_range(seen, course, len(members) * view.step, own, heights)
    return replace(finding, height=heights[channel])


def _of_joined(fits: xr.Dataset, axis: str) -> pd.DataFrame:
    """Tabulate concatenated fits, after removing the padding that `xarray.concat` added."""
    tables = []
    for number, label in enumerate(fits[axis].values):
        one = fits.isel({axis: number}, drop=True)
        has_data = one["channel_power"].notnull()
        own = {dim: has_data.any(set(has_data.dims) - {dim}) for dim in ("frequency", "channel")}
        one = one.isel(own).dropna("component", how="all", subset=["eigenvalues"])
        flags = {name: one[name] == 1 for name in ("selected", "significant") if name in one}
        tables.append(bands(one.assign(flags)).assign(**{axis: label}))
    return pd.concat(tables, ignore_index=True)


def peaks_by_person(group: GroupView) -> list[PersonPeak]:
    """Everybody's findings. Without stored backgrounds, they come from each person's fit."""
    if RULES[group.rule].by_peaks:
        variables = PEAK_VARIABLES | {"channel_power": ("frequency", "channel")}
        return person_peaks(group, group.own(variables))
    peaks = []
    for who, fit in enumerate(FitView(person_fit(group, name)) for name in group.names):
        found = peak_map_of(fit)
        peaks += [PersonPeak(who, each, found.members(each)) for each in found.findings(fit)]
    return peaks


def with_people(group: GroupView, bands: pd.DataFrame) -> pd.DataFrame:
    """Add to a group's bands how many people have a peak in each, and at which frequency."""
    peaks, names = peaks_by_person(group) if len(bands) else [], group.names
    person_of = assignment_of(group).person_of
    shown = [
        {names[each.who]: each.finding.frequency for each in one_each(peaks, *band)}
        for band in zip(bands["kind"], bands["fmin"], bands["fmax"], strict=True)
    ]
    return bands.assign(
        n_people=np.array([len({person_of(str(n)) for n in each}) for each in shown], dtype=int),
        person_peaks=pd.Series(
            [dict.fromkeys(names, np.nan) | each for each in shown], dtype=object
        ),
    )
