import shutil

import pooch
import pytest
import requests

import lspca


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """An empty home folder, and no network: every download fails as it does offline."""

    def offline(*arguments, **options):
        raise requests.ConnectionError("Name or service not known")

    monkeypatch.setattr(pooch.Pooch, "fetch", offline)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("_MNE_FAKE_HOME_DIR", str(tmp_path))
    for name in ("MNE_DATA", "MNE_DATASETS_EEGBCI_PATH"):
        monkeypatch.delenv(name, raising=False)
    return tmp_path


def test_a_local_copy_is_used_without_a_prompt_or_a_changed_setting(shared, home, capsys):
    folder = home / "mne_data/MNE-eegbci-data/files/eegmmidb/1.0.0/S001"
    folder.mkdir(parents=True)
    copies = tuple(folder / name for name in ("S001R01.edf", "S001R02.edf"))
    for copy in copies:
        shutil.copy(shared / "edf" / copy.name, copy)
    assert lspca.fetch_sample() == lspca.fetch_sample(home / "mne_data") == copies
    assert not list(home.rglob("mne-python.json"))
    assert capsys.readouterr().out == ""


def test_offline_the_message_names_the_cause(home):
    with pytest.raises(lspca.InputError, match=r"could not be downloaded.*internet connection"):
        lspca.fetch_sample(home / "new")


def test_a_folder_that_cannot_be_made_is_named(home):
    (home / "taken").touch()
    with pytest.raises(lspca.InputError, match="folder taken"):
        lspca.fetch_sample(home / "taken")
