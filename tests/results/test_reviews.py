import datetime
from dataclasses import replace

import edfio
import mne
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import lspca
from lspca.clinical.view import ReviewView
from lspca.results.netcdf import saved_kind
from tests.results.by_hand import ROWS, SCOPE, make_review
from tests.results.patient import IDENTIFIERS, PATIENT
from tests.results.test_report import MARKUP, Page

START = datetime.datetime(2019, 3, 4, 22, 15, 7, 250000)


def table_of(review):
    table = ReviewView(review).table
    table.attrs = dict(review.attrs)
    return table


@pytest.fixture
def ward(tmp_path):
    signal = edfio.EdfSignal(np.arange(100.0), 100, label="O1")
    recording = edfio.Recording(startdate=START.date(), hospital_administration_code="CASE990022")
    header = {"patient": PATIENT, "recording": recording, "starttime": START.time()}
    edfio.Edf([signal], **header, annotations=[]).write(tmp_path / "ward.edf")
    return tmp_path / "ward.edf"


@pytest.mark.parametrize("rows", [ROWS, []], ids=["findings", "empty"])
def test_a_review_is_saved_and_loaded_alone_and_beside_a_fit(rows, analysis, tmp_path):
    review, file = make_review(rows), tmp_path / "saved.nc"
    lspca.save(review, file)
    assert saved_kind(file) == "review"
    xr.testing.assert_identical(lspca.load(file), review)
    lspca.save(replace(analysis, review=review), file)
    xr.testing.assert_identical(lspca.load(file), analysis.fit)
    xr.testing.assert_identical(lspca.load_analysis(file).review, review)


@pytest.mark.parametrize("kept", [[0, 1, 2], [1], []], ids=["all", "one", "none"])
def test_some_rows_of_the_table_are_saved_reported_and_exported(kept, tmp_path):
    table = table_of(make_review()).iloc[kept]
    lspca.save(table, tmp_path / "saved.nc")
    loaded = lspca.load(tmp_path / "saved.nc")
    pd.testing.assert_frame_equal(ReviewView(loaded).table, table.reset_index(drop=True))
    page = Page(table, tmp_path / "report.html")
    assert [row.sentence in page.text for row in ROWS] == [n in kept for n in range(3)]
    assert "only the rows that the table kept" in page.text
    assert "img" not in page.tags
    for what, name in {"review": "a.csv", "edf": "a.edf", "events": "a.tsv"}.items():
        lspca.export(table, tmp_path / name, what)
    assert pd.read_csv(tmp_path / "a.csv")["finding"].tolist() == table["finding"].tolist()
    assert len(mne.read_annotations(tmp_path / "a.edf")) == len(kept)
    assert len(pd.read_csv(tmp_path / "a.tsv", sep="\t")) == len(kept)


def test_the_report_has_the_sentences_the_scope_the_table_and_the_trends(tmp_path):
    rows = [ROWS[0]._replace(channels=[MARKUP], sentence=f"At {MARKUP}."), ROWS[2]]
    page = Page(make_review(rows, [MARKUP]), tmp_path / "report.html")
    expected = [f"At {MARKUP}.", "It is slow.", *SCOPE, "62–90 s", "6.0 Hz", "120 µV", "Trends"]
    places = [page.text.index(text) for text in expected]
    assert places == sorted(places)
    assert "script" not in page.tags
    assert "nan" not in page.text.split()


def test_many_rows_of_one_finding_hide_no_other_from_the_report(tmp_path):
    page = Page(table_of(make_review([ROWS[1]] * 50 + [ROWS[2]])), tmp_path / "report.html")
    assert "Diffuse slowing" in page.text
    assert "These are 40 of 51 findings" in page.text


def test_a_fits_report_opens_with_the_review(analysis, tmp_path):
    page = Page(replace(analysis, review=make_review()), tmp_path / "report.html")
    expected = [*(row.sentence for row in ROWS), "Alpha", *SCOPE, "62–90 s", "Trends", "Bands"]
    places = [page.text.index(text) for text in expected]
    assert places == sorted(places)
    assert "were not looked for" not in page.text


def test_only_the_annotations_take_the_start_from_the_recording(ward, tmp_path):
    file = tmp_path / "findings.edf"
    lspca.export(make_review(), file, "edf", recording=ward)
    written = edfio.read_edf(file)
    assert datetime.datetime.combine(written.startdate, written.starttime) == START
    assert not [text for text in IDENTIFIERS if text.encode() in file.read_bytes()]
    notes = mne.read_annotations(file)
    assert (notes.onset.tolist(), notes.duration.tolist()) == ([0, 10, 61.5], [120, 20, 28.75])
    assert notes.description.tolist() == [
        "diffuse slowing, both sides",
        "rhythmic delta (possible), left, 1.5 Hz, T7 F7",
        "evolving rhythm, right, 6.0 Hz, T8",
    ]
    lspca.export(make_review(), file, "edf")
    assert file.read_bytes()[168:184] == b"01.01.8500.00.00"


def test_annotations_never_replace_a_recording(ward):
    before = ward.read_bytes()
    with pytest.raises(lspca.InputError, match=r"would replace ward\.edf"):
        lspca.export(make_review(), ward, "edf")
    assert ward.read_bytes() == before
    with pytest.raises(lspca.InputError, match=r"no file named gone\.edf"):
        lspca.export(make_review(), ward.with_stem("new"), "edf", recording=ward.with_stem("gone"))


def test_the_events_follow_bids_whatever_the_channels_are_called(analysis, tmp_path):
    name = '=1\t"a\x14\n'
    review = make_review([ROWS[0]._replace(channels=[name]), ROWS[2]], [name])
    lspca.export(replace(analysis, review=review), tmp_path / "events.tsv", "events")
    header, slowing, event = (tmp_path / "events.tsv").read_text(encoding="utf-8").splitlines()
    assert header.split("\t")[:3] == ["onset", "duration", "trial_type"]
    assert slowing == "0.0\t120.0\tdiffuse slowing\tboth\tn/a\tn/a\tn/a\tIt is slow."
    assert event == "61.5\t28.75\tevolving rhythm\tright\t6.0\t120.0\t'=1 'a  \tIt evolves."
    lspca.export(review, tmp_path / "findings.edf", "edf")
    assert len(mne.read_annotations(tmp_path / "findings.edf")) == 2


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda review: table_of(review).drop(columns="side"), "no review: it lacks side"),
        (lambda review: table_of(review).assign(channels="O1"), "not lists of names"),
        (lambda review: table_of(review).assign(peak="fast"), "text in a column of numbers"),
        (lambda review: table_of(review).assign(stop=-1.0), "stops before it starts"),
        (lambda review: ReviewView(review).table, "does not say what was reviewed"),
        (lambda review: review.isel(entry=[0]), "findings that it does not have"),
        (lambda review: review.drop_vars("spectrogram"), "spectrogram is missing"),
        (lambda review: review.assign_attrs(extent=[1]), "extent has an impossible value"),
    ],
)
def test_what_is_no_whole_review_is_refused(spoil, message, tmp_path):
    with pytest.raises(lspca.InputError, match=message):
        lspca.save(spoil(make_review()), tmp_path / "saved.nc")
