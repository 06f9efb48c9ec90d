"""Spans and channels that are rejected, or brought back, by pointing at the traces."""

from collections.abc import Mapping
from typing import Any

from lspca.common import View
from lspca.plots import Range

from ...state.workspace import Workspace


class Edits:
    """Changes the main recording's options of `prepare`."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace

    @property
    def rejected_spans(self) -> list[Range]:
        return [(start, stop) for start, stop in self._options.get("reject_spans") or ()]

    @property
    def is_cropped(self) -> bool:
        return any(self._options.get(name) is not None for name in ("tmin", "tmax"))

    def overlapping(self, span: Range) -> list[Range]:
        """The spans rejected by hand that reach into this one."""
        return [each for each in self.rejected_spans if each[0] <= span[1] and span[0] <= each[1]]

    def reject(self, span: Range) -> None:
        joined = [span, *self.overlapping(span)]
        whole = min(start for start, _ in joined), max(stop for _, stop in joined)
        self._set_spans([whole, *(each for each in self.rejected_spans if each not in joined)])

    def bring_back(self, span: Range) -> None:
        parts = (
            part
            for start, stop in self.rejected_spans
            for part in ((start, min(stop, span[0])), (max(start, span[1]), stop))
        )
        self._set_spans([(start, stop) for start, stop in parts if start < stop])

    def bring_back_spans(self) -> None:
        self._set_spans([])

    def analyse_only(self, span: Range) -> None:
        self._change(tmin=span[0], tmax=span[1])

    def analyse_all(self) -> None:
        self._change(tmin=..., tmax=...)

    def toggle_channel(self, name: str) -> None:
        """Reject a channel or bring it back. The others stay as they are, however they got so."""
        view, bad = View(self._workspace.main.result.fit), self._options.get("bad_channels", "auto")
        found = view.prepared.get("bad_channels", [])
        # The option may spell a name as the file does; a click still on its way is not yet found.
        bad = list(found if self._workspace.main.is_current or bad == "auto" else bad or ())
        chosen = self._options.get("channels")
        if chosen and name not in {*bad, *view.channels.tolist(), *chosen}:
            self._change(channels=[*chosen, name])
        else:
            self._change(bad_channels=[*(n for n in bad if n != name), *[name][name in bad :]])

    @property
    def _options(self) -> Mapping[str, Any]:
        return self._workspace.choices.main.recipe.prepare

    def _set_spans(self, spans: list[Range]) -> None:
        self._change(reject_spans=[list(span) for span in sorted(spans)] or ...)

    def _change(self, **changes: Any) -> None:
        if not self._workspace.is_switching:  # or the click was on another recording's traces
            self._workspace.adjust("main", "prepare", **changes)
