"""Programs written against a release keep working. Add to these lists, and never take from them."""

import inspect
import json
import re
from operator import attrgetter

import pytest

import lspca
from lspca.cli.parser import build_parser
from lspca.cli.settings import settings_from
from tests.promises import released

RELEASE = json.loads((released.HERE / "released.json").read_text(encoding="utf-8"))
SIGNATURES = RELEASE["signatures"]


@pytest.mark.parametrize("name", SIGNATURES)
def test_a_released_name_takes_its_released_arguments(name):
    module, _, own = name.rpartition(".")
    assert own in (lspca.plots if module else lspca).__all__
    parameters = inspect.signature(attrgetter(name)(lspca)).parameters
    promised = re.findall(r"(\w+)(\**)(?:=(\S+))?", SIGNATURES[name])
    positional = [argument for argument, star, _ in promised if not star]
    assert list(parameters)[: len(positional)] == positional
    for argument, star, default in promised:
        parameter = parameters[argument]
        assert star or parameter.kind is parameter.POSITIONAL_OR_KEYWORD
        assert not default or repr(parameter.default) == default
    for added in parameters.keys() - {argument for argument, _, _ in promised}:
        assert parameters[added].default is not inspect.Parameter.empty


def test_the_error_and_the_version_are_there():
    assert {"InputError", "__version__"} <= set(lspca.__all__)
    assert issubclass(lspca.InputError, ValueError)
    assert re.match(r"\d+\.\d+", lspca.__version__)


@pytest.fixture(scope="module")
def results():
    return released.results()


@pytest.mark.parametrize("name", RELEASE["results"])
def test_a_result_keeps_its_variables_attributes_and_columns(name, results):
    then, now = RELEASE["results"][name], released.layout(results[name])
    assert now["type"] == then["type"]
    for part in ("variables", "attrs"):
        assert set(then.get(part, "").split()) <= set(now.get(part, "").split())
    columns = then.get("columns", "").split()
    assert now.get("columns", "").split()[: len(columns)] == columns


def test_the_selection_is_boolean_and_the_loadings_are_complex(results):
    for name in ("fit", "classical", "fit_group", "fit_at time", "fit_at person"):
        assert results[name]["selected"].dtype == bool
    assert results["fit"]["loadings"].dtype.kind == "c"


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
        "track a.edf b.edf --out results --report --settings saved.json --jobs 2",
        "review a.edf b.edf --out results --report --settings saved.json --jobs 2",
        "group folder --participants people.csv --by state --paired who --groups b a --out results",
        "group ds --by group,session --adjust age,site --task rest --session 1 --bids --out o",
        "group ds --by arm --groups c a b --out results",
        "serve a.edf b.edf --port 8000 --no-browser --sfreq 250 --address 127.0.0.1",
        "serve --allow-origin a --allow-origin b:80 --basic-auth word --cookie-secret secret",
    ],
)
def test_the_other_flags_are_taken(command):
    assert build_parser().parse_args(command.split()).command == command.split()[0]


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("track --d 1 --s 4 --eta 9 --theta 0", {"track": {"d": 1, "s": 4, "eta": 9, "theta": 0}}),
        ("track --window 4 --step 2 --tau 0.5", {"track": {"window": 4, "step": 2, "tau": 0.5}}),
        ("track --n-tapers 5 --background flat", {"track": {"n_tapers": 5, "background": "flat"}}),
        ("track --sfreq 250 --notch 50", {"read": {"sfreq": 250}, "prepare": {"notch": 50}}),
        (
            "group --d 1 --s 4 --bandwidth 1",
            {"fit_group": {"d": 1, "s": 4}, "spectrum": {"bandwidth": 1}},
        ),
        ("group --permutations 99 --seed 3", {"compare_groups": {"permutations": 99, "seed": 3}}),
        ("group --background flat", {"fit_group": {"background": "flat"}}),
        ("review --tmax 9 --span T1", {"read": {"tmax": 9}, "prepare": {"span": "T1"}}),
        ("review --bad-channels C3", {"prepare": {"bad_channels": ["C3"]}}),
    ],
)
def test_a_flag_of_another_command_sets_its_argument(command, expected):
    needed = "--participants people.csv --by state" if command.startswith("group") else ""
    settings = settings_from(build_parser().parse_args(f"{command} {needed} a --out b".split()))
    assert {name: values for name, values in settings.items() if values} == expected


@pytest.mark.parametrize("command", RELEASE["flags"])
def test_a_command_has_its_released_flags(command):
    assert set(RELEASE["flags"][command]) <= set(released.flags(command))


def test_the_commands_write_their_released_files_and_columns(tmp_path):
    released.run_commands(tmp_path)
    for command, promised in RELEASE["outputs"].items():
        written = released.outputs(tmp_path / command)
        for name, columns in promised.items():
            assert written[name][: len(columns)] == columns
