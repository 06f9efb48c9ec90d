"""Rhythms that all electrodes share, which the average reference takes out of every channel."""

import numpy as np

from lspca.common import SpectrumView
from lspca.detection import ALPHA, Observed, Peak, find_peaks, fit_background, running_mean
from lspca.spectra import segment_coefficients

# Times the strongest channel's power. A source under the recording's own reference gives about 1.
SHARED = 2.0
# The average also holds all that the reference electrode picks up, so only plain rhythms count.
_LEAST_HEIGHT, _SHARE_OF_ALPHA = 3.0, 0.1


def with_generalised(peaks: list[Peak], spec: SpectrumView, seen: Observed) -> list[Peak]:
    """Give every channel the power of each peak that lies mostly in the average that was taken."""
    if "common" not in spec.variables:
        return peaks
    coefficients = segment_coefficients(
        spec, spec.variables["common"].values[:, None].astype(float)
    )
    power = running_mean(np.mean(np.abs(coefficients) ** 2, axis=1), seen.cell)
    background = fit_background(power, spec.frequencies, seen.n_columns, seen.cell)
    peaks = list(peaks)
    for shared in find_peaks(Observed(power, background, seen.cell, seen.n_columns, coefficients)):
        core, p_value = shared.outline.core, shared.p_value / _SHARE_OF_ALPHA
        if shared.height < _LEAST_HEIGHT or p_value >= ALPHA:
            continue
        # What is left on the channels shows where the rhythm differs from its average.
        left = (seen.power[shared.outline.band] - seen.background[shared.outline.band]).sum(axis=0)
        same = [each for each in peaks if core.start <= each.outline.top < core.stop]
        if shared.power[0] < SHARED * max((each.power.max() for each in same), default=left.max()):
            continue
        peaks = [each for each in peaks if not core.start <= each.outline.top < core.stop]
        everywhere = np.ones(spec.n_channels)
        own = max(same, key=lambda each: each.evidence, default=None)
        peaks.append(
            shared._replace(
                p_value=p_value,
                power=shared.power * everywhere,
                significant=own.significant if own else everywhere == 0,
                own_share=own.own_share if own else everywhere,
            )
        )
    return sorted(peaks, key=lambda peak: peak.outline.top)
