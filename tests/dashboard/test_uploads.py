import pytest
from lspca_dashboard.state.uploads import Store, Uploads

from lspca import InputError


@pytest.fixture
def store(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    store = Store()
    yield store
    store.clear()
    assert not list(tmp_path.iterdir())


@pytest.fixture
def uploads(store):
    return Uploads(store)


def send(uploads, name, *chunks):
    uploads.begin()
    for number, chunk in enumerate(chunks):
        uploads.receive(name, chunk, first=number == 0)
    return uploads.finish()


def test_chunks_are_joined(uploads):
    (path,) = send(uploads, "rest é.edf", b"ab", b"cd")
    assert (path.name, path.read_bytes()) == ("rest é.edf", b"abcd")


@pytest.mark.parametrize("name", ["../../x.edf", "sub\\x.edf", "C:x.edf", "..", "a\0b", "n" * 999])
def test_no_name_leaves_its_folder(uploads, tmp_path, name):
    (path,) = send(uploads, name, b"data")
    assert path.resolve().parents[2] == tmp_path


def test_the_limit_is_checked_on_the_server(uploads, tmp_path, monkeypatch):
    monkeypatch.setenv("LSPCA_MAX_UPLOAD_BYTES", "5")
    with pytest.raises(InputError, match="LSPCA_MAX_UPLOAD_BYTES"):
        send(uploads, "big.edf", b"abc", b"def")
    uploads.receive("big.edf", b"g", first=False)
    assert uploads.finish() == []
    assert not list(tmp_path.rglob("*.edf"))


def test_an_empty_file_is_named_as_such(uploads):
    with pytest.raises(InputError, match="empty"):
        send(uploads, "empty.edf")


def test_old_uploads_go_only_past_the_limit_and_unless_they_are_needed(uploads, store, monkeypatch):
    paths = [send(uploads, "rest.edf", b"data")[0] for _ in range(23)]
    store.prune([paths[0]])
    assert all(path.exists() for path in paths)
    monkeypatch.setenv("LSPCA_KEPT_BYTES", "12")
    store.prune([paths[0]])
    assert [path for path in paths if path.exists()] == [paths[0], *paths[-2:]]
