"""The steps of tuning: the best value of one parameter while the others are held."""

from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr

from lspca.common import Fitting, FloatArray, InputError, SpectrumView, TuningView
from lspca.kernels import Components, Tick, part_of
from lspca.model.criteria import aperiodic_criteria, full_criteria, isotropic_criteria
from lspca.model.cross_validation import Validator
from lspca.model.folds import Candidate
from lspca.model.parameters import check_against, is_weighted, sweep_by
from lspca.model.rules import RULES, n_significant
from lspca.spectra import coefficients_of

MAX_S = 20  # more channels than this no longer read as a sparse pattern
THETAS = (0.0, 0.2, 0.4, 0.6, 0.8, 0.9, 0.95)
POOLED_THETAS = (0.96, 0.98, 0.99)  # these pool 24, 49 and 99 steps of the grid on each side
_WORTH_POOLING = 0.8  # a pattern that wants less smoothing changes too fast for those
FIRST_S, FIRST_THETA = 16, 0.6  # where the paper's iteration begins
_PLAINLY_SPARSE = 6  # so few channels can be read at a glance, however small the cap
_TIE = 1e-6  # in log-likelihood


class Search:
    """Sweeps and curves of one spectrum at one d, each computed only once."""

    def __init__(
        self, spec: SpectrumView, options: Fitting, tick: Tick, draws_curves: bool = False
    ) -> None:
        check_against(spec.data, options)
        self.spec, self.options, self.draws_curves, d = spec, options, draws_curves, options.d
        self.ranking = RULES[options.background](spec)
        self.s_grid = range(d, min(spec.n_channels, max(MAX_S, 2 * d)) + 1)
        self.curves: dict[str, xr.Dataset] = {}  # the latest over s and over theta
        self._is_full = options.criterion == "full"
        self._for_s = Validator(spec, options, self.ranking, fine=False)
        self._for_theta = (
            self._for_s if self._is_full else Validator(spec, options, self.ranking, fine=True)
        )
        self._last: dict[Candidate, Components] = {}  # loadings are large, so only one sweep stays
        self._eta_curves: dict[Candidate, xr.Dataset] = {}
        self._tick, self._reached = tick, 0.0
        self._round = (0.0, 1.0)

    def rounds(self, count: int) -> Iterator[int]:
        """Count the rounds, giving each its share of the progress bar."""
        for number in range(count):
            self._round = (number / count, (number + 1) / count)
            yield number

    def components(self, s: int, theta: float) -> Components:
        """Sweep the whole spectrum."""
        if (s, theta) not in self._last:
            self._report()
            spec = self.spec
            found = sweep_by(
                self.options,
                self.ranking,
                spec.factor,
                spec.channel_power,
                spec.n_samples,
                s,
                theta,
            )
            self._last = {(s, theta): found}
        return self._last[s, theta]

    def score(self, s: int, theta: float) -> FloatArray:
        """The score by which η selects."""
        return self.ranking.score(self.components(s, theta).eigenvalues)

    def eta_curves(self, s: int, theta: float) -> xr.Dataset:
        """The curves over η."""
        if (s, theta) not in self._eta_curves:
            self._eta_curves[s, theta] = self._new_eta_curves(s, theta)
        return self._eta_curves[s, theta]

    def best_eta(self, s: int, theta: float) -> int:
        """By BIC, or by the significance of the peaks."""
        if self.ranking.evidence is not None:
            return n_significant(self.ranking.evidence)
        return TuningView(self.eta_curves(s, theta)).eta

    def largest_eta(self, s: int, theta: float) -> int:
        """The most that `best_eta` can be."""
        if self.ranking.evidence is not None:
            return self.spec.n_frequencies
        return int(TuningView(self.eta_curves(s, theta)).along("eta")[-1])

    def best_s(self, eta: int, theta: float) -> int:
        """By cross-validation."""
        # Strong smoothing shrinks a needless channel's loading, and so hides what it costs.
        mild = theta if self._is_full else min(theta, FIRST_THETA)
        candidates = [(each, mild) for each in self.s_grid]
        costs = self._validate("s", self.s_grid, self._for_s, candidates, eta, (0.0, 0.5))
        best = self.s_grid[_lowest(costs)]
        if self.ranking.emphasis and best > max(self.s_grid[-1] / 2, _PLAINLY_SPARSE):
            return self.s_grid[_elbow(costs)]
        return best

    def best_theta(self, s: int, eta: int) -> float:
        """By cross-validation. The grid goes on if strong smoothing does well."""

        def best_of(grid: Sequence[float], part: tuple[float, float]) -> float:
            candidates = [(s, each) for each in grid]
            costs = self._validate("theta", grid, self._for_theta, candidates, eta, part)
            return grid[_lowest(costs)]

        best = best_of(THETAS, (0.5, 0.85))
        if best < _WORTH_POOLING or self._is_full:
            return best
        return best_of(THETAS + POOLED_THETAS, (0.85, 1.0))

    def _new_eta_curves(self, s: int, theta: float) -> xr.Dataset:
        found, score = self.components(s, theta), self.score(s, theta)
        self._report()
        if self.ranking.evidence is not None:
            background = self.ranking.variables["background"].values
            return aperiodic_criteria(found, score, self.spec, background)
        if not self._is_full:
            return isotropic_criteria(found, score, self.spec, s, theta, is_weighted(self.options))
        self._require_samples()
        coefficients = coefficients_of(self.spec)
        return full_criteria(found, score, self.spec, coefficients, lambda _: self._report())

    def _validate(
        self,
        name: str,
        grid: Sequence[float],
        validator: Validator,
        candidates: list[Candidate],
        eta: int,
        part: tuple[float, float],
    ) -> FloatArray:
        self._require_samples()
        tick = part_of(part_of(self._report, *self._round), *part)
        whole, mahalanobis = validator.scores(candidates, eta, tick).T
        variables = {f"cv_{name}": (name, whole), f"mahalanobis_{name}": (name, mahalanobis)}
        self.curves[name] = xr.Dataset(variables, coords={name: list(grid)})
        return mahalanobis if self._is_full else whole  # the paper goes by that term alone

    def _require_samples(self) -> None:
        if not self.spec.has_samples:
            raise InputError(
                "Choosing s and theta, or eta by the full criterion, needs the samples, and this "
                "spectrum has none. Give those values, or estimate the spectrum from the recording."
            )

    def _report(self, share: float = 0.0) -> None:
        self._reached = max(self._reached, share)
        self._tick(self._reached)


def _lowest(costs: FloatArray) -> int:
    """The first of the lowest costs, so that rounding error does not decide a tie."""
    return int(np.argmax(costs <= costs.min() + _TIE))


def _elbow(costs: FloatArray) -> int:
    """Where a falling curve lies furthest under its chord: further steps gain less than average.

    On the scalp every source spreads, so that each added channel helps a little, to the very last.
    """
    return _lowest(costs - np.linspace(costs[0], costs[-1], len(costs)))
