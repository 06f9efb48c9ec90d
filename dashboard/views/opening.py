"""Choosing a recording, uploading one, and saying what went wrong."""

from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import panel as pn
import panel_material_ui as pmui

from lspca.common import limits
from lspca.common.errors import InputError
from lspca.common.views import View

from ..state.fitted import Fitted
from ..state.jobs import Lane
from ..state.options import RATE
from ..state.saved import kind_of_saved, may_be_saved
from ..state.sources import Example, Sample, Source, same_recording
from ..state.study import Study
from ..state.uploads import too_large
from ..state.workspace import Workspace
from .parts import Fragment, column, on_edit, row

_CHUNK_BYTES = 2_000_000  # small enough that the server's other work goes on between chunks
_NOTHING = "Choose a recording"


class Upload(pmui.FileInput):
    """A button that files can be dropped on. Unlike its parent it writes them to disk as they come,
    and checks their size on the server."""

    def __init__(
        self,
        workspace: Workspace,
        study: Fitted,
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
        self._uploads, self._study, self._received = workspace.uploads, study, received
        self._inspections = Lane("asked", workspace.dispatch, self._failed)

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
            self._failed(str(error))

    def _hand_on(self, paths: list[Path]) -> None:
        """Finding out what kind of result a file holds is too slow for the event loop."""
        if any(map(may_be_saved, paths)):
            self.loading = True
            self._inspections.replace(
                lambda _progress: list(map(kind_of_saved, paths)), lambda _kinds: self._open(paths)
            )
        elif paths:
            self._inspections.cancel()
            self._open(paths)

    def _open(self, paths: list[Path]) -> None:
        self.loading = False
        try:
            with pn.io.hold():
                self._received(paths)
        except InputError as error:
            self._failed(str(error))

    def _failed(self, message: str) -> None:
        self.loading, self._study.error = False, message


def recording_picker(workspace: Workspace, study: Study, label: str) -> list[Any]:
    """A list of the examples and the files opened so far, and a button to open another."""
    select = pmui.Select(
        label=label, size="small", sizing_mode="stretch_width", margin=(14, 10, 4, 10)
    )
    titled: dict[str, Source] = {}

    def picked(title: str) -> None:
        if title in titled:
            workspace.choose(study, titled[title])

    put = on_edit(select, picked)

    def refresh(*_events: Any) -> None:
        titled.clear()
        seen: Counter[str] = Counter()
        for source in workspace.sources:
            title = source.title + " (downloads)" * isinstance(source, Sample)
            seen[title] += 1
            titled[title + f" ({seen[title]})" * (seen[title] > 1)] = source
        current = study.recipe and study.recipe.source
        chosen = [title for title, source in titled.items() if same_recording(source, current)]
        put(options=[*titled] if chosen else [_NOTHING, *titled], value=[*chosen, _NOTHING][0])

    workspace.param.watch(refresh, "sources")
    study.param.watch(refresh, "recipe")
    refresh()
    upload = Upload(
        workspace,
        study,
        lambda paths: workspace.open_files(study, paths),
        label="Open or drop files",
        description="Open or drop files: a recording's files, a zip, or a saved analysis.",
        multiple=True,
        css_classes=["open-files" if study is workspace.main else "open-other"],
        margin=(4, 10),
    )
    return [select, upload]


def messages(study: Study) -> pn.Column:
    """What is being opened, what failed, and the question about a missing sampling rate."""
    activity, trouble = Fragment(), Fragment(lambda _action: study.dismiss_error())
    asking = row(visible=False)

    def refresh(*_events: Any) -> None:
        result = study.result
        drawn = result and result.recipe.source.title
        failed = study.recipe is not (result and result.recipe) and not study.loading
        activity.fill("progress", study.loading)
        trouble.fill("trouble", study.error, drawn, failed and study.recipe.source.title)
        asking.visible = bool(
            result
            and result.data
            and View(result.fit).sfreq is None
            and not isinstance(result.recipe.source, Example)
        )
        if asking.visible and not asking.objects:
            asking.objects = _rate_question(study)

    study.param.watch(refresh, ["loading", "error", "result", "recipe"])
    refresh()
    return column(activity, trouble, asking)


def _rate_question(study: Study) -> list[Any]:
    answer = pmui.TextInput(
        label=RATE.label,
        css_classes=["rate-answer"],
        size="small",
        width=190,
        margin=(10, 0, 0, 10),
    )

    def answered(text: str) -> None:
        put(value="")
        if text:
            study.dismiss_error()
            study.enter(RATE, text)

    put = on_edit(answer, answered)
    question = Fragment().fill(
        "question",
        "What is the sampling rate? The file does not say, so frequencies are in cycles per "
        "sample. Type the rate and press Enter to get Hz.",
    )
    return [question, answer]
