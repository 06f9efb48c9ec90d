import csv

import numpy as np
import pandas as pd
import pytest

from lspca.results.files import write_csv
from lspca.results.fits import band_table, loading_table
from lspca.summaries.band_table import bands
from tests.summaries.by_hand import ALPHA, DELTA, make_fit


def test_bands_read_back_with_their_units(tmp_path):
    write_csv(band_table(make_fit([ALPHA, DELTA])), tmp_path / "bands.csv")
    table = pd.read_csv(tmp_path / "bands.csv")
    assert table["fmin"].tolist() == [1, 9]
    assert table["channels"].tolist() == ["Cz", "O2, O1"]
    assert table.loc[0, ["frequency_units", "power_units"]].tolist() == ["Hz", "µV²"]


def test_released_columns_stay_in_place_and_lists_become_text(monkeypatch):
    fit = make_fit([ALPHA])
    released = ["fmin", "fmax", "peak", "name", "channels", "power", "share"]
    wider = bands(fit)[released].assign(p_value=0.01, significant_channels=[["O2", "O1"]])
    monkeypatch.setattr("lspca.results.fits.bands", lambda _: wider)
    table = band_table(fit, d=1)
    assert list(table) == [*released, "frequency_units", "power_units", "d", *list(wider)[-2:]]
    assert table["significant_channels"].tolist() == ["O2, O1"]


def test_no_bands_still_give_a_header(tmp_path):
    write_csv(band_table(make_fit()), tmp_path / "bands.csv")
    assert (tmp_path / "bands.csv").read_text().startswith("fmin,fmax,peak,name,channels")


def test_the_loadings_can_be_rebuilt_from_their_table(tmp_path):
    fit = make_fit([(9, 11, 1.0, {"O1": -3, "O2": 4j})], d=2)
    write_csv(loading_table(fit.transpose("channel", "component", ...)), tmp_path / "loadings.csv")
    table = pd.read_csv(tmp_path / "loadings.csv", index_col=["frequency", "channel", "component"])
    rebuilt = table[["real", "imaginary"]].to_xarray().reindex_like(fit).fillna(0)
    np.testing.assert_allclose(rebuilt["real"] + 1j * rebuilt["imaginary"], fit["loadings"])


@pytest.mark.parametrize(
    ("text", "written"),
    [
        ("=1+1", "'=1+1"),
        ("+1", "'+1"),
        ("-A1", "'-A1"),
        ("@SUM(A1)", "'@SUM(A1)"),
        ("  =1", "'  =1"),
        ("\t=1", "\t'=1"),
        ("a;=1", "a;'=1"),
        ("T8-P8", "T8-P8"),
    ],
)
def test_text_never_becomes_a_formula_and_numbers_stay_numbers(tmp_path, text, written):
    write_csv(pd.DataFrame({text: [text], "number": [-1.5]}), tmp_path / "a.csv")
    with (tmp_path / "a.csv").open(newline="") as file:
        assert list(csv.reader(file)) == [[written, "number"], [written, "-1.5"]]
