"""The Export tab: the user's notes, and a button for each download."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from io import BytesIO

import panel_material_ui as pmui

from ..state.downloads import DOWNLOADS, Download, Writer, write_with_time
from ..state.jobs import Lane
from ..state.workspace import Workspace
from .parts import Fragment, column, row

_MOST_CHARACTERS = 20_000


class Export:
    def __init__(self, workspace: Workspace) -> None:
        self._study = workspace.main
        self._notes = pmui.TextAreaInput(
            label="Your notes",
            description="They go into the report and the saved analysis.",
            rows=4,
            max_length=_MOST_CHARACTERS,
            sizing_mode="stretch_width",
            margin=(16, 10, 8, 0),
        )
        self._notes.param.watch(
            lambda event: setattr(self._study, "notes", event.new[:_MOST_CHARACTERS]), "value_input"
        )
        self._study.param.watch(lambda _event: self.draw(), "notes")
        with_time = {
            DOWNLOADS[0]: lambda: partial(write_with_time, workspace.timeline.for_report())
        }
        rows = [
            row(
                DownloadButton(workspace, item, with_time.get(item)),
                Fragment(align="center").fill("hint", item.purpose),
            )
            for item in DOWNLOADS
        ]
        self.layout = column(self._notes, *rows)

    def draw(self) -> None:
        notes = self._study.notes
        if self._notes.value_input != notes:
            # Text that is still being typed is read-only, and gives way only to a new value.
            self._notes.value = notes
            self._notes.param.trigger("value")


class DownloadButton(pmui.FileDownload):
    """Makes its file off the event loop, so that a report holds up nobody's page.

    `writer` is asked at each click for what to write with, in place of the item's own.
    """

    def __init__(
        self, workspace: Workspace, item: Download, writer: Callable[[], Writer] | None = None
    ) -> None:
        super().__init__(label=item.label, variant="outlined", width=230, margin=(5, 14, 5, 0))
        self._study, self._item, self._writer = workspace.main, item, writer
        self._lane = Lane("asked", workspace.dispatch, self._failed)

    def _handle_click(self, event: object = None) -> None:
        analysis = self._study.analysis()
        item = replace(self._item, write=self._writer()) if self._writer else self._item
        # The browser saves on a change of data, so the same file twice needs a blank between.
        self.param.update(data=None, loading=True)
        deliver = partial(self._deliver, self._item.filename(analysis))
        self._lane.replace(lambda _progress: item.contents(analysis), deliver)

    def _deliver(self, filename: str, contents: bytes) -> None:
        self.param.update(filename=filename, loading=False)
        self._sync_data(BytesIO(contents))

    def _failed(self, message: str) -> None:
        self.loading, self._study.error = False, message
