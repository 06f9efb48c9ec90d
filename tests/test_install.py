"""LSPCA as a user gets it: installed into a clean environment outside the checkout."""

import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
import zipfile
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pytest
from packaging.requirements import Requirement
from packaging.version import Version
from playwright.sync_api import expect, sync_playwright

from benchmarks.harness import free_port, is_listening, launch_chromium
from tests.cli.commands import PATIENCE, started, wait_until
from tests.ui.browser import Dashboard

ROOT = Path(__file__).resolve().parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
IS_OLDEST_PYTHON = PROJECT["requires-python"] == ">={}.{}".format(*sys.version_info)
UV = [sys.executable, "-m", "uv"]
# File permissions bind root only once it has given up the right to override them.
BOUND_BY_PERMISSIONS = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []


def output_of(*command, **options):
    ended = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert ended.returncode == 0, ended.stdout + ended.stderr
    return ended.stdout


@dataclass(frozen=True)
class Environment:
    """A virtual environment, and a user of it with an empty home folder."""

    folder: Path

    @classmethod
    def with_lspca(cls, folder, *requirements):
        output_of(*UV, "venv", "--python", sys.executable, folder / "venv", cwd=folder)
        output_of(*UV, "pip", "install", "--python", folder / "venv", *requirements, cwd=folder)
        return cls(folder)

    @property
    def options(self):
        return {"cwd": self.folder, "env": {"HOME": str(self.folder), "PATH": os.environ["PATH"]}}

    def command(self, program, *arguments):
        return [*BOUND_BY_PERMISSIONS, self.folder / "venv/bin" / program, *arguments]

    def run(self, program, *arguments):
        return output_of(*self.command(program, *arguments), **self.options)


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """A git repository of the working tree as it is now, committed or not."""
    folder = tmp_path_factory.mktemp("repository")
    listing = output_of("git", "ls-files", "--cached", "--others", "--exclude-standard", cwd=ROOT)
    for name in listing.splitlines():
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    git = ["git", "-C", folder, "-c", "user.name=Test", "-c", "user.email=test@example.invalid"]
    for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "--message", "Snapshot"]):
        output_of(*git, *step)
    return folder


@pytest.fixture(scope="module")
def wheel(repository, tmp_path_factory):
    """Built from the source distribution, so that one is checked too."""
    folder = tmp_path_factory.mktemp("dist")
    output_of(*UV, "build", "--python", sys.executable, "--out-dir", folder, cwd=repository)
    return next(folder.glob("*.whl"))


def lower_bounds(requirements):
    return {
        requirement.name: Version(specifier.version)
        for requirement in map(Requirement, requirements)
        for specifier in requirement.specifier
        if specifier.operator == ">="
    }


@pytest.fixture(scope="module")
def from_wheel(wheel, tmp_path_factory):
    """The wheel, read-only. The oldest Python gets the oldest version of every dependency."""
    extras = PROJECT["optional-dependencies"]
    bounds = lower_bounds([*PROJECT["dependencies"], *extras["cluster"], *extras["formats"]])
    pins = [f"{name}=={version}" for name, version in bounds.items() if IS_OLDEST_PYTHON]
    folder = tmp_path_factory.mktemp("from_wheel")
    environment = Environment.with_lspca(folder, f"{wheel}[cluster,formats]", *pins)
    # Folders only: uv links the files from its cache, and they are never opened for writing.
    packages = list(folder.glob("venv/lib/*/site-packages/lspca*/**/"))
    for package in packages:
        package.chmod(0o555)
    yield environment
    for package in packages:
        package.chmod(0o755)


@pytest.fixture(scope="module")
def from_git(repository, tmp_path_factory):
    """The git URL, with the newest dependencies and no extras."""
    return Environment.with_lspca(tmp_path_factory.mktemp("from_git"), f"git+{repository.as_uri()}")


@pytest.fixture(params=["from_wheel", "from_git"])
def installed(request):
    return request.getfixturevalue(request.param)


