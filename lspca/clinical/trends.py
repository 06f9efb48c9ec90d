"""Each hemisphere's spectrum, amplitude and slow over fast power, through time."""

import numpy as np

from lspca.common import FloatArray
from lspca.detection import FAST_HZ, REST, SLOW_HZ, Traces, densities, power_in, swings_of

MOST_STEPS = 1500  # about a screen's width
_SHOWN_HZ = (0.5, 20.0)


def trends_of(traces: Traces, start: float, stop: float) -> tuple[list[str], dict[str, FloatArray]]:
    """The hemispheres' names, and the trends under their names in a review."""
    derivations = traces.derivations
    sides = {
        name: among & derivations.behind_eyes for name, among in derivations.hemispheres.items()
    }
    if not any(among.any() for among in sides.values()):
        sides = {"all": derivations.behind_eyes}
    # Windows are at most half their length apart, so no step of this size is left empty.
    n = int(np.clip((stop - start - REST.window) // (REST.window / 2) + 1, 1, MOST_STEPS))
    edges = np.linspace(start + REST.window / 4, stop - REST.window / 4, n + 1)
    means = np.array([among / (among.sum() or np.nan) for among in sides.values()], np.float32).T
    steps, spectra, swings = [], [], []
    for windows in traces.windows(REST.window, REST.window / 2, REST.block):
        frequencies, density = densities(windows.samples)
        steps.append(np.digitize(windows.starts + REST.window / 2, edges[1:-1]))
        spectra.append(density @ means)
        swings.append(np.median(swings_of(windows), axis=2) @ means)
    step, spectrum, swing = np.concatenate(steps), np.vstack(spectra), np.vstack(swings)
    counts = np.bincount(step, minlength=n)

    def by_step(values: FloatArray) -> FloatArray:
        """(hemisphere, step, ...) the geometric mean, which an artefact moves less."""
        sums = np.zeros((n, *values.shape[1:]))
        np.add.at(sums, step, np.log(values.clip(1e-30)))
        return np.moveaxis(np.exp(sums.T / np.where(counts, counts, np.nan)).T, -1, 0)

    slow, fast = (power_in(frequencies, spectrum, band).clip(1e-30) for band in (SLOW_HZ, FAST_HZ))
    shown = (frequencies >= _SHOWN_HZ[0]) & (frequencies <= _SHOWN_HZ[1])
    return list(sides), {
        "trend_time": (edges[1:] + edges[:-1]) / 2,
        "trend_frequency": frequencies[shown],
        "spectrogram": by_step(spectrum[:, shown]),
        "trend_amplitude": by_step(swing),
        "slow_over_fast": by_step(slow / fast),
    }
