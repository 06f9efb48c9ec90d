import pytest
from lspca_dashboard.hosting.admission import admitted_origins, check_basic_auth

from lspca import InputError
from lspca.cli import main


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "secrets").mkdir()
    (tmp_path / "users.json").write_text('{"class": "rhythm"}')


@pytest.mark.parametrize(
    "value", ["user.json", "USERS.TXT", "./users", "~/users", "secrets/users", r"C:\lab\users", ""]
)
def test_a_mistyped_path_does_not_become_the_password(value, capsys):
    assert main(["serve", "--no-browser", "--basic-auth", value]) == 1
    assert f"--basic-auth {value}" in capsys.readouterr().err


@pytest.mark.parametrize(
    "value", ["users.json", "rhythm", "a long password", "alpha.10Hz", "k3/Zq+8w==", "x" * 999]
)
def test_a_file_of_users_and_a_plain_password_are_taken(value):
    assert check_basic_auth(value) is None


@pytest.mark.parametrize("text", ["class: rhythm", "{}", '{"class": 1234}', '["class"]'])
def test_a_file_that_would_let_nobody_in_is_refused(tmp_path, text):
    (tmp_path / "users.json").write_text(text)
    with pytest.raises(InputError, match="no names and passwords"):
        check_basic_auth("users.json")


@pytest.mark.parametrize(
    ("origin", "expected"),
    [
        ("lab.test", ["lab.test:5006", "lab.test:80"]),
        ("Lab.test:8000", ["lab.test:8000"]),
        ("http://lab.test:8000/", ["lab.test:8000"]),
        ("https://lab.test", ["lab.test:80"]),
        ("*", ["*"]),
    ],
)
def test_origins(origin, expected):
    assert admitted_origins([origin], 5006) == expected


def test_an_origin_that_is_no_host_is_refused():
    with pytest.raises(InputError, match="not a host"):
        admitted_origins(["lab.test:port"], 5006)
