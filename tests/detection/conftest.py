import numpy as np
import pytest

import lspca
from lspca.common.views import GridView
from lspca.detection.finding import Candidate, Course, spread_of


@pytest.fixture(scope="session")
def grid():
    """The grid and the 19 electrodes of 20 s of simulated EEG, with a spectrum of ones."""
    x = lspca.simulate_eeg(seconds=20, realistic=True, channels=19, sfreq=200)
    spec = lspca.spectrum(x, fmin=1, fmax=70)[["channel_power"]]
    spec.attrs.pop("prepared", None)
    return GridView(spec.assign(channel_power=spec["channel_power"] * 0 + 1))


@pytest.fixture(scope="session")
def candidate(grid):
    """Makes a candidate at a frequency, with equal power on the named channels."""

    def make(frequency, *channels, width=1.0, height=8.0, size=1.0, **fields):
        power = size * (np.isin(grid.channels, channels) + 1e-3)
        return Candidate(
            frequency=frequency,
            width=width,
            course=Course.throughout(grid, frequency, frequency + np.array([-width, width])),
            power=power,
            spread=spread_of(power),
            height=height,
            significant=power >= size,
            p_value=0.001,
            rise=1 + (height - 1) * power / power.max(),
            base=np.ones(len(power)),
            **fields,
        )

    return make
