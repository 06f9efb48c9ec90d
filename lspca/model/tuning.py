"""Choosing the numbers of frequencies and channels, and the smoothing, from the data."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from lspca.common import (
    BoolArray,
    Fitting,
    FitView,
    FloatArray,
    InputError,
    Progress,
    SpectrumView,
    TuningView,
    takes,
    ticking,
)
from lspca.kernels import Components, Tick, part_of, select_frequencies, single_threaded_blas
from lspca.model.criteria import aperiodic_criteria, full_criteria, isotropic_criteria
from lspca.model.cross_validation import Candidate, CrossValidator
from lspca.model.parameters import check_against, is_weighted, sweep_by
from lspca.model.rules import RULES, n_significant, peak_map_of
from lspca.spectra import as_spectrum, coefficients_of

ROUNDS = 2  # the paper finds that the choices settle after two


MAX_S = 20  # more channels than this no longer read as a sparse pattern
THETAS = (0.0, 0.2, 0.4, 0.6, 0.8, 0.9, 0.95)
POOLED_THETAS = (0.96, 0.98, 0.99)  # these pool 24, 49 and 99 steps of the grid on each side
_WORTH_POOLING = 0.8  # POOLED_THETAS are tried only if the best of THETAS is at least this
FIRST_S, FIRST_THETA = 16, 0.6  # where the paper's iteration begins
_PLAINLY_SPARSE = 6  # an s up to this is easy to read, so it is never reduced to the elbow
_TIE = 1e-6  # in log-likelihood


NO_BAND = "No band stands out from the background, so no frequency is suggested."
ETA_AT_END = (
    "The suggested number of frequencies is the largest that was tried: power stands out at "
    "nearly all of them, so the result is not confined to bands."
)
_LOWEST = (
    "frequencies include the lowest one analysed. Power there often comes from the background's "
    "slope or from slow artefacts, and need not be a rhythm."
)
AT_LOWEST, LOWEST_KEPT = f"The suggested {_LOWEST}", f"The kept {_LOWEST}"
NO_PEAK = (
    "Some kept frequencies only have the most power, and are no peak of the spectrum. To find the "
    'rhythms above the background, set `background` to "aperiodic".'
)
ETA_NOTICES = (NO_BAND, ETA_AT_END, AT_LOWEST)


class Choice(NamedTuple):
    """The parameters of a fit, with notices about those that were tuned."""

    s: int
    eta: int
    theta: float
    notices: list[str]


@takes(Fitting)
@single_threaded_blas()
def tune(data: Any, options: Fitting, *, progress: Progress | None = None) -> xr.Dataset:
    """Choose eta by BIC, and s and theta by cross-validation. A value that is given stays fixed.

    With an aperiodic background, eta keeps the significant peaks instead, and s stops where a
    further channel adds little.

    Parameters
    ----------
    data, progress
        As for `fit`.
    options

    Returns
    -------
    xarray.Dataset
        Curves on which lower is better: `aic`, `aicc` and `bic` over `eta`; the held-out negative
        log-likelihoods `cv_s` and `cv_theta`; and their Mahalanobis terms `mahalanobis_s` and
        `mahalanobis_theta`. With an aperiodic background the three criteria are relative to
        keeping no frequency, and `evidence` over `eta` is above 1 in the significant peaks. The
        attrs `d`, `s`, `eta` and `theta` are the choices, and `notices` says when one lies at the
        end of its grid or no band stands out.

    Examples
    --------
    >>> import lspca
    >>> lspca.tune(lspca.simulate(p=12, n=512, c=1)).attrs["s"]
    5
    """
    spec, tick = spectrum_and_tick(data, options.sfreq, progress, "Choosing the settings")
    search = Search(SpectrumView(spec), options, tick)
    chosen = choose(search, all_curves=search.spec.has_samples)
    curves = [search.eta_curves(chosen.s, chosen.theta), *search.curves.values()]
    result = xr.merge(curves, combine_attrs="drop")
    tick(1)
    return result.assign_attrs(d=options.d, **chosen._asdict())


def spectrum_and_tick(
    data: Any, sfreq: float | None, progress: Progress | None, activity: str
) -> tuple[xr.Dataset, Tick]:
    """The spectrum of `data`, and a tick for the rest of the progress bar."""
    share = 0.0 if isinstance(data, xr.Dataset) else 0.2
    early = None if progress is None else lambda done, what: progress(share * done, what)
    return as_spectrum(data, sfreq, early), part_of(ticking(progress, activity), share, 1)


@single_threaded_blas()
def information_criteria(fit: xr.Dataset) -> xr.Dataset:
    """A fit's default criteria over `eta`, as in `tune`. The attribute `eta` is the best value."""
    view = FitView(fit)
    found = Components(view.loadings.swapaxes(1, 2), view.eigenvalues)
    if RULES[view.rule].by_peaks:
        return aperiodic_criteria(found, view.score, view, peak_map_of(view).background)
    weighted = is_weighted(Fitting(**view.settings["fit"]))
    return isotropic_criteria(found, view.score, view, view.s, view.theta, weighted)


