"""The accuracy targets, on fewer seeds than the benchmark and on different ones."""

import numpy as np
import pandas as pd
import pytest

import lspca
from benchmarks.accuracy_runs import NOISE_SETTINGS, Run, score
from benchmarks.processes import WITHOUT_RHYTHM
from tests.kernels.samples import white


def scores(study, count, **cell):
    return pd.DataFrame([score(Run(study, seed, **cell)) for seed in range(500, 500 + count)])


@pytest.mark.parametrize(
    ("c", "right_s", "error", "f1"), [(1, 0.9, 0.18, 0.95), (3, 0.8, 0.2, 0.9)]
)
def test_the_targets_on_the_papers_simulation(c, right_s, error, f1):
    runs = scores("paper", 10, c=c)
    assert (runs["s"] == 5).mean() >= right_s
    assert runs["error"].mean() <= error
    assert runs["f1"].mean() >= f1
    assert (runs["error"] < runs["classical_error"]).all()


def test_error_falls_as_the_recording_grows():
    errors = [scores("paper", 4, c=3, p=24, n=n)["error"].mean() for n in (1024, 2048, 4096)]
    assert errors[1] < 0.9 * errors[0]
    assert errors[2] < 0.9 * errors[1]


@pytest.mark.parametrize("process", ["two components", "three separate bands", "delays"])
def test_harder_processes_are_recovered(process):
    runs = scores("harder", 2, process=process)
    assert (runs["f1"] > 0.9).all()
    assert (runs["error"] < 0.6 * runs["classical_error"]).all()


@pytest.mark.parametrize("process", ["white", "1/f"])
def test_noise_has_no_band_at_any_setting(process):
    specs = [lspca.spectrum(WITHOUT_RHYTHM[process].draw(512, seed)) for seed in range(500, 504)]
    for d, s, theta in NOISE_SETTINGS:
        assert [lspca.fit(spec, d, s, None, theta).attrs["eta"] for spec in specs] == [0] * 4


@pytest.mark.parametrize(
    ("p", "arguments"),
    [(3, {}), (16, {"segment": 64}), (16, {"method": "dpss"}), (16, {"method": "lag"})],
)
@pytest.mark.parametrize("theta", [0, 0.9, 1])
def test_white_noise_has_no_band_in_any_kind_of_spectrum(p, arguments, theta):
    spec = lspca.spectrum(white(1024, p, seed=1), **arguments)
    assert lspca.fit(spec, 3, p, None, theta).attrs["eta"] == 0


@pytest.mark.parametrize("seed", [30, 31])
def test_the_noisier_end_of_the_grid_is_not_a_band(seed):
    assert lspca.fit(WITHOUT_RHYTHM["white"].draw(1024, seed), 2, 16, None, 0.6).attrs["eta"] == 0


def test_a_rhythm_is_still_found_in_a_sloping_background():
    runs = scores("harder", 2, process="1/f background")
    assert np.all(runs["f1"] > 0.7)
