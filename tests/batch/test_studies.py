import json
import runpy
import sys

import numpy as np
import pandas as pd
import pytest

import lspca
from tests.batch.study import PEOPLE, samples, write_bids

ILL = (PEOPLE["group"] == "ill").to_numpy()


@pytest.fixture(scope="module")
def spectra():
    return [lspca.spectrum(samples(n, size), sfreq=100) for n, size in enumerate(ILL)]


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    return write_bids(tmp_path_factory.mktemp("ds"))


@pytest.fixture(scope="module")
def study(root):
    return lspca.fit_study(root, adjust="age", task="shut", session="ses-1", sfreq=100, seed=3)


def clearest(study):
    return lspca.effects(study).iloc[0]


def repeated(study, folder, tmp_path, monkeypatch):
    """Run the script of a study that was saved and loaded."""
    lspca.save(study, tmp_path / "study.nc")
    lspca.export(lspca.load(tmp_path / "study.nc"), tmp_path / "repeat.py", "script")
    monkeypatch.setattr(sys, "argv", ["repeat.py", str(folder)])
    return runpy.run_path(str(tmp_path / "repeat.py"))["study"]


@pytest.mark.parametrize("paired", [False, True])
def test_two_groups_give_the_table_of_compare_groups(paired):
    recordings = [samples(n, size) for n, size in enumerate(ILL)]
    table = pd.DataFrame({"group": PEOPLE["group"], "who": np.arange(12) // (1 + paired)})
    found = lspca.effects(lspca.fit_study(recordings, table, person="who", sfreq=100))
    expected = lspca.compare_groups(recordings[::2], recordings[1::2], paired, sfreq=100)
    columns = list(expected.columns.drop(["higher", "contrast"]))
    assert (round(found["peak"][0]), found["higher"][0]) == (10, "ill")
    pd.testing.assert_frame_equal(found[columns], expected[columns])


def test_the_inputs_are_left_as_they_were(spectra):
    table, copies = PEOPLE.copy(), [each.copy(deep=True) for each in spectra]
    attrs = [repr(each.attrs) for each in spectra]
    lspca.fit_study(spectra, table, adjust=["age", "arm"])
    assert table.equals(PEOPLE)
    assert all(each.identical(copy) for each, copy in zip(spectra, copies, strict=True))
    assert [repr(each.attrs) for each in spectra] == attrs


@pytest.mark.parametrize(
    ("column", "sign"),
    [
        (np.where(ILL, 10, 2), 1),
        (np.where(ILL, 0.0, 1.0), -1),
        (ILL, 1),
        (ILL * 20 + np.arange(12), 1),
        (np.where(ILL, "b", "a"), -1),
        (pd.Categorical(np.where(ILL, 2, 1)), -1),
    ],
)
def test_an_effect_is_toward_the_larger_number_or_the_first_label(spectra, column, sign):
    found = clearest(lspca.fit_study(spectra, pd.DataFrame({"x": column}), by="x", adjust=None))
    assert (round(found["peak"]), np.sign(found["effect"])) == (10, sign)


def test_numbered_categories_are_groups_and_may_be_chosen_by_an_array(spectra):
    table = pd.DataFrame({0: pd.Categorical(np.arange(12) % 3 + 1)})
    for groups, pairs in (
        (None, {"1 against 2", "1 against 3", "2 against 3"}),
        (np.array([3, 1]), {"3 against 1"}),
    ):
        found = lspca.effects(lspca.fit_study(spectra, table, by=0, groups=groups))
        assert found.attrs["smallest_p"]["contrast"] in pairs


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"table": None}, "A list needs its `table`"),
        ({"table": PEOPLE[1:]}, "11 rows for 12 recordings"),
        ({"table": PEOPLE.to_dict()}, "must be a DataFrame"),
        ({"task": "shut"}, "apply to a folder"),
        ({"by": None}, "`by` takes one column"),
        ({"table": PEOPLE.assign(age=None), "adjust": "age"}, "Too few.*their age is missing"),
    ],
)
def test_what_cannot_be_tested_is_refused_with_its_cause(spectra, arguments, message):
    with pytest.raises(lspca.InputError, match=message):
        lspca.fit_study(spectra, **{"table": PEOPLE} | arguments)


