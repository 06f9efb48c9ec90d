"""Selection rules: what the sweep looks at, and the score by which η keeps frequencies."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import xarray as xr

from lspca.common import FloatArray, IntArray, SpectrumView
from lspca.kernels import Emphasis
from lspca.model.examination import examine
from lspca.model.inference import SIGNIFICANT_SCORE


@dataclass(frozen=True)
class Ranking:
    """What a rule makes of one spectrum. Left empty, it goes by the power that is captured."""

    emphasis: Emphasis | None = None
    evidence: FloatArray | None = None  # a score that is known before the sweep
    variables: Mapping[str, xr.Variable] = field(default_factory=dict)  # for the fit to keep

    def score(self, eigenvalues: FloatArray) -> FloatArray:
        """The score of each frequency, after a sweep that gave these `eigenvalues`."""
        return eigenvalues.sum(axis=1) if self.evidence is None else self.evidence

    def at(self, numbers: IntArray) -> "Ranking":
        """The same on another grid, whose frequencies lie nearest to those with these numbers."""
        return Ranking(
            self.emphasis
            and Emphasis(self.emphasis.gains[numbers], self.emphasis.stretches[numbers]),
            None if self.evidence is None else self.evidence[numbers],
        )


def n_significant(evidence: FloatArray) -> int:
    """Count the frequencies that lie in significant peaks."""
    return int((evidence > SIGNIFICANT_SCORE).sum())


def most_power(spec: SpectrumView) -> Ranking:
    """The paper's rule, which takes the background to be flat."""
    return Ranking()


def above_background(spec: SpectrumView) -> Ranking:
    """Sweep on what exceeds each channel's background, and go by the evidence for a peak."""
    found = examine(spec)
    return Ranking(found.emphasis, found.score, found.variables)


RULES: dict[str, Callable[[SpectrumView], Ranking]] = {
    "flat": most_power,
    "aperiodic": above_background,
}
