"""docs/library.md names everything public, with the arguments that it really has."""

import inspect
import re
from pathlib import Path

import pytest

import lspca
import lspca.plots
from lspca.common.stages import STAGES

PAGE = (Path(__file__).resolve().parents[1] / "docs/library.md").read_text(encoding="utf-8")
LIBRARY, PLOTS = PAGE.split("## Plots")


@pytest.mark.parametrize(
    ("module", "text"), [(lspca, LIBRARY), (lspca.plots, PLOTS)], ids=["library", "plots"]
)
def test_the_tables_match_the_code(module, text):
    documented = dict(re.findall(r"^\| `(\w+)\((.*?)\)`", text, re.MULTILINE))
    assert set(module.__all__) - documented.keys() <= {"InputError", "__version__"}
    for name, arguments in documented.items():
        real = [*inspect.signature(getattr(module, name)).parameters]
        if "**options" in arguments:  # docs/options.md lists these
            real = [
                a
                for a in real
                if a not in (STAGES[name].declared() if name in STAGES else ["options"])
            ]
        assert re.findall(r"(?:^|, )(\w+)", arguments) == [a for a in real if a != "progress"], name