class Search:
    """Sweeps and curves of one spectrum at one d, each computed only once."""

    def __init__(self, spec: SpectrumView, options: Fitting, tick: Tick) -> None:
        check_against(spec.data, options)
        self.spec, self.options, d = spec, options, options.d
        self.ranking = RULES[options.background].rank(spec)
        self.s_grid = range(d, min(spec.n_channels, max(MAX_S, 2 * d)) + 1)
        self.curves: dict[str, xr.Dataset] = {}  # the latest over s and over theta
        self._is_full = options.criterion == "full"
        self._for_s = CrossValidator(spec, options, self.ranking, fine=False)
        self._for_theta = (
            self._for_s if self._is_full else CrossValidator(spec, options, self.ranking, fine=True)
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
        """Choose η by BIC, or by the significance of the peaks."""
        if self.ranking.evidence is not None:
            return n_significant(self.ranking.evidence)
        return TuningView(self.eta_curves(s, theta)).eta

    def largest_eta(self, s: int, theta: float) -> int:
        """The largest value that `best_eta` can return."""
        if self.ranking.evidence is not None:
            return self.spec.n_frequencies
        return int(TuningView(self.eta_curves(s, theta)).along("eta")[-1])

    def best_s(self, eta: int, theta: float) -> int:
        """Choose s by cross-validation."""
        # Strong smoothing shrinks the loading of an unneeded channel, which hides its cost.
        mild = theta if self._is_full else min(theta, FIRST_THETA)
        candidates = [(each, mild) for each in self.s_grid]
        costs = self._validate("s", self.s_grid, self._for_s, candidates, eta, (0.0, 0.5))
        best = self.s_grid[_lowest(costs)]
        if self.ranking.emphasis and best > max(self.s_grid[-1] / 2, _PLAINLY_SPARSE):
            return self.s_grid[_elbow(costs)]
        return best

    def best_theta(self, s: int, eta: int) -> float:
        """Choose θ by cross-validation, on a longer grid if strong smoothing does well."""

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
        validator: CrossValidator,
        candidates: list[Candidate],
        eta: int,
        part: tuple[float, float],
    ) -> FloatArray:
        self._require_samples()
        tick = part_of(part_of(self._report, *self._round), *part)
        whole, mahalanobis = validator.scores(candidates, eta, tick).T
        variables = {f"cv_{name}": (name, whole), f"mahalanobis_{name}": (name, mahalanobis)}
        self.curves[name] = xr.Dataset(variables, coords={name: list(grid)})
        return mahalanobis if self._is_full else whole  # the paper uses only that term

    def _require_samples(self) -> None:
        if not self.spec.has_samples:
            raise InputError(
                "Choosing s and theta, or eta by the full criterion, needs the samples, and this "
                "spectrum has none. Give those values, or estimate the spectrum from the recording."
            )

    def _report(self, share: float = 0.0) -> None:
        self._reached = max(self._reached, share)
        self._tick(self._reached)


