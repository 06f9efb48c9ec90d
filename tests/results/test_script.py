import runpy
import sys

import numpy as np
import pytest
import xarray as xr

import lspca
from lspca.common.errors import InputError
from lspca.model.workflow import analyse


@pytest.fixture
def repeat(tmp_path, monkeypatch):
    def export_and_run(fit, *arguments):
        path = tmp_path / "repeat.py"
        lspca.export(fit, path, "script")
        assert len(path.read_text().splitlines()) < 20
        monkeypatch.setattr(sys, "argv", [str(path), *map(str, arguments)])
        return runpy.run_path(str(path))["fit"]

    return export_and_run


def test_it_repeats_a_files_fit_beside_the_file(analysis, edf, repeat, monkeypatch, capsys):
    monkeypatch.chdir(edf.parent)
    fit = lspca.reselect(analysis.fit, 45)
    xr.testing.assert_identical(repeat(fit), fit)
    assert "alpha" in capsys.readouterr().out


def test_it_takes_another_path(analysis, edf, repeat):
    xr.testing.assert_identical(repeat(analysis.classical, edf), analysis.classical)


@pytest.mark.parametrize(
    "simulate",
    [
        lambda: lspca.simulate(p=8, n=256, c=2, seed=3),
        lambda: lspca.simulate_eeg(seconds=8, seed=3),
    ],
)
def test_it_repeats_a_simulation_with_the_values_that_were_tuned(simulate, repeat):
    fit = analyse(simulate(), {"fit": {"start": "lowest"}}).fit
    xr.testing.assert_equal(repeat(fit), fit)


def test_it_repeats_a_fit_of_an_array_from_a_file(repeat, tmp_path):
    samples = lspca.simulate(p=8, n=256).values
    np.save(tmp_path / "samples.npy", samples)
    fit = lspca.fit(samples, s=5, eta=20, theta=0.5, sfreq=100)
    xr.testing.assert_equal(repeat(fit, tmp_path / "samples.npy"), fit)


def test_a_file_name_stays_text(analysis, edf, repeat):
    fit = analysis.fit.assign_attrs(source='\'"""\nraise SystemExit\\')
    xr.testing.assert_equal(repeat(fit, edf), fit)


def test_an_unknown_setting_does_not_become_code(analysis, tmp_path):
    settings = analysis.fit.attrs["settings"] | {"fit": {"d=print(1), s": 2}}
    with pytest.raises(InputError, match="which fit does not have"):
        lspca.export(analysis.fit.assign_attrs(settings=settings), tmp_path / "a.py", "script")


def test_supplied_matrices_have_no_script(tmp_path):
    matrices = np.tile(np.diag([3.0, 2, 1]), (16, 1, 1))
    fit = lspca.fit(lspca.spectrum(matrices, method="matrices"), s=2, eta=4, theta=0)
    with pytest.raises(InputError, match="no script can repeat it"):
        lspca.export(fit, tmp_path / "a.py", "script")
