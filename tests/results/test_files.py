import pytest

from lspca.common.errors import InputError
from lspca.results.files import atomic_write, write_text


def fail_midway(target):
    with atomic_write(target) as partial:
        partial.write_text("half")
        assert target.read_text() == "old"
        raise KeyboardInterrupt


def test_a_failure_leaves_the_old_file_and_nothing_else(tmp_path):
    target = tmp_path / "a.txt"
    target.write_text("old")
    with pytest.raises(KeyboardInterrupt):
        fail_midway(target)
    assert target.read_text() == "old"
    assert list(tmp_path.iterdir()) == [target]


def test_permissions_are_the_usual_ones_or_those_of_the_file_replaced(tmp_path):
    plain, target = tmp_path / "plain.txt", tmp_path / "a.txt"
    plain.write_text("")
    write_text(target, "first")
    assert target.stat().st_mode == plain.stat().st_mode
    target.chmod(0o600)
    write_text(target, "second")
    assert (target.read_text(), target.stat().st_mode & 0o777) == ("second", 0o600)


@pytest.mark.parametrize("name", ["missing/a.txt", "folder"])
def test_an_impossible_path_is_explained_without_its_folder(tmp_path, name):
    (tmp_path / "folder").mkdir()
    with pytest.raises(InputError, match="could not be written") as refusal:
        write_text(tmp_path / name, "text")
    assert str(tmp_path) not in str(refusal.value)
    assert [path.name for path in tmp_path.iterdir()] == ["folder"]
