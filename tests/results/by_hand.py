"""A review with made-up findings, so that tests of its outputs do not depend on the detector."""

import numpy as np
import xarray as xr

from lspca.clinical.view import Headline, ReviewRow, review_variables

CHANNELS = ["F7", "T7", "T8", "O1"]
NAN = float("nan")
ROWS = [
    ReviewRow("evolving rhythm", 61.5, 90.25, 6.0, "right", ["T8"], 120, "It evolves.", 3, 8, 70),
    ReviewRow("rhythmic delta", 10, 30, 1.5, "left", ["T7", "F7"], 80, "Possibly δ.", 1, 2, 20),
    ReviewRow("diffuse slowing", 0, 120, NAN, "both", [], NAN, "It is slow.", 1, 8, 40),
]
TIERS = ("event", "pattern", "background")
SCOPE = ["No periodic discharges were found.", "Single spikes are never looked for."]


def make_review(rows=ROWS, channels=CHANNELS, hemispheres=("left", "right"), steps=60):
    """Two minutes in which the power at 6 Hz is high on the last hemisphere at 70-72 s."""
    times, frequencies = (np.arange(steps) + 0.5) * 120 / steps, np.arange(1, 61) / 2
    power = np.tile(100 / frequencies**2, (len(hemispheres), steps, 1))
    power[-1, int(70 / 120 * steps), 11] = 1e4
    variables = review_variables(
        rows,
        [np.arange(row.start, row.stop)[: 3 * (row.peak > 0)] for row in rows],
        [Headline(row.sentence, number, TIERS[min(number, 2)]) for number, row in enumerate(rows)],
        channels,
        trend_time=times,
        trend_frequency=frequencies,
        spectrogram=power,
        trend_amplitude=power.sum(axis=2) ** 0.5,
        slow_over_fast=power[..., 1:15].sum(axis=2) / power[..., 15:].sum(axis=2),
    )
    attrs = {"source": "ward.edf", "units": "µV", "extent": [0.0, 120.0], "scope": SCOPE}
    return xr.Dataset(variables, {"channel": channels, "hemisphere": list(hemispheres)}, attrs)
