import socket
from pathlib import Path
from unittest.mock import create_autospec

import pytest
from lspca_dashboard import server

from lspca.cli import main


@pytest.fixture
def serve(monkeypatch):
    stand_in = create_autospec(server.serve)
    monkeypatch.setattr(server, "serve", stand_in)
    return stand_in


def test_by_default_it_listens_on_loopback_and_opens_a_browser(serve):
    assert main(["serve"]) == 0
    passed = serve.call_args.kwargs
    assert (passed["address"], passed["port"], passed["show"]) == ("127.0.0.1", 5006, True)


def test_flags_reach_the_server(serve):
    flags = """a.edf b.csv --port 8000 --no-browser --sfreq 250 --address localhost
        --allow-origin one.test --allow-origin two.test:80 --basic-auth word --cookie-secret salt"""
    assert main(["serve", *flags.split()]) == 0
    serve.assert_called_once_with(
        [Path("a.edf"), Path("b.csv")],
        port=8000,
        show=False,
        sfreq=250,
        address="localhost",
        origins=["one.test", "two.test:80"],
        basic_auth="word",
        cookie_secret="salt",
    )


def test_a_missing_file_is_named(tmp_path, capsys):
    assert main(["serve", str(tmp_path / "absent.edf"), "--no-browser"]) == 1
    assert "absent.edf" in capsys.readouterr().err


def test_a_port_in_use_is_named(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(["serve", "--no-browser", "--port", str(taken.getsockname()[1])]) == 1
    assert "--port" in capsys.readouterr().err
