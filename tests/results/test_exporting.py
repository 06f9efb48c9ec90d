import pandas as pd
import pytest
from matplotlib.image import imread

import lspca
from lspca.common.errors import InputError
from tests.results.patient import IDENTIFIERS


@pytest.fixture(scope="module")
def outputs(analysis, tmp_path_factory):
    folder = tmp_path_factory.mktemp("outputs")
    for what in ("bands", "loadings", "figures", "script", "settings"):
        lspca.export(analysis, folder / what, what)
    lspca.report(analysis, folder / "report")
    lspca.save(analysis, folder / "saved")
    return folder


def test_the_tables_hold_the_fit(outputs, analysis):
    assert pd.read_csv(outputs / "bands")["name"].tolist() == list(
        lspca.bands(analysis.fit)["name"]
    )
    assert len(pd.read_csv(outputs / "loadings")) == (analysis.fit["loadings"] != 0).sum()


def test_the_figures_are_one_sharp_png_with_ink_from_top_to_bottom(outputs):
    picture = imread(outputs / "figures", format="png")
    assert picture.shape[1] == 1800
    strips = picture[: len(picture) // 10 * 10, :, :3].reshape(10, -1)
    assert ((strips < 0.9).mean(axis=1) > 0.005).all()


def test_no_output_names_the_patient_or_the_folder(outputs, edf):
    assert all(text.encode() in edf.read_bytes() for text in IDENTIFIERS[:3])
    written = [path.read_bytes() for path in outputs.iterdir()]
    assert len(written) == 7
    for content in [*written, repr(lspca.load(outputs / "saved").attrs).encode()]:
        assert not [text for text in (*IDENTIFIERS, str(edf.parent)) if text.encode() in content]


def test_an_unknown_export_is_refused(analysis, tmp_path):
    with pytest.raises(InputError, match="Choose from bands, loadings, figures, script, settings"):
        lspca.export(analysis, tmp_path / "a", "pdf")


@pytest.mark.parametrize(
    ("what", "name", "remedy"),
    [
        ("bands", "a.xlsx", "ends in .csv, .tsv or .txt"),
        ("loadings", "a.csv.gz", "ends in .csv, .tsv or .txt"),
        ("figures", "a.JPG", "ends in .png, .svg or .pdf"),
        ("script", "a.ipynb", "ends in .py or .txt"),
        ("settings", "a.yaml", "ends in .json or .txt"),
    ],
)
def test_an_export_refuses_the_suffix_of_another_format(analysis, tmp_path, what, name, remedy):
    with pytest.raises(InputError, match=remedy):
        lspca.export(analysis, tmp_path / name, what)
    assert not list(tmp_path.iterdir())


def test_report_and_save_refuse_the_suffix_of_another_format(analysis, tmp_path):
    with pytest.raises(InputError, match=r"\.html.*print it to PDF"):
        lspca.report(analysis, tmp_path / "a.pdf")
    with pytest.raises(InputError, match=r"as \.edf \(rest.edf\).*ends in \.nc"):
        lspca.save(analysis, tmp_path / "rest.edf")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("name", "separator"), [("a.TSV", "\t"), ("a.txt", ","), ("a.v2", ",")])
def test_a_table_has_tabs_only_in_a_tsv(outputs, analysis, tmp_path, name, separator):
    lspca.export(analysis, tmp_path / name, "bands")
    assert pd.read_csv(tmp_path / name, sep=separator).equals(pd.read_csv(outputs / "bands"))
