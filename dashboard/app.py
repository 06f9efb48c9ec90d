"""Start one browser tab's session."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import parse_qs

import panel as pn
import panel_material_ui as pmui
from panel.io.resources import LOCAL_DIST

from .hosting.dispatch import SessionDispatch
from .hosting.process import return_memory_soon, set_up_process
from .page.browser import BrowserBridge, Visitor, identify_visitor
from .page.shell import page
from .parts.figures import restock
from .state.address import open_query
from .state.workers import POOLS
from .state.workspace import Workspace


def create_page(files: Sequence[Path] = (), **read: Any) -> pmui.Page:
    """Build the page for the current session.

    It opens a link's example, or else the browser's last work, or else `files` with options `read`.
    """
    document = pn.state.curdoc
    assert document is not None, "the page needs a server"
    # A session that is made anew on reconnecting would otherwise fetch Panel's styles from a CDN.
    document.template_variables.setdefault("dist_url", LOCAL_DIST)
    set_up_process()
    dispatch = SessionDispatch(document)
    visitor = identify_visitor(document)
    workspace = Workspace(dispatch, visitor.browser)
    workspace.param.watch(lambda _event: dispatch.start_delays(), "built")
    _open(workspace, visitor, files, read)
    shown = page(workspace, BrowserBridge(visitor, workspace))
    POOLS["aside"].submit(restock)

    def release(_context: object) -> None:
        dispatch.close()
        workspace.close()
        return_memory_soon()

    pn.state.on_session_destroyed(release)
    return shown


def _open(
    workspace: Workspace, visitor: Visitor, files: Sequence[Path], read: Mapping[str, Any]
) -> None:
    snapshot, arguments = visitor.snapshot, pn.state.session_args
    query = {key: [each.decode(errors="replace") for each in arguments[key]] for key in arguments}
    is_reload = snapshot and visitor.is_same_tab and query == parse_qs(snapshot.query[1:])
    is_link = not is_reload and ("example" in query if files else bool(query.keys() - {"theme"}))
    if files and not (snapshot or is_link):
        workspace.open_files("main", files, **read)
        return
    if files:
        workspace.recordings.add(files, **read)
    if snapshot and not is_link:
        workspace.start(snapshot.choices)
    else:
        open_query(workspace, query, snapshot.choices.group if snapshot else None)
