"""Build the manual as a site, in build/site: `python docs/site/build.py`.

The pages are gathered under build/ first, each at its usual path, so their links hold as they are
and nothing generated lands in docs/. The README is the front page, and its table the contents.
"""

import re
import shutil
import sys
from pathlib import Path
from types import ModuleType

import bokeh.util.paths
from sphinx.cmd.build import build_main

import lspca
import lspca.plots

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
SOURCE, SITE = ROOT / "build/site-source", ROOT / "build/site"
LOCAL_LINK = re.compile(r"\]\((?!\w+:)([^)#]+)")


def gather_pages() -> None:
    """Copy the pages, and the pictures and other files that they link to."""
    for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]:
        links = LOCAL_LINK.findall(page.read_text(encoding="utf-8"))
        for file in {page, *((page.parent / link).resolve() for link in links)}:
            if file.is_file() and file != ROOT / "README.md":
                copy(file, SOURCE / file.relative_to(ROOT))


def front_page() -> str:
    """The README, with a table of contents for the sidebar."""
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    table = readme.partition("\n## Manual\n")[2]
    contents = {
        "Examples and reference": ["gallery/index", "reference"],
        "Manual": [link for link in LOCAL_LINK.findall(table) if link.endswith(".md")],
    }
    return readme + "".join(
        "\n".join(["\n```{toctree}", ":hidden:", f":caption: {caption}\n", *pages, "```\n"])
        for caption, pages in contents.items()
    )


def reference(*modules: ModuleType) -> str:
    """A table of each module's public names, from which Sphinx makes a page a name."""
    lines = ["API reference", "=" * 13, "", ":doc:`docs/library` sorts these names by task.", ""]
    for module in modules:
        name = module.__name__
        lines += [name, "-" * len(name), "", f".. automodule:: {name}", ""]
        lines += [".. autosummary::", "   :toctree: reference", "   :signatures: none", ""]
        lines += [f"   {each}" for each in module.__all__ if not each.startswith("_")] + [""]
    return "\n".join(lines)


def copy(file: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(file, target)


def main() -> int:
    for folder in (SOURCE, SITE):
        shutil.rmtree(folder, ignore_errors=True)
    gather_pages()
    (SOURCE / "index.md").write_text(front_page(), encoding="utf-8")
    (SOURCE / "reference.rst").write_text(reference(lspca, lspca.plots), encoding="utf-8")
    # The site carries its own BokehJS, so that its plots show without a network.
    copy(bokeh.util.paths.static_path() / "js/bokeh.min.js", SITE / "_static/bokeh.min.js")
    options = [
        "--quiet",
        "--fail-on-warning",
        "--conf-dir",
        HERE,
        "--doctree-dir",
        SOURCE / ".read",
    ]
    status = build_main([str(each) for each in (*options, SOURCE, SITE)])
    if not status:
        print(f"Open {(SITE / 'index.html').relative_to(ROOT)}")
    return status


if __name__ == "__main__":
    sys.exit(main())