def test_a_bids_root_is_enough_and_its_runs_are_pooled(study):
    found = clearest(study)
    assert (round(found["peak"]), found["higher"], found["n_a"], found["n_b"]) == (10, "ill", 6, 6)
    joined = PEOPLE.merge(lspca.people(study), on=["participant_id", "group", "age"])
    assert (len(joined), set(joined["n_runs"]), set(joined["task_y"])) == (12, {2}, {"shut"})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "sub-00 has recordings of the tasks open and shut"),
        ({"task": "rest"}, "the task rest. Choose from open and shut"),
        ({"task": "shut", "session": "2"}, "the session 2. Choose from 1"),
    ],
)
def test_a_doubtful_choice_of_files_is_refused(root, arguments, message):
    with pytest.raises(lspca.InputError, match=message):
        lspca.fit_study(root, **arguments)


def test_tasks_are_pooled_if_the_table_names_their_files(root):
    files = sorted(file.name for file in root.rglob("*run-1*"))
    table = pd.DataFrame({"file": files, "group": PEOPLE["group"].repeat(2).to_numpy()})
    assert lspca.people(lspca.fit_study(root, table, sfreq=100))["n_runs"].tolist() == [2] * 12


def test_the_script_repeats_the_study_of_a_folder(study, root, tmp_path, monkeypatch):
    again = repeated(study, root, tmp_path, monkeypatch)
    pd.testing.assert_frame_equal(lspca.effects(again), lspca.effects(study))
    assert str(root) not in (tmp_path / "repeat.py").read_text(encoding="utf-8")


def test_the_script_repeats_the_study_of_a_list(root, tmp_path, monkeypatch):
    files = sorted(root.rglob("*run-1*"))
    recordings = [lspca.prepare(lspca.read(file, sfreq=100), fmax=30) for file in files]
    hostile = "'); raise SystemExit('"
    table = pd.DataFrame({hostile: np.where(ILL, hostile, '"""').repeat(2)})
    study = lspca.fit_study(recordings, table, by=[hostile, "task"], s=3)
    assert (round(clearest(study)["peak"]), clearest(study)["n_a"]) == (10, 6)
    again = repeated(study, root, tmp_path, monkeypatch)
    pd.testing.assert_frame_equal(lspca.effects(again), lspca.effects(study))


def test_a_derivative_describes_its_columns_and_its_sources(study, root):
    folder = root / "derivatives/lspca"
    lspca.export(study, folder, "bids")
    texts = {file.name: file.read_text(encoding="utf-8") for file in folder.iterdir()}
    assert not any(str(root) in text for text in texts.values())
    description = json.loads(texts["dataset_description.json"])
    assert description["DatasetType"] == "derivative"
    assert description["SourceDatasets"] == [{"URL": "../..", "DOI": "doi:10.0/simulated"}]
    for stem in ("differences", "people", "people_summary"):
        table = pd.read_csv(folder / f"{stem}.tsv", sep="\t", keep_default_na=False)
        assert list(json.loads(texts[f"{stem}.json"])) == list(table)
        assert len(table) > 0
        assert not table.eq("").any(axis=None)
    assert json.loads(texts["people_summary.json"])["age"] == {"Units": "years"}
    assert json.loads(texts["provenance.json"])["Recordings"]["sub-03"] == [
        {"Source": f"sub-03_ses-1_task-shut_run-{run}_eeg.csv"} for run in (1, 2)
    ]
    lspca.export(study, folder, "bids")  # it may replace itself


def test_a_derivative_never_replaces_another_dataset(study, root):
    with pytest.raises(lspca.InputError, match="which LSPCA did not write"):
        lspca.export(study, root, "bids")
    assert "Simulated" in (root / "dataset_description.json").read_text()