def choose(search: Search, all_curves: bool = False) -> Choice:
    """Tune the parameters that are None: η, s and θ in turn, twice, and then η again.

    With `all_curves`, s and θ are cross-validated even if they were given.
    """
    d, s, eta, theta = (getattr(search.options, name) for name in Fitting.positional)
    now_s = max(d, min(FIRST_S, search.spec.n_channels)) if s is None else s
    now_theta = FIRST_THETA if theta is None else theta
    for _ in search.rounds(ROUNDS if s is None or theta is None else int(all_curves)):
        now_eta = search.best_eta(now_s, now_theta) if eta is None else eta
        if s is None or all_curves:
            best_s = search.best_s(now_eta, now_theta)
            now_s = best_s if s is None else s
        if theta is None or all_curves:
            best_theta = search.best_theta(now_s, now_eta)
            now_theta = best_theta if theta is None else theta
    now_eta = search.best_eta(now_s, now_theta) if eta is None else eta

    notices = []
    if eta is None:
        selected = select_frequencies(search.score(now_s, now_theta), now_eta)
        notices += _eta_notices(selected, search.largest_eta(now_s, now_theta))
    if now_eta > 0:
        notices += _s_notices(now_s, search.s_grid, search.spec.n_channels) if s is None else []
        if theta is None and search.spec.n_channels > 1:
            notices += _theta_notices(now_theta, search.curves["theta"]["theta"].values.tolist())
    return Choice(now_s, now_eta, now_theta, notices)


def _lowest(costs: FloatArray) -> int:
    """The first of the lowest costs, so that rounding error does not decide a tie."""
    return int(np.argmax(costs <= costs.min() + _TIE))


def _elbow(costs: FloatArray) -> int:
    """Where a falling curve lies furthest under its chord: further steps gain less than average.

    Every source spreads over the scalp, so the cost keeps falling up to the last channel.
    """
    return _lowest(costs - np.linspace(costs[0], costs[-1], len(costs)))


def _eta_notices(selected: BoolArray, largest: int) -> list[str]:
    """Notices on the frequencies `selected` by a criterion that tried up to `largest` of them."""
    if not selected.any():
        return [NO_BAND]
    if selected.sum() == largest:
        return [ETA_AT_END]
    return [AT_LOWEST] if selected[0] else []


def with_lowest_notice(notices: Sequence[str], selected: BoolArray) -> list[str]:
    """Add or remove the notice that the lowest frequency is kept, whether η was tuned or given."""
    others = [notice for notice in notices if notice != LOWEST_KEPT]
    is_covered = not {AT_LOWEST, NO_PEAK}.isdisjoint(others)
    return [*others, LOWEST_KEPT] if selected[0] and not (selected.all() or is_covered) else others


def _s_notices(s: int, grid: Sequence[int], p: int) -> list[str]:
    """Notices on the number of channels chosen from `grid`."""
    if len(grid) == 1 or grid[0] < s < grid[-1]:
        return []
    if s == grid[0]:
        return [
            f"The suggested number of channels, {s}, is the smallest possible: one for each "
            "component. Check that no bad electrode or channel on a larger scale leads the result."
        ]
    return [
        f"The suggested number of channels, {s}, is "
        f"{'all of them' if s == p else 'the largest that was tried'}: the activity is spread "
        "widely, as is usual on the scalp. Keeping fewer is then a choice about readability."
    ]


def _theta_notices(theta: float, grid: Sequence[float]) -> list[str]:
    """Notices on the smoothing chosen from `grid`."""
    if theta == grid[-1]:
        return [
            f"The suggested smoothing, {theta}, is the largest that was tried: the pattern over "
            "the channels changes little from one frequency to the next."
        ]
    if theta == grid[0]:
        return [
            f"The suggested smoothing, {theta:g}, is the smallest possible: neighbouring "
            "frequencies do not help to estimate each other."
        ]
    return []
