"""Fill in the HTML templates of the reports."""

import base64
import os
from collections.abc import Mapping
from importlib.resources import files
from typing import Any

from lspca.common import __version__
from lspca.results.files import write_text
from lspca.summaries import CITATION

MAX_LISTED = 64  # a setting with more values is shown as their count


def write_report(template: str, path: str | os.PathLike[str], **values: Any) -> None:
    """Fill in a template of the assets that extends report-base.jinja. All text is escaped."""
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_asset),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "setting": _setting,
        "base64": lambda content: base64.b64encode(content).decode(),
    }
    page = environment.get_template(template)
    write_text(path, page.render(citation=CITATION, version=__version__, **values))


def _asset(name: str) -> str:
    return files("lspca_assets").joinpath(name).read_text(encoding="utf-8")


def _setting(value: Any) -> str:
    if isinstance(value, Mapping) or (isinstance(value, list) and len(value) > MAX_LISTED):
        return f"{len(value)} given"
    if isinstance(value, list):
        return f"[{', '.join(map(str, value))}]"
    return f"{value:g}" if isinstance(value, float) else str(value)
