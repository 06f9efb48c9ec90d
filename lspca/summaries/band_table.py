"""The table of a fit's bands, and the power that each channel has in them."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from lspca.common import FitView, FloatArray, IntArray, Names
from lspca.detection import MAINS, RHYTHM, Signs, kind_of
from lspca.group import GroupView, is_group
from lspca.model import (
    Band,
    Inference,
    Measures,
    band_power_values,
    channel_powers,
    fastest_power,
    find_bands,
    inference_of,
    spread_of,
)
from lspca.summaries.names import rhythm_at
from lspca.summaries.people import with_people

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


_TYPES = {"name": str, "kind": str, "channels": object, "significant_channels": object}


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
        peak                 its top; under the paper's rule, where most power is captured
        name                 the customary name at the peak; empty unless it is EEG in Hz
        channels             the channels that have power in it, strongest first
        power                the power that the components capture, in units squared
        share                that over what as many classical components capture, 0 to 1
        kind                 "rhythm", or the artefact "eyes", "muscle", "mains" or "heart"
        p_value              corrected for the search over channels, frequencies and widths;
                             1 where the band is no significant peak
        height               the power at the peak, in multiples of the background
        peak_low, peak_high  a 95% interval for the peak; NaN where there is none
        amplitude            the RMS above the background on the strongest channel, in the
                             recording's unit; where the band is no peak, the RMS of all
        significant_channels those that have it, corrected for their number; strongest first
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
    FitView(fit)  # refuses what is no fit
    if joined := [dim for dim in fit["selected"].dims if dim != "frequency"]:
        return _of_joined(fit, str(joined[0]))
    rows = _rows(fit)
    columns = zip(*rows, strict=True) if rows else [()] * len(BandRow._fields)
    table = pd.DataFrame(
        {
            name: pd.Series(values, dtype=_TYPES[name])
            if name in _TYPES
            else np.array(values, float)
            for name, values in zip(BandRow._fields, columns, strict=True)
        }
    )
    return with_people(GroupView(fit), table) if is_group(fit) else table


def by_power(table: pd.DataFrame) -> list[BandRow]:
    """The rows of `bands`, the most powerful first."""
    return _by_power(map(BandRow, *(table[column].tolist() for column in BandRow._fields)))


def band_rows(fit: xr.Dataset) -> list[BandRow]:
    """`by_power(bands(fit))` without the table, which takes as long to make as its rows."""
    return _by_power(_rows(fit))


def _by_power(rows: Iterable[BandRow]) -> list[BandRow]:
    return sorted(rows, key=lambda row: -row.power)


def _rows(fit: xr.Dataset) -> list[BandRow]:
    view = FitView(fit)
    inference, frequencies, names = inference_of(view), view.frequencies, view.channels
    return [_row(view, inference, band, frequencies, names) for band in find_bands(view)]


def row_power(fit: xr.Dataset, row: BandRow) -> FloatArray:
    """Each channel's power in a row of this or a matching fit, without other peaks inside it."""
    view = FitView(fit)
    frequencies, inference = view.frequencies, inference_of(view)
    inside = (frequencies >= row.fmin) & (frequencies <= row.fmax)
    if view.rule != "flat" and (own := inside & (inference.tops == row.peak)).any():
        inside = own | (inside & np.isnan(inference.tops))
    return band_map(view, inference, np.flatnonzero(inside)) * view.step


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
    ceiling = max(view.scree[members, : eigenvalues.shape[1]].sum(), captured)
    return float(captured / ceiling) if ceiling > 0 else 0.0


def ranked(names: Names, power: FloatArray) -> list[str]:
    """The channels that have power, strongest first."""
    return names[np.argsort(-power, kind="stable")[: np.count_nonzero(power > 0)]].tolist()


def band_map(view: FitView, inference: Inference, members: IntArray) -> FloatArray:
    """The components' power on each channel. Above a background, only the band's own part."""
    power = channel_powers(view.loadings[members], view.eigenvalues[members])
    if view.rule != "flat" and inference.own_share is not None:
        power *= inference.own_share[members]
    return power.sum(axis=0)


def _row(
    view: FitView, inference: Inference, band: Band, frequencies: FloatArray, names: Names
) -> BandRow:
    members = band.members
    by_channel = band_map(view, inference, members)
    captured = view.eigenvalues[members].sum(axis=1)
    top = int(members[(captured if view.rule == "flat" else view.score[members]).argmax()])
    significant: list[str] = []
    if band.top is None:
        kind, found = _without_peak(view, inference, band, top)
    else:
        kind, found = str(inference.kinds[band.top]), Measures(*inference.measures[band.top])
        excess = (view.channel_power[members] - inference.background[members]).mean(axis=0)
        marked = inference.significant[band.top]
        significant = names[marked][np.argsort(-excess[marked], kind="stable")].tolist()
    if view.rule == "flat":
        at = frequencies[top]
        low, high = np.minimum(found.peak_low, at), np.maximum(found.peak_high, at)
        found = found._replace(peak=at, peak_low=low, peak_high=high)
    return BandRow(
        fmin=float(frequencies[members[0]]),
        fmax=float(frequencies[members[-1]]),
        name=(MAINS if kind == MAINS else rhythm_at(found.peak)) if view.has_rhythms else "",
        channels=ranked(names, by_channel),
        power=float((captured * view.step).sum()),
        share=share_of_classical(view, members),
        kind=kind,
        significant_channels=significant,
        **{name: float(value) for name, value in found._asdict().items()},
    )


def _without_peak(
    view: FitView, inference: Inference, band: Band, top: int
) -> tuple[str, Measures]:
    power = view.channel_power[band.members].sum(axis=0) * view.step
    channel = band_map(view, inference, band.members).argmax()
    height = view.channel_power[top, channel] / inference.background[top, channel]
    at, width = view.frequencies[top], len(band.members) * view.step
    kind = kind_of(Signs(at, width, power, height, is_peak=False, fast=fastest_power(view)), view)
    amplitude = np.sqrt(power[channel])
    return kind, Measures(at, 1.0, height, np.nan, np.nan, amplitude, spread_of(power), np.nan)


def _of_joined(fits: xr.Dataset, axis: str) -> pd.DataFrame:
    """Joining pads each fit to the frequencies and channels of all, so that is undone first."""
    tables = []
    for number, label in enumerate(fits[axis].values):
        one = fits.isel({axis: number}, drop=True)
        has_data = one["channel_power"].notnull()
        own = {dim: has_data.any(set(has_data.dims) - {dim}) for dim in ("frequency", "channel")}
        one = one.isel(own).dropna("component", how="all", subset=["eigenvalues"])
        flags = {name: one[name] == 1 for name in ("selected", "significant") if name in one}
        tables.append(bands(one.assign(flags)).assign(**{axis: label}))
    return pd.concat(tables, ignore_index=True)
