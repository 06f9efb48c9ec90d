import numpy as np
import pytest

import lspca
from benchmarks.accuracy_runs import distance


@pytest.mark.parametrize("name", ["D", "HC", "FEP"])
def test_against_the_authors_results(shared, name):
    theirs = np.load(shared / "paper" / f"{name}.npz")
    spec = lspca.spectrum(theirs["x"], n_tapers=theirs["n_tapers"])
    ours = lspca.fit(spec, *(theirs[each] for each in ("d", "s", "eta", "theta")))
    selected = theirs["selected"].astype(bool)
    assert ours["selected"].values[selected].mean() >= 0.85
    if name == "D":
        assert np.median(distance(ours["loadings"].values, theirs["loadings"])) <= 0.01
    else:
        their_power = np.abs(theirs["loadings"].conj().swapaxes(1, 2) @ spec["factor"].values) ** 2
        assert ours["eigenvalues"][selected].sum() >= their_power[selected].sum()


OPENING = {"s": 8, "theta": 0.6}


@pytest.mark.parametrize(
    ("name", "peak", "settings"),
    [
        ("S001R02", 10, OPENING),
        ("S002R02", 11, OPENING),
        ("S001R01", None, OPENING),
        ("S001R01", None, {}),
    ],
)
def test_alpha_stands_out_at_the_back_when_the_eyes_are_closed(shared, name, peak, settings):
    x = lspca.prepare(lspca.read(shared / "edf" / f"{name}.edf"))
    alpha = lspca.bands(lspca.fit(x, d=2, **settings)).query("fmax > 8 and fmin < 13")
    assert len(alpha) == (peak is not None)
    for band in alpha.itertuples():
        assert 8 < band.fmin < peak < band.fmax < 13
        assert all(channel.startswith(("O", "PO")) for channel in band.channels[:4])
