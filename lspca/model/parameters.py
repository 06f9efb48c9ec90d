"""The checked arguments that `fit` and `tune` share."""

from dataclasses import asdict, dataclass

import xarray as xr

from lspca.common.aliases import ComplexArray, FloatArray
from lspca.common.arguments import fraction, one_of, whole_number
from lspca.common.views import SpectrumView
from lspca.kernels.sweep import Components, sweep, sweep_with
from lspca.model.rules import RULES, Ranking


@dataclass(frozen=True)
class Variant:
    """The choices on which the default method and the paper's printed one differ."""

    start: str = "peak"
    truncation: str = "weighted"
    criterion: str = "isotropic"
    background: str = "flat"

    def __post_init__(self) -> None:
        one_of("start", self.start, ("peak", "lowest"))
        one_of("truncation", self.truncation, ("weighted", "unweighted"))
        one_of("criterion", self.criterion, ("isotropic", "full"))
        one_of("background", self.background, list(RULES))

    @property
    def settings(self) -> dict[str, str]:
        """The choices that are not the default."""
        usual = asdict(Variant())
        return {name: value for name, value in asdict(self).items() if value != usual[name]}

    @property
    def weighted(self) -> bool:
        """Whether channels are ranked by the power explained."""
        return self.truncation == "weighted"

    def ranking(self, spec: SpectrumView) -> Ranking:
        """Apply the selection rule."""
        return RULES[self.background](spec)

    def sweep(
        self,
        ranking: Ranking,
        factor: ComplexArray,
        power: FloatArray,
        n_samples: int,
        d: int,
        s: int,
        theta: float,
    ) -> Components:
        """Sweep a factor whose channels have `power` (frequency, channel)."""
        if ranking.emphasis:
            return sweep_with(ranking.emphasis, factor, power, d, s, theta, weighted=self.weighted)
        first = int(power.sum(axis=1).argmax()) if self.start == "peak" else 0
        return sweep(factor, d, s, theta, first=first, n_samples=n_samples, weighted=self.weighted)


def checked_eta(result: xr.Dataset, eta: int) -> int:
    """Check a number of frequencies against a spectrum or a fit."""
    return whole_number("eta", eta, 0, result.sizes["frequency"], "the number of frequencies")


def checked_parameters(
    spec: xr.Dataset, d: int, s: int | None, eta: int | None, theta: float | None
) -> tuple[int, int | None, int | None, float | None]:
    """Check d, s, eta and theta against a spectrum; None stays None."""
    p = spec.sizes["channel"]
    d = whole_number("d", d, 1, p, "the number of channels")
    return (
        d,
        None if s is None else whole_number("s", s, d, p, "from d to the number of channels"),
        None if eta is None else checked_eta(spec, eta),
        None if theta is None else fraction("theta", theta),
    )
