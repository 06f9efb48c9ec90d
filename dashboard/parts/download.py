"""A button that makes a file."""

import re
from collections.abc import Callable
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory

import panel_material_ui as pmui

from ..state.jobs import Job
from ..state.workspace import Workspace

Writer = Callable[[Path], object]


class DownloadButton(pmui.FileDownload):
    """Makes its file off the event loop, so that a report holds up nobody's page.

    `writer` is asked at the click for how to write what is then on screen. An `ending` that begins
    with a letter is the file's whole name; any other follows the recording's.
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
            with TemporaryDirectory(prefix="lspca-export-") as folder:
                write(path := Path(folder, "export" + self._ending))
                return path.read_bytes()

        # The browser saves on a change of data, so the same file twice needs a blank between.
        self.param.update(data=None, loading=True)
        self._job.reset()
        self._job.ask(name, contents)

    def _deliver(self) -> None:
        self.param.update(filename=self._job.request, loading=False)
        if self._job.value is None:
            self._workspace.complain(self._job.error)
        else:
            self._sync_data(BytesIO(self._job.value))
        self._job.reset()
