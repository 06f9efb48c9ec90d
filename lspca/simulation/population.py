"""Simulated people with individual variation, for comparing groups with a known difference."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from lspca.simulation.eeg import simulate_eeg

ALPHA_HZ, ALPHA_SCATTER = 10.0, 0.8
ALPHA_PLACES = ("O1", "Oz", "O2", "POz")
ALPHA_SIZE = 8.0
SIZE_SCATTER = 0.5  # the standard deviation between people of a source's log size


@dataclass(frozen=True)
class Population:
    """People with an alpha rhythm at their own frequency, and one more source that all share.

    That source's log size has the mean log(`size`) plus `shift` standard deviations.
    """

    frequency: float = 20.0
    place: str = "C3"
    size: float = 1.0
    shift: float = 0.0
    slowing_at: str | None = None
    seconds: float = 30
    channels: int = 64
    blinks: float = 0

    def person(self, seed: int) -> xr.DataArray:
        """Draw one person's recording, which is not prepared."""
        random = np.random.default_rng([seed, 1])
        alpha, shared, slow = np.exp(SIZE_SCATTER * random.standard_normal(3))
        rhythms: list[dict[str, Any]] = [
            {
                "frequency": round(random.normal(ALPHA_HZ, ALPHA_SCATTER), 2),
                "width": 1.5,
                "size": ALPHA_SIZE * alpha,
                "place": str(random.choice(ALPHA_PLACES)),
            },
            {
                "frequency": round(random.normal(self.frequency, 0.015 * self.frequency), 2),
                "width": 2,
                "size": self.size * shared * np.exp(SIZE_SCATTER * self.shift),
                "place": self.place,
            },
        ]
        return simulate_eeg(
            seconds=self.seconds,
            seed=seed,
            realistic=True,
            channels=self.channels,
            rhythms=rhythms,
            slowing=[{"place": self.slowing_at, "size": 5 * slow}] if self.slowing_at else [],
            blinks=self.blinks * random.uniform(0.3, 1.7),
        )
