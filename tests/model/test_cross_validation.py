import pytest

import lspca
from lspca.common.stages import Fitting
from lspca.common.views import SpectrumView
from lspca.model.cross_validation import Fold
from lspca.model.rules import RULES


@pytest.mark.parametrize("candidate", [(2, 0.0), (5, 0.6), (9, 0.95), (5, 0.98)])
@pytest.mark.parametrize("share", [0.02, 0.2])
def test_a_sweep_that_stops_early_scores_as_a_whole_one(candidate, share):
    training, held_out = (
        SpectrumView(lspca.spectrum(lspca.simulate(12, 512, seed=seed))) for seed in (1, 2)
    )
    fold = Fold(Fitting(d=2), RULES["flat"].rank(training), training.factor, held_out.factor, 512)
    early, whole = (fold.scorer(1.0, most, candidate)(share) for most in (share, 1.0))
    assert early == pytest.approx(whole, rel=1e-12)
