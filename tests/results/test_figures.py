import re
from xml.etree import ElementTree

import matplotlib as mpl
import pytest

import lspca

POINTS_PER_MM = 72 / 25.4
NAME = "$a^b$ <&>"


@pytest.fixture(scope="module")
def fit():
    x = lspca.simulate(p=6, n=256, c=1).assign_coords(channel=[NAME, *"bcdef"])
    return lspca.fit(x, s=6, eta=50, theta=0.6)


def texts_of(path):
    """Each text of an SVG, with its size in points."""
    texts = ElementTree.parse(path).iterfind(".//{*}text")
    return [(each.text, float(re.search(r"([\d.]+)px", each.get("style"))[1])) for each in texts]


def page_widths(path):
    """In millimetres."""
    widths = re.findall(rb"/MediaBox\s+\[\s+0\s+0\s+([\d.]+)", path.read_bytes())
    return [round(float(width) / POINTS_PER_MM, 1) for width in widths]


def test_a_folder_gets_each_figure_at_both_widths_with_text_that_stays_text(fit, tmp_path):
    with mpl.rc_context({"savefig.bbox": "tight", "pdf.fonttype": 3, "font.size": 20}):
        lspca.export(fit, f"{tmp_path}/new/", "figures")
    folder = tmp_path / "new"
    names = re.findall(r"^\d\d-.*", (folder / "captions.txt").read_text("utf-8"), re.MULTILINE)
    assert names[:3] == ["01-spectrum", "02-where-the-power-lies", "03-loadings"]
    assert len(list(folder.iterdir())) == 4 * len(names) + 1
    for name in names:
        for width in (89, 183):
            svg, pdf = (folder / f"{name}-{width}mm.{suffix}" for suffix in ("svg", "pdf"))
            points = float(ElementTree.parse(svg).getroot().get("width").removesuffix("pt"))
            assert [round(points / POINTS_PER_MM, 1)] == page_widths(pdf) == [width]
            assert {6 <= size <= 8 for _, size in texts_of(svg)} == {True}
            assert b"/FontFile2" in pdf.read_bytes()
            assert b"/Type3" not in pdf.read_bytes()
    assert NAME in dict(texts_of(folder / "03-loadings-89mm.svg"))


def test_one_svg_or_pdf_holds_all_the_figures(fit, tmp_path):
    lspca.export(fit, tmp_path / "all.svg", "figures")
    lspca.export(fit, tmp_path / "all.PDF", "figures")
    headings = {"Spectrum", "Where the power lies", "Loadings", "Choice of settings"}
    assert headings <= dict(texts_of(tmp_path / "all.svg")).keys()
    assert page_widths(tmp_path / "all.PDF") == [183] * 5
