"""The manual's examples run, its links lead somewhere, and it names every flag."""

import re
import runpy
from pathlib import Path

import pooch
import pytest

from benchmarks.recordings import write_simulated_edf
from lspca.cli import main

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text_of(page):
    return page.read_text(encoding="utf-8")


def examples(page):
    return list(re.finditer(r"^```python\n(.*?)^```", text_of(page), re.MULTILINE | re.DOTALL))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", text_of(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_a_pages_examples_run_from_top_to_bottom(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(pooch.Pooch, "fetch", lambda *_: pytest.fail("examples must not download"))
    write_simulated_edf(tmp_path / "rest.edf")
    namespace = {"__name__": "example"}
    for example in examples(page):
        # Padded, so that a traceback gives the line on the page.
        padding = "\n" * example.string.count("\n", 0, example.start(1))
        exec(compile(padding + example[1], page, "exec"), namespace)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_within_the_project_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`.*?`", "", text_of(page), flags=re.DOTALL)
    for file, anchor in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / (file or page.name)
        assert target.exists()
        assert not anchor or anchor in anchors(target)


@pytest.mark.parametrize("command", ["fit", "serve", "review"])
def test_every_flag_is_in_the_manual(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    flag = re.compile(r"--[a-z][a-z-]*")
    documented = flag.findall(
        "".join(text_of(ROOT / f"docs/{name}.md") for name in ("command-line", "options"))
    )
    assert set(flag.findall(capsys.readouterr().out)) <= set(documented)


def test_the_page_of_options_is_what_the_declarations_give():
    page = runpy.run_path(str(ROOT / "docs/options.py"))["page"]()
    assert text_of(ROOT / "docs/options.md") == page, "Run `python docs/options.py`."
