import json

import pytest
import xarray as xr

import lspca
from lspca.cli.settings import read_settings
from lspca.common.errors import InputError
from lspca.model.workflow import analyse


def test_the_settings_of_a_saved_fit_repeat_it(analysis, edf, tmp_path):
    lspca.save(analysis, tmp_path / "fit.nc")
    settings = read_settings(tmp_path / "fit.nc")
    assert settings == analysis.fit.attrs["settings"]
    xr.testing.assert_identical(analyse(edf, settings).fit, analysis.fit)


def exported(result, folder):
    lspca.export(result, folder / "settings.json", "settings")
    return json.loads((folder / "settings.json").read_text())


def test_an_export_leaves_times_bad_electrodes_and_eta_to_each_recording(edf, tmp_path):
    common = {"read": {}, "prepare": {"highpass": 2}, "fit": {"d": 1, "s": 3, "theta": 0.2}}
    own = {
        "read": {"tmin": 0.5, "tmax": 9},
        "prepare": {"tmin": 1, "tmax": 8, "reject_spans": [[2, 3]], "bad_channels": ["O1"]},
        "fit": {"eta": 7},
    }
    first = analyse(edf, {stage: common[stage] | own[stage] for stage in own})
    again = analyse(edf, exported(first, tmp_path))
    xr.testing.assert_identical(again.fit, analyse(edf, common).fit)


@pytest.mark.parametrize(("step", "carried"), [(None, None), (0.5, 0.5)])
def test_an_export_omits_a_simulation_and_an_automatic_step(tmp_path, step, carried):
    x = lspca.simulate_eeg(seconds=8, sfreq=64)[:, :4]
    settings = exported(lspca.track(x, window=2, step=step, tau=0), tmp_path)
    assert list(settings) == ["track"]
    assert (settings["track"]["window"], settings["track"]["step"]) == (2, carried)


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
