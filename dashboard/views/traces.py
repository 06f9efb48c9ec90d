"""A pager through the recording, which works out each excerpt off the event loop."""

from collections.abc import Callable
from functools import partial
from typing import Any

import panel_material_ui as pmui

from lspca.plots.layers import Range

from ..state.excerpt import Excerpt, excerpt, page_count
from ..state.jobs import Lane
from ..state.stages import Result
from ..state.workspace import Workspace
from .parts import on_edit


class Pager:
    """Put `slider` on the page; `deliver` is given the excerpt whenever it changes."""

    def __init__(self, workspace: Workspace, deliver: Callable[[Excerpt], None]) -> None:
        self.slider = pmui.IntSlider(
            label="Page",
            description="Moves through the recording.",
            start=1,
            end=2,
            value=1,
            size="small",
            width=240,
            margin=(4, 10, 0, 10),
        )
        self._page = workspace.own("trace page", 1)
        self._put = on_edit(self.slider, self._turn)
        self._lane = Lane("slider", workspace.dispatch, partial(setattr, workspace.main, "error"))
        self._deliver = deliver
        self._wanted: tuple[Any, ...] = ()

    def show(self, result: Result, channels: list[str], band: Range | None) -> None:
        if (result, channels, band) == self._wanted:
            return
        assert result.data is not None
        pages = page_count(result.data.prepared)
        self._put(end=max(pages, 2), value=min(self._page.value, pages), disabled=pages == 1)
        self._wanted = result, channels, band
        self._request()

    def _turn(self, page: int) -> None:
        self._page.value = page
        self._request()

    def _request(self) -> None:
        (result, channels, band), page = self._wanted, self.slider.value
        self._lane.follow(lambda _progress: excerpt(result, page, channels, band), self._deliver)
