import pytest
from lspca_dashboard.state import recipes
from lspca_dashboard.state.origins import EXAMPLES, Files


@pytest.fixture(autouse=True)
def nothing_served(monkeypatch):
    monkeypatch.setattr(recipes, "_SERVED_FILES", [])


@pytest.fixture
def visit(new_tab, loop):
    def opened(path, **read):
        visitor = new_tab()
        visitor.open_files("main", [path], **read)
        loop.settle(visitor)
        return visitor

    return opened


def test_a_served_file_is_opened_once_for_all(table, visit):
    path = table()
    recipes.open_served(Files((path,)), sfreq=100)
    first, second = (visit(path, sfreq=100).main.result for _ in range(2))
    assert first.data is second.data
    assert first.fit is not second.fit
    assert visit(path, sfreq=50).main.result.fit.attrs["sfreq"] == 50


def test_a_served_file_that_changes_is_read_again(table, visit):
    path = table(p=8)
    recipes.open_served(Files((path,)))
    assert visit(path).main.result.fit.sizes["channel"] == 8
    table(p=6)
    assert visit(path).main.result.fit.sizes["channel"] == 6


def test_each_visitor_is_told_why_a_served_file_does_not_open(tmp_path, visit):
    path = tmp_path / "empty.edf"
    path.touch()
    recipes.open_served(Files((path,)))
    assert ["empty.edf is empty" in visit(path).error.message for _ in range(2)] == [True, True]


def test_a_file_keeps_its_rate_when_it_is_chosen_again(table, visit, loop):
    visitor = visit(table(), sfreq=100)
    for origin in (EXAMPLES["eeg"], visitor.origins[0]):
        visitor.choose("main", origin)
        loop.settle(visitor)
    assert visitor.main.result.fit.attrs["sfreq"] == 100
