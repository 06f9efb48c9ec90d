"""Every public name describes its parameters and its result, and has an example that runs."""

import doctest
import inspect
import re
from operator import attrgetter

import pooch
import pytest
from numpydoc.docscrape import NumpyDocString

import lspca
import lspca.plots
from benchmarks.recordings import write_simulated_edf

NAMES = [name for name in lspca.__all__ if name != "__version__"]
NAMES += [f"plots.{name}" for name in lspca.plots.__all__]


def sections_of(name):
    return NumpyDocString(inspect.getdoc(attrgetter(name)(lspca)))


def descriptions_in(name):
    entries = sections_of(name)["Parameters"]
    return {
        each: " ".join(entry.desc) for entry in entries for each in re.findall(r"\w+", entry.name)
    }


@pytest.mark.parametrize("name", [name for name in NAMES if name != "InputError"])
def test_the_parameters_and_the_result_are_described(name):
    public, described = attrgetter(name)(lspca), descriptions_in(name)
    signature = inspect.signature(public)
    assert described.keys() == signature.parameters.keys()
    assert all(described.values())
    gives_something = signature.return_annotation not in (None, "None")
    assert bool(sections_of(name)["Returns"]) == gives_something

    own_module = name[: name.rfind(".") + 1]
    for other in re.findall(r"[Aa]s for `([\w.]+)`", " ".join(described.values())):
        assert (other.removeprefix("lspca.") if "." in other else own_module + other) in NAMES


@pytest.mark.parametrize("name", NAMES)
def test_the_example_gives_what_it_shows(name, tmp_path, monkeypatch):
    def simulate_download(fetcher, file):
        write_simulated_edf(fetcher.abspath / file, seconds=2)

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(pooch.Pooch, "fetch", simulate_download)
    text = "\n".join(sections_of(name)["Examples"])
    assert f"lspca.{name}" in text
    example = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    assert not any(step.options.get(doctest.SKIP) for step in example.examples)
    failures = []
    outcome = doctest.DocTestRunner(verbose=False).run(example, out=failures.append)
    assert outcome.attempted
    assert not outcome.failed, "".join(failures)
