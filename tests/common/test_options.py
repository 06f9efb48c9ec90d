import inspect
import json
import subprocess
import sys
from argparse import ArgumentParser

import numpy as np
import pytest

import lspca
from lspca.cli.flags import add_stage_flags
from lspca.common.options import (
    Count,
    Frequency,
    Interval,
    Intervals,
    NameList,
    Number,
    Stage,
    Switch,
    Texts,
    takes,
)
from lspca.common.stages import PIPELINE, STAGES


class Baking(Stage):
    key, title = "bake", "Baking"
    positional = ("loaves",)

    loaves: int = Count(1, "Loaves", "How many.")
    rye_share: float = Number(0.2, "Rye", "Up to 100% of the flour.", bounds=(0, 1))


@takes(Baking)
def bake(flour, options, *, progress=None):
    """Bake.

    Parameters
    ----------
    options
    """
    return flour, options.changed(), progress


def test_one_declaration_gives_the_signature_the_docstring_the_check_and_the_flag():
    assert str(inspect.signature(bake)) == (
        "(flour, loaves: int = 1, *, rye_share: float = 0.2, progress=None)"
    )
    assert "loaves\n    How many. It takes a whole number of at least 1." in inspect.getdoc(bake)
    assert bake("wheat", np.int64(2), progress=print) == ("wheat", {"loaves": 2}, print)
    with pytest.raises(
        lspca.InputError, match="rye_share must be a number from 0 to 1, but it is 2"
    ):
        bake("wheat", rye_share=2)
    with pytest.raises(TypeError, match=r"bake\(\) got an unexpected keyword argument 'salt'"):
        bake("wheat", salt=1)
    parser = ArgumentParser()
    add_stage_flags(parser, [Baking])
    assert parser.parse_args(["--rye-share", "0.5"]).rye_share == 0.5
    assert "Up to 100% of the flour." in parser.format_help()


@pytest.mark.parametrize("stage", PIPELINE)
def test_a_stages_function_takes_what_is_declared(stage):
    parameters = inspect.signature(getattr(lspca, stage.key)).parameters
    taken = {
        name: each.default for name, each in list(parameters.items())[1:] if name != "progress"
    }
    assert taken.items() <= stage().values().items()


@pytest.mark.parametrize("stage", STAGES.values())
def test_defaults_pass_their_own_checks_and_are_json(stage):
    defaults = stage().values()
    assert stage(**json.loads(json.dumps(defaults))).values() == defaults


@pytest.mark.parametrize(
    ("option", "text", "value"),
    [
        (Number(0), "-2,5", -2.5),
        (Count(None), "AUTO", None),
        (Frequency("auto"), "0", None),
        (Switch("auto"), "No", False),
        (NameList(), "O1, Fp1-F7,", ["O1", "Fp1-F7"]),
        (Texts(), "left, then right", "left, then right"),
        (Interval(), "-1--0.5", [-1, -0.5]),
        (Intervals(), "30 to 31, 0.00001-12.5", [[1e-5, 12.5], [30, 31]]),
    ],
)
def test_text_is_read_and_written(option, text, value):
    assert option.parse(text) == value == option.parse(option.spell(value))


@pytest.mark.parametrize(
    ("option", "text"),
    [(Number(0), "1,000"), (Number(0), "inf"), (Count(1), "2.5"), (Intervals(), "1:30-1:40")],
)
def test_text_that_could_be_misread_is_refused(option, text):
    with pytest.raises(ValueError):  # noqa: PT011 - each caller words its own message
        option.parse(text)


def test_importing_and_asking_for_help_load_nothing_heavy():
    code = "import sys, lspca.cli; lspca.cli.build_parser(); print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


def test_the_lazy_names_are_all_there():
    assert {*lspca.__all__, "plots"} <= set(dir(lspca))
    names = {}
    exec("from lspca import *", names)
    assert names["fit"] is lspca.fit
    assert "plots" not in names
