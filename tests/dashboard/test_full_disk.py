from functools import partial
from types import SimpleNamespace

from lspca_dashboard.parts.file_widgets import DownloadButton

import lspca
from tests.cli.commands import room_for


def test_an_export_without_room_is_named_and_can_be_repeated(loop):
    fit, errors = lspca.fit(lspca.simulate(p=8, n=256), s=5, eta=50, theta=0.6), []
    workspace = SimpleNamespace(dispatch=loop, show_error=errors.append)
    button = DownloadButton(workspace, "Save", "rest.nc", lambda: partial(lspca.save, fit))
    with room_for(20_000):
        button._handle_click()
        loop.until(lambda: errors)
    assert errors[0].startswith("rest.nc could not be written: file too large")
    button._handle_click()
    loop.until(lambda: button.data)
    assert len(errors) == 1
