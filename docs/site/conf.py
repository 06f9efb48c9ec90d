"""Sphinx's settings. build.py, beside this file, gathers the pages and runs it."""

from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

import lspca

ROOT = Path(__file__).resolve().parents[2]

project, release = "LSPCA", lspca.__version__
copyright = author = "The LSPCA contributors"
extensions = ["myst_parser", "sphinx.ext.autosummary", "numpydoc", "sphinx_gallery.gen_gallery"]

myst_heading_anchors = 3
default_role = "py:obj"  # `fit` in a docstring links to that function
autodoc_typehints = "none"  # the docstrings say what each parameter takes
templates_path = ["templates"]
numpydoc_show_class_members = False

html_theme = "furo"
html_title = "LSPCA"
html_logo = html_favicon = str(ROOT / "assets/logo.svg")
html_copy_source = False

sphinx_gallery_conf = {
    "examples_dirs": str(ROOT / "docs/gallery"),
    "gallery_dirs": "gallery",
    "filename_pattern": r"\.py$",
    "within_subsection_order": "FileNameSortKey",
    "image_scrapers": ("matplotlib", "embedding.holoviews_plot"),
    "abort_on_example_error": True,
    "first_notebook_cell": 'import holoviews as hv\n\nhv.extension("bokeh")',
    "download_all_examples": False,
    "min_reported_time": 3600,
    "write_computation_times": False,
}


def add_bokeh(app: Sphinx, page: str, *_: Any) -> None:
    if page.startswith("gallery/") and page != "gallery/index":
        app.add_js_file("bokeh.min.js", priority=100)


def setup(app: Sphinx) -> None:
    app.connect("html-page-context", add_bokeh)
