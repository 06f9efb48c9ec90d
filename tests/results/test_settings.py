import json

import pytest
import xarray as xr

import lspca
from lspca.cli.settings import read_settings
from lspca.common.errors import InputError
from lspca.model.workflow import analyse


def test_exported_settings_and_those_of_a_saved_fit_repeat_it(analysis, edf, tmp_path):
    lspca.export(analysis, tmp_path / "settings.json", "settings")
    lspca.save(analysis, tmp_path / "fit.nc")
    settings = read_settings(tmp_path / "settings.json")
    assert settings == read_settings(tmp_path / "fit.nc") == analysis.fit.attrs["settings"]
    xr.testing.assert_identical(analyse(edf, settings).fit, analysis.fit)


def test_every_form_of_value_is_taken_and_a_simulation_is_left_out(tmp_path):
    settings = {
        "read": {"sfreq": 256, "channels": "all"},
        "prepare": {
            "highpass": False,
            "notch": "auto",
            "reference": ["Cz"],
            "bad_channels": [],
            "reject": False,
            "positions": {"Cz": [0, 0, 0.1]},
        },
        "spectrum": {"method": "lag", "max_lag": 20},
        "fit": {"d": 2.0, "s": None, "theta": 0},
    }
    text = json.dumps({"simulate": {"p": 8}} | settings)
    (tmp_path / "settings.json").write_text(text, encoding="utf-8-sig")
    assert read_settings(tmp_path / "settings.json") == settings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not valid JSON"),
        ('{"fit":\n {"d": }}', "not valid JSON at line 2"),
        ("[1]", "does not hold settings"),
        ('{"d": 2}', "does not hold settings"),
        ('{"fitting": {}}', "'fitting', which is not a stage"),
        ('{"fit": {"etta": 2}}', "'etta', which fit does not have. Its settings are d, s, eta"),
        ('{"fit": {"progress": 2}}', "which fit does not have"),
        ('{"fit": {"d": "two"}}', 'sets d of fit to "two"'),
        ('{"fit": {"d": null}}', "sets d of fit to null"),
        ('{"prepare": {"notch": [50]}}', "sets notch of prepare"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, message):
    (tmp_path / "settings.json").write_text(text)
    with pytest.raises(InputError, match=f"^settings.json .*{message}"):
        read_settings(tmp_path / "settings.json")


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.json cannot be opened"):
        read_settings(tmp_path / "absent.json")
