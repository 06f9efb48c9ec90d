"""Start one browser tab's session."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import panel as pn
import panel_material_ui as pmui
from panel.io.resources import LOCAL_DIST

from .dispatch import SessionDispatch
from .memory import return_memory_soon
from .process import set_up_process
from .state.address import open_query, to_query
from .state.jobs import POOLS
from .state.kept import Place
from .state.workspace import Workspace
from .views.figures import restock
from .views.keeping import BrowserKey, recognise
from .views.page import page


def create_page(files: Sequence[Path] = (), **read: Any) -> pmui.Page:
    """Build the page for the current session. It opens `files` with the options `read`, or else
    the example that the URL names, unless this browser has work to go on with."""
    document = pn.state.curdoc
    assert document is not None, "the page needs a server"
    # A session that is made anew on reconnecting would otherwise fetch Panel's styles from a CDN.
    document.template_variables.setdefault("dist_url", LOCAL_DIST)
    set_up_process()
    dispatch = SessionDispatch(document)
    visitor = recognise(document)
    workspace = Workspace(dispatch, visitor.kept)
    shown = page(workspace, BrowserKey(visitor, workspace))
    _open(workspace, visitor.place, files, read)
    _keep_in_url(workspace)
    POOLS["aside"].submit(restock)

    def release(_context: object) -> None:
        dispatch.close()
        workspace.close()
        return_memory_soon()

    pn.state.on_session_destroyed(release)
    return shown


def _open(
    workspace: Workspace, place: Place | None, files: Sequence[Path], read: Mapping[str, Any]
) -> None:
    query = {
        key: [v.decode(errors="replace") for v in vs] for key, vs in pn.state.session_args.items()
    }
    is_link = "example" in query if files else bool(query.keys() - {"theme"})
    if files and not place:
        workspace.open_files(workspace.main, files, **read)
    elif files:
        workspace.add_files(files, **read)
    if place:
        unlinked = {"cohort": place.view.get("cohort")}  # a link names no group
        workspace.resume(place._replace(main=None, view=unlinked) if is_link else place)
    if is_link or workspace.main.recipe is None:
        open_query(workspace, query)


def _keep_in_url(workspace: Workspace) -> None:
    location = pn.state.location
    if location is None:
        return

    def refresh(*_events: object) -> None:
        location.search = to_query(workspace)

    workspace.main.param.watch(refresh, ["result", "focus"])
    workspace.param.watch(refresh, ["tab", "part", "matched", "zoom", "rows", "dark"])
