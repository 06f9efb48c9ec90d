from html.parser import HTMLParser

import pytest
import xarray as xr

import lspca
from lspca.results.fits import comparison_report
from lspca.summaries.fit_overview import describe

MARKUP = '<script>alert("$\\bad{$")</script>'


class Page(HTMLParser):
    def __init__(self, result, path, write=lspca.report):
        super().__init__()
        self.tags, self.addresses, self.text = [], [], ""
        write(result, path)
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.addresses += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def whole():
    """Every part of an analysis, with markup in each place where users' text can stand."""
    recording = lspca.simulate(p=6, n=256, c=1)
    recording = recording.assign_coords(channel=[f"{i}{MARKUP}" for i in range(6)])
    recording.attrs |= {"source": f"file{MARKUP}", "notices": [f"notice{MARKUP}"]}
    spec = lspca.spectrum(lspca.prepare(recording, channels=recording["channel"].values.tolist()))
    fit = lspca.fit(spec, s=5, eta=50, theta=0.6).assign_attrs(notes=f"note\n{MARKUP}")
    stability = lspca.stability(spec, fit, n_resamples=2)
    return lspca.Analysis(fit, lspca.classical(spec), lspca.tune(spec), stability)


@pytest.fixture(scope="module")
def page(whole, tmp_path_factory):
    return Page(whole, tmp_path_factory.mktemp("report") / "report.html")


def test_it_holds_findings_figures_settings_version_and_citation(page, whole):
    expected = [
        describe(whole.fit),
        "d = 1, ŝ = 5, η = 50, θ = 0.60",
        "eta=50",
        "sine multitapers",
        f"LSPCA {lspca.__version__}",
        "arXiv:2408.08177",
        "is not a p-value",
    ]
    assert [text for text in expected if text not in page.text] == []
    assert page.tags.count("img") == 6
    assert page.text.count("not a diagnostic device") == 1


def test_a_comparison_holds_both_and_their_names_stay_text(whole, tmp_path):
    fits, names = [whole.fit, lspca.reselect(whole.fit, 0)], (f"a{MARKUP}", f"b{MARKUP}")
    page = Page(fits, tmp_path / "both.html", lambda f, path: comparison_report(f, names, path))
    assert all(text in page.text for text in (*names, *map(describe, fits), "How far apart"))
    assert "script" not in page.tags


def test_it_needs_no_network(page):
    assert all(address.startswith("data:") for address in page.addresses)
    assert "url(" not in page.text
    assert "@import" not in page.text


def test_users_text_stays_text(page):
    assert "script" not in page.tags
    assert all(start + MARKUP in page.text for start in ("file", "notice", "note\n", "4"))


def test_a_bare_fit_without_a_band_says_so(analysis, tmp_path):
    page = Page(lspca.reselect(analysis.fit, 0), tmp_path / "report.html")
    assert "No band stands out" in page.text
    assert "high-pass filtered at 1 Hz" in page.text
    assert page.tags.count("img") == 6


def test_a_report_of_an_eeg_states_what_a_reader_expects(tmp_path):
    x = lspca.prepare(lspca.simulate_eeg(seconds=20), bad_channels=["C3"])
    page = Page(lspca.fit(x, s=4, theta=0.6, background="aperiodic"), tmp_path / "report.html")
    expected = ["Alpha at ", "times the background", "Left out: C3", "were not looked for"]
    expected += ["20 s at ", "Slow activity", "Relative band power", "The dashed curve"]
    assert [text for text in expected if text not in page.text] == []


def test_all_that_it_shows_survives_saving(whole, tmp_path):
    lspca.save(whole, tmp_path / "whole.nc")
    loaded = lspca.load_analysis(tmp_path / "whole.nc")
    for part in ("fit", "classical", "tuning", "stability"):
        xr.testing.assert_identical(getattr(loaded, part), getattr(whole, part))
