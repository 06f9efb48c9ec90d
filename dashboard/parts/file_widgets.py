"""Widgets that choose, upload and download files."""

import re
from collections.abc import Callable
from functools import partial
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import panel_material_ui as pmui

from lspca.common import InputError, limits
from lspca.results import explained

from ..state.choices import Side
from ..state.origins import Origin, Sample, entry_of, may_be_saved, saved_group
from ..state.uploads import too_large
from ..state.workers import Job
from ..state.workspace import Workspace
from .layout import on_edit, select

_CHUNK_BYTES = 2_000_000  # small enough that the server's other work goes on between chunks
_NOTHING = "Choose a recording"


class Upload(pmui.FileInput):
    """A file input that writes to disk as chunks arrive, and checks the size on the server."""

    def __init__(
        self,
        workspace: Workspace,
        received: Callable[[list[Path]], None],
        **params: Any,
    ) -> None:
        super().__init__(
            **params,
            uploaded_label=params["label"],
            max_total_file_size=limits.max_upload_bytes(),
            chunk_size=_CHUNK_BYTES,
            variant="outlined",
            sizing_mode="stretch_width",
            sx={"&:focus-within": {"outline": "2px solid"}},
        )
        self._workspace, self._uploads, self._received = workspace, workspace.uploads, received
        self._inspection: Job[object] = Job("asked", workspace.dispatch, self._inspected)

    def _handle_msg(self, msg: dict[str, Any]) -> None:
        try:
            match msg["status"]:
                case "initializing":
                    self._uploads.begin()
                case "upload_event":
                    self._uploads.receive(msg["name"], bytes(msg["data"]), first=msg["chunk"] == 1)
                case "finished":
                    self._send_msg({"status": "finished"})
                    self._hand_on(self._uploads.finish())
                case "error" if "size" in str(msg.get("error")):
                    raise too_large()
                case "error":
                    raise InputError(
                        "The browser could not read that. Drop files, or zip a folder."
                    )
        except InputError as error:
            self._workspace.show_error(str(error))

    def _hand_on(self, paths: list[Path]) -> None:
        """Finding out what kind of result a file holds is too slow for the event loop."""
        if any(map(may_be_saved, paths)):
            self._workspace.dispatch(partial(setattr, self, "loading", True))
            self._inspection.ask(paths, lambda _progress: list(map(saved_group, paths)))
        elif paths:
            self._received(paths)

    def _inspected(self) -> None:
        self.loading = False
        try:
            if self._inspection.error:
                raise InputError(self._inspection.error)
            self._received(self._inspection.request)
        except InputError as error:
            self._workspace.show_error(str(error))


class RecordingPicker:
    """A list of the examples and the files opened so far, and a button to open another."""

    def __init__(self, workspace: Workspace, side: Side, label: str) -> None:
        self._workspace, self._side = workspace, side
        self._titled: dict[str, Origin] = {}
        self.select = select(label, margin=(14, 10, 4, 10))
        self._put = on_edit(self.select, self._picked)
        self.upload = Upload(
            workspace,
            partial(workspace.open_files, side),
            label="Open or drop files",
            description="Open or drop files: a recording's files, a zip, or a saved analysis.",
            multiple=True,
            css_classes=["open-files" if side == "main" else "open-other"],
            margin=(4, 10),
        )

    def draw(self) -> None:
        self._titled = {_label(origin): origin for origin in self._workspace.origins}
        settings = getattr(self._workspace.choices, self._side)
        chosen = _label(entry_of(settings.recipe.origin)) if settings else _NOTHING
        self._put(options=[_NOTHING] * (not settings) + list(self._titled), value=chosen)

    def _picked(self, title: str) -> None:
        if title in self._titled:
            self._workspace.choose(self._side, self._titled[title])


def _label(origin: Origin) -> str:
    return origin.title + " (downloads)" * isinstance(origin, Sample)


Writer = Callable[[Path], object]


class DownloadButton(pmui.FileDownload):
    """Makes its file off the event loop, so that a report holds up nobody's page.

    `writer` is called at the click, and returns a function that writes the file. An `ending` that
    begins with a letter is the whole file name. Any other is appended to the recording's name.
    """

    def __init__(
        self, workspace: Workspace, label: str, ending: str, writer: Callable[[], Writer]
    ) -> None:
        super().__init__(label=label, variant="outlined", width=230, margin=(5, 14, 5, 0))
        self._workspace, self._ending, self._writer = workspace, ending, writer
        self._job: Job[bytes] = Job("asked", workspace.dispatch, self._deliver)

    def _handle_click(self, event: object = None) -> None:
        write, name = self._writer(), self._ending
        if not name[0].isalpha():
            stem = Path(self._workspace.main.result.view.source or "lspca").stem
            name = re.sub(r"[^\w.-]+", "-", stem).strip("-.") + name

        def contents(_progress: object) -> bytes:
            with explained(Path(name)), TemporaryDirectory(prefix="lspca-export-") as folder:
                write(path := Path(folder, name[-60:]))  # an error names this file
                return path.read_bytes()

        # The browser saves on a change of data, so the same file twice needs a blank between.
        self.param.update(data=None, loading=True)
        self._job.reset()
        self._job.ask(name, contents)

    def _deliver(self) -> None:
        self.param.update(filename=self._job.request, loading=False)
        if self._job.value is None:
            self._workspace.show_error(self._job.error)
        else:
            self._sync_data(BytesIO(self._job.value))
        self._job.reset()
