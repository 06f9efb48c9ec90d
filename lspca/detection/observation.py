"""The record of what a reader of EEG would note, and the rule by which two such notes are one."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from lspca.common import FloatArray

EVOLVING, PERIODIC, RHYTHMIC = "evolving rhythm", "periodic discharges", "rhythmic delta"
PASSING, SUPPRESSION, LOW_VOLTAGE = "passing rhythm", "suppression", "low voltage"
FOCAL, DIFFUSE = "focal slowing", "diffuse slowing"
POSTERIOR, ASYMMETRY = "posterior rhythm", "asymmetry"
LEFT, RIGHT, BOTH, UNCLEAR = "left", "right", "both", "unclear"


@dataclass(frozen=True, eq=False, kw_only=True)
class Observation:
    """An event, a pattern or a feature of the background. It is measured, not tested."""

    name: str
    start: float  # seconds
    stop: float
    clearest: float  # the moment to look at
    power: FloatArray  # (derivation)
    amplitude: float  # peak to trough, on the strongest derivation
    band: tuple[float, float]  # Hz
    side: str = BOTH
    frequency: float = np.nan
    strength: float = 1.0  # times the threshold that it passed
    usual_strength: float = np.inf  # of a run's windows; chance inflates that of the best
    measure: float = np.nan  # the share or ratio that defines a feature of the background
    waves: FloatArray = field(default_factory=lambda: np.empty(0))  # their times
    course: tuple[float, ...] = ()  # an event's frequency at its start, any turn, and its end
    later_side: str = ""  # an event's side after its onset

    @property
    def duration(self) -> float:
        return self.stop - self.start

    @property
    def certainty(self) -> float:
        return min(self.strength, self.usual_strength)

    def overlap(self, start: float, stop: float) -> float:
        """The seconds that it shares with a span."""
        return max(0.0, min(stop, self.stop) - max(start, self.start))


def in_runs(observations: Iterable[Observation], lull: float) -> list[list[Observation]]:
    """Group observations by time. A run ends at a pause of more than `lull` seconds."""
    runs: list[list[Observation]] = []
    reached = -np.inf
    for each in sorted(observations, key=lambda each: each.start):
        if each.start - reached > lull:
            runs.append([])
        runs[-1].append(each)
        reached = max(reached, each.stop)
    return runs


def merged(run: Sequence[Observation]) -> Observation:
    """One observation for a run of them, with their typical measures."""
    weights = np.array([each.strength * each.duration for each in run])

    def typical(name: str) -> float:
        values = [getattr(each, name) for each in run]
        return float(np.quantile(values, 0.5, weights=weights, method="inverted_cdf"))

    # Where windows overlap, the earlier one's waves are kept.
    waves, reached = [], -np.inf
    for each in run:
        waves.append(each.waves[each.waves > reached + 0.5 / each.frequency])
        reached = each.waves.max(initial=reached)
    return replace(
        max(run, key=lambda each: each.strength),
        start=run[0].start,
        stop=max(each.stop for each in run),
        power=np.average([each.power for each in run], axis=0, weights=weights),
        waves=np.concatenate(waves),
        amplitude=typical("amplitude"),
        frequency=typical("frequency"),
        measure=typical("measure"),
        usual_strength=typical("certainty"),
    )
