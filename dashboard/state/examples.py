"""The realistic simulations that the page offers, by the name that a link gives them.

Links and lessons rely on their data, so add an example instead of changing one.
"""

from collections.abc import Callable
from typing import Any

import xarray as xr

from lspca.simulation import simulate_eeg


def _realistic(title: str, **planted: Any) -> tuple[str, Callable[..., xr.DataArray]]:
    def simulate(**arguments: Any) -> xr.DataArray:
        return simulate_eeg(realistic=True, **planted | arguments).assign_attrs(source=title)

    return title, simulate


# With one seed the two are the same person: the background and this rhythm do not change.
_BETA = {"frequency": 20, "width": 3, "size": 6, "place": "C3"}
_ALPHA = {"frequency": 10, "width": 1.5, "size": 12, "place": "POz"}
_EPISODE = {
    **{"start": 130, "stop": 180, "width": 0.5, "size": 60},
    **{"frequency": 7, "drift_to": 4.5, "place": "T8", "move_to": "F7"},
}

REALISTIC = {
    "eyes-closed": _realistic("Simulated EEG, eyes closed", rhythms=[_BETA, _ALPHA]),
    "eyes-open": _realistic("Simulated EEG, eyes open", rhythms=[_BETA], blinks=15),
    "episode": _realistic(
        "Simulated EEG with an episode",
        seconds=240,
        channels=19,
        rhythms=[_ALPHA, _EPISODE],
        blinks=6,
    ),
}
