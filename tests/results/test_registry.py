"""A new kind of result takes one entry in the table, and nothing else."""

import pytest
import xarray as xr

import lspca
from lspca.results import netcdf
from lspca.results.files import write_csv
from lspca.results.registry import KINDS, ResultKind
from lspca.results.schema import Schema, Variable
from tests.summaries.by_hand import make_fit

NIGHTS = xr.Dataset({"hours": ("night", [7.5, 6.0])})
SLEEP = ResultKind(
    noun="sleep diary",
    made_by="lspca.sleep",
    axis="night",
    schema=Schema({"hours": Variable("night")}),
    report=lambda nights, path: path.write_text(f"{nights.sizes['night']} nights"),
    exports={"hours": lambda nights, path: write_csv(nights.to_dataframe(), path)},
    fit_at=lambda nights, time, person: make_fit(notes=f"night {time}"),
    upgrades={netcdf.FORMAT_VERSION: lambda nights: nights.assign(mood=("night", ["ok", "low"]))},
)


@pytest.fixture
def saved(tmp_path, monkeypatch):
    monkeypatch.setitem(KINDS, "sleep", SLEEP)
    lspca.save(NIGHTS, tmp_path / "sleep.nc")
    return tmp_path / "sleep.nc"


def test_a_new_kind_is_saved_loaded_reported_exported_and_picked_from(saved, tmp_path):
    assert netcdf.saved_kind(saved) == "sleep"
    loaded = lspca.load(saved)
    xr.testing.assert_identical(loaded, NIGHTS)
    lspca.report(loaded, tmp_path / "sleep.html")
    assert (tmp_path / "sleep.html").read_text() == "2 nights"
    lspca.export(loaded, tmp_path / "hours.csv", "hours")
    assert (tmp_path / "hours.csv").read_text().split() == ["hours", "7.5", "6.0"]
    assert lspca.fit_at(loaded, time=1).attrs["notes"] == "night 1"


def test_errors_name_the_new_kind(saved):
    with pytest.raises(lspca.InputError, match=r"whole sleep diary: hours has the wrong.*ca.sleep"):
        lspca.save(NIGHTS.astype(str), saved)
    with pytest.raises(lspca.InputError, match=r"diary has no export called 'bands'.*from hours"):
        lspca.export(NIGHTS, saved, "bands")
    with pytest.raises(lspca.InputError, match="holds a sleep diary, not a single fit"):
        lspca.load_analysis(saved)
    del KINDS["sleep"]
    with pytest.raises(lspca.InputError, match="'sleep', that this LSPCA does not know"):
        lspca.load(saved)


def test_an_upgrade_applies_to_older_files_only_and_is_not_taken_for_damage(saved, monkeypatch):
    monkeypatch.setattr(netcdf, "FORMAT_VERSION", netcdf.FORMAT_VERSION + 1)
    xr.testing.assert_identical(lspca.load(saved), NIGHTS.assign(mood=("night", ["ok", "low"])))
    lspca.save(NIGHTS, saved)
    xr.testing.assert_identical(lspca.load(saved), NIGHTS)
