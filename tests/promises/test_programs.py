"""Programs written against a release keep working. Add to these lists, and never take from them."""

import inspect
import json
import re
from operator import attrgetter
from pathlib import Path

import pandas as pd
import pytest

import lspca
from lspca.cli import main
from lspca.cli.parser import build_parser
from lspca.cli.settings import settings_from
from tests.cli.commands import QUICK, write_table

# Each name's released parameters: * marks one that is given by keyword only.
SIGNATURES = json.loads(Path(__file__).with_name("signatures.json").read_text(encoding="utf-8"))
BAND_COLUMNS = ["fmin", "fmax", "peak", "name", "channels", "power", "share"]


@pytest.mark.parametrize("name", SIGNATURES)
def test_a_released_name_takes_its_released_arguments(name):
    module, _, own = name.rpartition(".")
    assert own in (lspca.plots if module else lspca).__all__
    parameters = inspect.signature(attrgetter(name)(lspca)).parameters
    released = re.findall(r"(\w+)(\*?)(?:=(\S+))?", SIGNATURES[name])
    positional = [argument for argument, star, _ in released if not star]
    assert list(parameters)[: len(positional)] == positional
    for argument, star, default in released:
        parameter = parameters[argument]
        assert star or parameter.kind is parameter.POSITIONAL_OR_KEYWORD
        assert not default or repr(parameter.default) == default
    for added in parameters.keys() - {argument for argument, _, _ in released}:
        assert parameters[added].default is not inspect.Parameter.empty


def test_the_error_and_the_version_are_there():
    assert {"InputError", "__version__"} <= set(lspca.__all__)
    assert issubclass(lspca.InputError, ValueError)
    assert re.match(r"\d+\.\d+", lspca.__version__)


def test_results_keep_their_variables_attributes_and_columns():
    spec = lspca.spectrum(lspca.simulate(p=8, n=256, c=1))
    assert {"factor", "channel_power", "scree", "samples"} <= set(spec)
    for fit in (lspca.fit(spec, s=5, theta=0.6), lspca.classical(spec, eta=40)):
        assert fit["loadings"].dims == ("frequency", "channel", "component")
        assert fit["eigenvalues"].dims == ("frequency", "component")
        assert fit["selected"].dtype == bool
        assert {"d", "s", "eta", "theta", "notices", "settings", "sfreq"} <= fit.attrs.keys()
        assert list(lspca.bands(fit))[: len(BAND_COLUMNS)] == BAND_COLUMNS
    curves = {"aic", "aicc", "bic", "cv_s", "cv_theta", "mahalanobis_s", "mahalanobis_theta"}
    assert curves <= set(lspca.tune(spec))


def test_the_default_simulated_eeg_is_the_released_one():
    x = lspca.simulate_eeg()
    assert x.shape == (7680, 64)
    assert x.values[[0, 1000], [0, 61]] == pytest.approx([12.6854162, -34.8590634])


@pytest.mark.parametrize(
    ("flags", "stage", "expected"),
    [
        ("--d 2 --s 8 --eta 0 --theta 1", "fit", {"d": 2, "s": 8, "eta": 0, "theta": 1.0}),
        ("--s auto --eta auto --theta AUTO", "fit", {"s": None, "eta": None, "theta": None}),
        ("--sfreq 250 --tmin 1 --tmax 2.5", "read", {"sfreq": 250, "tmin": 1, "tmax": 2.5}),
        ("--channels O1,O2 --eeg", "read", {"channels": ["O1", "O2"], "is_eeg": True}),
        ("--channels all --no-eeg", "read", {"channels": "all", "is_eeg": False}),
        ("--units mV --variable x", "read", {"units": "mV", "variable": "x"}),
        ("--channels-in rows --decimal ,", "read", {"channels_in": "rows", "decimal": ","}),
        ("--encoding cp1252", "read", {"encoding": "cp1252"}),
        ("--span T1 --highpass 0.5", "prepare", {"span": "T1", "highpass": 0.5}),
        ("--span T1 --span T2", "prepare", {"span": "T2"}),
        ("--spans T1 a,b", "prepare", {"span": ["T1", "a,b"]}),
        ("--span a,b", "prepare", {"span": "a,b"}),
        ("--highpass none --notch 50", "prepare", {"highpass": None, "notch": 50}),
        ("--fmin auto --fmax none", "prepare", {"fmin": "auto", "fmax": None}),
        ("--reference M1,M2", "prepare", {"reference": ["M1", "M2"]}),
        ("--reference average", "prepare", {"reference": "average"}),
        ("--reference none --reject none", "prepare", {"reference": None, "reject": []}),
        ("--bad-channels C3,C4", "prepare", {"bad_channels": ["C3", "C4"]}),
        ("--bad-channels none", "prepare", {"bad_channels": []}),
        ("--reject flat,spikes", "prepare", {"reject": ["flat", "spikes"]}),
        ("--standardize --no-detrend", "prepare", {"standardize": True, "detrend": False}),
        ("--no-standardize --detrend", "prepare", {"standardize": False, "detrend": True}),
        ("--positions biosemi64", "prepare", {"positions": "biosemi64"}),
        ("--positions none", "prepare", {"positions": None}),
        ("--method dpss --n-tapers 5", "spectrum", {"method": "dpss", "n_tapers": 5}),
        ("--bandwidth 1 --segment 4", "spectrum", {"bandwidth": 1, "segment": 4}),
        ("--method lag --max-lag 9", "spectrum", {"method": "lag", "max_lag": 9}),
    ],
)
def test_a_flag_of_fit_sets_its_argument(flags, stage, expected):
    arguments = build_parser().parse_args(["fit", "a.edf", "--out", "results", *flags.split()])
    settings = settings_from(arguments)
    assert {name: values for name, values in settings.items() if values} == {stage: expected}


@pytest.mark.parametrize(
    "command",
    [
        "fit a.edf b.edf --out results --report --settings saved.json --jobs 2",
        "fit a.edf --out results --scheduler tcp://127.0.0.1:8786",
        "serve a.edf b.edf --port 8000 --no-browser --sfreq 250 --address 127.0.0.1",
        "serve --allow-origin a --allow-origin b:80 --basic-auth word --cookie-secret secret",
    ],
)
def test_the_other_flags_are_taken(command):
    assert build_parser().parse_args(command.split()).command == command.split()[0]


def test_fit_writes_its_released_files_and_columns(tmp_path):
    table, out = write_table(tmp_path / "one.csv"), tmp_path / "out"
    assert main(["fit", str(table), "--out", str(out), "--report", *QUICK]) == 0
    assert {"one.nc", "one.html", "bands.csv"} <= {path.name for path in out.iterdir()}
    columns = ["recording", "file", *BAND_COLUMNS, "frequency_units", "power_units"]
    columns += ["d", "s", "eta", "theta"]
    assert list(pd.read_csv(out / "bands.csv"))[: len(columns)] == columns
