"""Each channel's background, and its power in the customary bands."""

from itertools import pairwise

import numpy as np
import pandas as pd
import xarray as xr

from lspca.common import BORDERS_HZ, RHYTHMS, FitView, FloatArray, GridView
from lspca.detection import power_law
from lspca.model import peak_map_of
from lspca.summaries.phrases import EXTENT_HZ

CUSTOMARY_BANDS = dict(
    zip(RHYTHMS, pairwise((EXTENT_HZ[0], *BORDERS_HZ, EXTENT_HZ[1])), strict=True)
)
_COVERED = 0.5  # the least share of a band's width that must be analysed to report its power


def background(fit: xr.Dataset) -> pd.DataFrame:
    """Tabulate each channel's aperiodic background, and for EEG its power in the customary bands.

    Slowing has no peak, so it is in no row of `bands`. It shows here, as a larger exponent and as
    more delta and theta.

    Parameters
    ----------
    fit
        As for `reselect`, with either rule.

    Returns
    -------
    pandas.DataFrame
        A row a channel, indexed by name. `exponent` and `offset` are those of the power law
        10^offset / frequency^exponent, in unit²/Hz, that is nearest to the background over the
        range analysed. For EEG, `delta` (1–4 Hz), `theta` (4–8), `alpha` (8–13), `beta` (13–30)
        and `gamma` (30–45) are the channel's whole power there, in the recording's units squared,
        and `delta_relative` and so on are their shares of those that are not NaN. A band that
        lies mostly outside the range analysed, or in the stop band of an earlier filter, is NaN.

    Examples
    --------
    >>> import lspca
    >>> x = lspca.prepare(lspca.simulate_eeg(seconds=30))
    >>> table = lspca.background(lspca.fit(x, s=4, theta=0.6, background="aperiodic"))
    >>> table["alpha"].idxmax()
    'Oz'
    """
    view = FitView(fit)
    exponent, offset = power_law(peak_map_of(view).background, view)
    columns = {"exponent": exponent, "offset": offset}
    if view.has_rhythms:
        powers = {name: power_between(view, *ends) for name, ends in CUSTOMARY_BANDS.items()}
        total = np.nansum(list(powers.values()), axis=0)
        total[total == 0] = np.nan
        columns |= powers | {f"{name}_relative": power / total for name, power in powers.items()}
    return pd.DataFrame(columns, index=pd.Index(view.channels, name="channel"))


def power_between(
    view: GridView, low: float, high: float, density: FloatArray | None = None
) -> FloatArray:
    """Each channel's power from `low` up to `high`; NaN if little of that was analysed."""
    inside = (view.frequencies >= low) & (view.frequencies < high) & view.passed
    if inside.sum() * view.step < _COVERED * (high - low):
        return np.full(view.n_channels, np.nan)
    return (view.channel_power if density is None else density)[inside].sum(axis=0) * view.step