def test_every_dependency_has_a_lower_bound():
    extras = [each for extra in PROJECT["optional-dependencies"].values() for each in extra]
    requirements = [*PROJECT["dependencies"], *extras]
    assert {Requirement(each).name for each in requirements} - {"lspca"} == set(
        lower_bounds(requirements)
    )


def test_the_wheel_holds_only_lspca_names_with_every_module_and_asset(wheel, repository):
    shipped = {name for name in zipfile.ZipFile(wheel).namelist() if ".dist-info/" not in name}
    packages = {"lspca": "lspca", "dashboard": "lspca_dashboard", "assets": "lspca_assets"}
    assert shipped == {
        f"{package}/{file.relative_to(repository / folder).as_posix()}"
        for folder, package in packages.items()
        for file in (repository / folder).rglob("*")
        if file.is_file() and file.suffix != ".png"  # the manual's pictures
    }


def test_importing_loads_no_page_no_plotting_and_no_mne(from_git):
    code = "import json, sys; from lspca import *; print(json.dumps(list(sys.modules)))"
    loaded = set(json.loads(from_git.run("python", "-c", code)))
    assert "lspca.model.fitting" in loaded
    assert not loaded & {"panel", "holoviews", "bokeh", "matplotlib", "mne", "distributed"}


def test_a_type_checker_sees_the_types(from_git):
    (from_git.folder / "user.py").write_text("import lspca\nreveal_type(lspca.simulate())\n")
    python = from_git.folder / "venv/bin/python"
    checker = [sys.executable, "-m", "mypy", "--python-executable", python, "user.py"]
    assert re.search(r"Revealed type is .*DataArray", output_of(*checker, cwd=from_git.folder))


def test_fit_analyses_a_real_edf(installed, shared):
    printed = installed.run("lspca", "fit", shared / "edf/S001R02.edf", "--out", "out", "--report")
    assert "Alpha" in printed
    strongest = pd.read_csv(installed.folder / "out/bands.csv").nlargest(1, "power").iloc[0]
    assert strongest["fmin"] < 10 < strongest["fmax"]
    assert "Alpha" in (installed.folder / "out/S001R02.html").read_text(encoding="utf-8")


def test_the_wheel_runs_a_batch_of_every_real_format(from_wheel, shared):
    files = "bdf brainvision fif paper/HC.rda mat tables/muse_lsl.csv"
    paths = [shared / name for name in files.split()]
    from_wheel.run("lspca", "fit", *paths, "--s", 3, "--theta", 0.5, "--jobs", 1, "--out", "all")
    assert len(list(from_wheel.folder.glob("all/*.nc"))) == len(paths)


def test_serve_shows_a_result_and_follows_each_slider(installed, shared):
    port = free_port()
    command = installed.command(
        "lspca", "serve", shared / "edf/S001R02.edf", "--no-browser", "--port", port
    )
    with started(command, **installed.options) as server, sync_playwright() as playwright:
        wait_until(lambda: is_listening(port), server)
        page = launch_chromium(playwright).new_page()
        page.goto(f"http://127.0.0.1:{port}/", timeout=PATIENCE * 1000)
        expect(page.locator(".fit-status")).to_contain_text("d = 2", timeout=PATIENCE * 1000)
        dashboard = Dashboard(page, page.url)
        dashboard.says("Alpha at 10.0 Hz")
        for slider, symbol in {"s": "ŝ", "theta": "θ", "eta": "η", "d": "d"}.items():
            before = dashboard.status.inner_text(), dashboard.value(symbol)
            dashboard.press(f"control-{slider}", "ArrowRight")
            expect(dashboard.status).not_to_have_text(before[0])
            assert dashboard.value(symbol) > before[1]


def test_the_wheels_package_really_is_read_only(from_wheel):
    code = "import os, lspca; print(lspca.__path__[0], os.access(lspca.__path__[0], os.W_OK))"
    folder, is_writable = from_wheel.run("python", "-c", code).split()
    assert Path(folder).is_relative_to(from_wheel.folder)
    assert is_writable == "False"
    assert not list(Path(folder).rglob("__pycache__"))
